//! Shares a list of small tasks between the caller and some helpers.

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering},
};

use rayon::Scope;

use super::{helpers, lock};

/// How often the caller looks for its helpers before it sleeps. Waking takes as long as a task.
const SPINS: usize = 4000;

/// Who helps the calling thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parallelism {
    Serial,
    /// The helpers of frames, as far as they are ready.
    FramePool,
    /// The rayon pool that the caller is in, or else the global one.
    CurrentPool,
}

impl Parallelism {
    /// This crew if the work is worth waking it for.
    pub(crate) fn only_if(self, is_worthwhile: bool) -> Self {
        if is_worthwhile { self } else { Self::Serial }
    }

    /// Has the helpers get ready for work that is soon to come.
    pub(crate) fn wake(self) {
        if self == Self::FramePool {
            helpers::wake();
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
        self.share(count, &|| next().map(&work).is_some());
        count - lock(&queue).len()
    }

    /// Does two things, side by side if there is help.
    pub(crate) fn both(self, mut first: impl FnMut() + Send, mut second: impl FnMut() + Send) {
        let mut tasks: [&mut (dyn FnMut() + Send); 2] = [&mut first, &mut second];
        self.all(&mut tasks, |task| task());
    }

    /// `do_one` returns false once no task is left.
    fn share(self, tasks: usize, do_one: &(dyn Fn() -> bool + Sync)) {
        let busy = AtomicUsize::new(0);
        match self {
            Self::FramePool
                if tasks > 1
                    && let Some(pool) = helpers::wake() =>
            {
                // A scope waits for all that it has called, so none is called that would keep it.
                let called = loop {
                    match helpers::ready() {
                        0 if do_one() => {}
                        0 => return,
                        ready => break ready.min(tasks - 1),
                    }
                };
                pool.in_place_scope(|scope| lead(scope, called, &busy, do_one));
            }
            Self::CurrentPool if tasks > 1 => {
                let called = rayon::current_num_threads().min(tasks) - 1;
                rayon::in_place_scope(|scope| lead(scope, called, &busy, do_one));
            }
            _ => while do_one() {},
        }
    }
}

fn lead<'a>(
    scope: &Scope<'a>,
    helpers: usize,
    busy: &'a AtomicUsize,
    do_one: &'a (dyn Fn() -> bool + Sync),
) {
    busy.store(helpers, Ordering::Relaxed);
    for _ in 0..helpers {
        scope.spawn(move |_| {
            while do_one() {}
            busy.fetch_sub(1, Ordering::Relaxed);
        });
    }
    while do_one() {}
    for _ in (0..SPINS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
        std::hint::spin_loop();
    }
}
