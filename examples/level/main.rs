//! A small level with all that a game mixes, at the plugin's default settings.
//!
//! Untick "Exact transparency" in the panel to see Bevy alone. Only the sea and the grass tell the plugin
//! anything. With no display this writes a PNG file.

#[path = "../common/mod.rs"]
mod common;
mod scene;
#[allow(dead_code, reason = "another example uses the rest")]
#[path = "../in_motion/textures.rs"]
mod textures;

use std::process::ExitCode;

use bevy::light::CascadeShadowConfigBuilder;
use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};

use common::{Example, Failure, Options, Orbit};

const USAGE: &str = "cargo run --example level -- [OPTIONS]

  --seconds NUMBER   start this far into the level's time [0]";

fn main() -> ExitCode {
    common::exit_code(run())
}

fn run() -> Result<(), Failure> {
    let mut arguments = common::arguments();
    let options = Options::take(&mut arguments, USAGE)?;
    let seconds: u16 = arguments.opt_value_from_str("--seconds")?.unwrap_or(0);
    common::finish_arguments(arguments, 0)?;
    common::launch(Example {
        name: "level",
        options,
        assets: "assets".into(),
        plugin: move |app: &mut App| {
            let world = app.world_mut();
            let has_window = world.query::<&Window>().iter(world).next().is_some();
            let mut time = world.resource_mut::<Time<Virtual>>();
            time.advance_by(std::time::Duration::from_secs(seconds.into()));
            // A file shows one moment, however long it takes to draw.
            if !has_window {
                time.pause();
            }
            app.insert_resource(Orbit::framing(Vec3::Y * 0.7, 4.0, 0.3, 0.33))
                .add_plugins(scene::plugin)
                .add_systems(Startup, spawn_sun)
                .add_systems(EguiPrimaryContextPass, show_controls);
        },
    })
}

fn spawn_sun(mut commands: Commands) {
    let sun = DirectionalLight {
        color: Color::srgb(1.0, 0.93, 0.8),
        illuminance: 2200.0,
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        maximum_distance: 22.0,
        ..default()
    };
    let aim = Transform::from_xyz(4.0, 5.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((sun, cascades.build(), aim));
}

fn show_controls(mut contexts: EguiContexts, mut time: ResMut<Time<Virtual>>) -> Result {
    common::show_controls(contexts.ctx_mut()?, "Level", |ui| {
        ui.label("Untick “Exact transparency” to see Bevy alone. Watch the waterlines, the hair and the shards.");
        let mut is_paused = time.is_paused();
        if ui.checkbox(&mut is_paused, "Pause").changed() {
            time.toggle();
        }
    });
    Ok(())
}
