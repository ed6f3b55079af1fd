//! What a sweep is given.

use glam::{DVec3, DVec4};

use crate::{
    geometry::{Eye, Part, bounds_of},
    order::{ConvexPart, Fallback},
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
    /// Ascending. Their triangles that face the same way are not compared.
    pub convex_parts: &'a [ConvexPart],
    pub fallback: Fallback,
    /// Of the pairs that need `f64`, such as those that intersect, only this share gets it: the largest on
    /// screen. The rest go by their depths.
    pub share_decided: f64,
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
            convex_parts: &[],
            share_decided: 1.0,
        }
    }
}
