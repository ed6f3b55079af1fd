//! Scenes that Bevy alone draws right. The plugin, at its default settings, must leave them so.

mod copies;
mod devices;
mod empty_meshes;
mod gpu_writes;
mod hierarchies;
mod items;
mod layers;
mod light;
mod masks;
mod materials;
mod own_order;
mod random;
mod shaders;
mod solids;
mod squashed;

use bevy::prelude::*;
use bevy_depth_cut::{CameraStats, DepthCutSettings, Reason};

use crate::harness::{Comparison, Stage, StageOptions};
use crate::tracking::stats_of_last_frame;
use crate::tracking_scope::left_to_bevy;

pub fn default_stage(extend: fn(&mut App)) -> Stage {
    default_stage_sized(StageOptions::default().size.x, extend)
}

/// On a large one, the pixels along edges, which the rounding of cut vertices moves, count for little.
fn default_stage_sized(side: u32, extend: fn(&mut App)) -> Stage {
    let mut stage = Stage::with(StageOptions {
        size: UVec2::splat(side),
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

/// Looks at `target` from each of the offsets. Returns the figures of the last.
#[track_caller]
fn assert_harmless_around(
    stage: &mut Stage,
    label: &str,
    target: Vec3,
    offsets: &[[f32; 3]],
) -> CameraStats {
    let mut stats = None;
    for &offset in offsets {
        stage.look_from(target + Vec3::from(offset), target);
        stats = Some(assert_harmless(stage, &format!("{label}, from {offset:?}")));
    }
    stats.expect("a view")
}

#[track_caller]
fn assert_left(stats: &CameraStats, count: usize, reason: Reason) {
    let reasons: Vec<_> = left_to_bevy(stats)
        .into_iter()
        .map(|(_, own)| own)
        .collect();
    assert_eq!(reasons, vec![reason; count]);
}
