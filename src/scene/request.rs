//! What a frame and its cameras ask for.

use std::time::Duration;

use glam::{DVec4, Mat4, Vec4};

use super::painting::BodyId;
use crate::{Strategy, View, geometry::Facing, order::Window};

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
    /// Ascending depths of transparent items that others draw.
    pub breaks: &'a [f32],
    /// Every run costs a draw command, so it pays to spend time on having few.
    pub wants_long_runs: bool,
}

impl Request<'_> {
    pub(super) fn window(&self) -> Option<Window> {
        // Covers rounding, and the jitter of temporal antialiasing.
        const WIDER: f64 = 1.05;
        let matrix = self.clip_from_world.filter(Mat4::is_finite)?.as_dmat4();
        let (x, y, w): (DVec4, _, _) = (matrix.row(0), matrix.row(1), WIDER * matrix.row(3));
        Some([w + x, w - x, w + y, w - y])
    }
}
