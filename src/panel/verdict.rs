//! What the frame costs and whether it is right, in plain words.

use std::time::Duration;

use bevy::prelude::Entity;
use bevy_egui::egui::{self, Color32, Ui};

use super::text::{grouped, percent};
use crate::{CameraStats, Cause};

/// `time` is that of all cameras, in an average recent frame. `host` is the camera that shows the panel.
pub(super) fn show(ui: &mut Ui, cameras: &[CameraStats], host: Option<Entity>, time: Duration) {
    let time = format!("{:.1} ms a frame", 1e3 * time.as_secs_f64());
    ui.label(egui::RichText::new(time).heading().strong())
        .on_hover_text("All of the plugin's stages, for all cameras.");
    let warning = ui.visuals().warn_fg_color;
    let (text, is_good) = verdict(cameras, host);
    let green = Color32::from_rgb(70, 180, 100);
    ui.colored_label(if is_good { green } else { warning }, text);
    for refusal in cameras.iter().filter_map(|own| own.refusal.as_ref()) {
        ui.colored_label(warning, refusal.to_string());
    }
}

/// Also tells whether all is as the author asked. It judges the main view, since a minimap gets so
/// little time that it is seldom exact.
fn verdict(cameras: &[CameraStats], host: Option<Entity>) -> (String, bool) {
    let drawing = || cameras.iter().filter(|own| own.meshes > 0 || !own.exact);
    let Some(main) = drawing()
        .find(|own| Some(own.camera) == host)
        .or(drawing().next())
    else {
        return ("No transparent mesh to order.".into(), true);
    };
    if cameras.iter().all(|own| own.exact) {
        return ("This frame is exact.".into(), true);
    } else if main.exact {
        return (
            "The main view is exact, and another camera is not.".into(),
            true,
        );
    }
    let inexact = || main.worst_islands.iter().filter(|own| !own.exact);
    let has = |causes: &[Cause]| inexact().any(|island| causes.contains(&island.cause));
    let late = [
        Cause::Crossing,
        Cause::Deforming,
        Cause::Moving,
        Cause::Size,
    ];
    let (why, is_good) = if has(&late) {
        ("There was no time for the rest, which is sorted.", false)
    } else if has(&[Cause::Preparing]) {
        ("The rest is being prepared.", false)
    } else if has(&[Cause::Limit]) || main.refusal.is_some() {
        ("The rest passes a limit.", false)
    } else if has(&[Cause::VertexShader]) || !main.shaped_by_shader.is_empty() {
        ("Vertex shaders may move the rest.", false)
    } else if main.unknown_shapes > 0 && inexact().next().is_none() {
        let count = grouped(main.unknown_shapes);
        return (
            format!(
                "Exact, but for what others draw in shapes that the plugin cannot see: {count}."
            ),
            true,
        );
    } else if has(&[Cause::TooSmall]) {
        ("The rest is too small to see.", true)
    } else if has(&[Cause::SortOnly]) {
        ("The rest is only sorted, as asked.", true)
    } else {
        ("See below for the rest.", false)
    };
    let share = percent(main.exact_share);
    (
        format!("{share} of the triangles are exact. {why}"),
        is_good,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_minimap_does_not_speak_for_the_main_view() {
        let camera = |index, exact_share| CameraStats {
            meshes: 1,
            exact: exact_share == 1.0,
            exact_share,
            ..CameraStats::new(Entity::from_raw_u32(index).unwrap())
        };
        let text = |main| verdict(&[camera(1, 0.0), camera(2, main)], Entity::from_raw_u32(2)).0;
        assert!(text(1.0).starts_with("The main view is exact, and"));
        assert!(text(0.5).starts_with("50% of the triangles"));
    }
}
