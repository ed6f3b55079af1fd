//! A mesh asset in the two forms that the plugin needs: triangles to order, and vertices to draw.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use bevy::{
    math::Affine3A,
    mesh::{Indices, PrimitiveTopology, VertexFormat},
    prelude::*,
    render::render_resource::COPY_BUFFER_ALIGNMENT,
};

use super::{
    blend::{blend_attribute, blend_f32s, blend_floats, is_f32},
    rig::{Pose, Rig},
};
use crate::{
    Reason,
    scene::{CutVertex, Cuts, Shape},
};

/// Tells one version or pose of one mesh asset from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::render) struct SourceId(u64);

impl SourceId {
    fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(in crate::render) struct MeshSource {
    pub id: SourceId,
    pub asset: AssetId<Mesh>,
    pub shape: Arc<Shape>,
    /// Packed exactly as Bevy packs them, so that the entity's own pipeline can read them.
    pub vertices: Vec<u8>,
    /// Bytes per vertex.
    pub stride: usize,
    /// Empty if all attributes are made of `f32`.
    formats: Vec<VertexFormat>,
    /// Only a mesh at rest has one.
    pub(super) rig: Option<Rig>,
    /// What this is a pose of.
    rest: Option<Arc<MeshSource>>,
}

impl MeshSource {
    /// Keeps the `previous` shape if the triangles are the same.
    pub fn new(
        asset: AssetId<Mesh>,
        mesh: &Mesh,
        previous: Option<Arc<Shape>>,
    ) -> Result<Self, Reason> {
        let stride = mesh.get_vertex_size();
        if !stride.is_multiple_of(COPY_BUFFER_ALIGNMENT) {
            return Err(Reason::UnalignedVertices);
        }
        let positions = positions(mesh)?;
        let triangles = triangles(mesh, positions.len())?;
        let shape = match previous {
            Some(same) if same.positions() == positions && same.triangles() == triangles => same,
            _ => Arc::new(Shape::new(positions, triangles.into()).map_err(Reason::BadMesh)?),
        };
        let vertices = mesh.create_packed_vertex_buffer_data();
        let formats: Vec<_> = mesh.attributes().map(|(kind, _)| kind.format).collect();
        Ok(Self {
            id: SourceId::fresh(),
            asset,
            shape,
            rig: Rig::of(mesh, &vertices)?,
            rest: None,
            vertices,
            stride: stride as usize,
            formats: if formats.iter().all(is_f32) {
                Vec::new()
            } else {
                formats
            },
        })
    }

    /// Keeps the `previous` shape if no vertex has moved.
    pub(super) fn posed(
        self: &Arc<Self>,
        rig: &Rig,
        pose: &Pose,
        previous: Option<&Arc<Shape>>,
    ) -> Result<Self, Reason> {
        let mut vertices = self.vertices.clone();
        let positions = rig.apply(pose, &mut vertices);
        let shape = match previous {
            Some(same)
                if same.topology() == self.shape.topology() && same.positions() == positions =>
            {
                same.clone()
            }
            _ => Arc::new(self.shape.posed(positions).map_err(|_| Reason::BadPose)?),
        };
        Ok(Self {
            id: SourceId::fresh(),
            asset: self.asset,
            shape,
            vertices,
            stride: self.stride,
            formats: self.formats.clone(),
            rig: None,
            rest: Some(self.clone()),
        })
    }

    /// The mesh as its asset has it.
    pub fn at_rest(self: &Arc<Self>) -> &Arc<Self> {
        self.rest.as_ref().unwrap_or(self)
    }

    /// What takes these vertices to world space, for an entity with `transform`. Joints have
    /// already done so.
    pub fn placement(&self, transform: Affine3A) -> Affine3A {
        let rig = self.rest.as_ref().and_then(|rest| rest.rig.as_ref());
        if rig.is_some_and(Rig::is_skinned) {
            Affine3A::IDENTITY
        } else {
            transform
        }
    }

    pub fn is_rigid(&self) -> bool {
        self.rig.is_none() && self.rest.is_none()
    }

    pub fn vertex_count(&self) -> usize {
        self.shape.positions().len()
    }

    pub fn bytes(&self) -> usize {
        self.vertices.len()
            + self.rig.as_ref().map_or(0, Rig::bytes)
            + size_of_val(self.shape.positions())
            + size_of_val(self.shape.triangles())
    }

