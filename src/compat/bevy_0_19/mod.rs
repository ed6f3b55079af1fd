//! Bevy 0.19, whose shaders go through naga_oil and whose meshes are never compressed.

use std::{borrow::Cow, ops::Deref};

pub use bevy::math::bounding::{Aabb3d, BoundingVolume, IntersectsVolume};
pub use bevy::pbr::{
    MaterialBindGroupAllocator, MaterialBindGroupAllocators, MaterialBindGroupIndex,
    MaterialBindGroupSlot, MaterialBindingId,
};
use bevy::{
    ecs::system::SystemParamItem,
    pbr::{MeshTransforms, MeshUniform, MorphDescriptorIndex},
    prelude::*,
    render::{
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupLayout, BindGroupLayoutDescriptor, Buffer,
            OwnedBindingResource, RenderPipelineDescriptor, UnpreparedBindGroup,
        },
        renderer::RenderDevice,
    },
};

use super::{BoundResource, plain_positions};

pub const MERGED_ENTRY_POINT: &str = include_str!("merged.wgsl");
pub const LIT_CUTS_ENTRY_POINT: &str = include_str!("lit_cuts.wgsl");
pub const MESH_SHADER_PATH: &str = "embedded://bevy_pbr/render/mesh.wgsl";

/// Whether the fragment shader asks if the entity is mirrored, to tell a two-sided material's front.
pub const SHADES_BY_MIRRORING: bool = false;

/// A shader that may have imports and conditions. `path` has no extension.
pub fn shader(source: String, path: &str) -> Shader {
    Shader::from_wgsl(source, format!("{path}.wgsl"))
}

/// Whether a camera's picture holds sRGB values as they are.
#[cfg(feature = "panel")]
pub fn composites_in_srgb(camera: &CompositingOfCamera) -> bool {
    camera.compositing_space == Some(bevy::camera::CompositingSpace::Srgb)
}

/// The render world's component that [`composites_in_srgb`] reads.
#[cfg(feature = "panel")]
pub type CompositingOfCamera = bevy::render::camera::ExtractedCamera;

/// A uniform with no lightmap, and the first morph descriptor.
pub fn mesh_uniform(
    transforms: &MeshTransforms,
    first_vertex: u32,
    material: MaterialBindGroupSlot,
    first_joint: u32,
    tag: u32,
) -> MeshUniform {
    let (skin, morph, tag) = (Some(first_joint), Some(MorphDescriptorIndex(0)), Some(tag));
    MeshUniform::new(transforms, first_vertex, material, None, skin, morph, tag)
}

/// The resources of a material, before they have a place in a bind group.
pub struct UnboundMaterial(UnpreparedBindGroup);

impl UnboundMaterial {
    pub fn new<M: AsBindGroup>(
        material: &M,
        layout: &BindGroupLayout,
        device: &RenderDevice,
        param: &mut SystemParamItem<M::Param>,
    ) -> Result<Self, AsBindGroupError> {
        (material.unprepared_bind_group(layout, device, param, false)).map(Self)
    }

    pub fn resources(&self) -> impl Iterator<Item = BoundResource> {
        self.0.bindings.iter().map(|(_, resource)| match resource {
            OwnedBindingResource::Data(data) => BoundResource::Data(data.0.clone()),
            OwnedBindingResource::Buffer(buffer) => BoundResource::Buffer(buffer.id()),
            OwnedBindingResource::TextureView(_, view) => BoundResource::Texture(view.id()),
            OwnedBindingResource::Sampler(_, sampler) => BoundResource::Sampler(sampler.id()),
        })
    }

    pub fn bind(
        self,
        allocator: &mut MaterialBindGroupAllocator,
        layout: &BindGroupLayoutDescriptor,
    ) -> MaterialBindingId {
        allocator.allocate_unprepared(self.0, layout)
    }
}

/// The contents of a buffer that has been mapped for reading.
pub fn mapped_bytes(buffer: &Buffer) -> impl Deref<Target = [u8]> {
    buffer.get_mapped_range(..)
}

/// `None` if the mesh has no positions that can be read.
pub fn positions(mesh: &Mesh) -> Option<Cow<'_, [Vec3]>> {
    plain_positions(mesh).map(Cow::Borrowed)
}

/// The mesh with plain attributes. `None` if it has no compressed ones.
pub fn decompressed_mesh(_: &Mesh) -> Option<Mesh> {
    None
}

/// A pipeline with Bevy's vertex shader, changed to read a [`decompressed_mesh`]. `None` if it is
/// not for a compressed one.
pub fn decompressed_pipeline(_: &RenderPipelineDescriptor) -> Option<RenderPipelineDescriptor> {
    None
}
