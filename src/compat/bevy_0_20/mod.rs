//! Bevy 0.20, whose shaders are WESL and whose meshes may be compressed.

mod compression;

use std::ops::Deref;

pub use bevy::render::material_bind_groups::{
    MaterialBindGroupAllocator, MaterialBindGroupAllocators, MaterialBindGroupIndex,
    MaterialBindGroupSlot, MaterialBindingId,
};
pub use bevy::shape::{Aabb3d, BoundingVolume, IntersectsVolume};
use bevy::{
    ecs::system::SystemParamItem,
    pbr::{MeshTransforms, MeshUniform, MorphDescriptorIndex},
    prelude::*,
    render::{
        render_resource::{
            AsBindGroup, AsBindGroupError, BindGroupBuilder, BindGroupLayout,
            BindGroupLayoutDescriptor, Buffer, UnpreparedBindingResource,
        },
        renderer::RenderDevice,
    },
};
pub use compression::{decompressed_mesh, decompressed_pipeline, positions};

use super::BoundResource;

pub const MERGED_ENTRY_POINT: &str = include_str!("merged.wesl");
pub const LIT_CUTS_ENTRY_POINT: &str = include_str!("lit_cuts.wesl");
pub const MESH_SHADER_PATH: &str = "embedded://bevy_pbr/render/mesh.wesl";

/// Whether the fragment shader asks if the entity is mirrored, to tell a two-sided material's front.
pub const SHADES_BY_MIRRORING: bool = true;

/// A shader that may have imports and conditions. `path` has no extension.
pub fn shader(source: String, path: &str) -> Shader {
    Shader::from_wesl(source, format!("{path}.wesl"))
}

/// Whether a camera's picture holds sRGB values as they are.
#[cfg(feature = "panel")]
pub fn composites_in_srgb(camera: &CompositingOfCamera) -> bool {
    camera.0 == Some(bevy::camera::CompositingSpace::Srgb)
}

/// The render world's component that [`composites_in_srgb`] reads.
#[cfg(feature = "panel")]
pub type CompositingOfCamera = bevy::render::view::ResolvedCompositingSpace;

/// A uniform with no lightmap, and the first morph descriptor and mesh metadata.
pub fn mesh_uniform(
    transforms: &MeshTransforms,
    first_vertex: u32,
    material: MaterialBindGroupSlot,
    first_joint: u32,
    tag: u32,
) -> MeshUniform {
    let (skin, morph, tag) = (Some(first_joint), Some(MorphDescriptorIndex(0)), Some(tag));
    MeshUniform::new(
        transforms,
        first_vertex,
        material,
        None,
        skin,
        morph,
        tag,
        Some(0),
    )
}

/// The contents of a buffer that has been mapped for reading.
pub fn mapped_bytes(buffer: &Buffer) -> impl Deref<Target = [u8]> {
    buffer.get_mapped_range(..).expect("a mapped buffer")
}

/// The resources of a material, before they have a place in a bind group.
pub struct UnboundMaterial(BindGroupBuilder);

impl UnboundMaterial {
    pub fn new<M: AsBindGroup>(
        material: &M,
        layout: &BindGroupLayout,
        device: &RenderDevice,
        param: &mut SystemParamItem<M::Param>,
    ) -> Result<Self, AsBindGroupError> {
        let mut builder = BindGroupBuilder::default();
        material.build_bind_group(layout, device, param, false, &mut builder)?;
        Ok(Self(builder))
    }

    pub fn resources(&self) -> impl Iterator<Item = BoundResource> {
        use UnpreparedBindingResource::{Buffer, Data, Sampler, ShaderBuffer, TextureView};
        self.0.iter().map(|(_, resource)| match resource {
            Data(range) => {
                let bytes = &self.0.data_buffer[range.start as usize..range.end as usize];
                BoundResource::Data(bytes.to_vec())
            }
            Buffer(buffer) => BoundResource::Buffer(buffer.id()),
            ShaderBuffer(handle) => BoundResource::Asset(handle.id().untyped()),
            TextureView(_, view) => BoundResource::Texture(view.id()),
            Sampler(_, sampler) => BoundResource::Sampler(sampler.id()),
        })
    }

    pub fn bind(
        mut self,
        allocator: &mut MaterialBindGroupAllocator,
        layout: &BindGroupLayoutDescriptor,
    ) -> MaterialBindingId {
        allocator.allocate_unprepared(&mut self.0, layout)
    }
}
