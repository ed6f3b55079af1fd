//! Meshes are cut and uploaded again when something that matters changed, and only then.

use std::io::Write;

use bevy::diagnostic::DiagnosticsStore;
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bevy::render::view::NoIndirectDrawing;
use bevy_depth_cut::{CameraStats, DepthCutPlugin, DepthCutSettings, DepthCutStats};

use crate::harness::scenery::{colour, coloured_by_face, glass, tinted};
use crate::harness::{Stage, StageOptions};

/// Two panes that cross in an X seen from above, so that neither is in front.
pub fn spawn_crossing_panes(stage: &mut Stage) -> [Entity; 2] {
    [(0, 0.7), (1, -0.6)].map(|(number, angle)| {
        // Bevy's order for meshes at one depth varies with their entity numbers.
        let pose = Transform::from_translation(Vec3::new(0.1, 0.2, 0.01) * number as f32)
            .with_rotation(Quat::from_rotation_y(angle));
        stage.spawn(Rectangle::new(3.0, 2.0), glass(number), pose)
    })
}

/// The figures of the frame that was just drawn. They take one more frame to arrive.
pub fn stats_of_last_frame(stage: &mut Stage) -> CameraStats {
    stage.frame();
    let stats = stage.app.world().resource::<DepthCutStats>();
    stats.camera(stage.camera).expect("the camera").clone()
}

pub fn edit_settings(stage: &mut Stage, edit: impl FnOnce(&mut DepthCutSettings)) {
    edit(&mut stage.world().resource_mut());
}

pub fn edit_material(stage: &mut Stage, entity: Entity, edit: impl FnOnce(&mut StandardMaterial)) {
    let world = stage.world();
    let id = world
        .get::<MeshMaterial3d<StandardMaterial>>(entity)
        .unwrap()
        .id();
    let mut materials = world.resource_mut::<Assets<StandardMaterial>>();
    edit(&mut materials.get_mut(id).unwrap());
}

pub fn edit_mesh(stage: &mut Stage, entity: Entity, edit: impl FnOnce(&mut Mesh)) {
    let id = stage.world().get::<Mesh3d>(entity).unwrap().id();
    let mut meshes = stage.world().resource_mut::<Assets<Mesh>>();
    edit(&mut meshes.get_mut(id).unwrap());
}

pub fn has_storage_buffers(stage: &mut Stage) -> bool {
    let limits = stage.world().resource::<RenderDevice>().limits();
    limits.max_storage_buffers_per_shader_stage > 0
}

/// Goes past the test runner's capture of output, so that a passing run shows it too.
#[expect(clippy::explicit_write, reason = "`eprintln!` is captured")]
pub fn not_run(what_and_why: &str) {
    writeln!(std::io::stderr(), "NOT RUN: {what_and_why}").unwrap();
}

/// Checks the very next frame, so that a late reaction fails.
#[track_caller]
pub fn judge_change(stage: &mut Stage, what: &str) -> CameraStats {
    stage.judge_next_frame().assert_right(what);
    stats_of_last_frame(stage)
}

fn opaque(number: usize) -> StandardMaterial {
    StandardMaterial {
        alpha_mode: AlphaMode::Opaque,
        ..glass(number)
    }
}

