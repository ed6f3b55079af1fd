//! What a frame and its cameras ask for.

use std::time::Duration;

use glam::{DVec4, Mat3, Mat4, Vec3, Vec4};

use super::painting::BodyId;
use crate::{Strategy, View, geometry::Facing, order::Frustum};

/// The screen ends at 1. More covers rounding, and the jitter of temporal antialiasing.
pub(super) const SCREEN_REACH: f32 = 1.05;

#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub strategy: Strategy,
    pub budget: Option<Duration>,
    /// How many will paint, and share the budget.
    pub cameras: u32,
    /// The time that things move by. While it stands still, no motion is foreseen.
    pub time: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CameraId(pub u64);

/// A body that a camera draws.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Drawn {
    pub body: BodyId,
    /// The side of its triangles, as they lie in the world, that is not drawn.
    pub culled: Option<Facing>,
    /// Bodies with the same number can follow each other without a draw command between them.
    pub batch: u32,
}

/// A transparent thing that someone else draws. All of it is finite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Item {
    pub centre: Vec3,
    /// From the centre to three sides of a box around it, or zero if its size is unknown.
    pub half_axes: Mat3,
    /// It is taken to be this much nearer.
    pub depth_bias: f32,
}

pub struct Request<'a> {
    pub camera: CameraId,
    pub view: View,
    /// If it is given, what lies beside the screen may be left in any order.
    pub clip_from_world: Option<Mat4>,
    /// In any order.
    pub drawn: &'a [Drawn],
    /// Gives the depth of a world point. It grows toward the camera.
    pub depth_plane: Vec4,
    /// Where their depths tie, they are drawn in this order.
    pub items: &'a [Item],
    /// Going from one batch to another costs a draw command, so it pays to do that seldom.
    pub wants_long_runs: bool,
}

impl Request<'_> {
    pub(super) fn frustum(&self) -> Option<Frustum> {
        let matrix = self.clip_from_world.filter(Mat4::is_finite)?.as_dmat4();
        let (x, y, w): (DVec4, _, _) = (
            matrix.row(0),
            matrix.row(1),
            f64::from(SCREEN_REACH) * matrix.row(3),
        );
        Some([w + x, w - x, w + y, w - y])
    }
}
