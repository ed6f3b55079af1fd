//! Steps through de Berg's cutting procedure on a weave: the cutting level by level, the prisms,
//! the cut points and the fragments.
//!
//! With no display, or with `--svg FOLDER`, it writes each step as an SVG file.

#[allow(dead_code, unused_imports, reason = "the other examples use the rest")]
mod common;
mod slides;

use std::process::ExitCode;

use bevy::{math::DVec2, prelude::*};
use bevy_depth_cut::{DeBergTrace, DepthSorter, Strategy};
use common::Failure;
use slides::{Shape, Slide, colour};

const STRIPS: usize = 5;
const LINE: Srgba = Srgba::new(1.0, 1.0, 1.0, 0.45);

fn main() -> ExitCode {
    common::exit_code(steps().and_then(|slides| slides::present("paper", slides)))
}

/// Two families of pointed strips, tilted so that they pass over and under each other in cycles,
/// with four pinwheels between them.
fn weave() -> Vec<[Vec3; 3]> {
    let strip = |index: usize| {
        let (place, is_crosswise) = (index % STRIPS, index >= STRIPS);
        let across = 0.3 * (place as f32 - 2.0);
        let (slope, lift) = ([1.0, -1.0][place % 2] * 0.4, [0.0, 0.06][index / STRIPS]);
        let turn = Quat::from_rotation_z(if is_crosswise { 1.62 } else { 0.04 });
        [(-0.9, -0.04), (0.9, 0.0), (-0.9, 0.04)]
            .map(|(along, aside)| turn * Vec3::new(along, across + aside, slope * along + lift))
    };
    // The cutting's walls alone break the strips' wide cycles. These tight ones are left to step 2.
    let blade = |index: usize| {
        let centre = [(-0.45, 0.13), (0.15, 0.46), (0.15, -0.15), (-0.13, -0.46)][index / 3];
        let turn =
            Quat::from_rotation_z(std::f32::consts::TAU * index as f32 / 3.0 + (index / 3) as f32);
        [(-0.1, -0.004), (0.0, -0.07), (0.1, -0.004)]
            .map(|(x, y)| turn * Vec3::new(x, y, x) + Vec2::from(centre).extend(1.0))
    };
    (0..2 * STRIPS)
        .map(strip)
        .chain((0..12).map(blade))
        .collect()
}

fn steps() -> Result<Vec<Slide>, Failure> {
    let triangles = weave();
    let trace = DeBergTrace::new(&triangles)?;
    let flat = |corners: &[Vec3; 3]| corners.map(|corner| corner.truncate().as_dvec2());
    let input = |alpha: f32| {
        triangles
            .iter()
            .enumerate()
            .map(move |(index, corners)| Shape::Fill(vec![flat(corners)], colour(index, alpha)))
    };
    let outline = |cell: &[DVec2; 3]| Shape::Outline(cell.to_vec(), LINE);
    let slide = |caption: String, shapes: Vec<Shape>| Slide { caption, shapes };

    let mut slides = vec![slide(
        format!(
            "{} triangles overlap in cycles. Painted whole, as here, they come out wrong.",
            triangles.len()
        ),
        input(0.9).collect(),
    )];
    for (level, cells) in trace.cuttings.iter().enumerate().skip(1) {
        let caption = format!(
            "Step 1, level {level} of the cutting: {} cells, each crossed by fewer edges than its parent.",
            cells.len()
        );
        slides.push(slide(
            caption,
            input(0.5).chain(cells.iter().map(outline)).collect(),
        ));
    }
    let prisms = || {
        trace.prisms.iter().flat_map(|prism| {
            [
                Shape::Fill(
                    vec![prism.cell],
                    LINE.with_alpha(0.04 * prism.sources.len() as f32),
                ),
                outline(&prism.cell),
            ]
        })
    };
    let caption = format!(
        "Triangles that cover a cell slice its column. Edges run through {} prisms; brighter ones hold more.",
        trace.prisms.len()
    );
    slides.push(slide(caption, input(0.5).chain(prisms()).collect()));

    let cuts: Vec<Shape> = trace
        .prisms
        .iter()
        .flat_map(|prism| &prism.cut_points)
        .map(|&point| Shape::Dot(point, Srgba::RED))
        .collect();
    let vertices = trace
        .prisms
        .iter()
        .flat_map(|prism| &prism.vertices)
        .map(|&point| Shape::Dot(point, Srgba::WHITE));
    let caption = format!(
        "Step 2: cut points (red; {} here) break the cycles left inside prisms. Each gets a plane, as does each vertex (white).",
        cuts.len()
    );
    slides.push(slide(
        caption,
        input(0.5)
            .chain(trace.prisms.iter().map(|prism| outline(&prism.cell)))
            .chain(vertices)
            .chain(cuts)
            .collect(),
    ));

    let mut sorter = DepthSorter::new(&triangles, Strategy::DeBerg)?;
    let order = sorter.order(DeBergTrace::VIEW)?;
    let fragments = order.fragments().map(|fragment| {
        (
            fragment.corners().map(|corner| corner.truncate()),
            colour(fragment.source(), 1.0),
        )
    });
    let painted = fragments.flat_map(|(corners, colour)| {
        [
            Shape::Fill(vec![corners], colour),
            Shape::Outline(corners.to_vec(), Srgba::BLACK.with_alpha(0.35)),
        ]
    });
    slides.push(slide(
        format!(
            "Strategy::DeBerg keeps only the cuts that a cycle needs: {} fragments, painted back to front.",
            order.counts().fragments
        ),
        painted.collect(),
    ));
    Ok(slides)
}
