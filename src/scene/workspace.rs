//! The memory and the time that an order is made in.

use std::sync::Arc;

use web_time::Instant;

use super::{
    batcher::{Batcher, FragmentTable, Regrouping, stamp_of_groups},
    drawable::Entry,
    finished::Finished,
    painting::IslandOrder,
    view::Snapshot,
};
use crate::{
    Counts,
    geometry::{Eye, Stamp, triangles_in},
    order::{CentroidSort, KeptOrder, Ordered, Sweep},
    work::{Pace, bytes_of},
};

/// Memory that any task can work in.
#[derive(Default)]
pub(super) struct Scratch {
    pub sweep: Sweep,
    pub centroids: CentroidSort,
    pub batcher: Batcher,
    pub sequence: Vec<u32>,
    pub ordered: Ordered,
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
    pub kept: (Stamp, KeptOrder),
    /// An earlier result. Once nothing draws it, its memory is reused.
    pub spare: Finished,
}

impl Carryover {
    pub(super) fn spare_order(&mut self) -> IslandOrder {
        Arc::get_mut(&mut self.spare.order)
            .map(std::mem::take)
            .unwrap_or_default()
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
    pub pace: &'a Pace,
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
        let (started, mut order) = (Instant::now(), self.own.spare_order());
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
                self.pace,
                &mut order,
            )
            .await;
        Finished {
            counts: Counts {
                triangles: triangles_in(&snapshot.parts),
                fragments: order.indices.len() / 3,
                ..Counts::default()
            },
            order: Arc::new(order),
            bodies: Arc::clone(&snapshot.bodies),
            has_short_runs,
            groups: stamp_of_groups(snapshot.parts.iter().map(|part| part.batch)),
            batching: started.elapsed(),
            ..Finished::default()
        }
    }
}
