//! Pipelines that take their time, drivers that Bevy distrusts, and transforms that the GPU writes.

use bevy::camera::visibility::NoCpuCulling;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;
use bevy::render::batching::gpu_preprocessing::{GpuPreprocessingMode, GpuPreprocessingSupport};
use bevy::render::render_resource::{CachedPipelineState, PipelineCache};
use bevy::render::{RenderApp, RenderStartup, init_gpu_resource};
use bevy_depth_cut::{DepthCutStats, DepthSorted, Reason};

use crate::harness::logs::warnings_mentioning;
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Stage, StageOptions};
use crate::tracking::{edit_settings, has_storage_buffers, not_run, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

#[test]
fn nothing_blinks_while_a_pipeline_compiles_in_the_background() {
    let stage = &mut Stage::with(StageOptions {
        size: UVec2::splat(64),
        compiles_in_background: true,
        ..default()
    });
    let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(|(x, y)| [x, y, 0.0]);
    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners.to_vec());
    let strip = stage.spawn(strip, glass(0), ());
    let by_bevy = stage.switched_off(Stage::settle);

    Comparison::new(&stage.frame(), &by_bevy).assert_unchanged("when it is switched on");
    let waiting = left_to_bevy(&stats_of_last_frame(stage));
    assert_eq!(waiting, [(strip, Reason::PipelineCompiling)]);
    while stage.world().resource::<DepthCutStats>().cameras[0].meshes == 0 {
        Comparison::new(&stage.frame(), &by_bevy).assert_unchanged("while it is taken over");
        assert!(stage.world().resource::<Time<Real>>().elapsed_secs() < 180.0);
    }

    edit_settings(stage, |settings| settings.color_by_rank = true);
    let (first, background) = (stage.frame(), by_bevy[(0, 0)]);
    assert_ne!(first[(32, 32)], background, "the overlay's first frame");
}

#[test]
fn there_are_no_indirect_draws_where_bevy_distrusts_the_driver() {
    fn as_on_an_old_adreno(world: &mut World) {
        world.insert_resource(GpuPreprocessingSupport {
            max_supported_mode: GpuPreprocessingMode::None,
        });
    }
    let stage = &mut Stage::with(StageOptions {
        size: UVec2::splat(64),
        extend: |app| {
            // Bevy judges the device as its plugins finish, and again before the first frame.
            as_on_an_old_adreno(app.sub_app_mut(RenderApp).world_mut());
            let judged = init_gpu_resource::<GpuPreprocessingSupport>;
            let overrule = as_on_an_old_adreno.after(judged);
            app.sub_app_mut(RenderApp)
                .add_systems(RenderStartup, overrule);
        },
        ..default()
    });
    let material = MeshMaterial3d(stage.add(glass(0)));
    for number in 0..3 {
        let mesh = Mesh3d(stage.add(Rectangle::from_length(1.0 + number as f32).into()));
        let place = Transform::from_xyz(0.0, 0.0, -number as f32);
        stage.world().spawn((mesh, material.clone(), place));
    }
    stage.judge().assert_right("drawn directly");
    assert_eq!(stats_of_last_frame(stage).draw_calls, 3);
}

#[test]
fn no_pipeline_is_compiled_when_glass_first_interleaves() {
    let compiled = |stage: &Stage| {
        let cache = (stage.app.sub_app(RenderApp).world()).resource::<PipelineCache>();
        let states = cache.pipelines().map(|pipeline| &pipeline.state);
        states
            .filter(|state| matches!(state, CachedPipelineState::Ok(_)))
            .count()
    };
    let stage = &mut Stage::sized(64);
    stage.spawn(Sphere::new(1.0), glass(0), ());
    stage.settle();
    let at_first = compiled(stage);

    stage.spawn(
        Sphere::new(1.0),
        glass(1),
        Transform::from_xyz(0.5, 0.2, 0.1),
    );
    stage.spawn(
        Sphere::new(1.0),
        glass(2),
        Transform::from_xyz(0.1, 0.5, 0.3),
    );
    stage.settle();
    let stats = stats_of_last_frame(stage);
    assert!(stats.runs > 16 && stats.draw_calls == 1, "{stats:?}");
    assert_eq!(compiled(stage), at_first);
    assert_eq!(warnings_mentioning("bevy_depth_cut/merged"), [""; 0]);
}

#[test]
fn a_mesh_that_the_gpu_may_move_is_left_to_bevy_unless_it_is_vouched_for() {
    let stage = &mut Stage::sized(64);
    if !has_storage_buffers(stage) {
        return not_run("NoCpuCulling, which needs compute shaders");
    }
    let pane = stage.spawn(Rectangle::from_length(2.0), glass(0), NoCpuCulling);
    stage.judge().assert_right("by Bevy");
    let left = left_to_bevy(&stats_of_last_frame(stage));
    assert_eq!(left, [(pane, Reason::MovedOnGpu)]);

    stage.insert(pane, DepthSorted);
    stage.judge().assert_right("by the plugin");
    assert_eq!(stats_of_last_frame(stage).meshes, 1);
}
