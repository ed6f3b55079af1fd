//! What a run found.

use std::time::Duration;

use bevy_depth_cut::CameraStats;

use crate::{common::ms, schedule::Role};

#[derive(Default)]
pub struct Record {
    pub triangles: usize,
    /// The plugin's figures for every frame. Empty without the plugin.
    pub frames: Vec<(Role, CameraStats)>,
    /// The share of wrong pixels in each judged frame.
    pub wrong: Vec<f64>,
    /// `C`, sampled throughout the run.
    pub centroid_sorts: Vec<Duration>,
    /// The wall time of each frame that was measured and not painted, without its sleep.
    pub whole_frames: Vec<Duration>,
}

impl Record {
    pub fn wrong_share(&self) -> f64 {
        mean(self.wrong.iter().copied())
    }

    pub fn exact_share(&self) -> f64 {
        mean(
            self.measured()
                .map(|stats| f64::from(u8::from(stats.exact))),
        )
    }

    pub fn mean_time(&self) -> Duration {
        mean_time(self.measured().map(|stats| stats.times.total()))
    }

    pub fn slowest(&self) -> Duration {
        self.slowest_frame().times.total()
    }

    pub fn centroid_sort(&self) -> Duration {
        mean_time(self.centroid_sorts.iter().copied())
    }

    /// The most in a frame. Only painted frames have any.
    pub fn draw_calls(&self) -> usize {
        (self.measured().map(|stats| stats.draw_calls)).fold(0, usize::max)
    }

    /// The mean for a frame.
    pub fn uploaded_bytes(&self) -> f64 {
        let bytes = |stats: &CameraStats| stats.uploaded_vertex_bytes + stats.uploaded_index_bytes;
        mean(self.measured().map(|stats| bytes(stats) as f64))
    }

    /// The most that the plugin held, in main and graphics memory together.
    pub fn memory(&self) -> usize {
        (self
            .measured()
            .map(|stats| stats.cpu_bytes + stats.gpu_bytes))
        .fold(0, usize::max)
    }

    /// Prints to standard error what the table has no room for.
    pub fn print_details(&self, label: &str) {
        let percents = self
            .wrong
            .iter()
            .map(|share| format!(" {:.2}%", 100.0 * share));
        let whole = ms(mean_time(self.whole_frames.iter().copied()));
        let percents: String = percents.collect();
        eprintln!("{label}: whole frame {whole}; wrong pixels:{percents}");
        let Some((_, last)) = self.frames.last() else {
            return;
        };
        for (stage, (name, in_slowest)) in self.slowest_frame().times.iter().enumerate() {
            let times = (self.measured()).filter_map(|stats| stats.times.iter().nth(stage));
            let mean = ms(mean_time(times.map(|(_, time)| time)));
            eprintln!(
                "  {name:<10} {mean:>9}, in the slowest frame {}",
                ms(in_slowest)
            );
        }
        let mut times: Vec<_> = self.warm().map(|stats| stats.times.total()).collect();
        times.sort_unstable();
        let slowest: Vec<_> = times.iter().rev().take(5).map(|&time| ms(time)).collect();
        eprintln!(
            "  slowest of {} frames: {}",
            times.len(),
            slowest.join(", ")
        );
        eprintln!("  last frame: {:?}", last.counts);
        if let Some(refusal) = self.measured().find_map(|stats| stats.refusal.as_ref()) {
            eprintln!("  refused: {refusal}");
        }
        if let Some(left) = self.measured().find_map(|stats| stats.left_to_bevy.first()) {
            eprintln!("  left to Bevy: {}", left.reason);
        }
    }

    fn measured(&self) -> impl Iterator<Item = &CameraStats> {
        (self.frames.iter())
            .filter(|(role, _)| matches!(role, Role::Measured | Role::Judged))
            .map(|(_, stats)| stats)
    }

    fn warm(&self) -> impl Iterator<Item = &CameraStats> {
        let warm = self.frames.iter().filter(|(role, _)| *role != Role::WarmUp);
        warm.map(|(_, stats)| stats)
    }

    fn slowest_frame(&self) -> &CameraStats {
        self.warm()
            .max_by_key(|stats| stats.times.total())
            .expect("a run with the plugin")
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    sum / f64::from(count.max(1))
}

fn mean_time(times: impl Iterator<Item = Duration>) -> Duration {
    Duration::from_secs_f64(mean(times.map(|time| time.as_secs_f64())))
}
