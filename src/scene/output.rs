//! What a camera draws.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    indices::{Cuts, IslandOrder, Run},
    input::MeshId,
};
use crate::{Cause, Counts, Error, geometry::Stamp};

#[derive(Debug, Clone, Default)]
pub struct SortedDraws {
    /// Stays the same while the ranges do, and then there is nothing to upload.
    pub stamp: Stamp,
    /// Back to front, by ascending layer.
    pub ranges: Vec<DrawRange>,
    /// The camera's external items, in the order to draw them in.
    pub items: Vec<u32>,
    pub report: Report,
}

impl SortedDraws {
    /// Adds a range after the items so far.
    pub(super) fn push(&mut self, range: DrawRange) {
        let layer = self.items.len();
        self.ranges.push(DrawRange { layer, ..range });
    }
}

/// Consecutive fragments of one island.
#[derive(Debug, Clone)]
pub struct DrawRange {
    /// Instances may share one order.
    pub order: Arc<IslandOrder>,
    /// The mesh that each member of `order` is.
    pub meshes: Arc<[MeshId]>,
    /// Among the indices of `order`.
    pub indices: Range<u32>,
    /// It is drawn after this many external items.
    pub layer: usize,
}

impl DrawRange {
    pub(super) fn whole(order: Arc<IslandOrder>, meshes: Arc<[MeshId]>) -> Self {
        Self {
            indices: 0..order.index_count() as u32,
            order,
            meshes,
            layer: 0,
        }
    }

    /// Its runs, as far as they come before an index.
    pub fn runs_until(&self, end: u32) -> impl ExactSizeIterator<Item = Run> + use<'_> {
        self.order.index_list().runs_in(self.indices.start..end)
    }

    pub fn runs(&self) -> impl ExactSizeIterator<Item = Run> + use<'_> {
        self.runs_until(self.indices.end)
    }
}

impl PartialEq for DrawRange {
    fn eq(&self, other: &Self) -> bool {
        self.order.stamp == other.order.stamp
            && (&self.meshes, &self.indices, self.layer)
                == (&other.meshes, &other.indices, other.layer)
    }
}

/// The cuts that a mesh will be drawn with in some frames' time. Uploading all of a large BSP's vertices
/// in its first frame would stall that frame.
#[derive(Debug, Clone)]
pub struct UpcomingCuts {
    pub id: MeshId,
    pub cuts: Arc<Cuts>,
    /// The BSP has no other mesh.
    pub is_alone: bool,
    /// How much of the mesh's vertices should be uploaded by the end of this frame, up to 1.
    pub share: f32,
}

/// One of the islands that cost most, or are least exact.
#[derive(Debug, Clone)]
pub struct IslandReport {
    /// The largest of the meshes that the cause applies to.
    pub largest: Vec<MeshId>,
    pub meshes: usize,
    pub triangles: usize,
    pub inexact: usize,
    pub time: Duration,
    pub cause: Cause,
}

#[derive(Debug, Clone, Default)]
pub struct Report {
    pub counts: Counts,
    pub islands: usize,
    /// Triangles that may be out of order, since the budget ran out, a limit was passed, or their meshes
    /// may not be cut.
    pub inexact: usize,
    /// Those of them that were only sorted since their meshes are too small on screen.
    pub too_small: usize,
    /// An estimate of the pixels that the triangles which are not exact make wrong.
    pub wrong_pixels: f32,
    /// Some island is in order only to a fraction of a pixel, and not along every ray.
    pub is_by_pixels: bool,
    /// Another frame may bring a better order, even if nothing changes.
    pub may_improve: bool,
    /// A limit that was passed, a job that failed, or why `Auto` stood in for the chosen strategy.
    pub refusal: Option<Error>,
    /// The costliest first.
    pub blamed: Vec<IslandReport>,
    /// Islands that reused an order.
    pub cache_hits: usize,
    /// Islands that were sorted anew.
    pub cache_misses: usize,
    /// Forming islands and ordering them as wholes.
    pub grouping: Duration,
    /// Cutting and sorting inside islands.
    pub ordering: Duration,
    /// Writing index lists, and placing external items.
    pub batching: Duration,
}

impl Report {
    pub fn is_exact(&self) -> bool {
        self.inexact == 0
    }

    /// The share of the triangles that were ordered exactly. It is one only if all were.
    pub fn exact_share(&self) -> f32 {
        let share = 1.0 - self.inexact as f32 / self.counts.triangles.max(1) as f32;
        if self.is_exact() {
            1.0
        } else {
            share.clamp(0.0, 1.0_f32.next_down())
        }
    }

    /// Makes it the report of a frame that reuses all of the last one.
    pub(super) fn repeat(&mut self) {
        (self.cache_hits, self.cache_misses) = (self.islands, 0);
        (self.grouping, self.ordering, self.batching) = Default::default();
        self.blamed.retain_mut(|island| {
            island.time = Duration::ZERO;
            island.inexact > 0
        });
    }

    pub(super) fn add_uncut(&mut self, triangles: usize) {
        self.counts.triangles += triangles;
        self.counts.fragments += triangles;
    }
}
