//! Work that outlives a frame. It runs on a thread of low priority or, where there are no threads,
//! in time slices that its owner gives it.
//!
//! Nothing here waits with a time-out, because that reads std's clock, which panics on wasm.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, atomic::Ordering::Relaxed},
    task::{Context, Poll, Waker},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{
    Budget, Deadline, Parallelism,
    budget::Control,
    frame_pool::{has_threads, thread_count},
    lock,
};

// Two pools, or an order would queue behind a BSP that takes seconds.
static ORDER_POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| background_pool("order"));
static BSP_POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| background_pool("bsp"));

/// `None` where there are no threads, as on the web.
fn background_pool(name: &'static str) -> Option<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(thread_count())
        .thread_name(move |index| format!("depth cut {name} {index}"))
        .start_handler(|_| lower_thread_priority())
        .build()
        .ok()
}

pub(crate) fn jobs_have_threads() -> bool {
    has_threads() && ORDER_POOL.is_some()
}

/// Lowers this thread's priority, if the system allows it.
fn lower_thread_priority() {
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
    /// On its owner's thread, in [`Job::advance`] and [`Job::wait`].
    #[cfg(test)]
    Caller,
}

enum Progress<T> {
    Running,
    Done(T),
    /// The panic's message.
    Panicked(String),
    /// [`Job::take`] has returned the result.
    Taken,
}

type Work<T> = Pin<Box<dyn Future<Output = T> + Send>>;

/// What runs a job. A job without a thread has no `Condvar`, so it cannot block on one.
enum Runner<T> {
    /// Notified when the job ends.
    Thread(Arc<Condvar>),
    /// The rest of the work, until it ends.
    Owner(Mutex<Option<Work<T>>>),
}

/// Dropping it cancels the work, which stops at its next checkpoint.
pub(crate) struct Job<T> {
    control: Arc<Control>,
    progress: Arc<Mutex<Progress<T>>>,
    runner: Runner<T>,
}

