//! Smoke, fire, water, glass and grass that move as in a game, at the plugin's default settings.
//!
//! Untick "Exact transparency" in the panel to see what Bevy makes of them by itself. With no
//! display this writes a PNG file, and with no graphics adapter an SVG file.

#[path = "../common/mod.rs"]
mod common;
mod looks;
mod player;
#[allow(dead_code, reason = "the benchmarks use more of it")]
#[path = "../../tests/support/motion/procedural/mod.rs"]
mod procedural;
mod scenes;
mod textures;

use std::process::ExitCode;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};

use common::{Example, Failure, Options, Orbit};
use player::Player;
use procedural::motion::{Motion, STEP};
use scenes::{SCENES, Scene};

const USAGE: &str = "cargo run --example in_motion -- [OPTIONS]

  --scene NAME       smoke, flame, dome, bubbles, lake, waves, chunks or grass [bubbles]";

/// Radians that the camera circles in a step.
const TURN: f32 = 0.003;

#[derive(Resource)]
struct Playing {
    motion: Motion,
    player: Player,
}

fn main() -> ExitCode {
    common::exit_code(run())
}

fn run() -> Result<(), Failure> {
    let mut arguments = common::arguments();
    let options = Options::take(&mut arguments, USAGE)?;
    let first: Scene = match arguments.opt_value_from_str("--scene")? {
        Some(scene) => scene,
        None => "bubbles".parse()?,
    };
    common::finish_arguments(arguments, 0)?;
    common::launch(Example {
        name: "in_motion",
        options,
        assets: "assets".into(),
        plugin: move |app: &mut App| {
            // A file shows the first frame, however long it takes to draw.
            let world = app.world_mut();
            if world.query::<&Window>().iter(world).next().is_none() {
                world.resource_mut::<Time<Virtual>>().pause();
            }
            let respawn = respawn.run_if(resource_changed::<Scene>);
            app.insert_resource(first)
                .insert_resource(Time::<Fixed>::from_seconds(STEP.into()))
                .add_systems(FixedUpdate, step)
                .add_systems(Update, (respawn, show).chain())
                .add_systems(EguiPrimaryContextPass, choose_scene);
        },
    })
}

fn respawn(world: &mut World) {
    let mut old_objects = world.query_filtered::<Entity, With<Mesh3d>>();
    for object in old_objects.iter(world).collect::<Vec<_>>() {
        world.despawn(object);
    }
    let scene = *world.resource::<Scene>();
    let mut motion = procedural::named(scene.name, 1).expect("a procedural scene");
    let orbit = scene.best_view();
    motion.advance_facing(orbit.rotation());
    let player = (scene.look)().spawn(world, &motion);
    world.insert_resource(orbit);
    world.insert_resource(Playing { motion, player });
}

fn step(playing: Option<ResMut<Playing>>, mut orbit: ResMut<Orbit>) {
    if let Some(mut playing) = playing {
        orbit.turn(TURN);
        playing.motion.advance_facing(orbit.rotation());
    }
}

fn show(world: &mut World) {
    world.resource_scope(|world, playing: Mut<Playing>| {
        let Playing { motion, player } = playing.into_inner();
        player.show(world, motion);
    });
}

fn choose_scene(
    mut contexts: EguiContexts,
    mut scene: ResMut<Scene>,
    mut time: ResMut<Time<Virtual>>,
) -> Result {
    common::show_controls(contexts.ctx_mut()?, "Scene", |ui| {
        ui.horizontal_wrapped(|ui| {
            for choice in SCENES {
                let is_chosen = scene.name == choice.name;
                if ui.selectable_label(is_chosen, choice.name).clicked() {
                    *scene = choice;
                }
            }
        });
        ui.label(scene.caption);
        let mut is_paused = time.is_paused();
        if ui.checkbox(&mut is_paused, "Pause").changed() {
            time.toggle();
        }
        ui.label("Untick “Exact transparency” to see Bevy's own order.");
    });
    Ok(())
}
