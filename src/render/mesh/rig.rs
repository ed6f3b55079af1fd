//! Morphs and skins vertices on the CPU, as Bevy's vertex shader would.
//!
//! Sorting needs the posed triangles anyway, and joint indices cannot be interpolated for a cut
//! vertex. So vertices are posed before they are cut, and drawn with a pose that does not move
//! them.

use std::hint::select_unpredictable;

use bevy::{math::Affine3A, mesh::morph::MorphAttributes, prelude::*};

use super::attribute::AttributeOffset;
use crate::Reason;

/// All that decides where the vertices of an animated mesh are.
#[derive(Clone, Default, PartialEq)]
pub struct Pose {
    /// From mesh space to world space, as many as [`Rig::joint_count`].
    pub joints: Vec<Mat4>,
    pub morph_weights: Vec<f32>,
}

#[derive(Clone, Copy)]
struct Skin {
    joints: AttributeOffset,
    weights: AttributeOffset,
}

impl Skin {
    fn influences(self, vertex: &[u8]) -> impl Iterator<Item = (usize, f32)> + use<> {
        let joints = self.joints.get::<[u16; 4]>(vertex).map(usize::from);
        let all = joints.into_iter().zip(self.weights.get::<[f32; 4]>(vertex));
        all.filter(|&(_, weight)| weight != 0.0)
    }

    /// Returns the vertex's skinning matrix, and binds the vertex to joint 0. The shader gets the
    /// identity for that joint, so it does not skin the vertex a second time.
    #[inline]
    fn take_matrix(self, vertex: &mut [u8], joints: &[Mat4]) -> Affine3A {
        let (indices, weights) = (
            self.joints.get::<[u16; 4]>(vertex),
            self.weights.get::<[f32; 4]>(vertex),
        );
        let mut sum = Mat4::ZERO;
        for (index, weight) in indices.into_iter().zip(weights) {
            // A joint that has no weight may be missing, or not finite.
            let joint = joints.get(usize::from(index)).unwrap_or(&Mat4::ZERO);
            sum += *select_unpredictable(weight == 0.0, &Mat4::ZERO, joint) * weight;
        }
        self.joints.set(vertex, [0u16; 4]);
        self.weights.set(vertex, [1.0f32, 0.0, 0.0, 0.0]);
        Affine3A::from_mat4(sum)
    }
}

/// The skin and the morph targets of a mesh asset.
pub struct Rig {
    stride: usize,
    position: AttributeOffset,
    normal: Option<AttributeOffset>,
    tangent: Option<AttributeOffset>,
    skin: Option<Skin>,
    pub joint_count: usize,
    /// One target after another, each with an entry for every vertex.
    morph_targets: Vec<MorphAttributes>,
}

impl Rig {
    /// `None` for a mesh that is neither skinned nor morphed. `vertices` are its packed
    /// vertices.
    pub fn of(mesh: &Mesh, vertices: &[u8]) -> Result<Option<Self>, Reason> {
        let is_skinned = mesh.contains_attribute(Mesh::ATTRIBUTE_JOINT_INDEX)
            && mesh.contains_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT);
        if vertices.is_empty() || !(is_skinned || mesh.has_morph_targets()) {
            return Ok(None);
        }
        let stride = mesh.get_vertex_size() as usize;
        let joints = AttributeOffset::find(mesh, Mesh::ATTRIBUTE_JOINT_INDEX)?;
        let weights = AttributeOffset::find(mesh, Mesh::ATTRIBUTE_JOINT_WEIGHT)?;
        let skin = (joints.zip(weights)).map(|(joints, weights)| Skin { joints, weights });
        let last_joint = skin.and_then(|skin| {
            let influences = (vertices.chunks_exact(stride)).flat_map(|v| skin.influences(v));
            influences.map(|(joint, _)| joint).max()
        });
        Ok(Some(Self {
            stride,
            position: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_POSITION)?
                .ok_or(Reason::NoPositions)?,
            normal: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_NORMAL)?,
            tangent: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_TANGENT)?,
            skin,
            joint_count: last_joint.map_or(0, |last| last + 1),
            morph_targets: mesh.morph_targets().cloned().unwrap_or_default(),
        }))
    }

    pub fn is_skinned(&self) -> bool {
        self.skin.is_some()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.morph_targets[..])
    }

    /// Poses packed vertices in place, and returns their positions.
    pub fn apply(&self, pose: &Pose, vertices: &mut [u8]) -> Vec<Vec3> {
        let targets = self
            .morph_targets
            .chunks_exact(vertices.len() / self.stride);
        for (target, &weight) in targets.zip(&pose.morph_weights) {
            if weight != 0.0 {
                for (vertex, delta) in vertices.chunks_exact_mut(self.stride).zip(target) {
                    self.morph(vertex, delta, weight);
                }
            }
        }
        let mut positions = Vec::with_capacity(vertices.len() / self.stride);
        for vertex in vertices.chunks_exact_mut(self.stride) {
            let skinning = self.skin.map(|skin| skin.take_matrix(vertex, &pose.joints));
            positions.push(self.transform_vertex(vertex, skinning.unwrap_or(Affine3A::IDENTITY)));
        }
        positions
    }

    fn morph(&self, vertex: &mut [u8], delta: &MorphAttributes, weight: f32) {
        (self.position).edit(vertex, |position| {
            position + weight * Vec3A::from(delta.position)
        });
        if let Some(attribute) = self.normal {
            attribute.edit(vertex, |normal| normal + weight * Vec3A::from(delta.normal));
        }
        if let Some(attribute) = self.tangent {
            attribute.edit(vertex, |tangent| {
                tangent + weight * Vec3A::from(delta.tangent)
            });
        }
    }

    /// Normalises the directions, as Bevy's shader does before they are interpolated.
    #[inline]
    fn transform_vertex(&self, vertex: &mut [u8], skinning: Affine3A) -> Vec3 {
        if let Some(attribute) = self.normal {
            attribute.edit(vertex, |normal| {
                (normal_matrix(skinning.matrix3) * normal).normalize_or_zero()
            });
        }
        if let Some(attribute) = self.tangent {
            attribute.edit(vertex, |tangent| {
                (skinning.matrix3 * tangent).normalize_or_zero()
            });
        }
        (self.position)
            .edit(vertex, |position| skinning.transform_point3a(position))
            .into()
    }
}

/// A positive multiple of the inverse transpose, which stays finite for a joint scaled to zero.
#[inline]
fn normal_matrix(linear: Mat3A) -> Mat3A {
    let (x, y, z) = (linear.x_axis, linear.y_axis, linear.z_axis);
    let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
    cofactors * 1.0_f32.copysign(x.dot(cofactors.x_axis))
}
