//! Morphs and skins vertices on the CPU, as Bevy's vertex shader would.
//!
//! Sorting needs the posed triangles anyway, and joint indices cannot be interpolated for a cut
//! vertex. So vertices are posed before they are cut, and drawn with a pose that does not move
//! them. Of a mesh that is never cut, only the positions are skinned here.

use std::sync::Arc;

use bevy::{math::Affine3A, mesh::morph::MorphAttributes, prelude::*};

use super::{attribute::AttributeOffset, skin::Skin};
use crate::Reason;

/// All that decides where the vertices of an animated mesh are.
#[derive(Clone, Default, PartialEq)]
pub struct Pose {
    /// From mesh space to world space, as many as [`Rig::joint_count`].
    pub joints: Vec<Mat4>,
    pub morph_weights: Vec<f32>,
    /// Takes the place of the mesh's own positions.
    pub displacement: Option<Arc<[Vec3]>>,
    /// The mesh is never cut, so its shader can get its vertices unskinned.
    pub stays_whole: bool,
}

impl Pose {
    pub fn is_morphed(&self) -> bool {
        self.morph_weights.iter().any(|&weight| weight != 0.0)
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
        let skin = Skin::of(mesh, vertices)?;
        Ok(Some(Self {
            stride: mesh.get_vertex_size() as usize,
            position: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_POSITION)?
                .ok_or(Reason::NoPositions)?,
            normal: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_NORMAL)?,
            tangent: AttributeOffset::find(mesh, Mesh::ATTRIBUTE_TANGENT)?,
            joint_count: skin.as_ref().map_or(0, Skin::joint_count),
            skin,
            morph_targets: mesh.morph_targets().cloned().unwrap_or_default(),
        }))
    }

    pub fn is_skinned(&self) -> bool {
        self.skin.is_some()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.morph_targets[..]) + self.skin.as_ref().map_or(0, Skin::bytes)
    }

    /// The morph targets that have weights, with those.
    fn active_targets<'a>(
        &'a self,
        pose: &'a Pose,
        vertex_count: usize,
    ) -> impl Iterator<Item = (&'a [MorphAttributes], f32)> {
        let targets = self.morph_targets.chunks_exact(vertex_count);
        (targets.zip(pose.morph_weights.iter().copied())).filter(|&(_, weight)| weight != 0.0)
    }

    pub fn apply_morphs(&self, pose: &Pose, vertices: &mut [u8]) {
        for (target, weight) in self.active_targets(pose, vertices.len() / self.stride) {
            for (vertex, delta) in vertices.chunks_exact_mut(self.stride).zip(target) {
                self.morph(vertex, delta, weight);
            }
        }
    }

    /// Poses one position for each vertex.
    pub fn apply_to_positions(&self, pose: &Pose, positions: &mut [Vec3]) {
        for (target, weight) in self.active_targets(pose, positions.len()) {
            for (position, delta) in positions.iter_mut().zip(target) {
                *position += weight * delta.position;
            }
        }
        let Some(skin) = &self.skin else { return };
        let matrices: Vec<_> = skin.matrices(&pose.joints).collect();
        for (position, blend) in positions.iter_mut().zip(skin.blend_of()) {
            *position = matrices[blend].transform_point3(*position);
        }
    }

    /// Poses packed vertices in place, and returns their positions.
    pub fn apply(&self, pose: &Pose, vertices: &mut [u8]) -> Vec<Vec3> {
        self.apply_morphs(pose, vertices);
        let vertices = vertices.chunks_exact_mut(self.stride);
        let Some(skin) = &self.skin else {
            let identity = Skinning::new(Affine3A::IDENTITY);
            return vertices
                .map(|vertex| self.transform_vertex(vertex, &identity))
                .collect();
        };
        let skinnings: Vec<_> = skin.matrices(&pose.joints).map(Skinning::new).collect();
        let pose_vertex = |(vertex, blend): (&mut [u8], usize)| {
            skin.unbind(vertex);
            self.transform_vertex(vertex, &skinnings[blend])
        };
        vertices.zip(skin.blend_of()).map(pose_vertex).collect()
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
    fn transform_vertex(&self, vertex: &mut [u8], skinning: &Skinning) -> Vec3 {
        if let Some(attribute) = self.normal {
            attribute.edit(vertex, |normal| {
                (skinning.normals * normal).normalize_or_zero()
            });
        }
        if let Some(attribute) = self.tangent {
            attribute.edit(vertex, |tangent| {
                (skinning.points.matrix3 * tangent).normalize_or_zero()
            });
        }
        (self.position)
            .edit(vertex, |position| {
                skinning.points.transform_point3a(position)
            })
            .into()
    }
}

/// What moves some vertices.
struct Skinning {
    points: Affine3A,
    /// A positive multiple of the inverse transpose, which stays finite for a joint scaled to zero.
    normals: Mat3A,
}

impl Skinning {
    #[inline]
    fn new(points: Affine3A) -> Self {
        let Mat3A {
            x_axis: x,
            y_axis: y,
            z_axis: z,
        } = points.matrix3;
        let cofactors = Mat3A::from_cols(y.cross(z), z.cross(x), x.cross(y));
        Self {
            points,
            normals: cofactors * 1.0_f32.copysign(x.dot(cofactors.x_axis)),
        }
    }
}
