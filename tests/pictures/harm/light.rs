//! Cutting and merging do not change how a mesh is lit.

use bevy::light::NotShadowCaster;
use bevy::math::Affine2;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;

use super::{assert_harmless, default_stage_sized};
use crate::harness::scenery::{colour, spawn_sun};
use crate::invisible_cuts::{ripples, spawn_blades};
use crate::meshes::positions;
use crate::tracking::edit_settings;

/// Its normals are bent outward, as artists do for the cards of a tree.
fn leaf_card() -> Mesh {
    let card = Mesh::from(Rectangle::new(2.0, 2.0));
    let normals: Vec<_> = positions(&card)
        .map(|at| (at + 0.4 * Vec3::Z).normalize())
        .collect();
    card.with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals)
}

fn coarse_ball() -> Mesh {
    Sphere::new(1.0).mesh().uv(6, 4)
}

fn lit(number: usize, bumps: Option<Handle<Image>>, is_two_sided: bool) -> StandardMaterial {
    let plain = StandardMaterial::default();
    StandardMaterial {
        base_color: colour(number).with_alpha(0.8),
        alpha_mode: AlphaMode::Blend,
        normal_map_texture: bumps,
        // Ripples of a few pixels would show the least shift of a vertex.
        uv_transform: Affine2::from_scale(Vec2::splat(0.25)),
        perceptual_roughness: 0.35,
        double_sided: is_two_sided,
        cull_mode: plain.cull_mode.filter(|_| !is_two_sided),
        ..plain
    }
}

/// Checks `side` by `side` copies, with and without a normal map, cut and whole. Every other is mirrored.
fn assert_lit_as_in_bevy(mesh: Mesh, is_two_sided: bool, side: usize) {
    let stage = &mut default_stage_sized(640, |_| {});
    // A late frame would not be cut.
    edit_settings(stage, |settings| settings.budget = None);
    spawn_sun(stage, Vec3::new(2.0, 1.5, 3.0));
    let mesh = Mesh3d(stage.add(mesh.with_generated_tangents().unwrap()));
    let bumps = stage.add(ripples(TextureFormat::Rgba8Unorm, |u, v| {
        Vec3::new(0.3 * v, 0.3 * u, 1.0).normalize() / 2.0 + 0.5
    }));
    for (label, bumps) in [("smooth", None), ("normal-mapped", Some(bumps))] {
        stage.clear();
        for number in 0..side * side {
            let material = MeshMaterial3d(stage.add(lit(number, bumps.clone(), is_two_sided)));
            stage
                .world()
                .spawn((mesh.clone(), material, place(number, side), NotShadowCaster));
        }
        let whole = assert_harmless(stage, &format!("{label}, whole"));
        let is_merged = whole.draw_calls < whole.meshes;
        assert!(side == 1 || is_merged, "{whole:?}");
        spawn_blades(stage);
        let cut = assert_harmless(stage, &format!("{label}, cut"));
        assert!(
            cut.counts.cuts > 0 && cut.left_to_bevy.is_empty(),
            "{cut:?}"
        );
    }
}

/// Squashed, and every third with its back to the camera.
fn place(number: usize, side: usize) -> Transform {
    let cell = Vec2::new((number % side) as f32, (number / side) as f32) - (side - 1) as f32 / 2.0;
    let (mirror, turn) = ([1.0, -1.0][number % 2], [0.3, -0.2, 3.0][number % 3]);
    Transform::from_translation(3.4 / side as f32 * cell.extend(0.0))
        .with_rotation(Quat::from_rotation_y(turn))
        .with_scale(Vec3::new(1.4 * mirror, 1.1, 0.6) / side as f32)
}

#[test]
fn leaf_cards_with_bent_normals_alone_and_merged() {
    assert_lit_as_in_bevy(leaf_card(), true, 1);
    assert_lit_as_in_bevy(leaf_card(), true, 5);
}

#[test]
fn coarse_squashed_balls_alone_and_merged() {
    assert_lit_as_in_bevy(coarse_ball(), false, 1);
    assert_lit_as_in_bevy(coarse_ball(), false, 5);
}

#[test]
fn mirrored_flat_cards_when_merged() {
    assert_lit_as_in_bevy(Rectangle::new(2.0, 2.0).into(), true, 5);
}
