//! Shares a frame's time and cores among the islands that need a new order.

use glam::DVec3;

use super::{
    clock::Clock, plan::Cost, scratch_pool::ScratchPool, task::Work, track::Track, wish::Wish,
};
use crate::{
    geometry::triangles_in,
    work::{Budget, Parallelism},
};

/// An island is left to one core if it has less than one in this many of the triangles to do.
const SMALL_SHARE: usize = 6;
/// Fewer triangles than this are done sooner than a helper wakes.
const SHARED_FROM: usize = 1000;

pub(super) struct Turn {
    pub island: u32,
    /// Among the islands that the camera sees.
    pub place: usize,
    pub wish: Wish,
    pub track: Box<Track>,
    pub is_served: bool,
    triangles: usize,
    size_on_screen: f64,
}

impl Turn {
    pub(super) fn new(
        (island, place): (u32, usize),
        wish: Wish,
        track: Box<Track>,
        (least, most): (DVec3, DVec3),
    ) -> Self {
        let snapshot = &wish.task.snapshot;
        let distance = snapshot.eye.seen_from(least.midpoint(most)).length();
        Self {
            island,
            place,
            triangles: triangles_in(&snapshot.parts),
            size_on_screen: least.distance(most) / distance.max(f64::MIN_POSITIVE),
            wish,
            track,
            is_served: false,
        }
    }

    fn is_prepared(&self) -> bool {
        matches!(self.wish.cost, Cost::Prepared(_))
    }
}

/// Prepared islands go first, since they become exact for the least time, and then the largest on
/// screen.
pub(super) fn take_turns(
    turns: &mut [Turn],
    clock: Clock,
    scratch: &mut ScratchPool,
    budget: &Budget,
) {
    turns.sort_unstable_by(|a, b| {
        (b.is_prepared().cmp(&a.is_prepared())).then(b.size_on_screen.total_cmp(&a.size_on_screen))
    });
    let sweeps = |turn: &Turn| match &turn.wish.task.work {
        Work::Hosted(hosted) => !hosted.guests.is_empty(),
        work => !matches!(work, Work::Convex(_)),
    };
    if turns.iter().any(sweeps) {
        scratch.note_sweep(clock.frame);
    }
    let serve = |turn: &mut Turn, budget: &Budget| {
        turn.is_served =
            scratch.lend(|scratch| turn.track.serve(&turn.wish, clock, scratch, budget));
    };
    let total: usize = turns.iter().map(|turn| turn.triangles).sum();
    budget.parallelism.only_if(total >= SHARED_FROM).wake();
    let is_small =
        |turn: &Turn| turn.triangles * SMALL_SHARE < total || turn.triangles < SHARED_FROM;
    let alone = budget.with_parallelism(Parallelism::Serial);
    for batch in turns.chunk_by_mut(|a, b| is_small(a) && is_small(b)) {
        let triangles: usize = batch.iter().map(|turn| turn.triangles).sum();
        match batch {
            [only] => serve(only, budget),
            _ => (budget.parallelism.only_if(triangles >= SHARED_FROM))
                .all(batch, |turn| serve(turn, &alone)),
        }
    }
}
