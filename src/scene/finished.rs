//! An island's order, and what is known about it.

use std::{sync::Arc, time::Duration};

use super::{
    batcher::stamp_of_groups, drawable::Drawable, island_order::IslandOrder, painting::BodyId,
    view::Snapshot,
};
use crate::{
    Counts,
    geometry::{Stamp, triangles_in},
    work::bytes_of,
};

/// Fragments back to front, before they are turned into runs.
pub(super) struct Sequenced {
    pub drawable: Drawable,
    pub sequence: Vec<u32>,
}

#[derive(Clone, Default)]
pub(super) struct Finished {
    pub order: Arc<IslandOrder>,
    /// The body of each member of the order.
    pub bodies: Arc<[BodyId]>,
    /// Kept from a sweep, which goes by depth, so that other triangles can be merged in.
    pub sequenced: Option<Arc<Sequenced>>,
    pub counts: Counts,
    /// Triangles that may be out of order.
    pub in_doubt: usize,
    /// Their share of the area on screen, if a sweep has measured it.
    pub inexact_area: f32,
    /// Triangles that a sweep could not leave in wholes.
    pub opened: usize,
    /// Pairs that a sort by depth gets wrong, if a sweep has counted them.
    pub inversions: Option<usize>,
    /// Regrouping would save runs, and was not done.
    pub has_short_runs: bool,
    /// Which members shared their batches then.
    pub groups: Stamp,
    pub batching: Duration,
}

impl Finished {
    pub(super) fn of(order: IslandOrder, snapshot: &Snapshot) -> Self {
        Self {
            counts: Counts {
                triangles: triangles_in(&snapshot.parts),
                fragments: order.index_count() / 3,
                ..Counts::default()
            },
            order: Arc::new(order),
            bodies: Arc::clone(&snapshot.bodies),
            groups: stamp_of_groups(snapshot.parts.iter().map(|part| part.batch)),
            ..Self::default()
        }
    }

    /// Takes all counts but those of triangles and fragments.
    pub(super) fn counting(mut self, counts: Counts) -> Self {
        self.counts = Counts {
            triangles: self.counts.triangles,
            fragments: self.counts.fragments,
            ..counts
        };
        self
    }

    pub(super) fn given_up() -> Self {
        Self {
            in_doubt: 1,
            inexact_area: 1.0,
            ..Self::default()
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let sequenced =
            |own: &Arc<Sequenced>| own.drawable.memory_bytes() + bytes_of(&own.sequence);
        self.order.memory_bytes() + self.sequenced.as_ref().map_or(0, sequenced)
    }
}