#[test]
fn what_does_not_matter_costs_nothing() {
    let mut stage = Stage::new();
    let [pane, _] = spawn_crossing_panes(&mut stage);
    let ball = stage.spawn(Sphere::new(0.3), opaque(2), ());
    stage.settle();
    let assert_free = |stage: &mut Stage, what: &str| {
        let stats = judge_change(stage, what);
        assert!(stats.counts.cuts > 0 && stats.cache_hits > 0, "{what}");
        let uploaded = (stats.uploaded_vertex_bytes, stats.uploaded_index_bytes);
        assert_eq!((stats.cache_misses, uploaded), (0, (0, 0)), "{what}");
    };

    assert_free(&mut stage, "a still frame");
    edit_material(&mut stage, pane, |material| {
        material.base_color = colour(5).with_alpha(0.7);
    });
    assert_free(&mut stage, "a new colour");
    let same = *stage.world().get::<Transform>(pane).unwrap();
    stage.insert(pane, same);
    assert_free(&mut stage, "a transform set to what it was");
    stage.insert(ball, Transform::from_xyz(0.5, 0.5, 0.5));
    assert_free(&mut stage, "an opaque mesh moves");
    stage.look_from(Vec3::new(0.0, 0.0, 5.0), Vec3::new(0.6, 0.3, 0.0));
    assert_free(&mut stage, "the camera turns");

    stage.look_from(Vec3::new(0.0, 0.0, 5.0), Vec3::new(0.0, 0.0, 9.0));
    stage.frame();
    assert_eq!(stats_of_last_frame(&mut stage).meshes, 0);
    stage.look_from(Vec3::new(0.0, 0.0, 5.0), Vec3::ZERO);
    let stats = judge_change(&mut stage, "the camera turns away and back");
    assert_eq!((stats.cache_misses, stats.uploaded_vertex_bytes), (0, 0));

    edit_mesh(&mut stage, pane, |mesh| {
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, vec![[0.5f32; 2]; 4]);
    });
    let stats = judge_change(&mut stage, "an edit that moves no vertex");
    assert_eq!(stats.cache_misses, 0);
    assert!(stats.uploaded_vertex_bytes > 0);
}

#[test]
fn a_moving_camera_uploads_indices_only() {
    let mut stage = Stage::new();
    // A few triangles are swept for each view, and more get a BSP once the camera has moved.
    for pane in spawn_crossing_panes(&mut stage) {
        let grid = Plane3d::new(Vec3::Z, Vec2::new(1.5, 1.0))
            .mesh()
            .subdivisions(1);
        edit_mesh(&mut stage, pane, |mesh| *mesh = grid.build());
    }
    stage.settle();
    stage.look_from(Vec3::new(1.0, 1.0, 5.0), Vec3::ZERO);
    stage.settle();
    for (x, z) in [(5.0, 0.3), (0.4, -5.0), (-5.0, -0.2)] {
        stage.look_from(Vec3::new(x, 1.0, z), Vec3::ZERO);
        let stats = judge_change(&mut stage, &format!("from {x} {z}"));
        assert_eq!(stats.uploaded_vertex_bytes, 0);
        assert_eq!(stats.uploaded_index_bytes, 12 * stats.counts.fragments);
    }
}

#[test]
fn what_matters_shows_in_the_same_frame() {
    let mut stage = Stage::new();
    let [pane, _] = spawn_crossing_panes(&mut stage);
    // It keeps the opaque pipeline compiled.
    stage.spawn(
        Rectangle::new(0.1, 0.1),
        opaque(2),
        Transform::from_xyz(1.7, 1.7, 0.0),
    );
    stage.settle();
    let assert_redone = |stage: &mut Stage, what: &str, triangles: usize| {
        let stats = judge_change(stage, what);
        assert_eq!(stats.counts.triangles, triangles, "{what}");
        assert_eq!(stats.counts.cuts > 0, triangles > 2, "{what}");
        assert!(stats.exact && stats.left_to_bevy.is_empty(), "{what}");
        // What comes back just as it was may find its order in the cache.
        let is_as_before = ["shown", "turned transparent"].contains(&what);
        assert!(
            triangles == 2 || is_as_before || stats.cache_misses > 0,
            "{what}"
        );
    };

    let tilted = Transform::from_rotation(Quat::from_euler(EulerRot::XYZ, 0.5, 0.9, 0.0));
    stage.insert(pane, tilted);
    assert_redone(&mut stage, "a move", 4);
    edit_mesh(&mut stage, pane, |mesh| {
        mesh.translate_by(Vec3::new(0.1, 0.0, 0.3))
    });
    assert_redone(&mut stage, "an edited mesh", 4);
    let cube = stage.add(Mesh::from(Cuboid::from_length(1.5)));
    stage.insert(pane, Mesh3d(cube));
    assert_redone(&mut stage, "another mesh", 14);
    stage.insert(pane, Visibility::Hidden);
    assert_redone(&mut stage, "hidden", 2);
    stage.insert(pane, Visibility::Inherited);
    assert_redone(&mut stage, "shown", 14);
    edit_material(&mut stage, pane, |m| m.alpha_mode = AlphaMode::Opaque);
    assert_redone(&mut stage, "turned opaque", 2);
    edit_material(&mut stage, pane, |m| m.alpha_mode = AlphaMode::Blend);
    assert_redone(&mut stage, "turned transparent", 14);
    stage.world().despawn(pane);
    assert_redone(&mut stage, "despawned", 2);
    stage.spawn(Rectangle::new(2.0, 2.0), glass(3), tilted);
    assert_redone(&mut stage, "spawned", 4);
}

