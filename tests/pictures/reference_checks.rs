//! The harness itself, checked against Bevy without the plugin.

use bevy::prelude::*;
use bevy::render::render_resource::Face;

use crate::harness::scenery::{coloured_by_face, glass, tinted};
use crate::harness::{Comparison, Picture, Stage, logs};

/// The test scripts run this one alone, to learn whether to install a driver.
#[test]
fn there_is_a_graphics_adapter() {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    bevy::tasks::block_on(instance.request_adapter(&default()))
        .expect("no graphics adapter; scripts/test installs a software one");
}

#[test]
fn rays_agree_with_bevy_where_whole_meshes_can_be_ordered() {
    let mut stage = Stage::without_plugin();
    let modes = [
        AlphaMode::Opaque,
        AlphaMode::Blend,
        AlphaMode::Multiply,
        AlphaMode::Add,
        AlphaMode::Premultiplied,
    ];
    for (layer, alpha_mode) in modes.into_iter().enumerate() {
        let place = Transform::from_xyz(0.0, 0.0, layer as f32 * 0.5 - 2.0)
            .with_rotation(Quat::from_rotation_z(0.1 + layer as f32 * 0.6));
        let material = StandardMaterial {
            alpha_mode,
            ..glass(layer)
        };
        stage.spawn(Rectangle::new(3.0, 1.2), material, place);
    }
    let one_sided = StandardMaterial {
        cull_mode: Some(Face::Back),
        ..tinted(Color::WHITE.with_alpha(0.5))
    };
    let ball = coloured_by_face(Sphere::new(0.6), 0);
    let ball = stage.spawn(ball, one_sided, Transform::from_xyz(0.5, 0.2, 1.0));
    stage.look_from(Vec3::new(0.4, 0.3, 5.0), Vec3::ZERO);
    stage.judge().assert_right("all layers");

    let stale = stage.frame();
    stage.insert(ball, Visibility::Hidden);
    stage.judge_next_frame().assert_right("ball hidden");
    stage
        .judge_picture(&stale, stage.camera)
        .assert_wrong("the frame before");

    warn!("a warning for the harness to find");
    assert_eq!(
        logs::warnings_mentioning("for the harness to find").len(),
        1
    );
}

#[test]
#[should_panic(expected = "nothing was drawn")]
fn an_empty_picture_fails() {
    Stage::without_plugin().settle();
}

#[test]
#[should_panic(expected = "the pictures differ")]
fn two_wrong_pixels_in_a_thousand_fail() {
    let expected = Picture::from_pixel(100, 10, image::Rgb([200; 3]));
    let mut drawn = expected.clone();
    drawn[(0, 0)][0] += 5;
    drawn[(1, 0)][2] -= 5;
    Comparison::new(&drawn, &expected).assert_right("on purpose");
}
