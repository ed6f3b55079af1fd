//! What splitting is given.

use crate::{
    geometry::{Eye, Frustum, Part},
    order::ConvexPart,
};

#[derive(Clone, Copy)]
pub(crate) struct SplitInput<'a> {
    /// Their triangles are numbered part by part.
    pub parts: &'a [Part],
    pub eye: Eye,
    /// What lies outside needs no order.
    pub frustum: Option<&'a Frustum>,
    /// Ascending.
    pub convex_parts: &'a [ConvexPart],
    /// It gives up past this many cuts.
    pub most_cuts: usize,
}

impl<'a> SplitInput<'a> {
    pub(crate) fn new(parts: &'a [Part], eye: Eye) -> Self {
        Self {
            parts,
            eye,
            frustum: None,
            convex_parts: &[],
            most_cuts: usize::MAX,
        }
    }
}
