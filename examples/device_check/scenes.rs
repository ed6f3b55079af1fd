//! Each scene takes another path through the device.

use bevy::camera::visibility::NoFrustumCulling;
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy::render::view::NoIndirectDrawing;
use bevy_depth_cut::NoDepthCut;

use crate::harness::Stage;
use crate::harness::scenery::{coloured_by_face, glass, spawn_cyclic_triangles, tinted};

type Spawn = fn(&mut Stage);

pub const ALL: [(&str, Spawn); 6] = [
    ("three triangles in a cycle", |stage| {
        _ = spawn_cyclic_triangles(stage)
    }),
    ("crossing balls that can be merged", |stage| {
        balls(stage, 0.0)
    }),
    ("unlike materials among Bevy's draws", among_others),
    ("the same without indirect draws", |stage| {
        stage.insert(stage.camera, NoIndirectDrawing);
        among_others(stage);
    }),
    ("200 cubes in a lake", lake),
    ("skinned bars", skinned_bars),
];

/// Materials that differ in reflectance cannot be merged, and look the same when unlit.
fn balls(stage: &mut Stage, reflectance_step: f32) {
    for number in 0..3_u8 {
        let material = StandardMaterial {
            reflectance: reflectance_step * f32::from(number),
            ..glass(number.into())
        };
        let place = Quat::from_rotation_z(2.1 * f32::from(number)) * Vec3::new(0.6, 0.0, 0.0);
        let ball = Sphere::new(1.0).mesh().uv(14, 9);
        stage.spawn(ball, material, Transform::from_translation(place));
    }
}

/// Bevy's own draws of meshes come before, between and after the plugin's.
fn among_others(stage: &mut Stage) {
    balls(stage, 0.2);
    let places = [
        Vec3::new(0.3, -0.5, -2.0),
        Vec3::new(1.1, 0.0, 0.0),
        Vec3::new(-0.5, 0.95, 0.0),
        Vec3::new(-0.2, 0.3, 2.0),
    ];
    for (number, place) in (3..).zip(places) {
        let rest = (Transform::from_translation(place), NoDepthCut);
        stage.spawn(Rectangle::from_length(0.2), glass(number), rest);
    }
}

fn lake(stage: &mut Stage) {
    stage.spawn(Plane3d::new(Vec3::Y, Vec2::splat(2.2)), glass(0), ());
    let cube = Mesh3d(stage.add(Cuboid::from_length(0.16).into()));
    let materials = [1, 2, 3].map(|number| MeshMaterial3d(stage.add(glass(number))));
    for number in 0..200_u8 {
        let (column, row) = (f32::from(number % 20) - 9.5, f32::from(number / 20) - 4.5);
        let pose = Transform::from_xyz(0.2 * column, 0.0, 0.4 * row)
            .with_rotation(Quat::from_euler(EulerRot::XYZ, column, row, 0.5));
        let material = materials[usize::from(number % 3)].clone();
        stage.world().spawn((cube.clone(), material, pose));
    }
}

fn skinned_bars(stage: &mut Stage) {
    let inverse_bindposes = stage.add(SkinnedMeshInverseBindposes::from(vec![Mat4::IDENTITY]));
    for number in 0..3_u8 {
        let bar = coloured_by_face(Cuboid::new(3.0, 0.7, 0.6), 12 * usize::from(number));
        let vertices = bar.count_vertices();
        let joints = VertexAttributeValues::Uint16x4(vec![[0; 4]; vertices]);
        let bar = bar
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
            .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![Vec4::X; vertices]);
        let turn = Quat::from_euler(EulerRot::ZYX, f32::from(number), 0.4, 0.3);
        let skin = SkinnedMesh {
            inverse_bindposes: inverse_bindposes.clone(),
            joints: vec![stage.world().spawn(Transform::from_rotation(turn)).id()],
        };
        stage.spawn(
            bar,
            tinted(Color::WHITE.with_alpha(0.5)),
            (skin, NoFrustumCulling),
        );
    }
}
