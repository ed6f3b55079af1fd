//! Chooses a plane for a tree that is used once, where time counts for more than cuts.
//!
//! Eight planes are rated at once on a few of the polygons: some of their own planes, and some across
//! the axes. The latter pass through corners, so that they run along the edges of a grid.

use fearless_simd::{f32x4, f32x8, f64x4, prelude::*};
use glam::DVec3;

use super::problem::{DividingPlane, OneView, Problem};
use crate::geometry::{Arena, LANES, Lanes, Plane, Polygon};

/// Among this few polygons, their own planes are tried one by one.
const FEW: usize = 4;
/// Among more polygons than lanes, this many lanes have own planes, and the other three the axes.
const OWN_LANES: usize = 5;
const MOST_SAMPLES: usize = 64;
/// A cut counts as much as this many polygons on the larger side.
const CUT_COST: f32 = 3.0;
/// A face that is this many times as large as the others is a sheet in which they float. It divides
/// them first, since every other plane would cut it.
pub(super) const SHEET_RATIO: f32 = 50.0;

/// Some corners of a polygon, axis by axis, relative to a point of the set.
type Sample = [[f32; 4]; 3];

/// There are at least two polygons.
#[inline(always)]
pub(super) fn choose_quickly<S: Simd>(
    simd: S,
    problem: &Problem,
    view: &OneView,
    arena: &Arena,
    polygons: &[Polygon],
) -> DividingPlane {
    if polygons.len() <= FEW {
        return choose_among_few(simd, problem, arena, polygons);
    }
    match polygons.len() {
        ..=8 => choose_by::<S, 8>(simd, problem, view, arena, polygons),
        9..=256 => choose_by::<S, 16>(simd, problem, view, arena, polygons),
        _ => choose_by::<S, MOST_SAMPLES>(simd, problem, view, arena, polygons),
    }
}

/// The first own plane that cuts nothing, or else the one that cuts least.
#[inline(always)]
fn choose_among_few<S: Simd>(
    simd: S,
    problem: &Problem,
    arena: &Arena,
    polygons: &[Polygon],
) -> DividingPlane {
    let mut best = (usize::MAX, 0);
    for owner in (0..polygons.len()).rev() {
        let (plane, mut cuts) = (problem.plane_of(polygons[owner]), 0);
        for &other in polygons {
            let [is_behind, is_in_front] = arena.sides(simd, other, plane, other.tolerance.into());
            cuts += usize::from(is_behind & is_in_front);
        }
        best = best.min((cuts, owner));
        if cuts == 0 {
            break;
        }
    }
    problem.own_plane(polygons, best.1)
}

#[inline(always)]
fn choose_by<S: Simd, const SAMPLES: usize>(
    simd: S,
    problem: &Problem,
    view: &OneView,
    arena: &Arena,
    polygons: &[Polygon],
) -> DividingPlane {
    let count = polygons.len().min(SAMPLES);
    let place_of = |sample: usize| {
        if polygons.len() > SAMPLES {
            (2 * sample + 1) * polygons.len() / (2 * SAMPLES)
        } else {
            sample
        }
    };
    let [x, y, z] = arena.first_corners(polygons[place_of(0)]);
    let origin = DVec3::new(x[0], y[0], z[0]);
    let mut samples = [Sample::default(); SAMPLES];
    let samples = &mut samples[..count];
    for (at, sample) in samples.iter_mut().enumerate() {
        let corners = arena.first_corners(polygons[place_of(at)]);
        for axis in 0..3 {
            let (low, high) = (f64x4::load_array_ref(simd, &corners[axis]) - origin[axis]).split();
            sample[axis] = simd.narrow_f64x2(low, high).into();
        }
    }

    let (mut planes, mut owners) = ([Lanes::default(); 4], [0; LANES]);
    let own_lanes = if count <= LANES { LANES } else { OWN_LANES };
    for lane in 0..own_lanes {
        owners[lane] = place_of(if own_lanes == LANES {
            lane * count / LANES
        } else {
            (2 * lane + 1) * count / (2 * own_lanes)
        });
        let plane = problem.plane_of(polygons[owners[lane]]);
        for (lanes, normal) in planes.iter_mut().zip(plane.normal.to_array()) {
            lanes[lane] = normal as f32;
        }
        planes[3][lane] = -plane.distance(origin) as f32;
    }
    if own_lanes < LANES {
        let (extent, middles) = measure(simd, samples);
        if let Some(sheet) = find_sheet(view, polygons, extent) {
            return problem.own_plane(polygons, sheet);
        }
        for (axis, lane) in (own_lanes..LANES).enumerate() {
            (planes[axis][lane], planes[3][lane]) = (1.0, middles[axis]);
        }
    }

    let costs = rate(simd, &planes, samples, polygons[0].tolerance);
    // The lowest bits name the lane, so that the least is found without a branch.
    let mut best = u32::MAX;
    for (lane, cost) in costs.into_iter().enumerate() {
        best = best.min(cost.to_bits() & !7 | lane as u32);
    }
    let lane = best as usize % LANES;
    if lane < own_lanes {
        return problem.own_plane(polygons, owners[lane]);
    }
    let normal = DVec3::new(
        planes[0][lane].into(),
        planes[1][lane].into(),
        planes[2][lane].into(),
    );
    let offset = normal.dot(origin) + f64::from(planes[3][lane]);
    DividingPlane {
        plane: Plane { normal, offset },
        owner: None,
    }
}

