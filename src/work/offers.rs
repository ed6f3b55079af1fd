//! Keeps a frame from waiting for a worker that has given up its core.
//!
//! A rayon scope waits, with no time-out, until every task that it spawned has run. So the frame
//! spawns a task only against a claim, and for each claim one worker goes on polling without yielding.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed},
};

#[derive(Default)]
pub(super) struct Offers {
    /// How many workers are polling, less the claims. It is negative while a claim has lost its worker.
    open: AtomicIsize,
    /// Counts the times that any worker has looked for work.
    polls: AtomicUsize,
}

pub(super) struct Claim<'a>(&'a Offers);

impl Offers {
    /// A worker calls this. It calls `look_for_work` so many `times`, and then until no claim needs it.
    ///
    /// That must break in the end, since the claim may belong to a task lower on this thread's stack.
    pub(super) fn poll(
        &self,
        times: usize,
        mut look_for_work: impl FnMut() -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.open.fetch_add(1, Relaxed);
        let mut polls = 0;
        while polls < times || !self.take_one() {
            polls += 1;
            self.polls.fetch_add(1, Relaxed);
            if look_for_work().is_break() {
                self.open.fetch_sub(1, Relaxed);
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    /// Gives none unless a worker is on a core right now, since the system may have suspended them all.
    pub(super) fn claim(&self) -> impl Iterator<Item = Claim<'_>> {
        const TRIES: usize = 200;
        let before = self.polls.load(Relaxed);
        let is_polling = (0..TRIES).any(|_| {
            std::hint::spin_loop();
            self.polls.load(Relaxed).wrapping_sub(before) >= 2
        });
        std::iter::from_fn(move || (is_polling && self.take_one()).then(|| Claim(self)))
    }

    fn take_one(&self) -> bool {
        let less = |open: isize| (open > 0).then_some(open - 1);
        self.open.fetch_update(Relaxed, Relaxed, less).is_ok()
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.open.fetch_add(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A worker offers itself for three polls, and is claimed in the second. Returns its last.
    fn last_poll(claim_ends: usize, gives_up: usize) -> usize {
        let offers = Offers::default();
        let (mut polls, mut claim) = (0, None);
        let _ = offers.poll(3, || {
            polls += 1;
            if polls == 2 {
                claim = offers.take_one().then(|| Claim(&offers));
                assert!(!offers.take_one(), "one worker was claimed twice");
            }
            claim.take_if(|_| polls == claim_ends);
            if polls == gives_up {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        drop(claim);
        assert_eq!(
            offers.open.load(Relaxed),
            0,
            "a worker that left is on offer"
        );
        polls
    }

    #[test]
    fn a_claimed_worker_polls_until_the_claim_ends_or_it_gives_up() {
        assert_eq!([last_poll(10, 20), last_poll(20, 7)], [10, 7]);
    }
}
