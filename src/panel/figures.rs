//! The figures of one camera.

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Ui};

use super::WIDTH;
use super::history::History;
use crate::{CameraStats, LeftToBevy};

/// A scene can leave thousands of meshes to Bevy; `DepthCutStats` has them all.
const MESHES_LISTED: usize = 50;

pub(super) fn show(
    ui: &mut Ui,
    stats: &CameraStats,
    history: Option<&History>,
    names: &Query<&Name>,
) {
    egui::CollapsingHeader::new(describe("Camera", stats.camera, names))
        .id_salt(stats.camera)
        .default_open(true)
        .show_unindented(ui, |ui| {
            show_verdict(ui, stats);
            show_table(ui, stats, history);
            show_left_to_bevy(ui, &stats.left_to_bevy, names);
            if let Some(history) = history {
                history.show(ui);
            }
        });
}

fn show_verdict(ui: &mut Ui, stats: &CameraStats) {
    let warning = ui.visuals().warn_fg_color;
    if !stats.exact {
        ui.colored_label(warning, "This frame is not exact")
            .on_hover_text("The budget ran out or a limit was passed.");
    } else if stats.meshes == 0 {
        ui.label("No transparent mesh to order");
    } else {
        ui.colored_label(Color32::from_rgb(70, 180, 100), "This frame is exact");
    }
    if let Some(refusal) = &stats.refusal {
        ui.colored_label(warning, refusal.to_string());
    }
}

fn show_table(ui: &mut Ui, stats: &CameraStats, history: Option<&History>) {
    let counts = stats.counts;
    let mut fragments = grouped(counts.fragments);
    if counts.triangles > 0 {
        let growth = counts.fragments as f64 / counts.triangles as f64;
        fragments += &format!("  ({growth:.2}×)");
    }
    let lookups = stats.cache_hits + stats.cache_misses;
    let mut hits = format!("{} of {}", grouped(stats.cache_hits), grouped(lookups));
    if let Some(rate) = history.and_then(History::hit_rate) {
        hits += &format!("  ({:.0}% lately)", 100.0 * rate);
    }
    let rows = [
        (
            "Meshes",
            grouped(stats.meshes),
            "Transparent meshes that the plugin drew.",
        ),
        (
            "Triangles in",
            grouped(counts.triangles),
            "Their triangles.",
        ),
        (
            "Fragments out",
            fragments,
            "The triangles drawn, after cutting.",
        ),
        (
            "Ordered exactly",
            percent(stats.exact_share),
            "The share of the triangles. The others are sorted by depth.",
        ),
        (
            "Too small to cut",
            grouped(stats.too_small),
            "Triangles of meshes that are a few pixels across, which are only sorted.",
        ),
        (
            "Piercings",
            grouped(counts.piercings),
            "Pairs of triangles that pass through each other.",
        ),
        (
            "Cycles",
            grouped(counts.cycles),
            "Groups that overlap in a circle, so that none can go first.",
        ),
        (
            "Cuts",
            grouped(counts.cuts),
            "Splits made to remove piercings and cycles.",
        ),
        (
            "Draw calls",
            grouped(stats.draw_calls),
            "A multi-draw counts as one.",
        ),
        (
            "Cache hits",
            hits,
            "Groups of meshes whose order was reused.",
        ),
        (
            "Main memory",
            bytes(stats.cpu_bytes),
            "Shared by all cameras.",
        ),
        (
            "GPU memory",
            bytes(stats.gpu_bytes),
            "Shared by all cameras.",
        ),
    ];
    let grid = egui::Grid::new("figures").num_columns(2).striped(true);
    grid.min_col_width(WIDTH / 2.0 - 10.0).show(ui, |ui| {
        for (name, value, meaning) in rows {
            ui.label(name).on_hover_text(meaning);
            ui.strong(value);
            ui.end_row();
        }
    });
}

fn show_left_to_bevy(ui: &mut Ui, meshes: &[LeftToBevy], names: &Query<&Name>) {
    egui::CollapsingHeader::new(format!("Left to Bevy: {}", grouped(meshes.len())))
        .id_salt("left to Bevy")
        .show(ui, |ui| {
            if meshes.is_empty() {
                ui.label("The plugin handles every transparent mesh in view.");
            }
            for mesh in meshes.iter().take(MESHES_LISTED) {
                ui.label(format!(
                    "{}: {}",
                    describe("Mesh", mesh.entity, names),
                    mesh.reason
                ));
            }
            if meshes.len() > MESHES_LISTED {
                ui.weak(format!(
                    "and {} more",
                    grouped(meshes.len() - MESHES_LISTED)
                ));
            }
        });
}

fn describe(kind: &str, entity: Entity, names: &Query<&Name>) -> String {
    format!(
        "{} ({entity})",
        names.get(entity).map_or(kind, Name::as_str)
    )
}

/// Puts commas between the thousands.
fn grouped(count: usize) -> String {
    let mut text = count.to_string();
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

/// Rounds down, so that only all of them is 100%.
fn percent(share: f32) -> String {
    format!("{}%", (1000.0 * f64::from(share)).floor() / 10.0)
}

fn bytes(count: usize) -> String {
    match count {
        0..1_000 => format!("{count} B"),
        1_000..1_000_000 => format!("{:.1} kB", count as f64 / 1e3),
        _ => format!("{:.1} MB", count as f64 / 1e6),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_readable() {
        let texts = [0, 999, 1_000, 72_788, 1_234_567].map(grouped);
        assert_eq!(texts, ["0", "999", "1,000", "72,788", "1,234,567"]);
        assert_eq!(
            [0.0, 0.625, 0.99999, 1.0].map(percent),
            ["0%", "62.5%", "99.9%", "100%"]
        );
        assert_eq!(
            [999, 1_500, 2_340_000].map(bytes),
            ["999 B", "1.5 kB", "2.3 MB"]
        );
    }
}
