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

use super::offers::{Claim, Offers};

/// More threads than this gain little on a frame's tasks, and the game has its own uses for them.
const MOST_THREADS: usize = 4;
/// A worker that has found no work for this long sleeps.
const IDLE_TIMEOUT: Duration = Duration::from_millis(1);
/// How often a worker looks for work before it lets the game's threads have its core.
const POLLS_PER_OFFER: usize = 64;

static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let workers = Some(thread_count() - 1).filter(|&workers| workers > 0)?;
    ThreadPoolBuilder::new()
        .num_threads(workers)
        .thread_name(|index| format!("depth cut frame {index}"))
        .build()
        .ok()
});
static ARE_WANTED: AtomicBool = AtomicBool::new(false);
/// How many workers were woken and are not parked again.
static WOKEN: AtomicUsize = AtomicUsize::new(0);
static OFFERS: Offers = Offers::new();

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

/// Claims the workers that are free, one at a time. There are none unless one is on a core right now.
pub(super) fn claim_workers() -> impl Iterator<Item = Claim<'static>> {
    let is_polling = OFFERS.is_anyone_polling();
    std::iter::from_fn(move || is_polling.then(|| OFFERS.claim())?)
}

pub(crate) fn park_frame_pool() {
    ARE_WANTED.store(false, Relaxed);
}

fn poll_for_work() {
    let mut last_work = Instant::now();
    while ARE_WANTED.load(Relaxed) && last_work.elapsed() < IDLE_TIMEOUT {
        OFFERS.poll(POLLS_PER_OFFER, || {
            if rayon::yield_now() == Some(Yield::Executed) {
                last_work = Instant::now();
            }
        });
        std::thread::yield_now();
    }
    WOKEN.fetch_sub(1, Relaxed);
}
