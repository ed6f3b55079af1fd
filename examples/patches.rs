//! Paints interlocking curved sheets in their depth order, with the fragments outlined.
//!
//! With no display, or with `--svg FOLDER`, it writes each picture as an SVG file.

#[allow(dead_code, unused_imports, reason = "the other examples use the rest")]
mod common;
#[allow(dead_code, reason = "the other examples use the rest")]
mod slides;

use std::{f64::consts::TAU, process::ExitCode};

use bevy::{math::DVec2, prelude::*};
use bevy_depth_cut::{Patch, PatchMesh, order_patches};
use common::Failure;
use slides::{Shape, Slide, colour};

const SHEETS: u8 = 5;
const TOLERANCE: f64 = 0.001;

fn main() -> ExitCode {
    common::exit_code(pictures().and_then(|slides| slides::present("patches", slides)))
}

/// Most of a ring, twisted so that it links with both of its neighbours.
fn sheet(index: u8) -> Patch {
    let outward = DVec2::from_angle(TAU * f64::from(index) / f64::from(SHEETS) + 0.3);
    let at =
        |radius: f64, turn: f64| outward * 0.52 + outward.rotate(DVec2::from_angle(turn)) * radius;
    let (inner, outer, gap) = (0.37_f64, 0.44, 0.3);
    // z = (across · p) × (outward · p - 0.34)
    let across = outward.perp();
    let height = [
        0.0,
        -0.34 * across.x,
        -0.34 * across.y,
        across.x * outward.x,
        across.x * outward.y + across.y * outward.x,
        across.y * outward.y,
    ];
    Patch::new(height, at(outer, gap))
        .arc_to(at(outer, TAU / 2.0), at(outer, -gap))
        .parabola_to(at(inner.midpoint(outer), -gap + 0.25), at(inner, -gap))
        .arc_to(at(inner, TAU / 2.0), at(inner, gap))
        .line_to(at(outer, gap))
}

fn fill(mesh: &PatchMesh) -> Shape {
    let flat = mesh
        .triangles
        .iter()
        .map(|corners| corners.map(|corner| corner.truncate()));
    Shape::Fill(flat.collect(), colour(mesh.source, 1.0))
}

fn pictures() -> Result<Vec<Slide>, Failure> {
    let order = order_patches(&(0..SHEETS).map(sheet).collect::<Vec<_>>())?;
    let mut meshes = order.tessellate(TOLERANCE)?;
    let outlined = |mesh: &PatchMesh| {
        [
            fill(mesh),
            Shape::Outline(
                mesh.outline.iter().map(|point| point.truncate()).collect(),
                Srgba::BLACK,
            ),
        ]
    };
    let ordered = Slide {
        caption: format!(
            "{SHEETS} sheets whose edges cross {} times, cut along curves into {} fragments and painted back to front.",
            order.crossings(),
            meshes.len()
        ),
        shapes: meshes.iter().flat_map(outlined).collect(),
    };
    meshes.sort_by_key(|mesh| mesh.source);
    let whole = Slide {
        caption: "Painted whole, in any order, the sheets no longer interlock.".into(),
        shapes: meshes.iter().map(fill).collect(),
    };
    Ok(vec![ordered, whole])
}