/// The longest side of the samples' box, and along each axis a corner that lies near their middle.
#[inline(always)]
fn measure<S: Simd>(simd: S, samples: &[Sample]) -> (f32, [f32; 3]) {
    let (mut extent, mut middles) = (0.0_f32, [0.0; 3]);
    for axis in 0..3 {
        let first = f32x4::load_array_ref(simd, &samples[0][axis]);
        let (mut least, mut most, mut sum) = (first, first, first);
        for sample in &samples[1..] {
            let own = f32x4::load_array_ref(simd, &sample[axis]);
            (least, most, sum) = (least.min(own), most.max(own), sum + own);
        }
        let (mean, mut nearest) = (sum.reduce_sum() / (4 * samples.len()) as f32, first);
        let mut distance = (first - mean).abs();
        for sample in &samples[1..] {
            let own = f32x4::load_array_ref(simd, &sample[axis]);
            nearest = (own - mean).abs().simd_lt(distance).select(own, nearest);
            distance = distance.min((own - mean).abs());
        }
        extent = extent.max(most.reduce_max() - least.reduce_min());
        middles[axis] = nearest[0];
    }
    (extent, middles)
}

/// The place of a polygon whose face is far larger than the others, and spans much of their `extent`.
#[inline(always)]
fn find_sheet(view: &OneView, polygons: &[Polygon], extent: f32) -> Option<usize> {
    if view.areas.is_empty() {
        return None;
    }
    let area = |at: usize| view.areas[polygons[at].face as usize];
    let (mut largest, mut most) = (0, 0.0);
    for at in 0..polygons.len() {
        if area(at) > most {
            (largest, most) = (at, area(at));
        }
    }
    (most > SHEET_RATIO * area(polygons.len() / 2) && 4.0 * most > extent * extent)
        .then_some(largest)
}

/// The cost of each plane. It is not negative.
#[inline(always)]
fn rate<S: Simd>(simd: S, planes: &[Lanes; 4], samples: &[Sample], tolerance: f32) -> Lanes {
    let (x, y) = (
        f32x8::load_array_ref(simd, &planes[0]),
        f32x8::load_array_ref(simd, &planes[1]),
    );
    let (z, offset) = (
        f32x8::load_array_ref(simd, &planes[2]),
        f32x8::load_array_ref(simd, &planes[3]),
    );
    let (above, below) = (offset + tolerance, offset - tolerance);
    let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
    let (mut front, mut back, mut cuts) = (zero, zero, zero);
    for [xs, ys, zs] in samples {
        let mut heights = [zero; 4];
        for lane in 0..4 {
            heights[lane] = x.mul_add(xs[lane], y.mul_add(ys[lane], z * zs[lane]));
        }
        let [a, b, c, d] = heights;
        let in_front = a.max(b).max(c.max(d)).simd_gt(above);
        let behind = a.min(b).min(c.min(d)).simd_lt(below);
        front += in_front.select(one, zero);
        back += behind.select(one, zero);
        cuts += (in_front & behind).select(one, zero);
    }
    let all = samples.len() as f32;
    let cost = cuts.mul_add(CUT_COST, front.max(back));
    (front.max(back).simd_lt(all))
        .select(cost, f32x8::splat(simd, f32::MAX))
        .into()
}
