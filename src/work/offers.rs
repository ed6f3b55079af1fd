//! Keeps a frame from waiting for a worker that has given up its core.
//!
//! A rayon scope waits, with no time-out, until every task that it spawned has run. So the frame
//! spawns a task only for a worker that it has claimed, and a claimed worker does not yield.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) struct Offers {
    /// How many workers are polling, less the claims on them.
    open: AtomicUsize,
    /// Counts the times that any worker has looked for work.
    polls: AtomicUsize,
}

/// One worker goes on polling for as long as this exists.
pub(super) struct Claim<'a>(&'a Offers);

impl Offers {
    pub(super) const fn new() -> Self {
        Self {
            open: AtomicUsize::new(0),
            polls: AtomicUsize::new(0),
        }
    }

    /// A worker calls this. It calls `look_for_work` so many `times`, and then until it is not claimed.
    pub(super) fn poll(&self, times: usize, mut look_for_work: impl FnMut()) {
        self.open.fetch_add(1, Relaxed);
        let mut polls = 0;
        while polls < times || !self.take_one() {
            polls += 1;
            self.polls.fetch_add(1, Relaxed);
            look_for_work();
        }
    }

    /// Watches for a moment, since the system may have suspended a worker whose offer is open.
    pub(super) fn is_anyone_polling(&self) -> bool {
        const TRIES: usize = 200;
        let before = self.polls.load(Relaxed);
        (0..TRIES).any(|_| {
            std::hint::spin_loop();
            self.polls.load(Relaxed).wrapping_sub(before) >= 2
        })
    }

    pub(super) fn claim(&self) -> Option<Claim<'_>> {
        self.take_one().then(|| Claim(self))
    }

    fn take_one(&self) -> bool {
        let less = |open: usize| open.checked_sub(1);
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

    #[test]
    fn a_worker_polls_until_its_claim_ends_and_cannot_be_claimed_afterwards() {
        let offers = Offers::new();
        let (mut polls, mut claim) = (0, None);
        offers.poll(3, || {
            polls += 1;
            match polls {
                2 => claim = offers.claim(),
                5 => assert!(offers.claim().is_none(), "one worker was claimed twice"),
                10 => claim = None,
                _ => {}
            }
        });
        assert_eq!(polls, 10);
        assert!(offers.claim().is_none() && !offers.is_anyone_polling());
    }
}
