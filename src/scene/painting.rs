//! What a camera draws.

use std::{ops::Range, sync::Arc, time::Duration};

use glam::{DVec3, Vec3};

use crate::{Counts, Error, geometry::Stamp, work::bytes_of};

/// Ties between bodies fall in ascending order of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BodyId(pub u64);

#[derive(Debug, Clone, Default)]
pub struct Painting {
    /// Stays the same while the strokes do, and then there is nothing to upload.
    pub stamp: Stamp,
    /// Back to front, by ascending layer.
    pub strokes: Vec<Stroke>,
    /// The request's items, in the order to draw them in.
    pub items: Vec<u32>,
    pub report: Report,
}

/// Consecutive runs of one island.
#[derive(Debug, Clone)]
pub struct Stroke {
    /// Instances may share one order.
    pub order: Arc<IslandOrder>,
    /// The body of each member of `order`.
    pub bodies: Arc<[BodyId]>,
    pub runs: Range<usize>,
    /// Drawn after this many of the request's items.
    pub layer: usize,
}

impl Stroke {
    /// Its runs lie end to end.
    pub fn indices(&self) -> Range<u32> {
        let runs = &self.order.runs[self.runs.clone()];
        let ends = runs.first().zip(runs.last());
        ends.map_or(0..0, |(first, last)| first.indices.start..last.indices.end)
    }

    /// Those of its runs that start before an index.
    pub fn runs_before(&self, end: u32) -> &[Run] {
        let runs = &self.order.runs[self.runs.clone()];
        &runs[..runs.partition_point(|run| run.indices.start < end)]
    }
}

impl PartialEq for Stroke {
    fn eq(&self, other: &Self) -> bool {
        self.order.stamp == other.order.stamp
            && (&self.bodies, &self.runs, self.layer) == (&other.bodies, &other.runs, other.layer)
    }
}

#[derive(Debug, Default)]
pub struct IslandOrder {
    pub stamp: Stamp,
    /// For each member. Its vertices are those of its mesh, followed by these.
    pub cuts: Vec<Arc<Cuts>>,
    /// A triangle list in the source's winding. Each index is local to the member of its run.
    pub indices: Vec<u32>,
    /// They lie end to end and cover all indices, so that one draw can span them.
    pub runs: Vec<Run>,
}

impl IslandOrder {
    #[inline]
    pub(super) fn triangles(&self, run: &Run) -> &[[u32; 3]] {
        self.indices[run.indices.start as usize..run.indices.end as usize]
            .as_chunks()
            .0
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.indices) + bytes_of(&self.runs) + bytes_of(&self.cuts)
    }
}

#[derive(Debug, Clone)]
pub struct Run {
    pub member: u32,
    pub indices: Range<u32>,
}

/// The vertices that cutting adds to a mesh.
#[derive(Debug, Default)]
pub struct Cuts {
    pub stamp: Stamp,
    pub vertices: Vec<CutVertex>,
    /// The cuts themselves, as pairs of vertex indices.
    pub outline: Vec<[u32; 2]>,
}

/// A blend of three vertices of the mesh. Summing positions in `f64` and rounding once gives both
/// sides of an edge the same point.
#[derive(Debug, Clone, Copy)]
pub struct CutVertex {
    pub corners: [u32; 3],
    pub weights: [f64; 3],
}

impl CutVertex {
    /// Where it is, among the `positions` of its mesh.
    #[inline]
    pub fn place(&self, positions: &[Vec3]) -> DVec3 {
        let term = |at: usize| self.weights[at] * positions[self.corners[at] as usize].as_dvec3();
        term(0) + term(1) + term(2)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Report {
    pub counts: Counts,
    pub islands: usize,
    /// Triangles that may be out of order, since the budget ran out or a limit was passed.
    pub in_doubt: usize,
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
    /// Turning orders into runs, and those into layers.
    pub batching: Duration,
}

impl Report {
    pub fn is_exact(&self) -> bool {
        self.in_doubt == 0
    }

    /// The share of the triangles that were ordered exactly. It is one only if all were.
    pub fn exact_share(&self) -> f32 {
        let share = 1.0 - self.in_doubt as f32 / self.counts.triangles.max(1) as f32;
        if self.is_exact() {
            1.0
        } else {
            share.clamp(0.0, 1.0_f32.next_down())
        }
    }
}
