//! What the tests and benchmarks of the sorter share.

#![allow(dead_code, reason = "each test and benchmark uses a different part")]

pub mod models;
pub mod motion;
pub mod oracle;
pub mod patches;
pub mod scenes;

use bevy_depth_cut::{Order, Strategy, View};
use glam::{Quat, Vec3};
use oracle::{Oracle, Painted, Rays, Surface, Verdict};

/// Casts so many random rays, and one at every overlap unless the fragments are too many.
pub fn judge(
    triangles: &[[Vec3; 3]],
    painted: &[Painted],
    strategy: Strategy,
    view: View,
    rays: usize,
) -> Verdict {
    let surface = |corners: &[Vec3; 3]| Surface {
        corners: corners.map(|corner| corner.as_dvec3()),
        depth_bias: 0.0,
    };
    let surfaces: Vec<Surface> = triangles.iter().map(surface).collect();
    let oracle = Oracle::new(&surfaces, painted);
    let oracle = if strategy != Strategy::FewestCuts {
        oracle.with_thick_planes()
    } else {
        oracle
    };
    let verdict = oracle.judge(rays_of(view), rays, &mut fastrand::Rng::with_seed(7));
    if painted.len() > 50_000 {
        return verdict;
    }
    verdict + oracle.judge_every_overlap(rays_of(view))
}

pub fn rays_of(view: View) -> Rays {
    match view {
        View::Perspective { eye } => Rays::From(eye.as_dvec3()),
        View::Orthographic { direction } => Rays::Along(direction.as_dvec3()),
    }
}

pub fn painted(order: &Order) -> Vec<Painted> {
    order
        .fragments()
        .map(|fragment| (fragment.source(), fragment.barycentrics()))
        .collect()
}

/// The centre of the triangles' bounds, and the distance from there to a corner.
pub fn ball_around(triangles: &[[Vec3; 3]]) -> (Vec3, f32) {
    let corners = || triangles.as_flattened().iter().copied();
    let (least, most) = (
        corners().fold(Vec3::MAX, Vec3::min),
        corners().fold(Vec3::MIN, Vec3::max),
    );
    (least.midpoint(most), least.distance(most) / 2.0)
}

/// An eye that has circled a ball by some degrees, climbing slowly so that no view repeats.
pub fn orbit((centre, radius): (Vec3, f32), degrees: f32) -> Vec3 {
    let climb = 0.35 + 0.2 * (degrees * 0.002_7).sin();
    centre
        + Quat::from_rotation_y(degrees.to_radians() + 0.3)
            * Vec3::new(0.0, climb.sin(), climb.cos())
            * radius
            * 2.5
}

/// The seeds to try. `DEPTH_CUT_SEEDS=1000..50000` turns the tests that use them into a fuzzer.
pub fn seeds(usual: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let Ok(range) = std::env::var("DEPTH_CUT_SEEDS") else {
        return usual.into_iter().collect();
    };
    let (from, to) = range.split_once("..").expect("DEPTH_CUT_SEEDS is FROM..TO");
    (from.parse().unwrap()..to.parse().unwrap()).collect()
}
