//! How much the screen sweep of one island leaves out. It follows the time that the last frames had, a little
//! at a time, so that the picture does not flip.

use crate::{method::PLANNED_OVERRUN, order::Thresholds};

/// Past this many doublings, a sweep is no better than a sort.
const MAX_LEVEL: f32 = 11.0;
/// Doublings of the thresholds for each doubling of the load, and the most in one frame.
const GAIN: f32 = 2.0;
const MAX_FALL: f32 = 0.25;
const MAX_RISE: f32 = 2.0;
/// The other two thresholds, over the narrowest crossing that is cut.
const COMPARED_SIZE_PER_WIDTH: f32 = 0.5;
const LOOKUP_SIZE_PER_WIDTH: f32 = 4.0;
/// Below this many pixels, too few triangles are small enough for a threshold on size to save time.
const MIN_SIZE: f32 = 1.0;

#[derive(Default)]
pub(super) struct Coarseness {
    /// How often the thresholds of an exact order are doubled.
    level: f32,
    last_load: Option<f32>,
}

impl Coarseness {
    pub(super) fn thresholds(&self) -> Thresholds {
        let min_cut_width = Thresholds::EXACT.min_cut_width * self.level.exp2();
        let size = |ratio: f32| Some(ratio * min_cut_width).filter(|&size| size >= MIN_SIZE);
        Thresholds {
            min_cut_width,
            min_compared_size: size(COMPARED_SIZE_PER_WIDTH).unwrap_or(0.0),
            min_lookup_size: size(LOOKUP_SIZE_PER_WIDTH).unwrap_or(0.0),
        }
    }

    pub(super) fn is_exact(&self) -> bool {
        self.level == 0.0
    }

    pub(super) fn is_at_limit(&self) -> bool {
        self.level >= MAX_LEVEL
    }

    /// `load` is the time that a sweep took, over the time that it had. It should settle at the overrun that
    /// any method may plan.
    pub(super) fn follow(&mut self, load: f32) {
        // One frame that was held up says little about the next.
        let load = load.min(self.last_load.replace(load).unwrap_or(load));
        let step = (GAIN * (load / PLANNED_OVERRUN as f32).log2()).clamp(-MAX_FALL, MAX_RISE);
        self.level = (self.level + step).clamp(0.0, MAX_LEVEL);
    }
}

#[test]
fn thresholds_settle_in_small_steps_ignore_one_slow_frame_and_recover() {
    let mut coarseness = Coarseness::default();
    // Each doubling saves a tenth of the time.
    let mut play = |exact_load: f32, frames: usize| -> Vec<f32> {
        let frame = |_| {
            coarseness.follow(exact_load * 0.9_f32.powf(coarseness.level));
            coarseness.level
        };
        (0..frames).map(frame).collect()
    };
    let (settling, held_up, recovering) = (play(2.0, 30), play(50.0, 1), play(0.1, 30));
    let settled = settling[29];
    assert!(
        (2.0 * 0.9_f32.powf(settled) - 1.25).abs() < 0.01,
        "{settling:?}"
    );
    assert!((held_up[0] - settled).abs() < 0.01, "{held_up:?}");
    assert!(
        recovering[0] > settled - 0.5 && recovering[29] == 0.0,
        "{recovering:?}"
    );
}
