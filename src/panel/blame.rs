//! Names the meshes that cost most, are not exact or are left to Bevy, and says what to try.

use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use super::text::{grouped, name_of};
use crate::{CameraStats, Cause, IslandStats, LeftToBevy};

/// A list can have thousands of meshes; `DepthCutStats` has them all.
const MESHES_LISTED: usize = 20;

/// Lists meshes by name, and notes the one that is pointed at.
pub(super) struct MeshLabels<'a, 'w, 's> {
    pub names: &'a Query<'w, 's, (Option<&'static Name>, Option<&'static ChildOf>)>,
    pub pointed_at: Option<Entity>,
}

impl MeshLabels<'_, '_, '_> {
    fn show(&mut self, ui: &mut Ui, meshes: &[Entity]) {
        ui.horizontal_wrapped(|ui| {
            for &mesh in meshes.iter().take(MESHES_LISTED) {
                let name = egui::RichText::new(name_of("Mesh", mesh, self.names)).strong();
                let label = ui.add(egui::Button::new(name).small().truncate());
                if label.on_hover_text(format!("Entity {mesh}")).hovered() {
                    self.pointed_at = Some(mesh);
                }
            }
            if meshes.len() > MESHES_LISTED {
                ui.weak(format!(
                    "and {} more",
                    grouped(meshes.len() - MESHES_LISTED)
                ));
            }
        });
    }
}

pub(super) fn show(ui: &mut Ui, stats: &CameraStats, labels: &mut MeshLabels) {
    for island in stats
        .worst_islands
        .iter()
        .filter(|own| is_worth_showing(own))
    {
        egui::Frame::group(ui.style()).show(ui, |ui| {
            ui.set_width(ui.available_width());
            show_island(ui, island, labels);
        });
    }
    if !stats.shaped_by_shader.is_empty() {
        let count = grouped(stats.shaped_by_shader.len());
        egui::CollapsingHeader::new(format!("With their own vertex shaders: {count}"))
            .id_salt("vertex shaders")
            .show(ui, |ui| labels.show(ui, &stats.shaped_by_shader));
    }
    if !stats.left_to_bevy.is_empty() {
        egui::CollapsingHeader::new(format!(
            "Left to Bevy: {}",
            grouped(stats.left_to_bevy.len())
        ))
        .id_salt("left to Bevy")
        .show(ui, |ui| {
            for (reason, meshes) in by_reason(&stats.left_to_bevy) {
                ui.label(format!("{} because {reason}", grouped(meshes.len())));
                labels.show(ui, &meshes);
            }
        });
    }
}

/// Its time would not read as zero.
fn is_worth_showing(island: &IslandStats) -> bool {
    !island.exact || island.time.as_micros() >= 50
}

fn show_island(ui: &mut Ui, island: &IslandStats, labels: &mut MeshLabels) {
    labels.show(ui, &island.entities);
    let (time, cause) = (1e3 * island.time.as_secs_f64(), island.cause);
    let size = format!(
        "One island of {} meshes and {} triangles, which are ordered together.",
        grouped(island.meshes),
        grouped(island.triangles)
    );
    match island.exact {
        true => ui.label(format!("{time:.1} ms, exact: it {cause}.")),
        false => {
            let warning = ui.visuals().warn_fg_color;
            ui.colored_label(warning, format!("{time:.1} ms, not exact: it {cause}."))
        }
    }
    .on_hover_text(size);
    if let Some(advice) = advice(cause) {
        ui.label(advice);
    }
}

fn advice(cause: Cause) -> Option<&'static str> {
    match cause {
        Cause::Limit => Some("Try simpler meshes, or SortOnly."),
        Cause::Crossing => Some("Try fewer things that cross, SortOnly, or a higher budget."),
        Cause::Deforming => Some("Try fewer triangles, back-face culling, or SortOnly."),
        Cause::Moving => Some("Try SortOnly on what moves, or a higher budget."),
        Cause::Size => Some("Try simpler meshes, or SortOnly."),
        Cause::VertexShader => {
            Some("Try DisplacedPositions, DepthSorted if the shader keeps the shape, or SortOnly.")
        }
        Cause::Preparing | Cause::TooSmall | Cause::SortOnly => None,
    }
}

/// The largest group first.
fn by_reason(meshes: &[LeftToBevy]) -> Vec<(String, Vec<Entity>)> {
    let mut groups: Vec<(&LeftToBevy, Vec<Entity>)> = Vec::new();
    for mesh in meshes {
        match groups
            .iter_mut()
            .find(|(first, _)| first.reason == mesh.reason)
        {
            Some((_, group)) => group.push(mesh.entity),
            None => groups.push((mesh, vec![mesh.entity])),
        }
    }
    groups.sort_by_key(|(_, group)| std::cmp::Reverse(group.len()));
    (groups.into_iter())
        .map(|(first, group)| (first.reason.to_string(), group))
        .collect()
}
