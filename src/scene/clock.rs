//! How fast frames come.

use std::time::Duration;

use web_time::Instant;

/// The last three of some times.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Timings(Option<[Duration; 3]>);

impl Timings {
    pub(super) fn add(&mut self, time: Duration) {
        let [last, before, _] = self.0.unwrap_or([time; 3]);
        self.0 = Some([time, last, before]);
    }

    /// The median, since one that was held up says little about the next.
    pub(super) fn typical(self) -> Duration {
        let [a, b, c] = self.0.unwrap_or_default();
        a.min(b).max(a.max(b).min(c))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Clock {
    pub frame: u64,
    /// The game's time in seconds.
    pub time: f64,
    /// From one frame to the next: in the game's time, and on the wall. They differ when a game
    /// takes fixed steps however long those take.
    steps: Timings,
    intervals: Timings,
    last_tick: Option<Instant>,
}

impl Clock {
    pub(super) fn tick(&mut self, time: Duration) {
        if let Some(last) = self.last_tick.replace(Instant::now()) {
            self.intervals.add(last.elapsed());
            self.steps
                .add(time.saturating_sub(Duration::from_secs_f64(self.time)));
        }
        (self.frame, self.time) = (self.frame + 1, time.as_secs_f64());
    }

    /// The frames that go by until some work is taken in, if it starts now. At least one does.
    pub(super) fn frames_for(&self, work: Duration) -> f64 {
        let interval = self.intervals.typical().max(Duration::from_micros(100));
        work.div_duration_f64(interval).ceil().max(1.0)
    }

    /// The game's seconds in some frames.
    pub(super) fn seconds_in(&self, frames: f64) -> f64 {
        frames * self.steps.typical().as_secs_f64()
    }
}
