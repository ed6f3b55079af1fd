//! Meshes and materials that make a wrong order easy to see.

use std::f32::consts::TAU;

use bevy::asset::RenderAssetUsages;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;

use super::Stage;

/// A strong colour, far in hue from those of the neighbouring numbers.
pub fn colour(number: usize) -> Color {
    const GOLDEN_ANGLE: f64 = 137.507_764;
    Color::hsl((number as f64 * GOLDEN_ANGLE % 360.0) as f32, 0.9, 0.55)
}

/// Unlit, two-sided and blended, with the alpha of `colour`.
pub fn tinted(colour: Color) -> StandardMaterial {
    StandardMaterial {
        base_color: colour,
        alpha_mode: AlphaMode::Blend,
        unlit: true,
        cull_mode: None,
        ..default()
    }
}

/// Half-transparent, in the numbered [`colour`].
pub fn glass(number: usize) -> StandardMaterial {
    tinted(colour(number).with_alpha(0.5))
}

/// A point in the cube from -1 to 1.
pub fn point(random: &mut fastrand::Rng) -> Vec3 {
    Vec3::from_array([(); 3].map(|()| 2.0 * random.f32() - 1.0))
}

/// A mesh of separate triangles, without indices.
pub fn triangles(corners: &[[Vec3; 3]]) -> Mesh {
    Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::default(),
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners.as_flattened().to_vec())
    .with_computed_flat_normals()
}

/// Gives the faces the colours numbered from `first`, since layers of one colour hide a wrong
/// order. Use it with a white material.
pub fn coloured_by_face(mesh: impl Into<Mesh>, first: usize) -> Mesh {
    let mesh = mesh.into().with_duplicated_vertices();
    let colours: Vec<[f32; 4]> = (0..mesh.count_vertices())
        .map(|vertex| colour(first + vertex / 3).to_linear().to_f32_array())
        .collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
}

/// Three triangles that do not touch. Seen along z, each lies over the next.
pub fn cyclic_triangles() -> [[Vec3; 3]; 3] {
    let blade = [
        Vec3::new(-1.5, -1.1, -0.3),
        Vec3::new(1.8, -0.5, 0.3),
        Vec3::new(-1.5, -0.1, -0.3),
    ];
    [0.0, 1.0, 2.0].map(|third| blade.map(|p| Quat::from_rotation_z(third * TAU / 3.0) * p))
}

/// Spawns [`cyclic_triangles`] as three entities.
pub fn spawn_cyclic_triangles(stage: &mut Stage) -> [Entity; 3] {
    let corners = cyclic_triangles();
    [0, 1, 2].map(|i| stage.spawn(triangles(&[corners[i]]), glass(i), ()))
}

/// A sun that shines from `place` on the origin, and casts shadows.
pub fn spawn_sun(stage: &mut Stage, place: Vec3) -> Entity {
    let light = DirectionalLight {
        illuminance: 3000.0,
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        maximum_distance: 9.0,
        ..default()
    };
    let aim = Transform::from_translation(place).looking_at(Vec3::ZERO, Vec3::Y);
    stage.world().spawn((light, cascades.build(), aim)).id()
}
