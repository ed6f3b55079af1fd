//! What the last frames have shown to work for an island.

use std::time::Duration;

use super::{
    finished::Finished,
    plan::{Cost, Fit, Situation},
};
use crate::work::jobs_have_threads;

/// An attempt that leaves more than this share of the area in doubt is little better than a sort.
const ROUGH_FROM: f32 = 0.2;
/// Forecasts that were close so many times in a row are trusted for so many frames.
const TRUSTED_AFTER: u32 = 4;
const TRUST_LASTS: u64 = 30;

pub(super) fn is_rough(finished: &Finished) -> bool {
    finished.inexact_area > ROUGH_FROM
}

#[derive(Debug, Default)]
pub(super) struct Experience {
    slow_attempts: Setbacks,
    rough_sketches: Setbacks,
    unused_forecasts: Setbacks,
    close_in_a_row: u32,
    trusted_until: u64,
    is_of_sweeps: bool,
}

impl Experience {
    /// What held for sweeps says nothing of a partition, nor the other way round.
    pub(super) fn keep_if_of(&mut self, is_of_sweeps: bool) {
        if self.is_of_sweeps != is_of_sweeps {
            *self = Self {
                is_of_sweeps,
                ..Self::default()
            };
        }
    }

    /// `job` is how long ordering typically takes in the background.
    pub(super) fn situation(
        &self,
        cost: Cost,
        time_left: Option<Duration>,
        job: Duration,
        frame: u64,
    ) -> Situation {
        let expected = match cost {
            Cost::Prepared(writing) => job + writing,
            // A job has one thread of low priority, and a frame may have more.
            _ => job / 2,
        };
        let is_far_too_slow =
            self.was_last_attempt_slow() && time_left.is_some_and(|left| expected > left);
        Situation {
            cost,
            time_left,
            jobs_have_threads: jobs_have_threads(),
            is_too_slow: self.is_pausing_attempts(frame) || is_far_too_slow,
            // One loose forecast among close ones is no reason to hold up the jobs.
            prefers_forecasts: self.rough_sketches.is_paused(frame) || frame < self.trusted_until,
        }
    }

    pub(super) fn is_pausing_attempts(&self, frame: u64) -> bool {
        self.slow_attempts.is_paused(frame)
    }

    pub(super) fn was_last_attempt_slow(&self) -> bool {
        self.slow_attempts.in_a_row > 0
    }

    /// An order that no frame draws is a waste of the game's cores.
    pub(super) fn wants_forecasts(&self, frame: u64) -> bool {
        !self.unused_forecasts.is_paused(frame)
    }

    pub(super) fn note_attempt(&mut self, was_slow: bool, frame: u64) {
        self.slow_attempts.note(was_slow, frame);
    }

    pub(super) fn note_sketch(&mut self, sketch: &Finished, frame: u64) {
        self.rough_sketches.note(is_rough(sketch), frame);
    }

    /// `drawn` is the fit of the recent order that a late frame drew, if it drew one.
    pub(super) fn note_late_frame(&mut self, drawn: Fit, had_new_forecast: bool, frame: u64) {
        if had_new_forecast {
            self.unused_forecasts.note(drawn == Fit::None, frame);
        }
        self.close_in_a_row = if drawn == Fit::Close {
            self.close_in_a_row.saturating_add(1)
        } else {
            0
        };
        if self.close_in_a_row >= TRUSTED_AFTER {
            self.trusted_until = frame + TRUST_LASTS;
        }
    }
}

/// Pauses what has gone badly twice in a row, and for longer each time after that.
#[derive(Debug, Default)]
struct Setbacks {
    in_a_row: u32,
    paused_until: u64,
}

impl Setbacks {
    fn note(&mut self, went_badly: bool, frame: u64) {
        const LONGEST_PAUSE: u64 = 32;
        self.in_a_row = if went_badly {
            self.in_a_row.saturating_add(1)
        } else {
            0
        };
        let pause = 2_u64.saturating_pow(self.in_a_row).min(LONGEST_PAUSE);
        self.paused_until = if self.in_a_row < 2 { 0 } else { frame + pause };
    }

    fn is_paused(&self, frame: u64) -> bool {
        frame < self.paused_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn setbacks_pause_for_longer_and_longer_until_one_success() {
        let (mut setbacks, mut tries) = (Setbacks::default(), Vec::new());
        for frame in 0..64 {
            if !setbacks.is_paused(frame) {
                setbacks.note(frame < 61, frame);
                tries.push(frame);
            }
        }
        assert_eq!(tries, [0, 1, 5, 13, 29, 61, 62, 63]);
    }
}
