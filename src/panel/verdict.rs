//! What the frame costs and whether it is right, in plain words.

use std::time::Duration;

use bevy::prelude::Entity;
use bevy_egui::egui::{self, Color32, Ui};

use super::text::{grouped, percent};
use crate::{CameraStats, Cause};

const SMALLEST_SHOWN_SHARE: f32 = 0.001;

/// `time` is that of all cameras, in an average recent frame. `host` is the camera that shows the panel.
pub(super) fn show(ui: &mut Ui, cameras: &[CameraStats], host: Option<Entity>, time: Duration) {
    let draws = grouped(cameras.iter().map(|camera| camera.draw_calls).sum());
    let cost = format!("{:.1} ms, draws: {draws}", 1e3 * time.as_secs_f64());
    ui.label(egui::RichText::new(cost).heading().strong())
        .on_hover_text(
            "Of a frame: all of the plugin's stages and draw commands, for all cameras.",
        );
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
        ("There was no time to cut everything.", false)
    } else if has(&[Cause::Preparing]) {
        ("Some meshes are being prepared.", false)
    } else if has(&[Cause::Limit]) || main.refusal.is_some() {
        ("Some meshes pass a limit.", false)
    } else if has(&[Cause::VertexShader]) || !main.shaped_by_shader.is_empty() {
        ("Vertex shaders may spoil more.", false)
    } else if main.unknown_shapes > 0 && inexact().next().is_none() {
        let count = grouped(main.unknown_shapes);
        return (
            format!(
                "Exact, but for what others draw in shapes that the plugin cannot see: {count}."
            ),
            true,
        );
    } else if has(&[Cause::TooSmall]) {
        ("Some meshes are too small to cut.", true)
    } else if has(&[Cause::SortOnly]) {
        ("Some meshes are only sorted, as asked.", true)
    } else {
        ("See below for why.", false)
    };
    let harm = match main.wrong_share {
        ..SMALLEST_SHOWN_SHARE => format!("Under {}", percent(SMALLEST_SHOWN_SHARE)),
        share => format!("About {}", percent(share)),
    };
    (format!("{harm} of the screen may be wrong. {why}"), is_good)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_minimap_does_not_speak_for_the_main_view() {
        let camera = |index, exact_share: f32| CameraStats {
            meshes: 1,
            exact: exact_share == 1.0,
            wrong_share: (1.0 - exact_share) / 4.0,
            ..CameraStats::new(Entity::from_raw_u32(index).unwrap())
        };
        let text = |main| verdict(&[camera(1, 0.0), camera(2, main)], Entity::from_raw_u32(2)).0;
        assert!(text(1.0).starts_with("The main view is exact, and"));
        assert!(text(0.5).starts_with("About 12.5% of the screen"));
        assert!(text(0.999).starts_with("Under 0.1% of the screen"));
    }
}
