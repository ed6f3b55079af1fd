//! A mesh that gets cut looks as it does uncut.
//!
//! The subject is convex and one-sided, so Bevy alone draws it right. Fully clear blades pierce
//! it: they add nothing to the picture, but make the plugin cut it all over.

use bevy::asset::RenderAssetUsages;
use bevy::light::{NotShadowCaster, NotShadowReceiver};
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy_depth_cut::DepthCutStats;

use crate::harness::scenery::{colour, spawn_sun, tinted};
use crate::harness::{Comparison, Picture, Stage};

#[test]
fn a_lit_textured_shadowed_mesh_hides_its_cuts_under_msaa() {
    let mut stages = [Stage::without_plugin(), Stage::new()];
    let subjects = stages.each_mut().map(build_scene);
    let plain = assert_same(&mut stages, "plain");

    let [_, cut] = &mut stages;
    let stats = cut.app.world().resource::<DepthCutStats>();
    let counts = stats
        .camera(cut.camera)
        .expect("figures for the camera")
        .counts;
    assert!(
        counts.fragments > 2 * counts.triangles,
        "few cuts: {counts:?}"
    );

    for (stage, subject) in stages.iter_mut().zip(subjects) {
        stage.insert(subject, NotShadowReceiver);
    }
    let unshadowed = assert_same(&mut stages, "not receiving shadows");
    Comparison::new(&unshadowed, &plain).assert_wrong("the shadow falls on the subject");

    for (stage, subject) in stages.iter_mut().zip(subjects) {
        stage
            .world()
            .entity_mut(subject)
            .remove::<NotShadowReceiver>();
        let fog = DistanceFog {
            color: Color::srgb(0.6, 0.7, 0.9),
            falloff: FogFalloff::Linear {
                start: 2.0,
                end: 7.0,
            },
            ..default()
        };
        stage.insert(stage.camera, fog);
    }
    let foggy = assert_same(&mut stages, "with fog");
    Comparison::new(&foggy, &plain).assert_wrong("the fog shows");
}

fn assert_same(stages: &mut [Stage; 2], label: &str) -> Picture {
    let [uncut, cut] = stages.each_mut().map(|stage| stage.settle());
    Comparison::new(&cut, &uncut).assert_right(label);
    cut
}

/// Returns the subject.
fn build_scene(stage: &mut Stage) -> Entity {
    let subject = spawn_subject(stage);
    spawn_blades(stage);

    let opaque = || StandardMaterial::from(Color::srgb(0.8, 0.7, 0.5));
    let through = Transform::from_xyz(0.0, -0.4, 0.5).with_rotation(Quat::from_rotation_y(0.5));
    stage.spawn(Cuboid::new(3.0, 0.2, 0.2), opaque(), through);
    let shading = Transform::from_xyz(0.6, 1.2, 2.0).with_rotation(Quat::from_rotation_z(-0.4));
    stage.spawn(Cuboid::new(3.0, 0.4, 0.1), opaque(), shading);

    spawn_sun(stage, Vec3::new(1.0, 2.0, 4.0));
    stage.insert(stage.camera, Msaa::Sample4);
    stage.look_from(Vec3::new(0.2, 0.1, 3.6), Vec3::ZERO);
    subject
}

pub fn spawn_blades(stage: &mut Stage) {
    for blade in 0..6 {
        let angle = blade as f32;
        let place = Transform::from_xyz(0.15 * angle - 0.4, 0.1 * angle - 0.2, 0.0).with_rotation(
            Quat::from_euler(EulerRot::ZYX, 1.1 * angle, 1.2, 0.2 * angle),
        );
        stage.spawn(
            Rectangle::new(4.0, 4.0),
            tinted(Color::NONE),
            (place, NotShadowCaster),
        );
    }
}

/// Few and large triangles, across which every attribute varies.
pub fn spawn_subject(stage: &mut Stage) -> Entity {
    let mesh = Sphere::new(1.0).mesh().uv(10, 6);
    let tints: Vec<[f32; 4]> = (0..mesh.count_vertices())
        .map(|vertex| colour(vertex).lighter(0.3).to_linear().to_f32_array())
        .collect();
    let mesh = mesh
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, tints)
        .with_generated_tangents()
        .unwrap();
    let stripes = ripples(TextureFormat::Rgba8UnormSrgb, |u, v| {
        Vec3::new(0.7 + 0.3 * u, 0.7 + 0.3 * v, 0.8)
    });
    let bumps = ripples(TextureFormat::Rgba8Unorm, |u, v| {
        Vec3::new(0.4 * v, 0.4 * u, 1.0).normalize() / 2.0 + 0.5
    });
    let material = StandardMaterial {
        base_color: Color::WHITE.with_alpha(0.8),
        base_color_texture: Some(stage.add(stripes)),
        normal_map_texture: Some(stage.add(bumps)),
        alpha_mode: AlphaMode::Blend,
        ..default()
    };
    let place = Transform::from_rotation(Quat::from_euler(EulerRot::XYZ, 1.2, 0.3, 0.5))
        .with_scale(Vec3::new(1.2, 1.0, 1.1));
    stage.spawn(mesh, material, place)
}

/// A texture whose `texel` is given two sine waves, one along each axis.
pub fn ripples(format: TextureFormat, texel: fn(f32, f32) -> Vec3) -> Image {
    const SIDE: u32 = 64;
    let wave = |position: u32| (position as f32 * 0.8).sin();
    let bytes = (0..SIDE * SIDE)
        .flat_map(|i| texel(wave(i % SIDE), wave(i / SIDE)).extend(1.0).to_array())
        .map(|channel| (channel * 255.0) as u8)
        .collect();
    let size = Extent3d {
        width: SIDE,
        height: SIDE,
        depth_or_array_layers: 1,
    };
    Image::new(
        size,
        TextureDimension::D2,
        bytes,
        format,
        RenderAssetUsages::default(),
    )
}
