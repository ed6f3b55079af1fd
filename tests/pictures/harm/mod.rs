//! Scenes that Bevy alone draws right. The plugin, at its default settings, must leave them so.

mod copies;
mod devices;
mod empty_meshes;
mod items;
mod solids;
mod squashed;

use bevy::prelude::*;
use bevy_depth_cut::{CameraStats, DepthCutSettings};

use crate::harness::{Comparison, Stage, StageOptions};
use crate::tracking::stats_of_last_frame;

pub fn default_stage(extend: fn(&mut App)) -> Stage {
    let mut stage = Stage::with(StageOptions {
        extend,
        ..default()
    });
    stage.world().insert_resource(DepthCutSettings::default());
    stage
}

/// Compares the very next frame with Bevy's own, and returns its figures.
#[track_caller]
fn assert_harmless_at_once(stage: &mut Stage, label: &str) -> CameraStats {
    let drawn = stage.frame();
    let stats = stats_of_last_frame(stage);
    let by_bevy = stage.switched_off(Stage::settle);
    Comparison::new(&drawn, &by_bevy).assert_unchanged(label);
    // So that the next change finds the meshes held.
    stage.frame();
    stats
}

#[track_caller]
pub fn assert_harmless(stage: &mut Stage, label: &str) -> CameraStats {
    stage.settle();
    assert_harmless_at_once(stage, label)
}
