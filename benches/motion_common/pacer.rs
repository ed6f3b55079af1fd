//! Holds frames to real time.

use std::time::{Duration, Instant};

pub struct Pacer {
    frame_start: Instant,
}

impl Pacer {
    pub fn start() -> Self {
        Self {
            frame_start: Instant::now(),
        }
    }

    /// Sleeps until the last frame has lasted `frame_time`. Lost time is not made up.
    pub fn wait(&mut self, frame_time: Duration) {
        std::thread::sleep(frame_time.saturating_sub(self.frame_start.elapsed()));
        self.frame_start = Instant::now();
    }
}
