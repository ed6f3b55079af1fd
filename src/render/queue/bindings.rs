//! The GPU state that a managed mesh is drawn with.

use bevy::render::render_resource::CachedRenderPipelineId;

use super::{managed_mesh::ManagedMesh, properties::MaterialBindGroupKey};
use crate::render::gpu::MeshBindGroupKey;

/// What must be bound to draw a mesh, apart from offsets into buffers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bindings {
    pub pipeline: CachedRenderPipelineId,
    /// The pipeline's vertex shader is Bevy's, so a variant of it can stand in.
    pub has_bevy_vertex_shader: bool,
    pub material: MaterialBindGroupKey,
    pub mesh_bind_group: MeshBindGroupKey,
    /// Selects the vertex buffer.
    pub stride: usize,
    /// Selects the render pass.
    pub depth_mode: DepthMode,
}

impl Bindings {
    pub fn of(mesh: &ManagedMesh) -> Self {
        let (merged, material) = (mesh.merged.as_ref(), mesh.properties.material);
        Self {
            pipeline: merged.map_or(mesh.pipeline.id, |merged| merged.pipeline),
            has_bevy_vertex_shader: merged.is_none() && mesh.pipeline.has_bevy_vertex_shader(),
            material: MaterialBindGroupKey {
                index: merged.map_or(material.index, |merged| merged.material.group),
                ..material
            },
            mesh_bind_group: mesh.mesh_bind_group(),
            stride: mesh.shared_attribute().stride(&mesh.cpu_mesh),
            depth_mode: DepthMode::of(mesh),
        }
    }
}

/// Whether a mesh is solid, and if so, how it uses the depth buffer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DepthMode {
    Transparent,
    /// It tests and writes depth.
    Solid,
    SolidWithoutTest,
    SolidWithoutWrite,
}

impl DepthMode {
    pub fn of(mesh: &ManagedMesh) -> Self {
        if !mesh.is_solid() {
            Self::Transparent
        } else if !mesh.pipeline.writes_depth {
            Self::SolidWithoutWrite
        } else if !mesh.pipeline.tests_depth() {
            Self::SolidWithoutTest
        } else {
            Self::Solid
        }
    }
}
