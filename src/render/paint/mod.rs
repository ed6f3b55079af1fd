//! The painter's pass: from a camera's painting to draw commands.

mod canvas;
mod cast;
mod command;
mod draw_list;
mod overlay;
mod overlay_pipelines;
mod painter;

use std::ops::Range;

pub(super) use canvas::{Canvas, DrawContext, SharedBuffers};
pub(super) use command::{DrawItems, DrawLayer, DrawSolids};

pub(super) use painter::Painter;

use crate::scene::{Painting, Run, Stroke};

/// The strokes in painting order with their indices, ending once the share `scrub` of all fragments
/// is painted.
fn painted_strokes(painting: &Painting, scrub: f32) -> impl Iterator<Item = (&Stroke, Range<u32>)> {
    let mut allowance = if scrub < 1.0 {
        3 * (fragment_count(painting) as f64 * f64::from(scrub)).round() as usize
    } else {
        usize::MAX
    };
    let strokes = painting
        .strokes
        .iter()
        .map(|stroke| (stroke, &stroke.indices));
    let filled = strokes.filter(|(_, indices)| !indices.is_empty());
    filled.map_while(move |(stroke, indices)| {
        let length = indices.len().min(allowance);
        allowance -= length;
        (length > 0).then_some((stroke, indices.start..indices.start + length as u32))
    })
}

/// The same, run by run.
fn painted_runs(painting: &Painting, scrub: f32) -> impl Iterator<Item = (&Stroke, Run)> {
    painted_strokes(painting, scrub)
        .flat_map(|(stroke, painted)| stroke.runs_until(painted.end).map(move |run| (stroke, run)))
}

fn fragment_count(painting: &Painting) -> usize {
    (painting.strokes.iter())
        .map(|stroke| stroke.indices.len() / 3)
        .sum()
}
