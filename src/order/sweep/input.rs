//! What a sweep is given.

use glam::DVec3;

use crate::{
    geometry::{Eye, Frustum, Part, bounds_of},
    order::{ConvexPart, Fallback},
};

#[derive(Clone, Copy)]
pub(crate) struct SweepInput<'a> {
    /// Their triangles are numbered part by part.
    pub parts: &'a [Part],
    pub bounds: (DVec3, DVec3),
    pub eye: Eye,
    /// What lies outside needs no order.
    pub frustum: Option<&'a Frustum>,
    /// Ascending. Their triangles that face the same way are not compared.
    pub convex_parts: &'a [ConvexPart],
    pub fallback: Fallback,
}

impl<'a> SweepInput<'a> {
    /// For an exact order of all triangles.
    pub(crate) fn new(parts: &'a [Part], eye: Eye, fallback: Fallback) -> Self {
        Self {
            parts,
            bounds: bounds_of(parts),
            eye,
            frustum: None,
            fallback,
            convex_parts: &[],
        }
    }
}
