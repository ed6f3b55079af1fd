//! What a run found.

use std::time::Duration;

use super::baseline::Baseline;

pub struct Figures {
    /// The mean share of wrong pixels, if pictures were judged.
    pub wrong: Option<f64>,
    pub baseline: Baseline,
    /// `None` without the plugin.
    pub cost: Option<Cost>,
}

/// The plugin's work in the measured frames.
pub struct Cost {
    pub frames: Vec<FrameCost>,
    /// The CPU time of its own threads over all those frames, if the system tells it.
    pub other_threads: Option<Duration>,
    pub peak_heap: usize,
}

#[derive(Clone, Copy)]
pub struct FrameCost {
    /// Of all stages.
    pub time: Duration,
    pub is_exact: bool,
    pub draws: usize,
}

impl Cost {
    pub fn exact_share(&self) -> f64 {
        let exact = self.frames.iter().filter(|frame| frame.is_exact);
        exact.count() as f64 / self.frames.len() as f64
    }

    pub fn mean(&self) -> Duration {
        self.per_frame(self.frames.iter().map(|frame| frame.time).sum())
    }

    pub fn slowest(&self) -> Duration {
        (self.frames.iter().map(|frame| frame.time).max()).unwrap_or_default()
    }

    pub fn all_threads(&self) -> Option<Duration> {
        Some(self.mean() + self.per_frame(self.other_threads?))
    }

    pub fn most_draws(&self) -> usize {
        (self.frames.iter().map(|frame| frame.draws).max()).unwrap_or_default()
    }

    fn per_frame(&self, total: Duration) -> Duration {
        total / self.frames.len() as u32
    }
}
