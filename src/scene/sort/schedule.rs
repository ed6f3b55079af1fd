//! Shares a camera's time and the cores among the islands that need a new order.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use super::{
    request::{FEWEST_TO_SHARE, SortRequest},
    scratch::ScratchPool,
    state::{CameraFrame, IslandState},
};
use crate::{
    method::{Freedom, Method, Structure, USUAL_SWEEP_COST},
    order::USUAL_CANDIDATES,
    scene::islands::Role,
    work::{Budget, Parallelism, Stopwatch, lock},
};

/// Roughly what a triangle takes on a desktop if it only gets a sort.
const SORT_COST: Duration = Duration::from_nanos(25);
/// The search for ties costs as much as sorting this many, for each triangle that it looks at.
const TIES_COST: usize = 3;
/// Roughly what a sweep on the screen takes to begin, on a desktop.
const SWEEP_START_COST: Duration = Duration::from_micros(10);
/// With this share of its usual time, a coarse sweep still ends.
const MIN_SUPPLY: f64 = 0.5;
/// An island is left to one core if it has less than one in this many of the triangles to do.
const SMALL_SHARE: usize = 6;

/// No time is reserved for the tasks of a later round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Round {
    Hosts,
    Others,
    Details,
}

pub(super) struct SortTask {
    /// Among the islands that the camera sees.
    pub position: usize,
    pub request: Arc<SortRequest>,
    pub state: Box<IslandState>,
    /// The order on show holds for the request, and only is not final.
    pub is_shown: bool,
    /// Its meshes have changed since the last frame.
    pub is_changing: bool,
    pub role: Role,
    /// Once it has run, its method and the time that it took.
    pub done: Option<(Method, Duration)>,
}

impl SortTask {
    fn triangles(&self) -> usize {
        if self.is_shown {
            0
        } else {
            self.request.triangles_to_cut()
        }
    }

    fn lacks_structure(&self) -> bool {
        self.request.prebuilt.structure() == Structure::None
    }

    /// Hosts have most pixels at stake, and details fewest. Walking a structure is no more work than sorting,
    /// and so never waits.
    fn round(&self) -> Round {
        match self.role {
            Role::Host => Round::Hosts,
            Role::Detail if self.lacks_structure() => Round::Details,
            Role::Detail | Role::Plain => Round::Others,
        }
    }

    /// The time for its quickest order: a walk of its structure, or else a sort.
    fn least_time(&self) -> Duration {
        let triangles = self.triangles();
        let searched = triangles.min(USUAL_CANDIDATES) * usize::from(self.lacks_structure());
        SORT_COST * (triangles + TIES_COST * searched) as u32
    }

    /// The time for a good order, if there is nothing unusual about it.
    fn usual_time(&self) -> Duration {
        match self.lacks_structure() && self.triangles_to_share() > 0 {
            true => SWEEP_START_COST + USUAL_SWEEP_COST * self.triangles() as u32,
            false => self.least_time(),
        }
    }

    /// A sort alone is too short for a second thread to make up for the time that it waits for work.
    fn is_only_sorted(&self) -> bool {
        self.request.members.freedom == Freedom::SortOnly
    }

    fn triangles_to_share(&self) -> usize {
        if self.is_only_sorted() {
            0
        } else {
            self.triangles()
        }
    }
}

/// In each round, islands with a structure go first, since they become exact for the least time, and then the
/// largest on screen.
pub(super) fn run_tasks(
    tasks: &mut [SortTask],
    scratch: &ScratchPool,
    budget: &Budget,
    camera: CameraFrame,
) {
    tasks.sort_unstable_by(|a, b| {
        let class = |task: &SortTask| (task.round(), task.lacks_structure());
        class(a).cmp(&class(b)).then(
            b.request
                .size_on_screen
                .total_cmp(&a.request.size_on_screen),
        )
    });
    for tasks in tasks.chunk_by_mut(|a, b| a.round() == b.round()) {
        let budget = match tasks[0].round() {
            Round::Hosts => budget.restarted(budget.deadline().time_left().max(camera.hosts_time)),
            Round::Others | Round::Details => budget.clone(),
        };
        share_time(tasks, scratch, &budget, camera);
    }
}

/// If there is about the time to sweep them all, each is promised its share of that. Otherwise each leaves
/// only the time to sort those that come after it.
fn share_time(tasks: &mut [SortTask], scratch: &ScratchPool, budget: &Budget, camera: CameraFrame) {
    let usual_time: Duration = tasks.iter().map(SortTask::usual_time).sum();
    let time_left = budget.deadline().time_left().unwrap_or_default();
    let supply = time_left.div_duration_f64(usual_time);
    let share = |task: &SortTask| {
        (supply >= MIN_SUPPLY).then(|| task.usual_time().mul_f64(supply.min(1.0)))
    };
    let reserved_for = |task: &SortTask| share(task).unwrap_or_else(|| task.least_time());
    let waiting = Mutex::new(tasks.iter().map(reserved_for).sum::<Duration>());
    let run = |task: &mut SortTask, parallelism: Parallelism| {
        let reserve = {
            let mut waiting = lock(&waiting);
            *waiting -= reserved_for(task);
            *waiting
        };
        let time = (budget.deadline().time_left())
            .map(|left| (left.saturating_sub(reserve)).max(share(task).unwrap_or_default()));
        let budget = budget.restarted(time).with_parallelism(parallelism);
        let started = Stopwatch::start();
        let method = scratch.lend(|scratch| {
            (task.state).sort(&task.request, task.is_shown, scratch, &budget, camera)
        });
        task.done = Some((method, started.elapsed()));
    };

    let to_share = |tasks: &[SortTask]| {
        tasks
            .iter()
            .map(SortTask::triangles_to_share)
            .sum::<usize>()
    };
    let total = to_share(tasks);
    budget
        .parallelism
        .only_if(tasks.len() > 1 && total >= FEWEST_TO_SHARE)
        .wake();
    let is_small =
        |task: &SortTask| task.triangles_to_share() < FEWEST_TO_SHARE.max(total / SMALL_SHARE);
    for chunk in tasks.chunk_by_mut(|a, b| is_small(a) && is_small(b)) {
        match chunk {
            [only] => {
                let parallelism = budget.parallelism.only_if(!only.is_only_sorted());
                run(only, parallelism);
            }
            _ => (budget
                .parallelism
                .only_if(to_share(chunk) >= FEWEST_TO_SHARE))
            .all(chunk, |task| run(task, Parallelism::Serial)),
        }
    }
}
