//! Work that a frame may wait for, but not for long.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use rayon::{ThreadPool, ThreadPoolBuilder};
use web_time::Instant;

/// Long work has threads of its own, or the frame's short jobs would queue behind it. `None`
/// where there are no threads, as on the web.
static BACKGROUND: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    ThreadPoolBuilder::new()
        .thread_name(|index| format!("depth cut {index}"))
        .build()
        .ok()
});

/// The time that is left for ordering in this frame, or `None` to wait for everything.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Budget(Option<Duration>);

/// When to stop waiting, if ever.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deadline(Option<Instant>);

impl Budget {
    pub(super) fn new(time: Option<Duration>) -> Self {
        Self(time)
    }

    pub(super) fn start(self) -> Deadline {
        Deadline(self.0.and_then(|time| Instant::now().checked_add(time)))
    }
}

impl Deadline {
    pub(super) fn now() -> Self {
        Self(Some(Instant::now()))
    }

    pub(super) fn is_set(self) -> bool {
        self.0.is_some()
    }

    pub(super) fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub(super) fn remaining(self) -> Budget {
        Budget(
            self.0
                .map(|deadline| deadline.saturating_duration_since(Instant::now())),
        )
    }
}

/// Where a job runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Lane {
    /// At once, on the caller's thread.
    Inline,
    Frame,
    Background,
}

pub(super) enum Progress<T> {
    Running,
    Done(T),
    /// It panicked, or its result was taken.
    Lost,
}

struct Shared<T> {
    progress: Mutex<Progress<T>>,
    finished: Condvar,
    cancelled: AtomicBool,
}

/// Dropping it cancels the work.
pub(super) struct Job<T>(Arc<Shared<T>>);

impl<T: Send + 'static> Job<T> {
    /// `work` may stop early once its flag is set.
    pub(super) fn start(lane: Lane, work: impl FnOnce(&AtomicBool) -> T + Send + 'static) -> Self {
        let shared = Arc::new(Shared {
            progress: Mutex::new(Progress::Running),
            finished: Condvar::new(),
            cancelled: AtomicBool::new(false),
        });
        let job = Self(Arc::clone(&shared));
        let run = move || {
            if !shared.cancelled.load(Ordering::Relaxed) {
                // A panic on a pool would abort the game. The hook has already printed it.
                let result = catch_unwind(AssertUnwindSafe(|| work(&shared.cancelled)));
                *lock(&shared.progress) = result.map_or(Progress::Lost, Progress::Done);
                shared.finished.notify_all();
            }
        };
        match (lane != Lane::Inline)
            .then(|| BACKGROUND.as_ref())
            .flatten()
        {
            Some(pool) if lane == Lane::Background => pool.spawn(run),
            Some(_) => rayon::spawn(run),
            None => run(),
        }
        job
    }

    pub(super) fn wait(&self, deadline: Deadline) -> MutexGuard<'_, Progress<T>> {
        let is_running = |progress: &mut Progress<T>| matches!(progress, Progress::Running);
        let mut progress = lock(&self.0.progress);
        if !is_running(&mut progress) {
            return progress;
        }
        match deadline.remaining().0 {
            None => self
                .0
                .finished
                .wait_while(progress, is_running)
                .unwrap_or_else(PoisonError::into_inner),
            Some(Duration::ZERO) => progress,
            Some(time) => {
                self.0
                    .finished
                    .wait_timeout_while(progress, time, is_running)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }
}

/// What these locks guard is whole at every moment, so poison does not matter.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
