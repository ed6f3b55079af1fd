//! What the examples share: options, an orbit camera, and a way to show a scene on any machine.

mod example;
#[cfg_attr(target_family = "wasm", path = "page.rs")]
pub mod launch;
mod options;
mod orbit;
#[cfg(not(target_family = "wasm"))]
mod png;
#[cfg(not(target_family = "wasm"))]
#[path = "../../tests/support/pose.rs"]
pub mod pose;
#[cfg(not(target_family = "wasm"))]
mod svg;

pub use example::Example;
pub use launch::{arguments, launch};
pub use options::{Options, exit_code, finish_arguments};
pub use orbit::Orbit;

use bevy_egui::egui;

/// A message for the person at the terminal.
pub type Failure = Box<dyn std::error::Error>;

/// The app exited with an error, and has said why.
#[derive(Debug, thiserror::Error)]
#[error("the app stopped")]
struct AlreadyReported;

/// Shows an example's own controls in the top right corner.
pub fn show_controls(context: &egui::Context, title: &str, add: impl FnOnce(&mut egui::Ui)) {
    egui::Window::new(title)
        .anchor(egui::Align2::RIGHT_TOP, [-12.0, 12.0])
        .default_width(220.0)
        .resizable(false)
        .show(context, |ui| {
            ui.set_width(220.0);
            add(ui);
            ui.separator();
            ui.label("Drag to orbit, right-drag to pan, scroll to zoom.");
        });
}
