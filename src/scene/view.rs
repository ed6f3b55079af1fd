//! A view in the frame of the geometry that it looks at, and what it sees.

use std::sync::Arc;

use glam::{DAffine3, DMat4, DVec3, DVec4};

use super::painting::BodyId;
use crate::{
    geometry::{Eye, Part},
    order::Window,
};

/// The members of an island that a camera sees, at one moment and in world space.
pub(super) struct Snapshot {
    /// The game's, in seconds.
    pub time: f64,
    /// Ascending.
    pub bodies: Arc<[BodyId]>,
    pub parts: Arc<[Part]>,
    pub view: LocalView,
}

/// Depths at which an order is broken into layers.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layering {
    /// Gives the depth of a point.
    pub depth_plane: DVec4,
    pub breaks: Vec<f32>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct LocalView {
    pub eye: Eye,
    pub layering: Option<Layering>,
}

impl LocalView {
    /// The same view in another frame.
    pub(super) fn moved(&self, frame: &DAffine3) -> Self {
        Self {
            eye: self.eye.moved(frame).unwrap_or(self.eye),
            layering: self.layering.as_ref().map(|layering| Layering {
                depth_plane: for_planes(frame) * layering.depth_plane,
                breaks: layering.breaks.clone(),
            }),
        }
    }
}

pub(super) fn moved_window(window: &Window, frame: &DAffine3) -> Window {
    let matrix = for_planes(frame);
    window.map(|plane| matrix * plane)
}

/// With room for the camera to turn for some frames.
pub(super) fn widened(window: Window) -> Window {
    const MARGIN: f64 = 0.3;
    window.map(|side| side + MARGIN * (window[0] + window[1]) / 2.0)
}

pub(super) fn reaches_into(window: &Window, (least, most): (DVec3, DVec3)) -> bool {
    window.iter().all(|plane| {
        let farthest_in = DVec3::select(plane.truncate().cmpgt(DVec3::ZERO), most, least);
        plane.dot(farthest_in.extend(1.0)) >= 0.0
    })
}

/// Does to planes what `frame` does to points.
fn for_planes(frame: &DAffine3) -> DMat4 {
    DMat4::from(frame.inverse()).transpose()
}
