//! What a camera draws.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{BodyId, Stamp};
use crate::{Counts, Error};

#[derive(Debug, Clone, Default)]
pub(crate) struct Painting {
    /// Stays the same while the strokes do, and then there is nothing to upload.
    pub stamp: Stamp,
    /// Back to front, by ascending layer.
    pub strokes: Vec<Stroke>,
    pub report: Report,
}

/// Consecutive runs of one island, all of visible bodies.
#[derive(Debug, Clone)]
pub(crate) struct Stroke {
    /// Instances may share one order.
    pub order: Arc<IslandOrder>,
    /// The body of each member of `order`.
    pub bodies: Arc<[BodyId]>,
    pub runs: Range<usize>,
    /// Drawn after this many of the request's breaks.
    pub layer: usize,
}

impl PartialEq for Stroke {
    fn eq(&self, other: &Self) -> bool {
        self.order.stamp == other.order.stamp
            && (&self.bodies, &self.runs, self.layer) == (&other.bodies, &other.runs, other.layer)
    }
}

#[derive(Debug, Default)]
pub(crate) struct IslandOrder {
    pub stamp: Stamp,
    /// For each member. Its vertices are those of its mesh, followed by these.
    pub cuts: Vec<Arc<Cuts>>,
    /// A triangle list in the source's winding. Each index is local to the member of its run.
    pub indices: Vec<u32>,
    pub runs: Vec<Run>,
}

#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub member: u32,
    pub indices: Range<u32>,
}

/// The vertices that cutting adds to a mesh.
#[derive(Debug, Default)]
pub(crate) struct Cuts {
    pub stamp: Stamp,
    pub vertices: Vec<CutVertex>,
    /// The cuts themselves, as pairs of vertex indices.
    pub outline: Vec<[u32; 2]>,
}

/// A blend of three vertices of the mesh. Summing positions in `f64` and rounding once gives both
/// sides of an edge the same point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CutVertex {
    pub corners: [u32; 3],
    pub weights: [f64; 3],
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Report {
    pub counts: Counts,
    pub islands: usize,
    /// False when the budget ran out or a limit was passed.
    pub exact: bool,
    /// A limit that was passed, or why `Auto` stood in for the chosen strategy.
    pub refusal: Option<Error>,
    /// Islands whose order was at hand.
    pub cache_hits: usize,
    /// Islands that were ordered anew.
    pub cache_misses: usize,
    /// Forming islands and ordering them as wholes.
    pub grouping: Duration,
    /// Cutting and ordering inside islands, or waiting for that.
    pub ordering: Duration,
    /// Turning orders into runs and strokes.
    pub batching: Duration,
}
