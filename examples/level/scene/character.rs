//! A figure with skinned hair cards, who walks in a force field.

use std::f32::consts::{FRAC_PI_2, TAU};

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::NoFrustumCulling;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;

use super::{GROUND, Path, around, faceted, glass, matte, model, spawn_clear};

/// The height of the head's centre above the feet.
const HEAD: f32 = 0.98;
const CARDS: u16 = 18;
const SEGMENTS: u16 = 3;

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_character);
}

pub fn feet(seconds: f32) -> Vec3 {
    around(0.45 * seconds + 1.2, 0.35).with_y(GROUND + 0.03 * (5.0 * seconds).sin().abs())
}

fn spawn_character(world: &mut World) {
    let walk = Path::new(|seconds| {
        let heading = Quat::from_rotation_y(0.45 * seconds + 1.2 - FRAC_PI_2);
        Transform::from_translation(feet(seconds)).with_rotation(heading)
    });
    let root = world
        .spawn((Name::new("Mira"), walk, Visibility::default()))
        .id();
    let part = |x, y, z| (ChildOf(root), Transform::from_xyz(x, y, z));

    let robe = ConicalFrustum {
        radius_top: 0.1,
        radius_bottom: 0.27,
        height: 0.8,
    };
    let robe = model(
        world,
        "Robe",
        faceted(robe.mesh().resolution(9)),
        matte(Color::srgb(0.25, 0.2, 0.6)),
    );
    world.spawn((robe, part(0.0, 0.4, 0.0)));
    let head = model(
        world,
        "Head",
        Sphere::new(0.17),
        matte(Color::srgb(0.95, 0.75, 0.6)),
    );
    let head = world.spawn((head, part(0.0, HEAD, 0.0))).id();
    for x in [-0.06, 0.06] {
        let eye = model(world, "Eye", Sphere::new(0.022), matte(Color::BLACK));
        world.spawn((eye, part(x, HEAD, 0.155)));
    }

    let sway = Path::new(|seconds| {
        let swing = Vec3::new(
            0.35 + 0.15 * (2.5 * seconds).sin(),
            0.4 * (1.7 * seconds).sin(),
            0.15 * (2.1 * seconds).cos(),
        );
        Transform::from_rotation(Quat::from_scaled_axis(swing))
    });
    let skin = SkinnedMesh {
        inverse_bindposes: world.add_asset::<SkinnedMeshInverseBindposes>(vec![Mat4::IDENTITY; 2]),
        joints: vec![head, world.spawn((sway, ChildOf(head))).id()],
    };
    let hair = model(world, "Hair", hair(), glass(Color::WHITE));
    spawn_clear(world, (hair, skin, NoFrustumCulling, part(0.0, HEAD, 0.0)));

    let field = StandardMaterial {
        emissive: LinearRgba::rgb(0.0, 0.25, 0.35),
        ..glass(Color::srgba(0.3, 0.9, 1.0, 0.16))
    };
    let field = model(
        world,
        "Force field",
        faceted(Sphere::new(0.85).mesh().ico(2).expect("a small sphere")),
        field,
    );
    spawn_clear(world, (field, part(0.0, 0.6, 0.0)));
}

/// Cards that hang from the crown and leave the face free. Their tips follow the second joint.
fn hair() -> Mesh {
    let (mut positions, mut colours, mut weights, mut indices) = (vec![], vec![], vec![], vec![]);
    for card in 0..CARDS {
        let angle = TAU * (0.13 + 0.74 * f32::from(card) / f32::from(CARDS - 1));
        let layer = f32::from(card % 3);
        let colour = Color::hsl(8.0 + 16.0 * layer, 0.9, 0.42 + 0.07 * layer).to_linear();
        for (step, (out, height, alpha)) in (0_u16..).zip([
            (0.03, 0.2, 0.95),
            (0.19, 0.11, 0.9),
            (0.24, -0.15, 0.75),
            (0.3, -0.5, 0.1),
        ]) {
            if step > 0 {
                let last = positions.len() as u16 - 2;
                indices.extend([0, 2, 1, 1, 2, 3].map(|corner| last + corner));
            }
            let tip = (f32::from(step.max(1) - 1) / f32::from(SEGMENTS - 1)).powi(2);
            for side in [-1.0, 1.0] {
                let out = out * (1.0 + 0.05 * layer + 0.06 * side);
                positions.push(around(angle + 0.22 * side, out).with_y(height + 0.01 * layer));
                colours.push(colour.with_alpha(alpha).to_vec4());
                weights.push([1.0 - tip, tip, 0.0, 0.0]);
            }
        }
    }
    let joints = VertexAttributeValues::Uint16x4(vec![[0, 1, 0, 0]; weights.len()]);
    Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::default(),
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
    .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
    .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
    .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights)
    .with_inserted_indices(Indices::U16(indices))
    .with_computed_smooth_normals()
}
