//! Which frames of a run are measured.

use std::time::{Duration, Instant};

use super::{filter::Method, pacer::Pacer};
use crate::support::motion::{WARM_UP, procedural::motion::Motion};

const MEASURED_FRAMES: usize = 180;
/// Warming up and measuring each stop after this much real time, so that slow scenes end too.
const TIME_LIMIT: Duration = Duration::from_secs(6);
const FEWEST_MEASURED_FRAMES: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    WarmUp,
    Measured,
}

pub struct Schedule {
    /// Only under a budget does it matter how much time passes between frames.
    pacer: Option<Pacer>,
    phase_start: Instant,
    measured: usize,
}

impl Schedule {
    pub fn start(method: Method) -> Self {
        Self {
            pacer: (method == Method::Default).then(Pacer::start),
            phase_start: Instant::now(),
            measured: 0,
        }
    }

    /// Advances to the next frame and waits until that is due. `None` at the end of the run.
    pub fn next_frame(&mut self, motion: &mut Motion) -> Option<Phase> {
        let is_overdue = self.phase_start.elapsed() > TIME_LIMIT;
        if self.measured
            >= if is_overdue {
                FEWEST_MEASURED_FRAMES
            } else {
                MEASURED_FRAMES
            }
        {
            return None;
        }
        self.advance(motion);
        while is_overdue && motion.seconds() < WARM_UP {
            motion.advance();
        }
        if motion.seconds() < WARM_UP {
            return Some(Phase::WarmUp);
        }
        if self.measured == 0 {
            self.phase_start = Instant::now();
        }
        self.measured += 1;
        Some(Phase::Measured)
    }

    /// Advances and waits, whatever the phase.
    pub fn advance(&mut self, motion: &mut Motion) {
        motion.advance();
        if let Some(pacer) = &mut self.pacer {
            pacer.wait(motion.frame_time());
        }
    }
}