/// Enough to fill several pages of uniforms where there are no storage buffers.
fn spawn_props(stage: &mut Stage) -> Vec<Entity> {
    let mesh = Mesh3d(stage.add(coloured_by_face(Cuboid::from_length(0.13), 0)));
    let material = MeshMaterial3d(stage.add(tinted(Color::WHITE.with_alpha(0.5))));
    let spawn = |n: usize| {
        let cell = Vec3::new((n % 10) as f32, (n / 10 % 10) as f32, (n / 100) as f32);
        let pose = Transform::from_translation(0.3 * (cell - 4.5))
            .with_rotation(Quat::from_rotation_y(n as f32));
        let prop = (mesh.clone(), material.clone(), pose);
        stage.world().spawn(prop).id()
    };
    (0..400).map(spawn).collect()
}

#[test]
fn many_props_stay_right_and_share_draw_calls() {
    // Large enough that the rasteriser's rounding of the cuts is small beside a prop.
    let mut stage = Stage::with(StageOptions {
        size: UVec2::splat(1024),
        ..default()
    });
    let props = spawn_props(&mut stage);
    stage.settle();
    for step in 0..3 {
        for &prop in props.iter().skip(step).step_by(10) {
            let mut pose = stage.world().get_mut::<Transform>(prop).unwrap();
            pose.translation += Vec3::new(0.21, 0.03, 0.02);
            pose.rotate_x(0.4);
        }
        let stats = judge_change(&mut stage, &format!("step {step}"));
        assert!(stats.counts.piercings > 0 && stats.meshes == props.len());
        assert_eq!(stats.draw_calls, 1);
    }

    stage.insert(stage.camera, NoIndirectDrawing);
    assert_eq!(judge_change(&mut stage, "direct draws").draw_calls, 1);
}

#[test]
fn memory_stays_flat_and_is_given_back() {
    let mut stage = Stage::new();
    let panes = spawn_crossing_panes(&mut stage);
    stage.settle();
    let mut peak_over = |frames: std::ops::Range<usize>| {
        let sizes = frames.map(|frame| {
            let nudge = Vec3::Z * 0.1 * (frame as f32).sin();
            edit_mesh(&mut stage, panes[0], |mesh| mesh.translate_by(nudge));
            stats_of_last_frame(&mut stage).gpu_bytes
        });
        sizes.max().unwrap()
    };
    let (early, late) = (peak_over(0..10), peak_over(10..40));
    assert_eq!(late, early);

    for pane in panes {
        stage.world().despawn(pane);
    }
    stage.frame();
    assert_eq!(stats_of_last_frame(&mut stage).gpu_bytes, 0);
}

#[test]
fn diagnostics_agree_with_the_statistics() {
    let mut stage = Stage::new();
    spawn_crossing_panes(&mut stage);
    stage.settle();
    let stats = stats_of_last_frame(&mut stage);
    let store = stage.world().resource::<DiagnosticsStore>();
    let value = |path| store.get(&path).unwrap().value().unwrap();
    assert_eq!(value(DepthCutPlugin::TRIANGLES), 4.0);
    assert_eq!(
        value(DepthCutPlugin::FRAGMENTS),
        stats.counts.fragments as f64
    );
    assert_eq!(value(DepthCutPlugin::DRAW_CALLS), stats.draw_calls as f64);
    assert_eq!(value(DepthCutPlugin::EXACT), 1.0);
    assert!(stats.draw_calls > 0 && stats.cpu_bytes > 0 && stats.gpu_bytes > 0);
}
