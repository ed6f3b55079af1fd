//! Work in small steps, which a frame can cut short and a job can take up again.
//!
//! Such work is an `async fn`. It waits for nothing: it suspends only when its slice of time is
//! used up, and the compiler keeps its state.

use std::{
    future::poll_fn,
    ops::Range,
    pin::pin,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, Waker},
    time::Duration,
};

use super::{Deadline, Parallelism, lock};

/// Work that has no thread looks at the clock after this many cheap items.
const STRIDE: usize = 2048;

/// How a job's owner steers it.
#[derive(Default)]
pub(super) struct Control {
    pub slice: Mutex<Deadline>,
    pub is_cancelled: AtomicBool,
    pub has_thread: bool,
}

/// Who does some work, and how long it may take.
#[derive(Clone)]
pub(crate) struct Budget {
    pub parallelism: Parallelism,
    deadline: Deadline,
    /// How long past the deadline what was begun may be finished.
    grace: Duration,
    job: Option<Arc<Control>>,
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

    /// The pace for finishing what was begun in time.
    pub(crate) fn with_grace(&self) -> Self {
        Self {
            deadline: self.deadline.extended_by(self.grace),
            grace: Duration::ZERO,
            ..self.clone()
        }
    }

    /// The pace for work that may take one part in so many of the time that is left.
    pub(crate) fn for_one_part_in(&self, parts: u32) -> Self {
        Self {
            deadline: self.deadline.after_one_part_in(parts),
            ..self.clone()
        }
    }

    pub(crate) fn deadline(&self) -> Deadline {
        self.deadline
    }

    /// Whether to leave the rest undone.
    pub(crate) fn is_spent(&self) -> bool {
        let is_cancelled = |job: &Arc<Control>| job.is_cancelled.load(Ordering::Relaxed);
        self.job.as_ref().is_some_and(is_cancelled) || self.deadline.has_passed()
    }

    fn slice(&self) -> Deadline {
        (self.job.as_ref()).map_or(Deadline::NEVER, |job| *lock(&job.slice))
    }

    /// Whether the work may have to suspend.
    pub(crate) fn is_sliced(&self) -> bool {
        self.job.as_ref().is_some_and(|job| !job.has_thread)
    }

    /// Suspends if the slice is used up.
    pub(crate) async fn checkpoint(&self) {
        let mut suspends = self.slice().has_passed();
        poll_fn(|_| match std::mem::take(&mut suspends) {
            true => Poll::Pending,
            false => Poll::Ready(()),
        })
        .await;
    }

    /// Goes through `0..count` stretch by stretch, whatever the deadline.
    pub(crate) async fn in_steps(&self, count: usize, mut visit: impl FnMut(Range<usize>)) {
        let stride = if self.is_sliced() {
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

    /// Does all tasks, whatever the deadline.
    pub(crate) async fn all<T: Send>(&self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
        if !self.is_sliced() {
            return self.parallelism.all(tasks, work);
        }
        for task in tasks {
            self.checkpoint().await;
            work(task);
        }
    }

    /// Does two things, side by side if there is help.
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
        if !self.is_sliced() {
            return items.sort_unstable();
        }
        let mut open = vec![items];
        while let Some(items) = open.pop() {
            self.checkpoint().await;
            if items.len() <= STRIDE {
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

/// Runs work to its end on this thread.
pub(crate) fn block_on<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}
