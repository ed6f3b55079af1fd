//! The counts and times of one camera, folded away until they are asked for.

use bevy_egui::egui::{self, Ui};

use super::{
    WIDTH,
    history::History,
    text::{bytes, grouped, percent},
};
use crate::CameraStats;

pub(super) fn show(ui: &mut Ui, stats: &CameraStats, history: Option<&History>) {
    egui::CollapsingHeader::new("Counts").show_unindented(ui, |ui| show_table(ui, stats, history));
    if let Some(history) = history {
        history.show(ui);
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
            "The share of the triangles. The others may be out of order.",
        ),
        (
            "Wrong pixels",
            grouped(stats.wrong_pixels.ceil() as usize),
            "An estimate of what those others spoil.",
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
