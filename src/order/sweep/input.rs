//! What a sweep is given.

use glam::{DVec3, DVec4};

use crate::{
    geometry::{Eye, Part, bounds_of},
    order::Fallback,
};

/// Planes around what is on screen. A point is inside where all are positive.
pub(crate) type Frustum = [DVec4; 4];

#[derive(Clone, Copy)]
pub(crate) struct SweepInput<'a> {
    /// Their triangles are numbered part by part.
    pub parts: &'a [Part],
    pub bounds: (DVec3, DVec3),
    pub eye: Eye,
    /// What lies outside needs no order.
    pub frustum: Option<&'a Frustum>,
    /// The parts that have an order of their own. Each is placed as one node if nothing touches it.
    pub presorted: &'a [u32],
    pub fallback: Fallback,
    /// The smallest triangles, up to this share of the area on screen, are only sorted by depth.
    pub skipped_area: f32,
}

impl<'a> SweepInput<'a> {
    /// For an exact order of all triangles.
    pub(crate) fn new(parts: &'a [Part], eye: Eye, fallback: Fallback) -> Self {
        Self {
            parts,
            bounds: bounds_of(parts),
            eye,
            frustum: None,
            presorted: &[],
            fallback,
            skipped_area: 0.0,
        }
    }
}
