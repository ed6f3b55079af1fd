//! Shares a list of small tasks between the caller and some worker threads.

use std::{
    iter::repeat_n,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use rayon::Scope;
use smallvec::SmallVec;

use super::{
    frame_pool::{self, FramePool},
    lock,
};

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

    /// Parks the workers ahead of work that cannot be shared, so that they do not poll all through it.
    pub(crate) fn rest(self) {
        if self == Self::FramePool {
            frame_pool::park_frame_pool();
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
        match self {
            Self::FramePool
                if tasks > 1
                    && let Some(pool) = frame_pool::wake() =>
            {
                run_in_frame_pool(pool, tasks, do_one);
            }
            Self::CurrentPool if tasks > 1 => {
                let busy = AtomicUsize::new(0);
                let workers = repeat_n((), rayon::current_num_threads().min(tasks) - 1);
                rayon::in_place_scope(|scope| run_with_workers(scope, workers, &busy, do_one));
            }
            _ => while do_one() {},
        }
    }
}

/// Works alone until a worker can be claimed.
fn run_in_frame_pool(pool: &FramePool, tasks: usize, do_one: &(dyn Fn() -> bool + Sync)) {
    loop {
        let claims: SmallVec<[_; 4]> = pool.offers.claim().take(tasks - 1).collect();
        if !claims.is_empty() {
            let busy = AtomicUsize::new(0);
            return (pool.threads)
                .in_place_scope(|scope| run_with_workers(scope, claims, &busy, do_one));
        } else if !do_one() {
            return;
        }
    }
}

/// Spawns a worker for each of `guards`, and drops the guard when that worker has finished.
fn run_with_workers<'a>(
    scope: &Scope<'a>,
    guards: impl IntoIterator<Item: Send + 'a>,
    busy: &'a AtomicUsize,
    do_one: &'a (dyn Fn() -> bool + Sync),
) {
    for guard in guards {
        busy.fetch_add(1, Ordering::Relaxed);
        scope.spawn(move |_| {
            while do_one() {}
            drop(guard);
            busy.fetch_sub(1, Ordering::Relaxed);
        });
    }
    while do_one() {}
    for _ in (0..SPINS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
        std::hint::spin_loop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shares four tasks that each do the same, to some `depth`. Returns how many ran at the bottom.
    fn nested(pool: &'static FramePool, depth: u32) -> usize {
        if depth == 0 {
            return 1;
        }
        let (taken, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        pool.wake();
        run_in_frame_pool(pool, 4, &|| {
            let is_left = taken.fetch_add(1, Ordering::Relaxed) < 4;
            if is_left {
                done.fetch_add(nested(pool, depth - 1), Ordering::Relaxed);
            }
            is_left
        });
        done.into_inner()
    }

    #[test]
    fn three_workers_serve_two_callers_that_nest_their_tasks_and_park_them() {
        let pool: &_ = Box::leak(Box::new(FramePool::new(3).unwrap()));
        let frames = || {
            for _ in 0..300 {
                assert_eq!(nested(pool, 3), 64);
                pool.park();
            }
        };
        std::thread::scope(|scope| {
            scope.spawn(frames);
            frames();
        });
    }
}
