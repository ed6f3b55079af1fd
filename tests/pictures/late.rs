//! Frames that have no time at all. With a budget of zero they are late on any machine.

use std::time::Duration;

use bevy::prelude::*;
use bevy::window::RequestRedraw;
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats, Strategy};

use crate::harness::scenery::{coloured_by_face, glass, tinted, triangles};
use crate::harness::{Comparison, Stage};
use crate::tracking::edit_material;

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

#[test]
fn health_bars_keep_their_layers_while_the_camera_turns() {
    let mut stage = Stage::new();
    // Width, height and centre of the plate, the backing, the fill and the letters.
    let layers = [
        (1.2, 0.5, 0.0),
        (1.0, 0.3, 0.0),
        (0.6, 0.3, -0.2),
        (0.5, 0.15, 0.15),
    ];
    let mut quads = Vec::new();
    for tag in 0..8_u8 {
        let place = Vec3::new(
            f32::from(tag % 2) * 1.5 - 0.75,
            f32::from(tag / 2) * 0.7 - 1.0,
            0.1 * f32::from(tag),
        );
        for (layer, (width, height, x)) in layers.into_iter().enumerate().rev() {
            let material = StandardMaterial {
                depth_bias: layer as f32,
                ..glass(layer)
            };
            let mesh = Mesh::from(Rectangle::new(width, height)).translated_by(Vec3::X * x);
            quads.push((stage.spawn(mesh, material, ()), place));
        }
    }
    stage.settle();
    set_budget(&mut stage, Some(Duration::ZERO));
    for step in 1..7 {
        let turn = Quat::from_rotation_y(0.37 * step as f32 - 1.2);
        stage.look_from(turn * Vec3::Z * 5.0, Vec3::ZERO);
        for &(quad, place) in &quads {
            stage.insert(
                quad,
                Transform::from_translation(turn * place).with_rotation(turn),
            );
        }
        stage
            .judge_next_frame()
            .assert_right(&format!("step {step}"));
    }
    assert!(!stats(&mut stage).exact);
}

fn spawn_balls_in_a_shell(stage: &mut Stage) -> Entity {
    let ball =
        |radius: f32, number| coloured_by_face(Sphere::new(radius).mesh().ico(4).unwrap(), number);
    let material = || tinted(Color::WHITE.with_alpha(0.5));
    for (number, axis) in Vec3::AXES.into_iter().enumerate() {
        stage.spawn(
            ball(0.9, number),
            material(),
            Transform::from_translation(0.4 * axis),
        );
    }
    stage.spawn(ball(1.2, 3), material(), ())
}

#[test]
fn a_shell_that_turns_opaque_and_back_leaves_every_frame_right() {
    let mut stage = Stage::sized(128);
    let shell = spawn_balls_in_a_shell(&mut stage);
    stage.settle();
    // So that both pipelines are compiled.
    for alpha_mode in [AlphaMode::Opaque, AlphaMode::Blend] {
        edit_material(&mut stage, shell, |material| {
            material.alpha_mode = alpha_mode
        });
        stage.settle();
    }
    let before = stage.settle();
    set_budget(&mut stage, Some(Duration::ZERO));
    // The second time is long enough for idle copies of meshes to be dropped.
    for frames in [10, 250] {
        edit_material(&mut stage, shell, |material| {
            material.alpha_mode = AlphaMode::Opaque
        });
        for frame in 0..frames {
            stage.frame();
            assert!(stats(&mut stage).exact, "opaque, frame {frame}");
        }
        edit_material(&mut stage, shell, |material| {
            material.alpha_mode = AlphaMode::Blend
        });
        for frame in 0..8 {
            let drawn = stage.frame();
            assert!(stats(&mut stage).exact, "blended, frame {frame}");
            // Bevy takes a frame or two to queue the changed material.
            if frame >= 2 {
                Comparison::new(&drawn, &before).assert_right(&format!("frame {frame}"));
            }
        }
    }
}

#[test]
fn an_app_that_redraws_on_demand_is_kept_awake_until_it_is_exact() {
    let mut stage = Stage::sized(128);
    spawn_balls_in_a_shell(&mut stage);
    stage.settle();
    let settings = DepthCutSettings::default().with_strategy(Strategy::FewestCuts);
    stage
        .world()
        .insert_resource(settings.with_budget(Some(Duration::ZERO)));
    let asks_for_more = |stage: &mut Stage| {
        stage
            .world()
            .resource_mut::<Messages<RequestRedraw>>()
            .clear();
        let picture = stage.frame();
        (
            !stage
                .world()
                .resource::<Messages<RequestRedraw>>()
                .is_empty(),
            picture,
        )
    };

    stage.look_from(Vec3::new(2.0, 1.0, 4.0), Vec3::ZERO);
    let (mut frames, mut last) = (0, asks_for_more(&mut stage));
    let camera = stage.camera;
    stage.judge_picture(&last.1, camera).assert_wrong("late");
    while last.0 {
        (frames, last) = (frames + 1, asks_for_more(&mut stage));
        assert!(frames < 5000, "it never stops asking");
    }
    stage.judge_picture(&last.1, camera).assert_right("at rest");
    assert!((0..10).all(|_| !asks_for_more(&mut stage).0));
}

#[test]
fn a_large_bsp_is_uploaded_over_several_frames_and_then_drawn_right() {
    // Large, so that few pixels depend on how the driver rounds the cut vertices.
    let mut stage = Stage::sized(512);
    for (number, axis) in Vec3::AXES.into_iter().enumerate() {
        let ball = coloured_by_face(Sphere::new(0.9).mesh().ico(16).unwrap(), number);
        stage.spawn(
            ball,
            tinted(Color::WHITE.with_alpha(0.5)),
            Transform::from_translation(0.4 * axis),
        );
    }
    // From one view it is swept, and its pipelines are compiled.
    stage.settle();
    set_budget(&mut stage, Some(Duration::ZERO));
    let mut uploads = Vec::new();
    for step in 1..5000_u16 {
        stage.look_from(
            Quat::from_rotation_y(0.01 * f32::from(step)) * Vec3::Z * 5.0,
            Vec3::ZERO,
        );
        stage.frame();
        let Some(last) = stage
            .world()
            .resource::<DepthCutStats>()
            .cameras
            .first()
            .filter(|_| step > 1)
        else {
            continue;
        };
        uploads.push(last.uploaded_vertex_bytes);
        if last.exact {
            break;
        }
    }
    let &[.., a, b, c, when_exact] = &uploads[..] else {
        panic!("{uploads:?}")
    };
    assert!(
        stats(&mut stage).exact && a.min(b).min(c) > 0 && when_exact == 0,
        "{uploads:?}"
    );
    stage.judge_next_frame().assert_right("exact");
}
