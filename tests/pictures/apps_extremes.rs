//! Extreme sizes are ordered like any others, and a mesh past a limit is still drawn.

use bevy::prelude::*;
use bevy_depth_cut::{DepthCutSettings, DepthCutStats, Error, Limit, Reason};
use fastrand::Rng;

use crate::harness::scenery::{cyclic_triangles, glass, tinted, triangles};
use crate::harness::{Picture, Stage};
use crate::tracking::{edit_settings, judge_change, spawn_crossing_panes, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

#[test]
fn extreme_sizes() {
    let stage = &mut Stage::sized(128);
    extreme_neighbours_spoil_nothing(stage);
    for unit in [1e-6, 1e7] {
        a_cycle_in_units_of(stage, unit, 1.0);
        a_cycle_in_units_of(stage, 1.0, unit);
    }
    a_cycle_in_units_of(stage, 1e7, 1e-7);
}

fn a_cycle_in_units_of(stage: &mut Stage, in_mesh: f32, in_transform: f32) {
    stage.clear();
    for (number, corners) in cyclic_triangles().into_iter().enumerate() {
        let blade = triangles(&[corners.map(|corner| corner * in_mesh)]);
        let scale = Transform::from_scale(Vec3::splat(in_transform));
        stage.spawn(blade, glass(number), scale);
    }
    let unit = in_mesh * in_transform;
    let lens = PerspectiveProjection {
        near: 0.1 * unit,
        far: 100.0 * unit,
        ..default()
    };
    stage.insert(stage.camera, Projection::from(lens));
    for eye in [Vec3::new(0.1, 0.2, 5.0), Vec3::new(-0.7, 0.9, -4.8)] {
        stage.look_from(eye * unit, Vec3::ZERO);
        let label = format!("{in_mesh:e} scaled by {in_transform:e}, from {eye}");
        stage.judge().assert_right(&label);
    }
}

fn extreme_neighbours_spoil_nothing(stage: &mut Stage) {
    spawn_crossing_panes(stage);
    // So close together that a tolerance taken from a huge neighbour would make them tie.
    for (number, z) in [0.31, 0.3, 0.32].into_iter().enumerate() {
        let place = Transform::from_xyz(0.0, -0.4, z);
        stage.spawn(Rectangle::new(2.0, 1.0), glass(2 + number), place);
    }
    stage.settle();

    let scaled = |x, y, z| Transform::from_scale(Vec3::new(x, y, z));
    let tilt = Quat::from_euler(EulerRot::XYZ, 1.1, 0.3, 0.2);
    let needle = [Vec3::splat(-1e7), Vec3::splat(1e7), Vec3::Y * 1e-6];
    let cube = || Mesh::from(Cuboid::default());
    for (name, mesh, pose) in [
        ("a speck", cube(), scaled(1e-6, 1e-6, 1e-6)),
        ("a vast box", cube(), scaled(1e7, 1e7, 1e7)),
        ("a rod", cube(), scaled(1e7, 1e-6, 1e-6).with_rotation(tilt)),
        ("a needle", triangles(&[needle]), default()),
        ("a flattened box", cube(), scaled(1.0, 0.0, 1.0)),
        ("a point", cube(), scaled(0.0, 0.0, 0.0)),
        (
            "a lost box",
            cube(),
            Transform::from_xyz(f32::NAN, 0.0, 0.0),
        ),
        ("an empty mesh", triangles(&[]), default()),
        (
            "a vast sheet",
            Rectangle::from_length(1e7).into(),
            Transform::from_rotation(tilt),
        ),
    ] {
        // Clear, since no rasteriser places such shapes to the pixel. They are ordered all the same.
        let neighbour = stage.spawn(mesh, tinted(Color::NONE), pose);
        for eye in [(0.3, 0.4, 4.5), (-2.0, 1.0, -4.0), (2.0, -1.0, 4.0)] {
            stage.look_from(eye.into(), Vec3::ZERO);
            let label = format!("beside {name}, from {eye:?}");
            assert!(judge_change(stage, &label).exact, "{label}");
        }
        stage.world().despawn(neighbour);
    }
}

#[test]
fn a_mesh_past_a_limit_is_still_drawn_and_the_statistics_say_why() {
    const SIDE: u32 = 64;
    let stage = &mut Stage::sized(SIDE);
    stage.look_from(Vec3::new(0.3, 1.7, 9.0), Vec3::Y * 1.7);
    spawn_crossing_panes(stage);
    stage.judge().assert_right("before");
    let before = stage.frame();

    let mut random = Rng::with_seed(1);
    let mut spike = || {
        let turn = Quat::from_scaled_axis(Vec3::from_array([(); 3].map(|()| 9.0 * random.f32())));
        let shift = Vec3::from_array([(); 3].map(|()| 0.1 * random.f32()));
        [0.0, 2.1, 4.2].map(|angle| turn * Vec2::from_angle(angle).extend(0.0) + shift)
    };
    let thicket: Vec<_> = (0..4000).map(|_| spike()).collect();
    let above = Transform::from_xyz(0.0, 3.5, 0.0);
    let thicket = stage.spawn(triangles(&thicket), glass(2), above);
    let drawn = stage.frame();
    let stats = stats_of_last_frame(stage);
    assert!(!stats.exact, "{stats:?}");
    assert!(
        matches!(stats.refusal, Some(Error::LimitExceeded { .. })),
        "{stats:?}"
    );

    // The thicket has one colour, so Bevy's picture of it is right in any order.
    let by_bevy = stage.switched_off(Stage::frame);
    let expected = Picture::from_fn(SIDE, SIDE, |x, y| {
        (if y < SIDE / 2 { &by_bevy } else { &before })[(x, y)]
    });
    assert!(expected != before && drawn == expected);

    // With a budget the refusal comes from the background, and a moving camera must not lose it.
    stage.world().insert_resource(DepthCutSettings::default());
    stage.frame();
    stage.run_until("the refusal", |world| {
        let cameras = &world.resource::<DepthCutStats>().cameras;
        cameras.iter().any(|stats| stats.refusal.is_some())
    });
    for step in 1..5 {
        stage.look_from(Vec3::new(0.3 * step as f32, 1.7, 9.0), Vec3::Y * 1.7);
        stage.frame();
        let stats = stats_of_last_frame(stage);
        assert!(stats.refusal.is_some() && stats.meshes == 3, "{stats:?}");
    }

    edit_settings(stage, |settings| settings.budget = None);
    stage.world().despawn(thicket);
    let stats = judge_change(stage, "after");
    assert!(stats.exact && stats.refusal.is_none());
}

#[test]
fn a_mesh_past_the_limit_on_triangles_is_left_to_bevy_and_the_frame_is_not_called_exact() {
    let stage = &mut Stage::sized(32);
    // All but the first triangle have no area, so that they are quick to draw.
    let mut indices = vec![0_u16; 3 * 4_000_001];
    indices[..3].copy_from_slice(&[0, 1, 2]);
    let huge = triangles(&[Vec3::AXES]).with_inserted_indices(bevy::mesh::Indices::U16(indices));
    let huge = stage.spawn(huge, glass(0), ());
    stage.settle();
    let stats = stats_of_last_frame(stage);
    let refusal = Error::LimitExceeded {
        limit: Limit::Triangles,
        most: 4_000_000,
    };
    assert_eq!(
        left_to_bevy(&stats),
        [(huge, Reason::BadMesh(refusal.clone()))]
    );
    assert_eq!((stats.exact, stats.refusal), (false, Some(refusal)));
}
