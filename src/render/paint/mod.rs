//! The painter's pass: from a camera's painting to draw commands.

mod canvas;
mod command;
mod draw_list;
mod overlay;
mod overlay_pipelines;
mod painter;

pub(super) use canvas::{Canvas, DrawContext, SharedBuffers};
pub(super) use command::{DrawItems, DrawLayer, DrawSolids};
pub(super) use overlay_pipelines::OverlayShader;
pub(super) use painter::Painter;

use crate::scene::{Painting, Run, Stroke};

/// The runs in painting order, ending once the share `scrub` of all fragments is painted.
fn painted_runs(painting: &Painting, scrub: f32) -> impl Iterator<Item = (&Stroke, Run)> {
    let mut allowance = if scrub < 1.0 {
        3 * (fragment_count(painting) as f64 * f64::from(scrub)).round() as usize
    } else {
        usize::MAX
    };
    let runs = all_runs(painting).filter(|(_, run)| !run.indices.is_empty());
    runs.map_while(move |(stroke, run)| {
        let length = run.indices.len().min(allowance);
        allowance -= length;
        let shortened = Run {
            member: run.member,
            indices: run.indices.start..run.indices.start + length as u32,
        };
        (length > 0).then_some((stroke, shortened))
    })
}

fn all_runs(painting: &Painting) -> impl Iterator<Item = (&Stroke, &Run)> {
    painting.strokes.iter().flat_map(|stroke| {
        let runs = &stroke.order.runs[stroke.runs.clone()];
        runs.iter().map(move |run| (stroke, run))
    })
}

fn fragment_count(painting: &Painting) -> usize {
    all_runs(painting)
        .map(|(_, run)| run.indices.len() / 3)
        .sum()
}
