//! A mesh asset in the two forms that the plugin needs: triangles to sort, and vertices to draw.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering},
};

use bevy::{
    asset::RenderAssetUsages, math::Affine3A, mesh::VertexFormat, prelude::*,
    render::render_resource::COPY_BUFFER_ALIGNMENT,
};

use super::{
    attribute::AttributeOffset,
    directions::DirectionInterpolator,
    interpolate::{interpolate_attribute, interpolate_f32s, is_f32},
    rig::{Pose, Rig},
    triangles::{positions, triangles},
};
use crate::{
    Reason, compat,
    geometry::Shape,
    order::crosses_itself,
    scene::{CutVertex, Cuts},
    work::Parallelism,
};

/// Identifies the vertices of one version or pose of one mesh asset.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CpuMeshId(u64);

impl CpuMeshId {
    fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

pub struct CpuMesh {
    pub id: CpuMeshId,
    pub asset: AssetId<Mesh>,
    pub shape: Arc<Shape>,
    /// Packed as Bevy packs them, so that the entity's own pipeline can read them. Empty in a
    /// pose that leaves them as they are.
    pub vertices: Vec<u8>,
    /// Bytes per vertex.
    pub stride: usize,
    /// Empty if all attributes are made of `f32`.
    formats: Vec<VertexFormat>,
    /// The normal and the tangent, if they have Bevy's formats.
    directions: [Option<AttributeOffset>; 2],
    /// Some triangle has different normals or tangents at its corners.
    pub is_smooth: bool,
    crosses_itself: OnceLock<bool>,
    /// No shader could draw anything from this data, so a compute shader probably fills it in.
    pub is_blank: bool,
    pub is_render_world_only: bool,
    /// The asset has compressed attributes or quantized joint weights, which are decoded here.
    pub was_compressed: bool,
    /// `None` if the mesh is not animated, or is already posed.
    pub rig: Option<Rig>,
    /// Empty unless the shape is skinned and the vertices are not.
    pub joints_for_gpu: Vec<Mat4>,
    /// The unposed mesh, if this one is posed.
    rest: Option<Arc<CpuMesh>>,
}

impl CpuMesh {
    /// Keeps the `previous` shape if the triangles are the same.
    pub fn new(
        asset: AssetId<Mesh>,
        mesh: &Mesh,
        previous: Option<Arc<Shape>>,
    ) -> Result<Self, Reason> {
        let decompressed = compat::decompressed_mesh(mesh);
        let mesh = decompressed.as_ref().unwrap_or(mesh);
        let stride = mesh.get_vertex_size();
        if !stride.is_multiple_of(COPY_BUFFER_ALIGNMENT) {
            return Err(Reason::UnalignedVertices);
        }
        let positions = positions(mesh)?;
        let triangles = triangles(mesh, positions.len())?;
        let shape = match previous {
            Some(same) if *same.positions() == *positions && *same.triangles() == *triangles => {
                same
            }
            _ => {
                let shape = Shape::new(positions.to_vec(), triangles).map_err(Reason::BadMesh)?;
                Arc::new(shape.with_flat_layers())
            }
        };
        let vertices = pack_vertices(mesh, stride as usize, positions.len());
        let formats: Vec<_> = mesh.attributes().map(|(kind, _)| kind.format).collect();
        let directions = [Mesh::ATTRIBUTE_NORMAL, Mesh::ATTRIBUTE_TANGENT];
        let directions = directions.map(|kind| AttributeOffset::find(mesh, kind).ok().flatten());
        let rig = Rig::of(mesh, &vertices)?;
        let varies = |&attribute: &AttributeOffset| {
            varies_in_a_triangle(attribute, &shape, &vertices, stride as usize)
        };
        Ok(Self {
            directions,
            // A pose can bend the normals of a flat mesh.
            is_smooth: directions
                .iter()
                .flatten()
                .any(|attribute| rig.is_some() || varies(attribute)),
            crosses_itself: OnceLock::new(),
            is_blank: is_blank(&shape, &vertices, stride as usize),
            is_render_world_only: !mesh.asset_usage.contains(RenderAssetUsages::MAIN_WORLD),
            was_compressed: decompressed.is_some(),
            id: CpuMeshId::unique(),
            asset,
            shape,
            rig,
            joints_for_gpu: Vec::new(),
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

    /// Keeps the `previous` shape if no vertex has moved. `spare` is memory to reuse.
    pub fn posed(
        self: &Arc<Self>,
        pose: &Pose,
        previous: Option<&Arc<Shape>>,
        spare: Vec<u8>,
        parallelism: Parallelism,
    ) -> Result<Self, Reason> {
        let mut vertices = Vec::new();
        let positions = match &self.rig {
            Some(rig) if !pose.stays_whole => {
                vertices = spare;
                rig.apply(pose, &self.vertices, &mut vertices, parallelism)
            }
            Some(rig) => {
                if pose.is_morphed() {
                    vertices.clone_from(&self.vertices);
                    rig.apply_morphs(pose, 0, &mut vertices);
                }
                let mut positions = self.displaced_positions(pose)?;
                rig.apply_to_positions(pose, &mut positions);
                positions
            }
            None => self.displaced_positions(pose)?,
        };
        let shape = match previous {
            Some(same)
                if same.topology() == self.shape.topology() && same.positions() == positions =>
            {
                same.clone()
            }
            _ => Arc::new(self.shape.posed(positions).map_err(|_| Reason::BadPose)?),
        };
        Ok(Self {
            id: if vertices.is_empty() {
                self.id
            } else {
                CpuMeshId::unique()
            },
            shape,
            vertices,
            formats: self.formats.clone(),
            crosses_itself: OnceLock::new(),
            rig: None,
            joints_for_gpu: if pose.stays_whole {
                pose.joints.clone()
            } else {
                Vec::new()
            },
            rest: Some(self.clone()),
            ..**self
        })
    }

    fn displaced_positions(&self, pose: &Pose) -> Result<Vec<Vec3>, Reason> {
        let Some(displaced) = &pose.displacement else {
            return Ok(self.shape.positions().to_vec());
        };
        let (positions, vertices) = (displaced.len(), self.vertex_count());
        if positions != vertices {
            Err(Reason::DisplacementMismatch {
                positions,
                vertices,
            })
        } else if displaced.iter().all(|position| position.is_finite()) {
            Ok(displaced.to_vec())
        } else {
            Err(Reason::BadDisplacement)
        }
    }

    /// The mesh that holds the vertices to draw this one with.
    pub fn with_vertices(self: &Arc<Self>) -> &Arc<Self> {
        let rest = self.rest.as_ref().filter(|rest| rest.id == self.id);
        rest.unwrap_or(self)
    }

    /// The mesh as it is in its asset, without a pose.
    pub fn at_rest(self: &Arc<Self>) -> &Arc<Self> {
        self.rest.as_ref().unwrap_or(self)
    }

    /// The transform from these vertices to world space, for an entity with `transform`. Skinned
    /// vertices are in world space already.
    pub fn world_from_mesh(&self, transform: Affine3A) -> Affine3A {
        let rig = self.rest.as_ref().and_then(|rest| rest.rig.as_ref());
        if rig.is_some_and(Rig::is_skinned) {
            Affine3A::IDENTITY
        } else {
            transform
        }
    }

    /// Whether it is made of cards that pass through each other, as foliage and hair are.
    pub fn crosses_itself(&self) -> bool {
        *self
            .crosses_itself
            .get_or_init(|| crosses_itself(&self.shape))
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
    pub fn pack_cut_vertex(
        &self,
        vertex: &CutVertex,
        directions: &DirectionInterpolator,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        self.pack_linearly(vertex, out);
        if self.is_smooth {
            let corners =
                (vertex.corners).map(|corner| &self.vertices[corner as usize * self.stride..]);
            directions.correct(
                self.directions,
                corners,
                vertex.weights(),
                &mut out[start..],
            );
        }
    }

    fn pack_linearly(&self, vertex: &CutVertex, out: &mut Vec<u8>) {
        let mut offsets = vertex.corners.map(|corner| corner as usize * self.stride);
        if self.formats.is_empty() {
            let corners = offsets.map(|offset| &self.vertices[offset..offset + self.stride]);
            return interpolate_f32s(corners, vertex.weights(), out);
        }
        for &format in &self.formats {
            let size = format.size() as usize;
            let corners = offsets.map(|offset| &self.vertices[offset..offset + size]);
            interpolate_attribute(format, corners, vertex.weights(), out);
            offsets = offsets.map(|offset| offset + size);
        }
    }

    /// `index` counts through the mesh's own vertices and then through those of `cuts`.
    pub fn position(&self, cuts: &Cuts, index: u32) -> Vec3 {
        let own = self.shape.positions();
        let Some(added) = (index as usize).checked_sub(own.len()) else {
            return own[index as usize];
        };
        cuts.vertices[added].place(own).as_vec3()
    }
}

/// Gives the bytes that Bevy uploads. Its own packing calls `memcpy` for each attribute of each vertex.
fn pack_vertices(mesh: &Mesh, stride: usize, count: usize) -> Vec<u8> {
    #[inline(always)]
    fn spread(values: &[u8], size: usize, packed: &mut [u8], stride: usize) {
        for (vertex, value) in packed.chunks_mut(stride).zip(values.chunks_exact(size)) {
            vertex[..size].copy_from_slice(value);
        }
    }
    let (mut packed, mut offset) = (vec![0; stride * count], 0);
    for (kind, values) in mesh.attributes().filter(|_| count > 0) {
        let (size, values, rest) = (
            kind.format.size() as usize,
            values.get_bytes(),
            &mut packed[offset..],
        );
        match size {
            8 => spread(values, 8, rest, stride),
            12 => spread(values, 12, rest, stride),
            16 => spread(values, 16, rest, stride),
            _ => spread(values, size, rest, stride),
        }
        offset += size;
    }
    packed
}

fn varies_in_a_triangle(
    direction: AttributeOffset,
    shape: &Shape,
    vertices: &[u8],
    stride: usize,
) -> bool {
    shape.triangles().iter().any(|triangle| {
        let [a, b, c] =
            triangle.map(|index| direction.get::<[f32; 3]>(&vertices[index as usize * stride..]));
        a != b || b != c
    })
}

/// Whether the three corners of every triangle are equal in all their attributes.
fn is_blank(shape: &Shape, vertices: &[u8], stride: usize) -> bool {
    let is_point = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| &vertices[index as usize * stride..][..stride]);
        a == b && b == c
    };
    !shape.triangles().is_empty() && shape.triangles().iter().all(is_point)
}

#[cfg(test)]
mod tests {
    use bevy::mesh::PrimitiveTopology;

    use super::{
        super::{
            directions::{DirectionEncoding, ScaleShear},
            triangles::tests::mesh,
        },
        *,
    };

    #[test]
    fn a_cut_vertex_is_packed_like_the_mesh_s_own() {
        let uvs = vec![[0.0, 0.0], [0.0, 8.0], [4.0, 0.0]];
        let triangle = mesh(PrimitiveTopology::TriangleList, 3)
            .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs);
        let cpu_mesh = CpuMesh::new(AssetId::default(), &triangle, None).unwrap();
        let vertex = CutVertex {
            corners: [0, 1, 2],
            later_weights: [0.25, 0.5].into(),
        };
        let mut packed = Vec::new();
        cpu_mesh.pack_cut_vertex(&vertex, &DirectionInterpolator::new(default()), &mut packed);
        assert_eq!(
            cpu_mesh.vertices,
            triangle.create_packed_vertex_buffer_data()
        );
        assert_eq!(packed, bytemuck::bytes_of(&[0.5f32, 0.25, 0.0, 2.0, 2.0]));
    }

    #[test]
    fn a_cut_vertex_gets_the_directions_that_the_shader_interpolates() {
        let directions = [Vec3::X, Vec3::new(0.6, 0.8, 0.0), Vec3::new(0.0, -0.6, 0.8)];
        let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, Vec3::AXES.to_vec())
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, directions.to_vec())
            .with_inserted_attribute(
                Mesh::ATTRIBUTE_TANGENT,
                directions.map(|direction| direction.extend(1.0)).to_vec(),
            );
        let cpu_mesh = CpuMesh::new(AssetId::default(), &mesh, None).unwrap();
        let rotation = |angle: f32| Mat3::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), angle);
        let linear = rotation(1.0) * Mat3::from_diagonal(Vec3::new(3.0, 0.3, 1.5)) * rotation(0.3);
        let weights = [0.5, 0.3, 0.2];
        let cut = CutVertex {
            corners: [0, 1, 2],
            later_weights: [weights[1], weights[2]].into(),
        };
        let mut packed = Vec::new();
        let encoding = DirectionEncoding {
            scale_shear: ScaleShear::of(linear.into()),
            has_free_length: true,
        };
        cpu_mesh.pack_cut_vertex(&cut, &DirectionInterpolator::new(encoding), &mut packed);
        for (matrix, offset) in [(linear.inverse().transpose(), 12), (linear, 24)] {
            let share = |at: usize| (matrix * directions[at]).normalize() * weights[at] as f32;
            let stored: Vec3 = bytemuck::pod_read_unaligned(&packed[offset..offset + 12]);
            let by_shader = (matrix * stored).normalize() * stored.length() / 40_f32.exp2();
            assert!(by_shader.distance((0..3).map(share).sum()) < 0.005);
        }
    }
}
