//! The memory and the time that an order is made in.

use std::sync::Arc;

use web_time::Instant;

use super::{
    batcher::{Batcher, FragmentTable, Regrouping},
    drawable::Entry,
    finished::Finished,
    island_order::IslandOrder,
    listing::Listing,
    view::Snapshot,
};
use crate::{
    geometry::{Eye, Stamp},
    order::{BspOrder, CentroidSort, Sweep, ViewOrder},
    work::{Budget, bytes_of},
};

/// Memory that any task can work in.
#[derive(Default)]
pub(super) struct Scratch {
    pub sweep: Sweep,
    pub centroids: CentroidSort,
    pub batcher: Batcher,
    pub sequence: Vec<u32>,
    pub ordered: ViewOrder,
}

impl Scratch {
    pub(super) fn forget_sweep(&mut self) {
        (self.sweep, self.centroids, self.ordered) = Default::default();
    }

    pub(super) fn sweep_bytes(&self) -> usize {
        self.sweep.memory_bytes() + self.centroids.memory_bytes() + self.ordered.memory_bytes()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.sweep_bytes() + self.batcher.memory_bytes() + bytes_of(&self.sequence)
    }
}

/// What one camera keeps for one island from task to task.
#[derive(Default)]
pub(super) struct Carryover {
    /// With the stamp of the partition that it belongs to.
    pub kept: (Stamp, BspOrder),
    /// An earlier result. Once nothing draws it, its memory is reused.
    pub spare: Finished,
}

impl Carryover {
    /// For a listing, and for a sequence.
    pub(super) fn spare_memory(&mut self) -> (Listing, Vec<u32>) {
        let order = Arc::get_mut(&mut self.spare.order).map(std::mem::take);
        order.map(IslandOrder::into_memory).unwrap_or_default()
    }

    pub(super) fn spare_entries(&mut self) -> (Vec<Entry>, Vec<u32>) {
        let spare = self.spare.sequenced.take().and_then(Arc::into_inner);
        spare
            .map(|own| (own.drawable.entries, own.sequence))
            .unwrap_or_default()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.kept.1.memory_bytes() + self.spare.memory_bytes()
    }
}

/// What a task is to give if time is short.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// An order that is late is not even written out.
    ExactOrNothing,
    AsFarAsItGets,
    /// The same, without the smallest triangles.
    Sketch,
}

/// Where a task runs.
pub(super) struct Workspace<'a> {
    pub scratch: &'a mut Scratch,
    pub own: &'a mut Carryover,
    pub budget: &'a Budget,
    pub aim: Aim,
    /// Its order goes stale while it is made.
    pub is_for_later: bool,
}

impl Workspace<'_> {
    /// Turns a sequence into runs. The eye is in the frame of the table's fragments.
    pub(super) async fn batch(
        &mut self,
        table: FragmentTable<'_>,
        sequence: &[u32],
        (eye, wants_long_runs): (&Eye, bool),
        snapshot: &Snapshot,
    ) -> Finished {
        let (started, (mut listing, _)) = (Instant::now(), self.own.spare_memory());
        let regrouping = match (wants_long_runs, self.is_for_later) {
            (false, _) => Regrouping::None,
            (true, true) => Regrouping::ByTiles,
            (true, false) => Regrouping::ByOverlaps,
        };
        let has_short_runs = (self.scratch.batcher)
            .batch(
                table,
                (sequence, &snapshot.parts),
                (eye, regrouping),
                self.budget,
                &mut listing,
            )
            .await;
        let order = IslandOrder::listed(Stamp::fresh(), table.cuts(), listing);
        Finished {
            has_short_runs,
            batching: started.elapsed(),
            ..Finished::of(order, snapshot)
        }
    }
}
