//! Where morph weights and joints put a mesh's vertices, by the glTF specification.

use bevy::math::{DMat4, DVec3};
use bevy::mesh::VertexAttributeValues::{Float32x4, Uint16x4};
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

/// The vertices of `mesh` as `entity` shows them. `None` if a part of it is missing, such as a joint.
pub fn world_positions(world: &World, entity: Entity, mesh: &Mesh) -> Option<Vec<DVec3>> {
    let matrix_of = |entity| Some(world.get::<GlobalTransform>(entity)?.to_matrix().as_dmat4());
    let morphed = morphed_positions(world, entity, mesh)?.into_iter();
    let (Some(skin), Some(Uint16x4(joints)), Some(Float32x4(shares))) = (
        world.get::<SkinnedMesh>(entity),
        mesh.attribute(Mesh::ATTRIBUTE_JOINT_INDEX),
        mesh.attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT),
    ) else {
        let matrix = matrix_of(entity)?;
        return Some(morphed.map(|p| matrix.transform_point3(p)).collect());
    };
    let bindposes = world.resource::<Assets<SkinnedMeshInverseBindposes>>();
    let bones = skin
        .joints
        .iter()
        .zip(bindposes.get(&skin.inverse_bindposes)?.iter());
    let matrices = bones.map(|(&joint, bindpose)| Some(matrix_of(joint)? * bindpose.as_dmat4()));
    let matrices: Vec<DMat4> = matrices.collect::<Option<_>>()?;
    let follow = |((point, joints), shares): ((DVec3, &[u16; 4]), &[f32; 4])| {
        let pulls = joints
            .iter()
            .zip(shares)
            .filter(|&(_, &share)| share != 0.0);
        pulls
            .map(|(&joint, &share)| {
                Some(matrices.get(usize::from(joint))?.transform_point3(point) * f64::from(share))
            })
            .sum()
    };
    morphed.zip(joints).zip(shares).map(follow).collect()
}

fn morphed_positions(world: &World, entity: Entity, mesh: &Mesh) -> Option<Vec<DVec3>> {
    let positions = mesh
        .try_attribute(Mesh::ATTRIBUTE_POSITION)
        .ok()?
        .as_float3()?;
    let mut positions: Vec<_> = positions
        .iter()
        .map(|&p| Vec3::from(p).as_dvec3())
        .collect();
    let weights = match world.get::<MeshMorphWeights>(entity) {
        Some(MeshMorphWeights::Value { weights }) => weights,
        Some(MeshMorphWeights::Reference(owner)) => world.get::<MorphWeights>(*owner)?.weights(),
        None => return Some(positions),
    };
    let targets = mesh.morph_targets().map_or(&[][..], |targets| targets);
    for (target, &weight) in targets.chunks(positions.len().max(1)).zip(weights) {
        for (position, shift) in positions.iter_mut().zip(target) {
            *position += shift.position.as_dvec3() * f64::from(weight);
        }
    }
    Some(positions)
}
