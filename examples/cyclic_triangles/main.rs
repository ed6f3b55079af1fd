//! Three triangles, each lying over the next, which no order of whole triangles can draw.
//!
//! Untick "Exact transparency" in the panel to see what Bevy makes of them by itself. With no
//! display this writes a PNG file, and with no graphics adapter an SVG file.

#[path = "../common/mod.rs"]
mod common;
mod scenes;

use std::process::ExitCode;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};

use common::{Example, Failure, Options, Orbit};
use scenes::Showpiece;

const USAGE: &str = "cargo run --example cyclic_triangles -- [OPTIONS]

  --scene NAME       cycle, weave or spheres [cycle]
  --flat             no lighting or antialiasing, on grey, as a ray caster would draw it";

#[derive(Resource)]
struct Flat;

fn main() -> ExitCode {
    common::exit_code(run())
}

fn run() -> Result<(), Failure> {
    let mut arguments = common::arguments();
    let options = Options::take(&mut arguments, USAGE)?;
    let first = arguments
        .opt_value_from_str("--scene")?
        .unwrap_or(Showpiece::Cycle);
    let is_flat = arguments.contains("--flat");
    common::finish_arguments(arguments, 0)?;
    common::launch(Example {
        name: "cyclic_triangles",
        options,
        assets: "assets".into(),
        plugin: move |app: &mut App| {
            if is_flat {
                app.insert_resource(Flat)
                    .insert_resource(ClearColor(Color::srgb_u8(40, 40, 40)))
                    .add_systems(Startup, |mut msaa: Single<&mut Msaa>| **msaa = Msaa::Off);
            }
            app.insert_resource(first)
                .add_systems(Update, respawn.run_if(resource_changed::<Showpiece>))
                .add_systems(EguiPrimaryContextPass, choose_scene);
        },
    })
}

fn respawn(
    mut commands: Commands,
    (showpiece, flat): (Res<Showpiece>, Option<Res<Flat>>),
    old_parts: Query<Entity, With<Mesh3d>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut orbit: ResMut<Orbit>,
) {
    for part in &old_parts {
        commands.entity(part).despawn();
    }
    for (mesh, mut material) in showpiece.parts() {
        material.unlit |= flat.is_some();
        commands.spawn((
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(materials.add(material)),
        ));
    }
    *orbit = showpiece.best_view();
}

fn choose_scene(mut contexts: EguiContexts, mut showpiece: ResMut<Showpiece>) -> Result {
    common::show_controls(contexts.ctx_mut()?, "Scene", |ui| {
        ui.horizontal(|ui| {
            for choice in Showpiece::ALL {
                if ui
                    .selectable_label(*showpiece == choice, choice.name())
                    .clicked()
                {
                    *showpiece = choice;
                }
            }
        });
        ui.label(showpiece.caption());
        ui.label("Untick “Exact transparency” to see Bevy's own order.");
    });
    Ok(())
}
