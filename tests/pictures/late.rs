//! Frames that have no time at all. With a budget of zero they are late on any machine.

use std::time::Duration;

use bevy::prelude::*;
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};

use crate::harness::Stage;
use crate::harness::scenery::{coloured_by_face, tinted, triangles};

fn set_budget(stage: &mut Stage, budget: Option<Duration>) {
    stage.world().resource_mut::<DepthCutSettings>().budget = budget;
}

/// The figures of the frame before the last.
fn stats(stage: &mut Stage) -> CameraStats {
    stage.world().resource::<DepthCutStats>().cameras[0].clone()
}

/// Quads that face the camera, each in its own colours.
fn sprites(seed: u64, side: impl Fn(usize) -> f32) -> Mesh {
    let mut random = fastrand::Rng::with_seed(seed);
    let quad = |index: usize| {
        let corner = Vec3::from([(); 3].map(|()| 2.4 * random.f32() - 1.2));
        let [right, up] = [Vec3::X, Vec3::Y].map(|axis| axis * side(index));
        [
            [corner, corner + right, corner + right + up],
            [corner, corner + right + up, corner + up],
        ]
    };
    coloured_by_face(triangles(&(0..300).flat_map(quad).collect::<Vec<_>>()), 0)
}

fn spawn_sprites(stage: &mut Stage, mesh: Mesh) -> Handle<Mesh> {
    let mesh = stage.add(mesh);
    let material = MeshMaterial3d(stage.add(tinted(Color::WHITE.with_alpha(0.5))));
    stage.world().spawn((Mesh3d(mesh.clone()), material));
    mesh
}

fn rewrite(stage: &mut Stage, handle: &Handle<Mesh>, mesh: Mesh) {
    let mut meshes = stage.world().resource_mut::<Assets<Mesh>>();
    meshes.insert(handle, mesh).unwrap();
}

#[test]
fn quads_that_open_in_a_late_frame_are_drawn() {
    let mut stage = Stage::new();
    let pool = spawn_sprites(&mut stage, sprites(1, |index| 0.2 * (index % 2) as f32));
    stage.judge().assert_right("half open");
    set_budget(&mut stage, Some(Duration::ZERO));
    rewrite(&mut stage, &pool, sprites(1, |_| 0.2));
    stage.judge_next_frame().assert_right("all open");
}

#[test]
fn a_rewritten_particle_mesh_is_right_in_late_frames_which_say_that_they_are_late() {
    let mut stage = Stage::new();
    let flame = spawn_sprites(&mut stage, sprites(0, |_| 0.3));
    stage.settle();
    assert_eq!(stats(&mut stage).exact_share, 1.0);
    set_budget(&mut stage, Some(Duration::ZERO));
    for seed in 1..5 {
        rewrite(&mut stage, &flame, sprites(seed, |_| 0.3));
        stage
            .judge_next_frame()
            .assert_right(&format!("seed {seed}"));
    }
    let late = stats(&mut stage);
    assert!(!late.exact && late.exact_share == 0.0, "{late:?}");
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");
}

#[test]
fn late_frames_of_crossing_spheres_are_far_better_than_bevy_s() {
    let mut stage = Stage::new();
    let balls = [0, 1, 2].map(|number| {
        let ball = coloured_by_face(Sphere::new(0.9).mesh().ico(4).unwrap(), number);
        stage.spawn(ball, tinted(Color::WHITE.with_alpha(0.5)), ())
    });
    let place = |stage: &mut Stage, step: u8| {
        for (ball, axis) in balls.into_iter().zip(Vec3::AXES) {
            let position = axis * (0.4 + 0.003 * f32::from(step));
            stage.insert(ball, Transform::from_translation(position));
        }
    };
    place(&mut stage, 0);
    let by_bevy = stage.switched_off(Stage::judge).wrong_share();
    stage.settle();
    set_budget(&mut stage, Some(Duration::ZERO));
    for step in 1..5 {
        place(&mut stage, step);
        let wrong = stage.judge_next_frame().wrong_share();
        assert!(10.0 * wrong < by_bevy, "step {step}: {wrong} and {by_bevy}");
    }
    assert!(!stats(&mut stage).exact);
}
