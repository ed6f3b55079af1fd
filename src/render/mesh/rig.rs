//! Morphs and skins vertices on the CPU, as Bevy's vertex shader would.
//!
//! Sorting needs the posed triangles anyway, and joint indices cannot be interpolated for a cut
//! vertex. So vertices are posed before they are cut, and drawn with a pose that does not move
//! them. Of a mesh that is never cut, only the positions are skinned here.

use std::sync::Arc;

use bevy::{math::Affine3A, mesh::morph::MorphAttributes, prelude::*};

use super::{attribute::AttributeOffset, skin::Skin};
use crate::{Reason, work::Parallelism};

/// So many vertices are copied, morphed and skinned together, while they are in the cache.
const BLOCK: usize = 256;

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
    vertex_count: usize,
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
            vertex_count: vertices.len() / mesh.get_vertex_size() as usize,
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

    /// The morph targets that have weights, from some vertex on, and those weights.
    fn active_targets<'a>(
        &'a self,
        pose: &'a Pose,
        first_vertex: usize,
    ) -> impl Iterator<Item = (&'a [MorphAttributes], f32)> {
        let targets = self.morph_targets.chunks_exact(self.vertex_count);
        let weighted = targets
            .map(move |target| &target[first_vertex..])
            .zip(pose.morph_weights.iter().copied());
        weighted.filter(|&(_, weight)| weight != 0.0)
    }

    /// Morphs some consecutive packed vertices.
    pub fn apply_morphs(&self, pose: &Pose, first_vertex: usize, vertices: &mut [u8]) {
        for (target, weight) in self.active_targets(pose, first_vertex) {
            for (vertex, delta) in vertices.chunks_exact_mut(self.stride).zip(target) {
                self.morph(vertex, delta, weight);
            }
        }
    }

    /// Poses one position for each vertex.
    pub fn apply_to_positions(&self, pose: &Pose, positions: &mut [Vec3]) {
        for (target, weight) in self.active_targets(pose, 0) {
            for (position, delta) in positions.iter_mut().zip(target) {
                *position += weight * delta.position;
            }
        }
        let Some(skin) = &self.skin else { return };
        let matrices: Vec<_> = skin.matrices(&pose.joints).collect();
        for (position, blend) in positions.iter_mut().zip(skin.blend_of(0)) {
            *position = matrices[blend].transform_point3(*position);
        }
    }

    /// Fills `vertices` with the packed vertices at `rest`, posed. Returns their positions.
    pub fn apply(
        &self,
        pose: &Pose,
        rest: &[u8],
        vertices: &mut Vec<u8>,
        parallelism: Parallelism,
    ) -> Vec<Vec3> {
        let skinnings: Vec<_> = match &self.skin {
            Some(skin) => skin.matrices(&pose.joints).map(Skinning::new).collect(),
            None => vec![Skinning::new(Affine3A::IDENTITY)],
        };
        vertices.resize(rest.len(), 0);
        let mut positions = vec![Vec3::ZERO; self.vertex_count];
        let mut blocks: Vec<_> = (vertices.chunks_mut(BLOCK * self.stride))
            .zip(positions.chunks_mut(BLOCK))
            .zip((0..).step_by(BLOCK))
            .collect();
        parallelism.all(&mut blocks, |((vertices, positions), first)| {
            vertices.copy_from_slice(&rest[*first * self.stride..][..vertices.len()]);
            self.apply_morphs(pose, *first, vertices);
            let vertices = vertices.chunks_exact_mut(self.stride).zip(&mut **positions);
            let Some(skin) = &self.skin else {
                return vertices.for_each(|(vertex, position)| {
                    *position = self.transform_vertex(vertex, &skinnings[0])
                });
            };
            for ((vertex, position), blend) in vertices.zip(skin.blend_of(*first)) {
                skin.unbind(vertex);
                *position = self.transform_vertex(vertex, &skinnings[blend]);
            }
        });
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
    #[inline(always)]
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
