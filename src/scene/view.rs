//! What a camera sees of an island, and its window in other frames.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3};

use super::painting::BodyId;
use crate::{
    geometry::{Eye, Part},
    order::Frustum,
};

/// The members of an island that a camera sees, at one moment and in world space.
pub(super) struct Snapshot {
    /// The game's, in seconds.
    pub time: f64,
    /// Ascending.
    pub bodies: Arc<[BodyId]>,
    pub parts: Arc<[Part]>,
    pub eye: Eye,
}

pub(super) fn moved_window(frustum: &Frustum, frame: &DAffine3) -> Frustum {
    let matrix = for_planes(frame);
    frustum.map(|plane| matrix * plane)
}

/// With room for the camera to turn for some frames.
pub(super) fn widened(frustum: Frustum) -> Frustum {
    const MARGIN: f64 = 0.3;
    frustum.map(|side| side + MARGIN * (frustum[0] + frustum[1]) / 2.0)
}

pub(super) fn reaches_into(frustum: &Frustum, (least, most): (DVec3, DVec3)) -> bool {
    frustum.iter().all(|plane| {
        let farthest_in = DVec3::select(plane.truncate().cmpgt(DVec3::ZERO), most, least);
        plane.dot(farthest_in.extend(1.0)) >= 0.0
    })
}

/// Does to planes what `frame` does to points.
fn for_planes(frame: &DAffine3) -> DMat4 {
    DMat4::from(frame.inverse()).transpose()
}
