//! Work that outlives a frame. It runs on a thread of low priority, or where there are no threads,
//! in the slices of time that its owner waits for it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, atomic::Ordering},
    task::{Context, Poll, Waker},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{
    Budget, Deadline, Parallelism, block_on,
    budget::Control,
    helpers::{has_threads, thread_count},
    lock,
};

// Apart, or an order for the next few frames would queue behind a partition that takes seconds.
static ORDERS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| background_pool("order"));
static PREPARATIONS: LazyLock<Option<ThreadPool>> = LazyLock::new(|| background_pool("prepare"));

/// `None` where there are no threads, as on the web.
fn background_pool(name: &'static str) -> Option<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(thread_count())
        .thread_name(move |index| format!("depth cut {name} {index}"))
        .start_handler(|_| yield_to_the_game())
        .build()
        .ok()
}

pub(crate) fn jobs_have_threads() -> bool {
    has_threads() && ORDERS.is_some()
}

/// Lowers this thread's priority, if the system allows it.
fn yield_to_the_game() {
    #[cfg(any(
        target_os = "linux",
        target_os = "android",
        target_os = "macos",
        target_os = "ios",
        windows
    ))]
    if let Ok(low) = 25_u8.try_into() {
        let _ = thread_priority::ThreadPriority::Crossplatform(low).set_for_current();
    }
}

/// Where a job runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Queue {
    Orders,
    Bsps,
    /// On the thread that waits for it, while it waits.
    Caller,
}

pub(crate) enum Progress<T> {
    Running,
    Done(T),
    /// It panicked, or its result was taken.
    Lost,
}

type Work<T> = Pin<Box<dyn Future<Output = T> + Send>>;

struct Outcome<T> {
    progress: Mutex<Progress<T>>,
    finished: Condvar,
}

/// Dropping it cancels the work.
pub(crate) struct Job<T> {
    control: Arc<Control>,
    outcome: Arc<Outcome<T>>,
    /// The rest of the work, if no thread has it.
    suspended: Mutex<Option<Work<T>>>,
}

impl<T: Send + 'static> Job<T> {
    pub(crate) fn start<F>(queue: Queue, work: impl FnOnce(Budget) -> F) -> Self
    where
        F: Future<Output = T> + Send + 'static,
    {
        let pool = match queue {
            _ if !has_threads() => None,
            Queue::Orders => ORDERS.as_ref(),
            Queue::Bsps => PREPARATIONS.as_ref(),
            Queue::Caller => None,
        };
        let job = Self {
            control: Arc::new(Control {
                has_thread: pool.is_some(),
                ..Control::default()
            }),
            outcome: Arc::new(Outcome {
                progress: Mutex::new(Progress::Running),
                finished: Condvar::new(),
            }),
            suspended: Mutex::default(),
        };
        let parallelism = Parallelism::CurrentPool.only_if(pool.is_some());
        let work: Work<T> = Box::pin(work(Budget::of_job(parallelism, Arc::clone(&job.control))));
        let Some(pool) = pool else {
            *lock(&job.suspended) = Some(work);
            return job;
        };
        let (control, outcome) = (Arc::clone(&job.control), Arc::clone(&job.outcome));
        pool.spawn(move || {
            if !control.is_cancelled.load(Ordering::Relaxed) {
                // A panic on a pool would abort the game. The hook has already printed it.
                let result = catch_unwind(AssertUnwindSafe(|| block_on(work)));
                *lock(&outcome.progress) = result.map_or(Progress::Lost, Progress::Done);
                outcome.finished.notify_all();
            }
        });
        job
    }

    pub(crate) fn progress(&self) -> MutexGuard<'_, Progress<T>> {
        lock(&self.outcome.progress)
    }

    /// Whether it makes progress only when it is advanced.
    pub(crate) fn is_suspended(&self) -> bool {
        lock(&self.suspended).is_some()
    }

    /// Gives a job that has no thread the time until `slice`, and at least one step.
    pub(crate) fn advance(&self, slice: Deadline) {
        let mut suspended = lock(&self.suspended);
        let Some(work) = &mut *suspended else {
            return;
        };
        *lock(&self.control.slice) = slice;
        if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            (*suspended, *self.progress()) = (None, Progress::Done(result));
        }
    }

    /// Returns once the job has ended, or the deadline has passed.
    pub(crate) fn wait_until(&self, deadline: Deadline) {
        self.advance(deadline);
        if self.is_suspended() {
            return;
        }
        let is_running = |progress: &mut Progress<T>| matches!(progress, Progress::Running);
        let (progress, finished) = (self.progress(), &self.outcome.finished);
        match deadline.time_left() {
            Some(time) => drop(finished.wait_timeout_while(progress, time, is_running)),
            None => drop(finished.wait_while(progress, is_running)),
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.control.is_cancelled.store(true, Ordering::Relaxed);
    }
}
