//! The egui panel.

mod controls;
mod figures;
mod format;
mod history;
mod host;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, egui};

use crate::{DepthCutSettings, DepthCutStats};
use history::Histories;

const WIDTH: f32 = 270.0;

/// Shows [`DepthCutStats`] live in an egui window, with controls for [`DepthCutSettings`].
///
/// If the app has an `EguiPlugin`, added before or after this one, the panel appears in its
/// primary context. Otherwise it sets egui up itself, on the last camera that draws to the
/// primary window. In an app without a renderer it does nothing.
///
/// ```no_run
/// use bevy::prelude::*;
/// use bevy_depth_cut::{DepthCutPanelPlugin, DepthCutPlugin};
///
/// App::new()
///     .add_plugins((DefaultPlugins, DepthCutPlugin, DepthCutPanelPlugin))
///     .run();
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthCutPanelPlugin;

impl Plugin for DepthCutPanelPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<Histories>()
            .add_systems(EguiPrimaryContextPass, show_panel);
    }

    fn finish(&self, app: &mut App) {
        host::provide_egui(app);
        format::fit_egui_to_cameras(app);
    }
}

fn show_panel(
    mut contexts: EguiContexts,
    plugin: Option<(ResMut<DepthCutSettings>, Res<DepthCutStats>)>,
    mut histories: ResMut<Histories>,
    names: Query<&Name>,
) -> Result {
    let context = contexts.ctx_mut()?;
    let window = egui::Window::new("Depth cut")
        .default_pos([12.0, 12.0])
        .default_width(WIDTH)
        .resizable(false);
    let Some((mut settings, stats)) = plugin else {
        window.show(context, |ui| ui.label("Add DepthCutPlugin to the app."));
        return Ok(());
    };
    // egui may lay a frame out more than once.
    if context.current_pass_index() == 0 {
        histories.record(&stats);
    }

    // Editing a copy keeps the resource from being marked as changed in every frame.
    let mut edited = settings.clone();
    window.show(context, |ui| {
        ui.set_width(WIDTH);
        controls::show(ui, &mut edited);
        ui.separator();
        let room = (context.content_rect().bottom() - ui.cursor().top() - 24.0).max(64.0);
        egui::ScrollArea::vertical()
            .max_height(room)
            .min_scrolled_height(room)
            .show(ui, |ui| {
                if !edited.enabled {
                    ui.label("Off: Bevy sorts whole meshes by their centres.");
                } else if stats.cameras.is_empty() {
                    ui.label("No 3D camera is active.");
                } else {
                    for camera in &stats.cameras {
                        figures::show(ui, camera, histories.of(camera.camera), &names);
                    }
                }
            });
    });
    settings.set_if_neq(edited);
    Ok(())
}
