//! Scenes that have no right order of whole meshes.

use bevy::camera::ScalingMode;
use bevy::prelude::*;

use crate::harness::scenery::{self, coloured_by_face, glass, tinted};
use crate::harness::{Stage, StageOptions};

/// The triangles form a cycle from each of these.
const EYES: [Vec3; 3] = [
    Vec3::new(0.1, 0.2, 5.0),
    Vec3::new(1.6, -1.1, 4.5),
    Vec3::new(-0.7, 0.9, -4.8),
];

/// Checks that Bevy alone gets the scene wrong from every eye, and that the plugin gets it right
/// in the very frame in which the camera jumps there, in perspective and in parallel projection.
fn assert_plugin_corrects(build: fn(&mut Stage)) {
    let parallel = Projection::from(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: 4.0,
        },
        ..OrthographicProjection::default_3d()
    });
    // Gross errors show at any size, and drawing many layers in software is slow.
    let mut stock = Stage::with(StageOptions {
        plugin: false,
        size: UVec2::splat(64),
        ..default()
    });
    let mut exact = Stage::sized(192);
    build(&mut stock);
    build(&mut exact);
    for (lens, projection) in [("perspective", default()), ("orthographic", parallel)] {
        for stage in [&mut stock, &mut exact] {
            stage.insert(stage.camera, projection.clone());
            stage.settle();
        }
        for (view, eye) in EYES.into_iter().enumerate() {
            stock.look_from(eye, Vec3::ZERO);
            exact.look_from(eye, Vec3::ZERO);
            let label = format!("{lens} view {view}");
            stock
                .judge_next_frame()
                .assert_wrong(&format!("{label} without the plugin"));
            exact.judge_next_frame().assert_right(&label);
        }
    }
}

#[test]
fn cyclic_triangles() {
    assert_plugin_corrects(|stage| {
        scenery::spawn_cyclic_triangles(stage);
    });
}

#[test]
fn twelve_nested_spheres() {
    assert_plugin_corrects(|stage| {
        for shell in 0..12 {
            let sphere = Sphere::new(0.5 + 0.1 * shell as f32).mesh().ico(3).unwrap();
            // Thin enough that the innermost shell still shows.
            let material = tinted(Color::WHITE.with_alpha(0.25));
            let turn = Transform::from_rotation(Quat::from_rotation_y(shell as f32));
            stage.spawn(coloured_by_face(sphere, shell), material, turn);
        }
    });
}

#[test]
fn crossing_spheres_among_opaque_bars_with_pipelined_rendering() {
    let mut stage = Stage::with(StageOptions {
        pipelined: true,
        ..default()
    });
    let centres = [(-0.5, -0.3, 0.1), (0.5, -0.2, -0.2), (0.0, 0.5, 0.3)];
    for (number, centre) in centres.into_iter().enumerate() {
        let place = Transform::from_translation(centre.into());
        stage.spawn(Sphere::new(1.0), glass(number), place);
        let opaque = StandardMaterial {
            alpha_mode: AlphaMode::Opaque,
            ..glass(number + 3)
        };
        let tilt = Quat::from_euler(EulerRot::ZYX, number as f32, 0.7, 0.0);
        stage.spawn(
            Cuboid::new(3.0, 0.2, 0.2),
            opaque,
            place.with_rotation(tilt),
        );
    }
    stage.settle();
    for (view, eye) in EYES.into_iter().enumerate() {
        stage.look_from(eye, Vec3::ZERO);
        stage
            .judge_next_frame()
            .assert_right(&format!("view {view}"));
    }
}
