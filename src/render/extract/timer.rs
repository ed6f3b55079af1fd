//! Measures [`StageTimes::tracking`](crate::StageTimes::tracking).

use std::time::Duration;

use bevy::prelude::*;
use web_time::Instant;

/// The time spent in the extract and queue stages. It is added up system by system, because Bevy
/// runs other systems in between.
#[derive(Resource, Default)]
pub struct TrackingTimer {
    total: Duration,
}

/// Adds to the timer when it is dropped.
pub struct TimerGuard<'a> {
    timer: &'a mut TrackingTimer,
    started: Instant,
}

impl TrackingTimer {
    pub fn start(&mut self) -> TimerGuard<'_> {
        TimerGuard {
            timer: self,
            started: Instant::now(),
        }
    }

    pub fn take(&mut self) -> Duration {
        std::mem::take(&mut self.total)
    }
}

impl Drop for TimerGuard<'_> {
    fn drop(&mut self) {
        self.timer.total += self.started.elapsed();
    }
}
