//! Shows any glTF file as glass, with a slider for its opacity, and plays its animations.

mod clips;
#[path = "../common/mod.rs"]
mod common;
mod file;
mod framing;
mod glass;
mod loader;
mod model;

use std::path::PathBuf;
use std::process::ExitCode;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};

use clips::Clips;
use common::{Example, Failure, Options};
use file::ModelFile;
use glass::Glass;

const USAGE: &str = "cargo run --example viewer -- [MODEL.glb | MODEL.gltf] [OPTIONS]

  --opacity NUMBER   from 0 to 1; at 1 the materials are as authored [0.6]
  --back-faces       draw both sides of every triangle";

const DEFAULT_MODEL: &str = if cfg!(feature = "bevy_0_20") {
    concat!(env!("CARGO_MANIFEST_DIR"), "/../assets/lotus.glb")
} else {
    concat!(env!("CARGO_MANIFEST_DIR"), "/assets/lotus.glb")
};

fn main() -> ExitCode {
    common::exit_code(run())
}

fn run() -> Result<(), Failure> {
    let mut arguments = common::arguments();
    let options = Options::take(&mut arguments, USAGE)?;
    let glass = Glass {
        opacity: arguments
            .opt_value_from_fn("--opacity", parse_opacity)?
            .unwrap_or(0.6),
        back_faces: arguments.contains("--back-faces"),
    };
    let path = common::finish_arguments(arguments, 1)?.pop();
    let file = ModelFile::check(&path.map_or(DEFAULT_MODEL.into(), PathBuf::from))?;
    common::launch(Example {
        name: "viewer",
        options,
        assets: file.folder.clone(),
        plugin: move |app: &mut App| {
            app.insert_resource(file.clone())
                .insert_resource(glass)
                .add_plugins((model::plugin, glass::plugin))
                .add_systems(EguiPrimaryContextPass, show_controls);
        },
    })
}

fn parse_opacity(text: &str) -> Result<f32, &'static str> {
    let opacity = text
        .parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number));
    opacity.ok_or("the opacity is a number from 0 to 1")
}

fn show_controls(
    mut contexts: EguiContexts,
    file: Res<ModelFile>,
    loading: Option<Res<common::launch::Loading>>,
    mut glass: ResMut<Glass>,
    clips: Option<ResMut<Clips>>,
) -> Result {
    let mut edited = *glass;
    common::show_controls(contexts.ctx_mut()?, "Model", |ui| {
        ui.horizontal_wrapped(|ui| {
            ui.strong(&file.name);
            if loading.is_some() {
                ui.spinner();
            }
        });
        ui.add(
            egui::Slider::new(&mut edited.opacity, 0.0..=1.0)
                .fixed_decimals(2)
                .text("Opacity"),
        );
        ui.checkbox(&mut edited.back_faces, "Draw all back faces");
        if let Some(mut clips) = clips {
            clips.show_controls(ui);
        }
    });
    glass.set_if_neq(edited);
    Ok(())
}
