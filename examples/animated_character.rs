//! A glass octopus whose skinned arms sweep through each other. Space switches the plugin.
//!
//! Animation needs no setup: a character from a glTF file works in the same way.

use std::f32::consts::TAU;

use bevy::{
    camera::visibility::NoFrustumCulling,
    input::common_conditions::input_just_pressed,
    mesh::{
        VertexAttributeValues,
        skinning::{SkinnedMesh, SkinnedMeshInverseBindposes},
    },
    prelude::*,
};
use bevy_depth_cut::{DepthCutPlugin, DepthCutSettings};

const ARMS: u16 = 8;
const BONES: u16 = 5;
const BONE_LENGTH: f32 = 0.45;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, DepthCutPlugin))
        .add_systems(Startup, (spawn_octopus, spawn_camera))
        .add_systems(
            Update,
            (sway, switch.run_if(input_just_pressed(KeyCode::Space))),
        )
        .run()
}

#[derive(Component)]
struct Joint {
    phase: f32,
}

fn spawn_octopus(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
    mut bindposes: ResMut<Assets<SkinnedMeshInverseBindposes>>,
) {
    let mut glass = |hue| MeshMaterial3d(materials.add(Color::hsla(hue, 0.9, 0.55, 0.6)));
    let head = meshes.add(Sphere::new(0.7).mesh().uv(20, 12));
    commands.spawn((
        Mesh3d(head),
        glass(280.0),
        Transform::from_xyz(0.0, 0.3, 0.0),
    ));

    let arm = meshes.add(arm_mesh());
    let to_joint = |joint| Mat4::from_translation(Vec3::NEG_Y * BONE_LENGTH * f32::from(joint));
    let inverse_bindposes = bindposes.add((0..=BONES).map(to_joint).collect::<Vec<_>>());
    for number in 0..ARMS {
        let angle = TAU * f32::from(number) / f32::from(ARMS);
        let shoulder = Transform::from_rotation(Quat::from_euler(EulerRot::YXZ, angle, 2.2, 0.0));
        let mut joints = vec![commands.spawn(shoulder).id()];
        for bone in 0..BONES {
            let phase = 3.0 * angle - 0.8 * f32::from(bone);
            let parent = ChildOf(joints[usize::from(bone)]);
            let place = Transform::from_xyz(0.0, BONE_LENGTH, 0.0);
            joints.push(commands.spawn((Joint { phase }, place, parent)).id());
        }
        let skin = SkinnedMesh {
            inverse_bindposes: inverse_bindposes.clone(),
            joints,
        };
        commands.spawn((
            Mesh3d(arm.clone()),
            glass(angle.to_degrees()),
            skin,
            NoFrustumCulling,
        ));
    }
}

/// A tapering tube that rises from the origin. Each vertex follows the two joints nearest to it.
fn arm_mesh() -> Mesh {
    let height = BONE_LENGTH * f32::from(BONES);
    let tube = ConicalFrustum {
        radius_top: 0.05,
        radius_bottom: 0.28,
        height,
    };
    let mesh = tube.mesh().resolution(8).segments(10).build();
    let mesh = mesh.translated_by(Vec3::Y * height / 2.0);
    let positions = mesh
        .attribute(Mesh::ATTRIBUTE_POSITION)
        .and_then(|all| all.as_float3());
    let (joints, weights): (Vec<_>, Vec<_>) = (positions.into_iter().flatten())
        .map(|&[_, y, _]| {
            let lower = ((y / BONE_LENGTH) as u16).min(BONES - 1);
            let share = y / BONE_LENGTH - f32::from(lower);
            ([lower, lower + 1, 0, 0], [1.0 - share, share, 0.0, 0.0])
        })
        .unzip();
    mesh.with_inserted_attribute(
        Mesh::ATTRIBUTE_JOINT_INDEX,
        VertexAttributeValues::Uint16x4(joints),
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights)
}

fn spawn_camera(mut commands: Commands) {
    let place = Transform::from_xyz(0.0, 1.0, 5.0).looking_at(Vec3::NEG_Y * 0.4, Vec3::Y);
    commands.spawn((Camera3d::default(), place));
    commands.spawn((
        DirectionalLight {
            illuminance: 3000.0,
            ..default()
        },
        place,
    ));
}

fn sway(time: Res<Time>, mut joints: Query<(&Joint, &mut Transform)>) {
    for (joint, mut transform) in &mut joints {
        let (sin, cos) = (1.5 * time.elapsed_secs() + joint.phase).sin_cos();
        transform.rotation = Quat::from_euler(EulerRot::XYZ, 0.3 * sin, 0.0, 0.5 * cos);
    }
}

fn switch(mut settings: ResMut<DepthCutSettings>) {
    settings.enabled = !settings.enabled;
}
