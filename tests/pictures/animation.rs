//! Skinned and morphed meshes are ordered in the pose that they are drawn in.

use bevy::core_pipeline::prepass::{DepthPrepass, MotionVectorPrepass};
use bevy::mesh::VertexAttributeValues;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bevy_depth_cut::Reason;

use crate::harness::compat::STORAGE_BUFFERS_FOR_ANIMATION;
use crate::harness::scenery::{colour, tinted};
use crate::harness::{Comparison, Stage};
use crate::invisible_cuts::{spawn_blades, spawn_subject};
use crate::meshes::{assert_cuts_unseen, positions, small_stage};
use crate::tracking::{
    edit_mesh, edit_settings, has_storage_buffers, not_run, stats_of_last_frame,
};
use crate::tracking_scope::left_to_bevy;

/// Coloured by side. Under WebGL2's limits Bevy cannot morph many more vertices than these.
pub fn block(x: f32, y: f32, z: f32, first: usize) -> Mesh {
    let colours = (0..24).map(|vertex| colour(first + vertex / 4).to_linear().to_f32_array());
    Mesh::from(Cuboid::new(x, y, z))
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours.collect::<Vec<_>>())
}

/// The higher a vertex, the more it follows the second joint.
pub fn skinned(mesh: Mesh) -> Mesh {
    let shares = positions(&mesh).map(|p| (0.5 + 0.5 * p.y).clamp(0.0, 1.0));
    let weights: Vec<_> = shares.map(|upper| [upper, 0.0, 1.0 - upper, 0.0]).collect();
    let joints = VertexAttributeValues::Uint16x4(vec![[1, 0, 0, 0]; weights.len()]);
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights)
}

/// One target shears and the other stretches. Both tilt normals and tangents.
pub fn morphed(mesh: Mesh) -> Mesh {
    let shear = positions(&mesh).map(|p| [Vec3::X * p.y, Vec3::Y, Vec3::Z]);
    let stretch = positions(&mesh).map(|p| [Vec3::Z * p.z, Vec3::X, Vec3::Y]);
    let targets = shear.chain(stretch).map(MorphAttributes::from).collect();
    mesh.with_morph_targets(targets)
}

/// Two joints, and an entity that holds morph weights.
pub struct Puppet {
    pub skin: SkinnedMesh,
    weights: Entity,
}

impl Puppet {
    pub fn new(stage: &mut Stage) -> Self {
        let bindposes = vec![Mat4::IDENTITY, Mat4::from_translation(-0.3 * Vec3::Y)];
        let skin = SkinnedMesh {
            inverse_bindposes: stage.add(SkinnedMeshInverseBindposes::from(bindposes)),
            joints: (0..2).map(|_| stage.world().spawn_empty().id()).collect(),
        };
        let weights = stage.world().spawn_empty().id();
        let puppet = Self { skin, weights };
        puppet.pose(stage, 0.0);
        puppet
    }

    pub fn morphs(&self) -> MeshMorphWeights {
        MeshMorphWeights::Reference(self.weights)
    }

    pub fn pose(&self, stage: &mut Stage, amount: f32) {
        let lower = Transform::from_rotation(Quat::from_rotation_y(amount));
        let upper = Transform::from_xyz(0.0, 0.3, 0.2 * amount)
            .with_rotation(Quat::from_euler(EulerRot::YZX, amount, 0.6 * amount, 0.0))
            .with_scale(Vec3::new(1.0 + 0.4 * amount, 1.0, 1.0));
        stage.insert(self.skin.joints[0], lower);
        stage.insert(self.skin.joints[1], upper);
        let weights = MorphWeights::new(vec![0.6 * amount, 0.3 * amount], None);
        stage.insert(self.weights, weights.unwrap());
    }
}

