//! The egui panel.

mod blame;
mod controls;
mod figures;
mod format;
mod highlight;
mod history;
mod host;
mod text;
mod verdict;

use std::time::Duration;

use bevy::prelude::*;
use bevy_egui::{EguiContexts, EguiPrimaryContextPass, PrimaryEguiContext, egui};

use crate::{CameraStats, DepthCutSettings, DepthCutStats};
use blame::MeshLabels;
use highlight::Highlighter;
use history::Histories;

const WIDTH: f32 = 270.0;
const VERDICT_HEIGHT: f32 = 56.0;
/// Lists of meshes stay this long, so that they can be read.
const LISTED_FOR: Duration = Duration::from_millis(400);

/// Shows in an egui window what the plugin costs and which meshes are to blame, from [`DepthCutStats`],
/// with controls for [`DepthCutSettings`].
///
/// If the app has an `EguiPlugin`, added before or after this one, the panel appears in its
/// primary context. Otherwise it sets egui up itself, on the camera that fills most of the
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

/// The figures whose meshes are listed, and when they were taken.
#[derive(Default)]
struct Listed {
    cameras: Vec<CameraStats>,
    taken_at: Duration,
    is_pointed_at: bool,
}

impl Listed {
    /// A name stays under the pointer. A frame at rest is taken at once, since it may be the last.
    fn update(&mut self, stats: &DepthCutStats, now: Duration) {
        let is_at_rest = stats.cameras.iter().all(|own| own.cache_misses == 0);
        if !self.is_pointed_at && (is_at_rest || now >= self.taken_at + LISTED_FOR) {
            self.cameras.clone_from(&stats.cameras);
            self.taken_at = now;
        }
    }
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
fn show_panel(
    mut contexts: EguiContexts,
    plugin: Option<(ResMut<DepthCutSettings>, Res<DepthCutStats>)>,
    mut histories: ResMut<Histories>,
    mut listed: Local<Listed>,
    time: Res<Time<Real>>,
    names: Query<(Option<&'static Name>, Option<&'static ChildOf>)>,
    highlighter: Highlighter,
    host: Query<Entity, With<PrimaryEguiContext>>,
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
        listed.update(&stats, time.elapsed());
    }

    // Editing a copy keeps the resource from being marked as changed in every frame.
    let mut edited = settings.clone();
    window.show(context, |ui| {
        ui.set_width(WIDTH);
        controls::show_switch(ui, &mut edited);
        // A fixed height keeps what follows from jumping as the verdict changes.
        ui.allocate_ui(egui::vec2(WIDTH, VERDICT_HEIGHT), |ui| {
            ui.set_min_height(VERDICT_HEIGHT);
            if !edited.enabled {
                ui.label("Off: Bevy sorts whole meshes by their centres.");
            } else if stats.cameras.is_empty() {
                ui.label("No 3D camera is active.");
            } else {
                verdict::show(
                    ui,
                    &stats.cameras,
                    host.single().ok(),
                    histories.recent_time(),
                );
            }
        });
        egui::CollapsingHeader::new("Settings")
            .show_unindented(ui, |ui| controls::show(ui, &mut edited));
        ui.separator();
        let room = (context.content_rect().bottom() - ui.cursor().top() - 24.0).max(64.0);
        let area = egui::ScrollArea::vertical()
            .max_height(room)
            .min_scrolled_height(room);
        listed.is_pointed_at = false;
        area.show(ui, |ui| {
            for (number, camera) in stats.cameras.iter().enumerate() {
                let mut labels = MeshLabels {
                    names: &names,
                    pointed_at: None,
                };
                egui::CollapsingHeader::new(text::name_of("Camera", camera.camera, &names))
                    .id_salt(camera.camera)
                    .default_open(number == 0)
                    .show_unindented(ui, |ui| {
                        let earlier = listed
                            .cameras
                            .iter()
                            .find(|own| own.camera == camera.camera);
                        blame::show(ui, earlier.unwrap_or(camera), &mut labels);
                        figures::show(ui, camera, histories.of(camera.camera));
                    });
                if let Some(mesh) = labels.pointed_at {
                    listed.is_pointed_at = true;
                    highlighter.show(context, mesh, camera.camera);
                }
            }
        });
    });
    settings.set_if_neq(edited);
    Ok(())
}
