//! The threads that help a frame. They are the plugin's own, since the game may keep rayon's global
//! pool busy.
//!
//! Waking a thread can take longer than a stage of the work. So a helper stays awake from one stage
//! to the next, and is sent back to sleep when the frame's ordering is done.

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
/// A helper that has found no work for this long sleeps.
const PATIENCE: Duration = Duration::from_millis(1);

static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let helpers = Some(thread_count() - 1).filter(|&helpers| helpers > 0)?;
    ThreadPoolBuilder::new()
        .num_threads(helpers)
        .thread_name(|index| format!("depth cut frame {index}"))
        .build()
        .ok()
});
static ARE_WANTED: AtomicBool = AtomicBool::new(false);
/// The helpers that were told to wake and have not gone back to sleep, and those of them that are up.
static CALLED: AtomicUsize = AtomicUsize::new(0);
static AWAKE: AtomicUsize = AtomicUsize::new(0);
/// Counts the times that a helper has looked for work.
static BEATS: AtomicUsize = AtomicUsize::new(0);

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
    if CALLED
        .compare_exchange(0, pool.current_num_threads(), Relaxed, Relaxed)
        .is_ok()
    {
        pool.spawn_broadcast(|_| stand_by());
    }
    Some(pool)
}

/// How many are awake, or none unless one is on a core at this very moment.
pub(super) fn ready() -> usize {
    const LOOKS: usize = 200;
    let (awake, beats) = (AWAKE.load(Relaxed), BEATS.load(Relaxed));
    let has_beaten = |_| {
        std::hint::spin_loop();
        BEATS.load(Relaxed).wrapping_sub(beats) >= 2
    };
    if awake > 0 && (0..LOOKS).any(has_beaten) {
        awake
    } else {
        0
    }
}

pub(crate) fn park_frame_pool() {
    ARE_WANTED.store(false, Relaxed);
}

fn stand_by() {
    AWAKE.fetch_add(1, Relaxed);
    let mut last_work = Instant::now();
    while ARE_WANTED.load(Relaxed) && last_work.elapsed() < PATIENCE {
        BEATS.fetch_add(1, Relaxed);
        match rayon::yield_now() {
            Some(Yield::Executed) => last_work = Instant::now(),
            // Any thread of the game that is ready comes first.
            _ => std::thread::yield_now(),
        }
    }
    AWAKE.fetch_sub(1, Relaxed);
    CALLED.fetch_sub(1, Relaxed);
}
