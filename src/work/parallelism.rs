//! Shares a list of small tasks between the caller and some worker threads.

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering},
};

use rayon::Scope;
use smallvec::SmallVec;

use super::{frame_pool, lock};

/// How long the caller spins for its workers before it sleeps. Waking takes as long as a task.
const SPINS: usize = 4000;

/// Which threads work beside the calling one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parallelism {
    Serial,
    /// The workers of the frame pool that are ready.
    FramePool,
    /// The rayon pool that the caller is in, or else the global one.
    CurrentPool,
}

impl Parallelism {
    /// `Serial` unless the work is worth waking other threads for.
    pub(crate) fn only_if(self, is_worthwhile: bool) -> Self {
        if is_worthwhile { self } else { Self::Serial }
    }

    /// Wakes the workers ahead of work that is about to start.
    pub(crate) fn wake(self) {
        if self == Self::FramePool {
            frame_pool::wake();
        }
    }

    pub(crate) fn all<T: Send>(self, tasks: &mut [T], work: impl Fn(&mut T) + Sync) {
        self.until(|| false, tasks, work);
    }

    /// Starts tasks in their order until told to stop, and returns how many were done.
    pub(crate) fn until<T: Send>(
        self,
        stop: impl Fn() -> bool + Sync,
        tasks: &mut [T],
        work: impl Fn(&mut T) + Sync,
    ) -> usize {
        let count = tasks.len();
        let queue = Mutex::new(tasks.iter_mut());
        let next = || (!stop()).then(|| lock(&queue).next()).flatten();
        self.distribute(count, &|| next().map(&work).is_some());
        count - lock(&queue).len()
    }

    /// Does two things, in parallel if a second thread is free.
    pub(crate) fn both(self, mut first: impl FnMut() + Send, mut second: impl FnMut() + Send) {
        let mut tasks: [&mut (dyn FnMut() + Send); 2] = [&mut first, &mut second];
        self.all(&mut tasks, |task| task());
    }

    /// `do_one` returns false once no task is left.
    fn distribute(self, tasks: usize, do_one: &(dyn Fn() -> bool + Sync)) {
        let busy = AtomicUsize::new(0);
        match self {
            Self::FramePool
                if tasks > 1
                    && let Some(pool) = frame_pool::wake() =>
            {
                let claims = loop {
                    let claims: SmallVec<[_; 4]> =
                        frame_pool::claim_workers().take(tasks - 1).collect();
                    if !claims.is_empty() {
                        break claims;
                    } else if !do_one() {
                        return;
                    }
                };
                pool.in_place_scope(|scope| run_with_workers(scope, claims, &busy, do_one));
            }
            Self::CurrentPool if tasks > 1 => {
                let workers = 1..rayon::current_num_threads().min(tasks);
                rayon::in_place_scope(|scope| run_with_workers(scope, workers, &busy, do_one));
            }
            _ => while do_one() {},
        }
    }
}

/// Each of `workers` is dropped when its thread has finished.
fn run_with_workers<'a>(
    scope: &Scope<'a>,
    workers: impl IntoIterator<Item: Send + 'a>,
    busy: &'a AtomicUsize,
    do_one: &'a (dyn Fn() -> bool + Sync),
) {
    for worker in workers {
        busy.fetch_add(1, Ordering::Relaxed);
        scope.spawn(move |_| {
            while do_one() {}
            drop(worker);
            busy.fetch_sub(1, Ordering::Relaxed);
        });
    }
    while do_one() {}
    for _ in (0..SPINS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
        std::hint::spin_loop();
    }
}
