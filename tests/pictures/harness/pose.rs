//! Where morph weights and joints put a mesh's vertices, by the glTF specification.

use bevy::math::DVec3;
use bevy::mesh::VertexAttributeValues::{Float32x4, Uint16x4};
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

/// The vertices of `mesh` as `entity` shows them.
pub fn world_positions(world: &World, entity: Entity, mesh: &Mesh) -> Vec<DVec3> {
    let matrix_of = |entity| {
        let transform = world.get::<GlobalTransform>(entity).expect("a transform");
        transform.to_matrix().as_dmat4()
    };
    let morphed = morphed_positions(world, entity, mesh).into_iter();
    let (Some(skin), Some(Uint16x4(joints)), Some(Float32x4(shares))) = (
        world.get::<SkinnedMesh>(entity),
        mesh.attribute(Mesh::ATTRIBUTE_JOINT_INDEX),
        mesh.attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT),
    ) else {
        let matrix = matrix_of(entity);
        return morphed.map(|p| matrix.transform_point3(p)).collect();
    };
    let bindposes = world.resource::<Assets<SkinnedMeshInverseBindposes>>();
    let bindposes = bindposes.get(&skin.inverse_bindposes).expect("bindposes");
    let follow = |joint: usize, point| {
        (matrix_of(skin.joints[joint]) * bindposes[joint].as_dmat4()).transform_point3(point)
    };
    let skinned = morphed
        .zip(joints)
        .zip(shares)
        .map(|((point, joints), shares)| {
            (0..4)
                .map(|n| follow(joints[n].into(), point) * f64::from(shares[n]))
                .sum::<DVec3>()
        });
    skinned.collect()
}

fn morphed_positions(world: &World, entity: Entity, mesh: &Mesh) -> Vec<DVec3> {
    let positions = (mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok())
        .and_then(|values| values.as_float3())
        .expect("the ray caster needs positions in the main world");
    let mut positions: Vec<_> = positions
        .iter()
        .map(|&p| Vec3::from(p).as_dvec3())
        .collect();
    let weights = match world.get::<MeshMorphWeights>(entity) {
        Some(MeshMorphWeights::Value { weights }) => weights,
        Some(MeshMorphWeights::Reference(owner)) => {
            world.get::<MorphWeights>(*owner).unwrap().weights()
        }
        None => return positions,
    };
    let targets = mesh.morph_targets().expect("morph targets");
    for (target, &weight) in targets.chunks(positions.len()).zip(weights) {
        for (position, shift) in positions.iter_mut().zip(target) {
            *position += shift.position.as_dvec3() * f64::from(weight);
        }
    }
    positions
}