    /// Appends the packed vertex, with every attribute interpolated.
    pub fn pack(&self, vertex: &CutVertex, out: &mut Vec<u8>) {
        let mut offsets = vertex.corners.map(|corner| corner as usize * self.stride);
        if self.formats.is_empty() {
            let corners = offsets.map(|offset| &self.vertices[offset..offset + self.stride]);
            return blend_f32s(corners, vertex.weights, out);
        }
        for &format in &self.formats {
            let size = format.size() as usize;
            let corners = offsets.map(|offset| &self.vertices[offset..offset + size]);
            blend_attribute(format, corners, vertex.weights, out);
            offsets = offsets.map(|offset| offset + size);
        }
    }

    /// `index` counts through the mesh's own vertices and then through those of `cuts`.
    pub fn position(&self, cuts: &Cuts, index: u32) -> Vec3 {
        let own = self.shape.positions();
        let Some(added) = (index as usize).checked_sub(own.len()) else {
            return own[index as usize];
        };
        let CutVertex { corners, weights } = &cuts.vertices[added];
        let blend =
            |axis| blend_floats(corners.map(|c| f64::from(own[c as usize][axis])), *weights);
        Vec3::from_array([0, 1, 2].map(|axis: usize| blend(axis) as f32))
    }
}

fn positions(mesh: &Mesh) -> Result<Vec<Vec3>, Reason> {
    let values = mesh.attribute(Mesh::ATTRIBUTE_POSITION);
    let values = values.and_then(|values| values.as_float3());
    // Bevy cuts all attributes down to the shortest.
    let values = values.ok_or(Reason::NoPositions)?.iter();
    Ok(values
        .take(mesh.count_vertices())
        .map(|&position| Vec3::from(position))
        .collect())
}

fn triangles(mesh: &Mesh, vertex_count: usize) -> Result<Vec<[u32; 3]>, Reason> {
    let (indices, restart): (Vec<u32>, u32) = match mesh.indices() {
        Some(Indices::U16(short)) => (short.iter().map(|&i| i.into()).collect(), u16::MAX.into()),
        Some(Indices::U32(long)) => (long.clone(), u32::MAX),
        None => ((0..vertex_count as u32).collect(), u32::MAX),
    };
    match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => Ok(indices.as_chunks().0.to_vec()),
        PrimitiveTopology::TriangleStrip => {
            let strips = indices.split(|&index| index == restart);
            Ok(strips.flat_map(unroll_strip).collect())
        }
        _ => Err(Reason::NotTriangles),
    }
}

/// Every other triangle is flipped, as the GPU does, so that all keep one winding.
fn unroll_strip(strip: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    let triples = strip.array_windows().enumerate();
    triples.map(|(n, &[a, b, c])| if n % 2 == 0 { [a, b, c] } else { [a, c, b] })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mesh(topology: PrimitiveTopology, vertices: usize) -> Mesh {
        let positions = (0..vertices).map(|n| [(n / 2) as f32, (n % 2) as f32, 0.0]);
        Mesh::new(topology, default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions.collect::<Vec<_>>())
    }

    fn triangles_of(mesh: &Mesh) -> Vec<[u32; 3]> {
        triangles(mesh, mesh.count_vertices()).unwrap()
    }

    #[test]
    fn a_list_without_indices_drops_its_unfinished_triangle() {
        let list = mesh(PrimitiveTopology::TriangleList, 8);
        assert_eq!(triangles_of(&list), [[0, 1, 2], [3, 4, 5]]);
    }

    #[test]
    fn strips_keep_their_winding_and_restart() {
        let strips = mesh(PrimitiveTopology::TriangleStrip, 7)
            .with_inserted_indices(Indices::U16(vec![0, 1, 2, 3, u16::MAX, 4, 5, 6]));
        assert_eq!(triangles_of(&strips), [[0, 1, 2], [1, 3, 2], [4, 5, 6]]);
    }

    #[test]
    fn a_cut_vertex_is_packed_like_the_mesh_s_own() {
        let uvs = vec![[0.0, 0.0], [0.0, 8.0], [4.0, 0.0]];
        let triangle = mesh(PrimitiveTopology::TriangleList, 3)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs);
        let source = MeshSource::new(AssetId::default(), &triangle, None).unwrap();
        let vertex = CutVertex {
            corners: [0, 1, 2],
            weights: [0.25, 0.25, 0.5],
        };
        let mut packed = Vec::new();
        source.pack(&vertex, &mut packed);
        assert_eq!(packed, bytemuck::bytes_of(&[0.5f32, 0.25, 0.0, 2.0, 2.0]));
    }
}