impl<T: Send + 'static> Job<T> {
    pub(crate) fn start<F>(queue: Queue, work: impl FnOnce(Budget) -> F) -> Self
    where
        F: Future<Output = T> + Send + 'static,
    {
        let pool = match queue {
            _ if !has_threads() => None,
            Queue::Orders => ORDER_POOL.as_ref(),
            Queue::Bsps => BSP_POOL.as_ref(),
            #[cfg(test)]
            Queue::Caller => None,
        };
        let control = Arc::new(Control {
            has_thread: pool.is_some(),
            ..Control::default()
        });
        let progress = Arc::new(Mutex::new(Progress::Running));
        let parallelism = Parallelism::CurrentPool.only_if(pool.is_some());
        let mut work: Work<T> = Box::pin(work(Budget::of_job(parallelism, Arc::clone(&control))));
        #[cfg(test)]
        if SABOTAGES.get() {
            work = Box::pin(async { panic!("sabotaged") });
        }
        let runner = match pool {
            None => Runner::Owner(Mutex::new(Some(work))),
            Some(pool) => {
                let (control, progress) = (Arc::clone(&control), Arc::clone(&progress));
                let ended = Arc::new(Condvar::new());
                let runner = Runner::Thread(Arc::clone(&ended));
                pool.spawn(move || {
                    while !control.is_cancelled.load(Relaxed) {
                        if let Some(end) = resume(&mut work, &control) {
                            *lock(&progress) = end;
                            return ended.notify_all();
                        }
                    }
                });
                runner
            }
        };
        Self {
            control,
            progress,
            runner,
        }
    }

    fn progress(&self) -> MutexGuard<'_, Progress<T>> {
        lock(&self.progress)
    }

    /// The result, or the message of the job's panic. `None` while it runs, and once it was taken.
    pub(crate) fn take(&self) -> Option<Result<T, String>> {
        let mut progress = self.progress();
        match std::mem::replace(&mut *progress, Progress::Taken) {
            Progress::Done(result) => Some(Ok(result)),
            Progress::Panicked(message) => Some(Err(message)),
            unchanged => {
                *progress = unchanged;
                None
            }
        }
    }

    /// What the running work last reported to hold. Zero once it has ended: the result is not counted.
    pub(crate) fn memory_bytes(&self) -> usize {
        self.control.memory_bytes.load(Relaxed)
    }

    /// Whether it makes progress only when it is advanced.
    pub(crate) fn is_suspended(&self) -> bool {
        matches!(&self.runner, Runner::Owner(work) if lock(work).is_some())
    }

    /// Gives a job that has no thread the time until `slice`, and at least one step.
    pub(crate) fn advance(&self, slice: Deadline) {
        let Runner::Owner(suspended) = &self.runner else {
            return;
        };
        let mut suspended = lock(suspended);
        *lock(&self.control.slice) = slice;
        if let Some(work) = &mut *suspended
            && let Some(end) = resume(work, &self.control)
        {
            (*suspended, *self.progress()) = (None, end);
        }
    }

    /// Returns once the job has ended. A job without a thread is run here.
    pub(crate) fn wait(&self) {
        match &self.runner {
            Runner::Thread(ended) => {
                let is_running = |progress: &mut Progress<T>| matches!(progress, Progress::Running);
                drop(ended.wait_while(self.progress(), is_running));
            }
            Runner::Owner(_) => {
                while self.is_suspended() {
                    self.advance(Deadline::NEVER);
                }
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.control.is_cancelled.store(true, Relaxed);
    }
}

/// Runs work until it suspends, which gives `None`, or ends.
fn resume<T>(work: &mut Work<T>, control: &Control) -> Option<Progress<T>> {
    let poll = || work.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    // A panic on a pool would abort the game.
    let end = match catch_unwind(AssertUnwindSafe(poll)) {
        Ok(Poll::Pending) => return None,
        Ok(Poll::Ready(result)) => Progress::Done(result),
        Err(payload) => Progress::Panicked(panic_message(&*payload)),
    };
    control.memory_bytes.store(0, Relaxed);
    Some(end)
}

fn panic_message(payload: &(dyn Any + Send)) -> String {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    let message = formatted.or(payload.downcast_ref::<&str>().copied());
    message.unwrap_or("no message").to_owned()
}

#[cfg(test)]
thread_local! {
    static SABOTAGES: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Sets whether the jobs that this thread starts panic.
#[cfg(test)]
pub(crate) fn sabotage_jobs(panics: bool) {
    SABOTAGES.set(panics);
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;
    use crate::work::forgo_threads;

    #[test]
    fn a_job_without_a_thread_has_nothing_to_block_on() {
        forgo_threads();
        for queue in [Queue::Orders, Queue::Bsps, Queue::Caller] {
            for slices in 0..4 {
                let job = Job::start(queue, async |budget| {
                    budget.report_memory(100);
                    budget.checkpoint().await;
                    budget.checkpoint().await;
                    7
                });
                assert!(matches!(job.runner, Runner::Owner(_)));
                (0..slices).for_each(|_| job.advance(Deadline::now()));
                assert_eq!(job.memory_bytes(), [0, 100, 100, 0][slices]);
                if slices < 3 {
                    assert_eq!(job.take(), None);
                }
                job.wait();
                assert_eq!([job.take(), job.take()], [Some(Ok(7)), None]);
                job.wait();
            }
        }
    }

    #[test]
    fn a_panic_is_reported_with_its_message() {
        for queue in [Queue::Orders, Queue::Caller] {
            let literal = Job::<()>::start(queue, async |_| panic!("on purpose"));
            let formatted = Job::<()>::start(queue, async move |_| panic!("in {queue:?}"));
            for (job, message) in [
                (literal, "on purpose".to_owned()),
                (formatted, format!("in {queue:?}")),
            ] {
                job.wait();
                assert_eq!(job.take(), Some(Err(message)));
            }
        }
    }

    #[test]
    fn a_dropped_job_stops_at_its_next_step() {
        for uses_tasks in [false, true] {
            let ((step, steps), (go_on, may_go_on)) = (channel(), channel::<()>());
            let job = Job::start(Queue::Orders, async move |budget| {
                let may_go_on = Mutex::new(may_go_on);
                let visit = || {
                    step.send(()).unwrap();
                    _ = lock(&may_go_on).recv();
                };
                match uses_tasks {
                    true => budget.all(&mut [(); 1000], |()| visit()).await,
                    false => budget.in_steps(1_000_000, |_| visit()).await,
                }
                (0..1000).for_each(|_| visit());
            });
            steps.recv().unwrap();
            drop(job);
            drop(go_on);
            // The channel closes when the work is dropped.
            assert!(steps.iter().count() < thread_count());
        }
    }
}
