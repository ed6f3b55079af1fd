//! Judges and times one scene.

use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};

use crate::harness::{Comparison, Stage};

pub const SIDE: u32 = 512;
const JUDGED_VIEWS: u8 = 4;
const TIMED_FRAMES: u8 = 15;

pub struct Trial {
    /// The view with the most wrong pixels.
    pub worst: Comparison,
    pub by_bevy: Comparison,
    pub draws: usize,
    /// All the plugin's stages.
    pub stages: Duration,
    pub frame: Duration,
    pub frame_by_bevy: Duration,
}

impl Trial {
    pub fn run(spawn: fn(&mut Stage)) -> Self {
        let stage = &mut Stage::sized(SIDE);
        spawn(stage);
        look(stage, 0.0);
        let by_bevy = stage.switched_off(Stage::judge);
        let (frame_by_bevy, _) = stage.switched_off(time_frames);

        look(stage, 0.0);
        let mut worst = stage.judge();
        for view in 1..JUDGED_VIEWS {
            look(stage, 0.15 * f32::from(view));
            let next = stage.judge_next_frame();
            if next.wrong_share() > worst.wrong_share() {
                worst = next;
            }
        }
        let draws = stats(stage).expect("the plugin's figures").draw_calls;

        stage.world().insert_resource(DepthCutSettings::default());
        let (frame, stages) = time_frames(stage);
        Self {
            worst,
            by_bevy,
            draws,
            stages,
            frame,
            frame_by_bevy,
        }
    }
}

fn look(stage: &mut Stage, angle: f32) {
    let eye = Quat::from_rotation_y(angle) * Vec3::new(0.2, 1.0, 5.0);
    stage.look_from(eye, Vec3::ZERO);
}

fn stats(stage: &Stage) -> Option<&CameraStats> {
    let stats = stage.app.world().resource::<DepthCutStats>();
    stats.camera(stage.camera)
}

/// The medians of a whole frame, and of the plugin's part in it.
fn time_frames(stage: &mut Stage) -> (Duration, Duration) {
    let time = |frame: u8| {
        look(stage, -0.02 * f32::from(frame));
        let start = Instant::now();
        stage.frame();
        let stages = stats(stage).map(|stats| stats.times.total());
        (start.elapsed(), stages.unwrap_or_default())
    };
    let (frames, stages) = (0..TIMED_FRAMES).map(time).unzip();
    let median =
        |mut times: Vec<Duration>| *times.select_nth_unstable(usize::from(TIMED_FRAMES / 2)).1;
    (median(frames), median(stages))
}
