//! How long some work may take and which threads do it.
//!
//! Long work is an `async fn` that calls [`Budget::checkpoint`] between small steps. It never waits
//! for anything. It suspends there when its time slice is used up, to be resumed in a later frame,
//! or when nobody wants its result any more, to be dropped.

use std::{
    future::poll_fn,
    ops::Range,
    pin::pin,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    task::{Context, Poll, Waker},
    time::Duration,
};

use super::{Deadline, Parallelism, lock};

/// How many cheap items are handled between checkpoints.
const STRIDE: usize = 2048;

/// What a job's owner and its work share.
#[derive(Default)]
pub(super) struct Control {
    pub slice: Mutex<Deadline>,
    pub is_cancelled: AtomicBool,
    pub has_thread: bool,
    pub memory_bytes: AtomicUsize,
}

/// Who does some work, and how long it may take.
#[derive(Clone)]
pub(crate) struct Budget {
    pub parallelism: Parallelism,
    deadline: Deadline,
    /// How long past the deadline what was begun may be finished.
    grace: Duration,
    job: Option<Arc<Control>>,
    /// Whether the work is dropped at the deadline, instead of wrapping up.
    aborts_at_deadline: bool,
    /// What the callers of this work hold, which is added to its own reports. `None` mutes those.
    callers_bytes: Option<usize>,
}

impl Budget {
    pub(crate) fn unlimited(parallelism: Parallelism) -> Self {
        Self::until(parallelism, Deadline::NEVER, Duration::ZERO)
    }

    pub(crate) fn until(parallelism: Parallelism, deadline: Deadline, grace: Duration) -> Self {
        Self {
            parallelism,
            deadline,
            grace,
            job: None,
            aborts_at_deadline: false,
            callers_bytes: Some(0),
        }
    }

    pub(super) fn of_job(parallelism: Parallelism, control: Arc<Control>) -> Self {
        Self {
            job: Some(control),
            ..Self::unlimited(parallelism)
        }
    }

    pub(crate) fn with_parallelism(&self, parallelism: Parallelism) -> Self {
        Self {
            parallelism,
            ..self.clone()
        }
    }

    /// The budget for finishing what was begun in time.
    pub(crate) fn with_grace(&self) -> Self {
        Self {
            deadline: self.deadline.extended_by(self.grace),
            grace: Duration::ZERO,
            ..self.clone()
        }
    }

    /// The budget for work that is of no use unless all of it is done: twice the time that is left.
    pub(crate) fn doubled(&self) -> Self {
        self.restarted(self.deadline.time_left().map(|left| 2 * left))
    }

    /// The same with so much time from now on.
    pub(crate) fn restarted(&self, time: Option<Duration>) -> Self {
        Self {
            deadline: Deadline::after(time),
            ..self.clone()
        }
    }

    /// The budget for work that must leave some time for what follows it.
    pub(crate) fn leaving(&self, time: Duration) -> Self {
        let time_left = self.deadline.time_left();
        self.restarted(time_left.map(|left| left.saturating_sub(time)))
    }

    pub(crate) fn deadline(&self) -> Deadline {
        self.deadline
    }

    /// Whether the job was cancelled or the deadline has passed. Once true, it stays true.
    pub(crate) fn is_spent(&self) -> bool {
        self.is_cancelled() || self.deadline.has_passed()
    }

    fn is_cancelled(&self) -> bool {
        (self.job.as_ref()).is_some_and(|job| job.is_cancelled.load(Ordering::Relaxed))
    }

    /// Whether nobody wants the result any more.
    fn is_aborted(&self) -> bool {
        self.is_cancelled() || self.aborts_at_deadline && self.deadline.has_passed()
    }

    /// Whether a checkpoint can ever suspend.
    fn may_suspend(&self) -> bool {
        self.job.is_some() || self.aborts_at_deadline && self.deadline.is_set()
    }

