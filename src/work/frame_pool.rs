//! The worker threads that share a frame's tasks with the render thread. They are the plugin's own,
//! since the game may keep rayon's global pool busy.
//!
//! Waking a thread can take longer than a stage of the work. So a worker polls for tasks from one
//! stage to the next, and is parked when the frame's ordering is done.

use std::{
    cell::Cell,
    ops::ControlFlow,
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};
use web_time::Instant;

use super::offers::Offers;

/// More threads than this gain little on a frame's tasks, and the game has its own uses for them.
const MOST_THREADS: usize = 4;
/// A worker that has found no work for this long sleeps.
const IDLE_TIMEOUT: Duration = Duration::from_millis(1);
/// How often a worker looks for work before it lets the game's threads have its core.
const POLLS_PER_OFFER: usize = 64;

static POOL: OnceLock<Option<FramePool>> = OnceLock::new();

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
pub(super) fn wake() -> Option<&'static FramePool> {
    let start = || FramePool::new(thread_count() - 1);
    let pool = has_threads().then(|| POOL.get_or_init(start).as_ref())??;
    pool.wake();
    Some(pool)
}

pub(crate) fn park_frame_pool() {
    if let Some(Some(pool)) = POOL.get() {
        pool.park();
    }
}

pub(super) struct FramePool {
    pub threads: ThreadPool,
    pub offers: Offers,
    is_wanted: AtomicBool,
    /// How many workers were woken and are not parked again.
    woken: AtomicUsize,
}

impl FramePool {
    pub(super) fn new(workers: usize) -> Option<Self> {
        let builder = ThreadPoolBuilder::new()
            .num_threads(workers)
            .thread_name(|index| format!("depth cut frame {index}"));
        Some(Self {
            threads: (workers > 0).then(|| builder.build().ok())??,
            offers: Offers::default(),
            is_wanted: AtomicBool::new(false),
            woken: AtomicUsize::new(0),
        })
    }

    pub(super) fn wake(&'static self) {
        self.is_wanted.store(true, Relaxed);
        let all = self.threads.current_num_threads();
        if self
            .woken
            .compare_exchange(0, all, Relaxed, Relaxed)
            .is_ok()
        {
            self.threads.spawn_broadcast(|_| self.poll_for_work());
        }
    }

    pub(super) fn park(&self) {
        self.is_wanted.store(false, Relaxed);
    }

    fn poll_for_work(&self) {
        let mut last_work = Instant::now();
        let mut look_for_work = || {
            if rayon::yield_now() == Some(Yield::Executed) {
                last_work = Instant::now();
            } else if last_work.elapsed() >= IDLE_TIMEOUT {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        };
        while self.is_wanted.load(Relaxed)
            && (self.offers.poll(POLLS_PER_OFFER, &mut look_for_work)).is_continue()
        {
            std::thread::yield_now();
        }
        self.woken.fetch_sub(1, Relaxed);
    }
}
