//! Prints to standard error what the table has no room for.

use std::time::Duration;

use bevy_depth_cut::CameraStats;

use crate::common::{mb, ms};

/// `frames` are the measured ones.
pub fn print(label: &str, frames: &[CameraStats]) {
    let Some(slowest) = frames.iter().max_by_key(|stats| stats.times.total()) else {
        return;
    };
    eprintln!("{label}:");
    for (stage, (name, in_slowest)) in slowest.times.iter().enumerate() {
        let times = frames
            .iter()
            .filter_map(|stats| stats.times.iter().nth(stage));
        let mean = times.map(|(_, time)| time).sum::<Duration>() / frames.len() as u32;
        eprintln!(
            "  {name:<10} {:>9}, in the slowest frame {}",
            ms(mean),
            ms(in_slowest)
        );
    }
    let uploads = frames
        .iter()
        .map(|stats| stats.uploaded_vertex_bytes + stats.uploaded_index_bytes);
    let most = |bytes: fn(&CameraStats) -> usize| mb(frames.iter().map(bytes).fold(0, usize::max));
    eprintln!(
        "  uploads {} kB a frame; reports at most {} of main and {} of graphics memory",
        uploads.sum::<usize>() / frames.len() / 1000,
        most(|stats| stats.cpu_bytes),
        most(|stats| stats.gpu_bytes),
    );
    eprintln!("  slowest frame: {:?}", slowest.counts);
    if let Some(refusal) = frames.iter().find_map(|stats| stats.refusal.as_ref()) {
        eprintln!("  refused: {refusal}");
    }
    if let Some(left) = frames.iter().find_map(|stats| stats.left_to_bevy.first()) {
        eprintln!("  left to Bevy: {}", left.reason);
    }
}
