//! What a camera draws.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{island_order::IslandOrder, listing::Run};
use crate::{Counts, Error, geometry::Stamp};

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
    /// Of the order. They start and end with a run.
    pub indices: Range<u32>,
    /// Drawn after this many of the request's items.
    pub layer: usize,
}

impl Stroke {
    pub(super) fn whole(order: Arc<IslandOrder>, bodies: Arc<[BodyId]>, layer: usize) -> Self {
        Self {
            indices: 0..order.index_count() as u32,
            order,
            bodies,
            layer,
        }
    }

    /// Its runs, as far as they come before an index.
    pub fn runs_until(&self, end: u32) -> impl ExactSizeIterator<Item = Run> + use<'_> {
        let runs = &self.order.listing().runs;
        let [first, last] = [self.indices.start, end]
            .map(|index| runs.partition_point(|run| run.indices.start < index));
        runs[first..last].iter().map(move |run| Run {
            member: run.member,
            indices: run.indices.start..run.indices.end.min(end),
        })
    }

    pub fn runs(&self) -> impl ExactSizeIterator<Item = Run> + use<'_> {
        self.runs_until(self.indices.end)
    }
}

impl PartialEq for Stroke {
    fn eq(&self, other: &Self) -> bool {
        self.order.stamp == other.order.stamp
            && (&self.bodies, &self.indices, self.layer)
                == (&other.bodies, &other.indices, other.layer)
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
