//! What the tests and benchmarks of the sorter share.

#![allow(dead_code, reason = "each test and benchmark uses a different part")]

pub mod models;
pub mod motion;
pub mod oracle;
pub mod patches;
pub mod scenes;
pub mod trials;

use bevy_depth_cut::{Order, Strategy, View};
use glam::{Quat, Vec3};
use oracle::{Oracle, Painted, Rays, Surface, Verdict};
#[allow(
    unused_imports,
    reason = "each test and benchmark uses a different part"
)]
pub use {scenes::ball_around, trials::seeds};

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

/// An eye that has circled a ball by some degrees, climbing slowly so that no view repeats.
pub fn orbit((centre, radius): (Vec3, f32), degrees: f32) -> Vec3 {
    let climb = 0.35 + 0.2 * (degrees * 0.002_7).sin();
    centre
        + Quat::from_rotation_y(degrees.to_radians() + 0.3)
            * Vec3::new(0.0, climb.sin(), climb.cos())
            * radius
            * 2.5
}
