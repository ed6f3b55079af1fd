//! Morphs and skins vertices on the CPU, as Bevy's vertex shader would.
//!
//! The order needs the posed triangles anyway, and a cut vertex has neither joints nor morph
//! targets of its own. So cuts blend posed vertices, which the shader is made to leave in place.

use std::hint::select_unpredictable;

use bevy::{math::Affine3A, mesh::morph::MorphAttributes, prelude::*};

use super::field::Field;
use crate::Reason;

/// All that decides where the vertices of an animated mesh are.
#[derive(Clone, Default, PartialEq)]
pub(in crate::render) struct Pose {
    /// From mesh space to world space, as many as [`Rig::joint_count`].
    pub joints: Vec<Mat4>,
    pub morph_weights: Vec<f32>,
}

#[derive(Clone, Copy)]
struct Skin {
    joints: Field,
    weights: Field,
}

impl Skin {
    fn influences(self, vertex: &[u8]) -> impl Iterator<Item = (usize, f32)> + use<> {
        let joints = self.joints.get::<[u16; 4]>(vertex).map(usize::from);
        let all = joints.into_iter().zip(self.weights.get::<[f32; 4]>(vertex));
        all.filter(|&(_, weight)| weight != 0.0)
    }

    /// Ties the vertex to joint 0, which the painter keeps still, and returns what its joints did.
    #[inline]
    fn release(self, vertex: &mut [u8], joints: &[Mat4]) -> Affine3A {
        let (indices, weights) = (
            self.joints.get::<[u16; 4]>(vertex),
            self.weights.get::<[f32; 4]>(vertex),
        );
        let mut blend = Mat4::ZERO;
        for (index, weight) in indices.into_iter().zip(weights) {
            // A joint that has no weight may be missing, or not finite.
            let joint = joints.get(usize::from(index)).unwrap_or(&Mat4::ZERO);
            blend += *select_unpredictable(weight == 0.0, &Mat4::ZERO, joint) * weight;
        }
        self.joints.set(vertex, [0u16; 4]);
        self.weights.set(vertex, [1.0f32, 0.0, 0.0, 0.0]);
        Affine3A::from_mat4(blend)
    }
}

/// What a mesh asset brings to animation.
pub(super) struct Rig {
    stride: usize,
    position: Field,
    normal: Option<Field>,
    tangent: Option<Field>,
    skin: Option<Skin>,
    pub joint_count: usize,
    /// One target after another, each with an entry for every vertex.
    targets: Vec<MorphAttributes>,
}

impl Rig {
    /// `None` for a mesh that is neither skinned nor morphed. `vertices` are its packed ones.
    pub fn of(mesh: &Mesh, vertices: &[u8]) -> Result<Option<Self>, Reason> {
        let is_skinned = mesh.contains_attribute(Mesh::ATTRIBUTE_JOINT_INDEX)
            && mesh.contains_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT);
        if vertices.is_empty() || !(is_skinned || mesh.has_morph_targets()) {
            return Ok(None);
        }
        let stride = mesh.get_vertex_size() as usize;
        let joints = Field::find(mesh, Mesh::ATTRIBUTE_JOINT_INDEX)?;
        let weights = Field::find(mesh, Mesh::ATTRIBUTE_JOINT_WEIGHT)?;
        let skin = (joints.zip(weights)).map(|(joints, weights)| Skin { joints, weights });
        let last_joint = skin.and_then(|skin| {
            let influences = (vertices.chunks_exact(stride)).flat_map(|v| skin.influences(v));
            influences.map(|(joint, _)| joint).max()
        });
        Ok(Some(Self {
            stride,
            position: Field::find(mesh, Mesh::ATTRIBUTE_POSITION)?.ok_or(Reason::NoPositions)?,
            normal: Field::find(mesh, Mesh::ATTRIBUTE_NORMAL)?,
            tangent: Field::find(mesh, Mesh::ATTRIBUTE_TANGENT)?,
            skin,
            joint_count: last_joint.map_or(0, |last| last + 1),
            targets: mesh.morph_targets().cloned().unwrap_or_default(),
        }))
    }

    pub fn is_skinned(&self) -> bool {
        self.skin.is_some()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.targets[..])
    }

    /// Poses packed vertices in place, and returns their positions.
    pub fn apply(&self, pose: &Pose, vertices: &mut [u8]) -> Vec<Vec3> {
        let targets = self.targets.chunks_exact(vertices.len() / self.stride);
        for (target, &weight) in targets.zip(&pose.morph_weights) {
            if weight != 0.0 {
                for (vertex, shift) in vertices.chunks_exact_mut(self.stride).zip(target) {
                    self.morph(vertex, shift, weight);
                }
            }
        }
        let mut positions = Vec::with_capacity(vertices.len() / self.stride);
        for vertex in vertices.chunks_exact_mut(self.stride) {
            let bend = self.skin.map(|skin| skin.release(vertex, &pose.joints));
            positions.push(self.place(vertex, bend.unwrap_or(Affine3A::IDENTITY)));
        }
        positions
    }

    fn morph(&self, vertex: &mut [u8], shift: &MorphAttributes, weight: f32) {
        (self.position).edit(vertex, |position| {
            position + weight * Vec3A::from(shift.position)
        });
        if let Some(field) = self.normal {
            field.edit(vertex, |normal| normal + weight * Vec3A::from(shift.normal));
        }
        if let Some(field) = self.tangent {
            field.edit(vertex, |tangent| {
                tangent + weight * Vec3A::from(shift.tangent)
            });
        }
    }

    /// The shader normalises directions at the corners, so that is what a cut has to blend.
    #[inline]
    fn place(&self, vertex: &mut [u8], bend: Affine3A) -> Vec3 {
        if let Some(field) = self.normal {
            field.edit(vertex, |normal| {
                (normal_matrix(bend.matrix3) * normal).normalize_or_zero()
            });
        }
        if let Some(field) = self.tangent {
            field.edit(vertex, |tangent| {
                (bend.matrix3 * tangent).normalize_or_zero()
            });
        }
        (self.position)
            .edit(vertex, |position| bend.transform_point3a(position))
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
