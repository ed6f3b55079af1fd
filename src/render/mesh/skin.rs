//! Which joints move each vertex of a skinned mesh.

use bevy::{math::Affine3A, prelude::*};
use rustc_hash::FxHashMap;

use super::attribute::AttributeOffset;
use crate::Reason;

/// Up to four joints with their weights. Those without a weight come last.
#[derive(Clone, Copy)]
struct Blend {
    influences: [(u16, f32); 4],
    count: u8,
}

impl Blend {
    fn new(joints: [u16; 4], weights: [f32; 4]) -> Self {
        let mut influences = [0, 1, 2, 3].map(|at| (joints[at], weights[at]));
        influences.sort_by_key(|&(_, weight)| weight == 0.0);
        let count = weights.iter().filter(|&&weight| weight != 0.0).count() as u8;
        Self { influences, count }
    }

    /// A joint that has no weight may be missing, or not finite.
    #[inline]
    fn influences(&self) -> &[(u16, f32)] {
        &self.influences[..usize::from(self.count)]
    }
}

/// Many vertices have the same joints and weights, so each such blend's matrix is made only once.
pub struct Skin {
    joints: AttributeOffset,
    weights: AttributeOffset,
    /// By their numbers of joints, so that a loop over those is predictable.
    blends: Vec<Blend>,
    /// For each vertex, its place in `blends`.
    blend_of: Vec<u32>,
}

impl Skin {
    /// `vertices` are the mesh's packed vertices.
    pub fn of(mesh: &Mesh, vertices: &[u8]) -> Result<Option<Self>, Reason> {
        let joints = AttributeOffset::find(mesh, Mesh::ATTRIBUTE_JOINT_INDEX)?;
        let weights = AttributeOffset::find(mesh, Mesh::ATTRIBUTE_JOINT_WEIGHT)?;
        let Some((joints, weights)) = joints.zip(weights) else {
            return Ok(None);
        };
        let all: Vec<_> = (vertices.chunks_exact(mesh.get_vertex_size() as usize))
            .map(|vertex| Blend::new(joints.get(vertex), weights.get(vertex)))
            .collect();
        let (mut blends, mut blend_of) = (Vec::new(), vec![0; all.len()]);
        let mut places = FxHashMap::default();
        for count in 0..=4 {
            for (blend, place) in all
                .iter()
                .zip(&mut blend_of)
                .filter(|(own, _)| own.count == count)
            {
                let key = blend
                    .influences
                    .map(|(joint, weight)| (joint, weight.to_bits()));
                *place = *places.entry(key).or_insert_with(|| {
                    blends.push(*blend);
                    blends.len() as u32 - 1
                });
            }
        }
        Ok(Some(Self {
            joints,
            weights,
            blends,
            blend_of,
        }))
    }

    /// One past the last joint that has a weight.
    pub fn joint_count(&self) -> usize {
        let all = self.blends.iter().flat_map(Blend::influences);
        all.map(|&(joint, _)| usize::from(joint) + 1)
            .max()
            .unwrap_or(0)
    }

    /// The matrix of each blend. There are [`joint_count`](Self::joint_count) `joints`.
    pub fn matrices(&self, joints: &[Mat4]) -> impl Iterator<Item = Affine3A> {
        self.blends.iter().map(|blend| {
            let add =
                |sum, &(joint, weight): &(u16, f32)| sum + joints[usize::from(joint)] * weight;
            Affine3A::from_mat4(blend.influences().iter().fold(Mat4::ZERO, add))
        })
    }

    /// For each vertex from `first` on, its place among the [`matrices`](Self::matrices).
    pub fn blend_of(&self, first: usize) -> impl Iterator<Item = usize> {
        self.blend_of[first..].iter().map(|&place| place as usize)
    }

    /// Binds a vertex to joint 0. The shader gets the identity for that joint, so it does not skin the
    /// vertex a second time.
    #[inline]
    pub fn unbind(&self, vertex: &mut [u8]) {
        self.joints.set(vertex, [0_u16; 4]);
        self.weights.set(vertex, [1.0_f32, 0.0, 0.0, 0.0]);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.blends[..]) + size_of_val(&self.blend_of[..])
    }
}