#[test]
fn every_pose_is_exact_in_its_own_frame() {
    let mut stage = small_stage(|_| {});
    let puppet = Puppet::new(&mut stage);
    let clear = || tinted(Color::WHITE.with_alpha(0.5));
    // Joints overrule this, and morph targets do not.
    let aside = Transform::from_xyz(0.4, 0.1, 0.2).with_rotation(Quat::from_rotation_x(0.4));
    let (skin, morphs) = (puppet.skin.clone(), puppet.morphs());
    let pillar = stage.spawn(
        skinned(block(0.7, 2.4, 0.8, 0)),
        clear(),
        (skin.clone(), aside),
    );
    let both = skinned(morphed(block(2.2, 0.9, 0.5, 12)));
    let beam = stage.spawn(both, clear(), (skin, morphs.clone()));
    let cube = stage.spawn(morphed(block(1.1, 1.3, 1.2, 24)), clear(), (morphs, aside));
    let shared = stage.world().get::<Mesh3d>(cube).unwrap().clone();
    let own_weights = MeshMorphWeights::Value {
        weights: vec![-0.5, 0.2],
    };
    let material = MeshMaterial3d(stage.add(clear()));
    stage.world().spawn((shared, material, own_weights));
    stage.look_from(Vec3::new(0.9, 0.7, 4.2), Vec3::ZERO);
    stage.judge().assert_right("at rest");

    for amount in [0.4, 1.0, -0.7] {
        puppet.pose(&mut stage, amount);
        stage
            .judge_next_frame()
            .assert_right(&format!("pose {amount}"));
    }
    puppet.pose(&mut stage, -0.7);
    stage.frame();
    let held = stats_of_last_frame(&mut stage);
    assert_eq!((held.meshes, left_to_bevy(&held)), (4, vec![]));
    assert_eq!((held.cache_misses, held.uploaded_vertex_bytes), (0, 0));

    stage.insert(
        puppet.skin.joints[1],
        Transform::from_xyz(f32::NAN, 0.0, 0.0),
    );
    stage.frame();
    let broken = left_to_bevy(&stats_of_last_frame(&mut stage));
    assert_eq!(broken, [pillar, beam].map(|e| (e, Reason::BadPose)));
    puppet.pose(&mut stage, 0.8);
    stage.judge_next_frame().assert_right("mended");

    edit_settings(&mut stage, |settings| settings.enabled = false);
    stage.judge().assert_wrong("Bevy alone");
    edit_settings(&mut stage, |settings| settings.enabled = true);
    let limits = stage.world().resource::<RenderDevice>().limits();
    if (1..STORAGE_BUFFERS_FOR_ANIMATION).contains(&limits.max_storage_buffers_per_shader_stage) {
        not_run("motion vectors with both skin and morphs: Bevy needs more storage buffers");
        stage.world().despawn(beam);
    }
    stage.insert(stage.camera, (DepthPrepass, MotionVectorPrepass));
    stage.judge().assert_right("with motion vectors");
}

#[test]
fn a_lit_animated_mesh_hides_its_cuts() {
    let mut stage = small_stage(|_| {});
    let puppet = Puppet::new(&mut stage);
    let subject = spawn_subject(&mut stage);
    edit_mesh(&mut stage, subject, |mesh| *mesh = skinned(mesh.clone()));
    stage.insert(subject, puppet.skin.clone());
    if has_storage_buffers(&mut stage) {
        edit_mesh(&mut stage, subject, |mesh| *mesh = morphed(mesh.clone()));
        stage.insert(subject, puppet.morphs());
    } else {
        not_run("lit morphs: under WebGL2's limits Bevy cannot morph so many vertices");
    }
    spawn_blades(&mut stage);
    let sun = DirectionalLight {
        illuminance: 3000.0,
        ..default()
    };
    stage.world().spawn(sun);
    stage.look_from(Vec3::new(0.2, 0.1, 3.6), Vec3::ZERO);

    let at_rest = stage.settle();
    puppet.pose(&mut stage, 0.5);
    let posed = assert_cuts_unseen(&mut stage, "posed");
    Comparison::new(&posed, &at_rest).assert_wrong("the pose shows");
}
