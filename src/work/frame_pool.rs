//! The worker threads that share a frame's tasks with the render thread. They are the plugin's own,
//! since the game may keep rayon's global pool busy.
//!
//! Waking a thread can take longer than a stage of the work. So a worker polls for tasks from one
//! stage to the next, and is parked when the frame's ordering is done.

use std::{
    cell::Cell,
    sync::{
        LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};
use web_time::Instant;

/// More threads than this gain little on a frame's tasks, and the game has its own uses for them.
const MOST_THREADS: usize = 4;
/// A worker that has found no work for this long sleeps.
const IDLE_TIMEOUT: Duration = Duration::from_millis(1);

static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let workers = Some(thread_count() - 1).filter(|&workers| workers > 0)?;
    ThreadPoolBuilder::new()
        .num_threads(workers)
        .thread_name(|index| format!("depth cut frame {index}"))
        .build()
        .ok()
});
static ARE_WANTED: AtomicBool = AtomicBool::new(false);
/// How many workers were woken and are not parked again, and how many of those are polling.
static WOKEN: AtomicUsize = AtomicUsize::new(0);
static POLLING: AtomicUsize = AtomicUsize::new(0);
/// Counts the times that a worker has looked for work.
static POLLS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static HAS_THREADS: Cell<bool> = const { Cell::new(true) };
}

/// From now on, scenes that this thread paints do without other threads, as they must on the web.
pub fn forgo_threads() {
    HAS_THREADS.set(false);
}

pub(super) fn has_threads() -> bool {
    HAS_THREADS.get()
}

pub(crate) fn thread_count() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    if has_threads() {
        MOST_THREADS.min(*CORES)
    } else {
        1
    }
}

/// `None` where there is no second thread.
pub(super) fn wake() -> Option<&'static ThreadPool> {
    let pool = has_threads().then(|| POOL.as_ref())??;
    ARE_WANTED.store(true, Relaxed);
    if WOKEN
        .compare_exchange(0, pool.current_num_threads(), Relaxed, Relaxed)
        .is_ok()
    {
        pool.spawn_broadcast(|_| poll_for_work());
    }
    Some(pool)
}

/// How many workers are polling. Zero unless one of them is running on a core right now.
pub(super) fn ready() -> usize {
    const TRIES: usize = 200;
    let (polling, polls) = (POLLING.load(Relaxed), POLLS.load(Relaxed));
    let has_polled = |_| {
        std::hint::spin_loop();
        POLLS.load(Relaxed).wrapping_sub(polls) >= 2
    };
    if polling > 0 && (0..TRIES).any(has_polled) {
        polling
    } else {
        0
    }
}

pub(crate) fn park_frame_pool() {
    ARE_WANTED.store(false, Relaxed);
}

fn poll_for_work() {
    POLLING.fetch_add(1, Relaxed);
    let mut last_work = Instant::now();
    while ARE_WANTED.load(Relaxed) && last_work.elapsed() < IDLE_TIMEOUT {
        POLLS.fetch_add(1, Relaxed);
        match rayon::yield_now() {
            Some(Yield::Executed) => last_work = Instant::now(),
            // Any thread of the game that is ready comes first.
            _ => std::thread::yield_now(),
        }
    }
    POLLING.fetch_sub(1, Relaxed);
    WOKEN.fetch_sub(1, Relaxed);
}
