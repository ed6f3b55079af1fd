//! Shares a camera's time and the cores among the islands that need a new order.

use std::{sync::Arc, time::Duration};

use super::{request::SortRequest, scratch::ScratchPool, state::IslandState};
use crate::{
    method::{Method, Structure},
    order::USUAL_CANDIDATES,
    work::{Budget, Parallelism},
};

/// Roughly what a triangle takes on a desktop if it only gets a sort.
const SORT_COST: Duration = Duration::from_nanos(25);
/// The search for ties costs as much as sorting this many, for each triangle that it looks at.
const TIES_COST: usize = 3;
/// An island is left to one core if it has less than one in this many of the triangles to do.
const SMALL_SHARE: usize = 6;
/// Fewer triangles than this are done sooner than a second thread wakes.
pub(super) const FEWEST_TO_SHARE: usize = 2000;

pub(super) struct SortTask {
    /// Among the islands that the camera sees.
    pub position: usize,
    pub request: Arc<SortRequest>,
    pub state: Box<IslandState>,
    /// The order on show holds for the request, and only is not final.
    pub is_shown: bool,
    /// Its meshes have changed since the last frame.
    pub is_changing: bool,
    /// Once it has run.
    pub method: Option<Method>,
}

impl SortTask {
    fn triangles(&self) -> usize {
        if self.is_shown {
            0
        } else {
            self.request.triangles_to_cut()
        }
    }

    fn time_to_sort(&self) -> Duration {
        let triangles = self.triangles();
        SORT_COST * (triangles + TIES_COST * triangles.min(USUAL_CANDIDATES)) as u32
    }
}

/// Islands with a structure go first, since they become exact for the least time, and then the
/// largest on screen. Each leaves the time to sort those that come after it.
pub(super) fn run_tasks(
    tasks: &mut [SortTask],
    scratch: &ScratchPool,
    budget: &Budget,
    frame: u64,
) {
    let lacks_structure = |task: &SortTask| task.request.prebuilt.structure() == Structure::None;
    tasks.sort_unstable_by(|a, b| {
        (lacks_structure(a).cmp(&lacks_structure(b))).then(
            b.request
                .size_on_screen
                .total_cmp(&a.request.size_on_screen),
        )
    });
    let run = |task: &mut SortTask, budget: &Budget| {
        let sort = |scratch: &mut _| {
            task.state
                .sort(&task.request, task.is_shown, scratch, budget, frame)
        };
        task.method = Some(scratch.lend(sort));
    };

    let total: usize = tasks.iter().map(SortTask::triangles).sum();
    budget.parallelism.only_if(total >= FEWEST_TO_SHARE).wake();
    let is_small = |task: &SortTask| task.triangles() < FEWEST_TO_SHARE.max(total / SMALL_SHARE);
    let mut waiting: Duration = tasks.iter().map(SortTask::time_to_sort).sum();
    for chunk in tasks.chunk_by_mut(|a, b| is_small(a) && is_small(b)) {
        let triangles: usize = chunk.iter().map(SortTask::triangles).sum();
        let own: Duration = chunk.iter().map(SortTask::time_to_sort).sum();
        waiting -= own;
        if let [only] = chunk {
            run(only, &budget.leaving(waiting));
        } else {
            // When its time is up, most of the chunk may still need a sort too.
            let budget = budget.leaving(waiting + own);
            let serial = budget.with_parallelism(Parallelism::Serial);
            (budget.parallelism.only_if(triangles >= FEWEST_TO_SHARE))
                .all(chunk, |task| run(task, &serial));
        }
    }
}