    /// Runs work on this thread, and drops it at the first checkpoint after the budget is spent.
    pub(crate) fn run_or_abort<T>(&self, work: impl AsyncFnOnce(&Self) -> T) -> Option<T> {
        let budget = Self {
            aborts_at_deadline: true,
            ..self.clone()
        };
        let mut work = pin!(work(&budget));
        while !self.is_spent() {
            if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return Some(result);
            }
        }
        None
    }

    /// Tells the job's owner how much memory the work holds now. Does nothing outside a job.
    pub(crate) fn report_memory(&self, bytes: usize) {
        if let (Some(job), Some(callers_bytes)) = (&self.job, self.callers_bytes) {
            (job.memory_bytes).store(callers_bytes + bytes, Ordering::Relaxed);
        }
    }

    /// Reports `bytes`, and returns the budget for nested work, whose reports are added to them.
    pub(crate) fn holding(&self, bytes: usize) -> Self {
        self.report_memory(bytes);
        Self {
            callers_bytes: self.callers_bytes.map(|callers| callers + bytes),
            ..self.clone()
        }
    }

    /// The budget for nested work that is too small for its reports to replace the last one.
    pub(crate) fn without_memory_reports(&self) -> Self {
        Self {
            callers_bytes: None,
            ..self.clone()
        }
    }

    fn slice(&self) -> Deadline {
        (self.job.as_ref()).map_or(Deadline::NEVER, |job| *lock(&job.slice))
    }

    /// Whether the work is a job without a thread, which runs in time slices.
    pub(crate) fn is_sliced(&self) -> bool {
        self.job.as_ref().is_some_and(|job| !job.has_thread)
    }

    /// Suspends if the time slice is used up or the work is aborted.
    pub(crate) async fn checkpoint(&self) {
        let mut suspends = self.slice().has_passed() || self.is_aborted();
        poll_fn(|_| match std::mem::take(&mut suspends) {
            true => Poll::Pending,
            false => Poll::Ready(()),
        })
        .await;
    }

    /// Visits `0..count` in ranges with checkpoints between them, even past the deadline.
    pub(crate) async fn in_steps(&self, count: usize, mut visit: impl FnMut(Range<usize>)) {
        let stride = if self.may_suspend() {
            STRIDE
        } else {
            count.max(1)
        };
        for start in (0..count).step_by(stride) {
            if start > 0 {
                self.checkpoint().await;
            }
            visit(start..count.min(start + stride));
        }
    }

    /// Does all tasks, even past the deadline.
    pub(crate) async fn all<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
        let done = match self.is_sliced() {
            true => 0,
            false => self.parallelism.until(|| self.is_aborted(), tasks, &work),
        };
        for task in &mut tasks[done..] {
            self.checkpoint().await;
            work(task);
        }
    }

    /// Does two things, in parallel if a second thread is free.
    pub(crate) async fn both(
        &self,
        first: impl Future<Output = ()> + Send,
        second: impl Future<Output = ()> + Send,
    ) {
        if self.is_sliced() {
            first.await;
            return second.await;
        }
        let (mut first, mut second) = (pin!(first), pin!(second));
        (self.parallelism).both(|| block_on(first.as_mut()), || block_on(second.as_mut()));
    }

    pub(crate) async fn sort<T: Ord>(&self, items: &mut [T]) {
        if !self.may_suspend() {
            return items.sort_unstable();
        }
        // Splitting is slower than sorting, so a thread splits only what would delay its end.
        let longest = if self.is_sliced() || self.deadline.is_set() {
            STRIDE
        } else {
            512 * STRIDE
        };
        let mut open = vec![items];
        while let Some(items) = open.pop() {
            self.checkpoint().await;
            if items.len() <= longest {
                items.sort_unstable();
            } else {
                let (less, _, more) = items.select_nth_unstable(items.len() / 2);
                open.extend([more, less]);
            }
        }
    }

    /// Does tasks in their order until time is up, and returns how many were done.
    pub(crate) async fn each<T: Send>(
        &self,
        tasks: &mut [T],
        work: impl Fn(&mut T) + Sync,
    ) -> usize {
        let mut done = 0;
        while done < tasks.len() && !self.is_spent() {
            self.checkpoint().await;
            let slice = self.slice();
            // However short the slice is, it must make progress.
            let end = if slice.has_passed() {
                done + 1
            } else {
                tasks.len()
            };
            let stop = || self.is_spent() || end > done + 1 && slice.has_passed();
            done += self.parallelism.until(stop, &mut tasks[done..end], &work);
        }
        done
    }
}

/// Lets a hot loop watch its budget without reading the clock in every iteration.
pub(crate) struct BudgetCheck<'a> {
    budget: &'a Budget,
    stride: usize,
    work_since_check: usize,
    is_spent: bool,
}

impl<'a> BudgetCheck<'a> {
    /// Checks the budget after every `stride` units of work, and never before the first `stride`.
    pub(crate) fn every(stride: usize, budget: &'a Budget) -> Self {
        Self {
            budget,
            stride,
            work_since_check: 0,
            is_spent: false,
        }
    }

    /// Counts some work, and returns whether the budget has been found spent.
    #[inline]
    pub(crate) fn is_spent_after(&mut self, work: usize) -> bool {
        self.work_since_check += work;
        if self.work_since_check >= self.stride && !self.is_spent {
            (self.work_since_check, self.is_spent) = (0, self.budget.is_spent());
        }
        self.is_spent
    }

    pub(crate) fn was_spent(&self) -> bool {
        self.is_spent
    }
}

/// Runs work to its end on this thread.
pub(crate) fn block_on<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}
