//! Reads and writes one attribute of a packed vertex.

use bevy::{mesh::MeshVertexAttribute, prelude::*};
use bytemuck::Pod;

use crate::Reason;

/// The offset of an attribute in a packed vertex, in bytes.
#[derive(Clone, Copy)]
pub struct AttributeOffset(usize);

impl AttributeOffset {
    /// Fails if the mesh has the attribute in another format than `wanted`.
    pub fn find(mesh: &Mesh, wanted: MeshVertexAttribute) -> Result<Option<Self>, Reason> {
        let mut offset = 0;
        for (attribute, _) in mesh.attributes() {
            if attribute.id == wanted.id {
                let has_format = attribute.format == wanted.format;
                return (has_format.then_some(Some(Self(offset)))).ok_or(Reason::UnposableVertices);
            }
            offset += attribute.format.size() as usize;
        }
        Ok(None)
    }

    #[inline]
    pub fn get<T: Pod>(self, vertex: &[u8]) -> T {
        bytemuck::pod_read_unaligned(&vertex[self.0..][..size_of::<T>()])
    }

    #[inline]
    pub fn set<T: Pod>(self, vertex: &mut [u8], value: T) {
        vertex[self.0..][..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
    }

    /// Changes the first three floats, so a tangent keeps its handedness.
    #[inline]
    pub fn edit(self, vertex: &mut [u8], edit: impl FnOnce(Vec3A) -> Vec3A) -> Vec3A {
        let edited = edit(self.get::<[f32; 3]>(vertex).into());
        self.set(vertex, edited.to_array());
        edited
    }
}
