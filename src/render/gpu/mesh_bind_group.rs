//! Creates bind groups for each of Bevy's mesh layouts, from the plugin's own buffers.
//!
//! Vertices are morphed on the CPU, so a pipeline that morphs gets weights of zero.

use std::borrow::Cow;

use bevy::{
    ecs::system::SystemParam,
    pbr::{LIGHTMAPS_PER_SLAB, MAX_JOINTS, MeshLayouts, MeshPipeline},
    prelude::*,
    render::{
        render_asset::RenderAssets,
        render_resource::{
            BindGroup, BindGroupEntry, BindGroupLayoutDescriptor, BindingResource, BindingType,
            Buffer, BufferBinding, BufferUsages, Extent3d, PipelineCache, SamplerId, ShaderStages,
            TextureDescriptor, TextureDimension, TextureFormat, TextureSampleType, TextureUsages,
            TextureView, TextureViewId, binding_types::texture_2d,
        },
        texture::{FallbackImage, GpuImage},
    },
};
use smallvec::SmallVec;

use super::{device::Gpu, instance_table::InstanceTable};

/// The bind group that holds Bevy's per-mesh data.
pub const MESH_BIND_GROUP_INDEX: usize = 2;

/// Binding numbers in Bevy's mesh bind group. All other buffers are bound to zeros: they hold morph
/// weights, their descriptors, or the ranges of compressed attributes.
const UNIFORMS: u32 = 0;
const JOINTS: u32 = 1;
const PREVIOUS_JOINTS: u32 = 6;
/// Only merged pipelines have it. `instance_table.wgsl` has the same number.
const INSTANCE_TABLE: u32 = 15;

/// Uniforms, joints and morph weights, and the last two again for the previous frame.
const MAX_DYNAMIC_OFFSETS: usize = 5;

/// One of Bevy's [`MeshLayouts`], or that of merged pipelines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MeshLayout(u8);

impl MeshLayout {
    pub const MERGED: Self = Self(u8::MAX);

    fn all(known: &MeshLayouts) -> [&BindGroupLayoutDescriptor; 8] {
        [
            &known.model_only,
            &known.lightmapped,
            &known.skinned,
            &known.skinned_motion,
            &known.morphed,
            &known.morphed_motion,
            &known.morphed_skinned,
            &known.morphed_skinned_motion,
        ]
    }

    pub fn describe(self, known: &MeshLayouts) -> Cow<'_, BindGroupLayoutDescriptor> {
        if self != Self::MERGED {
            return Cow::Borrowed(Self::all(known)[usize::from(self.0)]);
        }
        let instance_table = texture_2d(TextureSampleType::Float { filterable: false });
        let mut layout = known.model_only.clone();
        (layout.entries).push(instance_table.build(INSTANCE_TABLE, ShaderStages::VERTEX));
        Cow::Owned(layout)
    }

    pub fn find(layout: &BindGroupLayoutDescriptor, known: &MeshLayouts) -> Option<Self> {
        let index = Self::all(known).iter().position(|&known| known == layout);
        index.map(|index| Self(index as u8))
    }
}

/// Meshes with equal keys can share a mesh bind group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MeshBindGroupKey {
    pub layout: MeshLayout,
    pub lightmap: Option<(TextureViewId, SamplerId)>,
}

pub struct MeshBindGroup {
    pub group: BindGroup,
    /// The bindings that take dynamic offsets, ascending.
    dynamic: SmallVec<[u32; MAX_DYNAMIC_OFFSETS]>,
}

impl MeshBindGroup {
    pub fn offsets(
        &self,
        uniforms: Option<u32>,
        joints: u32,
    ) -> SmallVec<[u32; MAX_DYNAMIC_OFFSETS]> {
        let offset = |&binding: &u32| match binding {
            UNIFORMS => uniforms.unwrap_or(0),
            JOINTS | PREVIOUS_JOINTS => joints,
            _ => 0,
        };
        self.dynamic.iter().map(offset).collect()
    }
}

/// The morph targets and weights that leave vertices where they are.
pub struct IdentityMorph {
    zeros: Buffer,
    morph_targets: TextureView,
}

impl IdentityMorph {
    pub fn new(gpu: &Gpu) -> Self {
        let mut usage = BufferUsages::UNIFORM;
        if gpu.device.limits().max_storage_buffers_per_shader_stage > 0 {
            usage |= BufferUsages::STORAGE;
        }
        // No binding needs a larger buffer, and new buffers and textures are zeroed.
        let size = (MAX_JOINTS * size_of::<Mat4>()) as u64;
        let morph_targets = gpu.device.create_texture(&TextureDescriptor {
            label: Some("depth_cut_morph_targets"),
            size: Extent3d::default(),
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D3,
            format: TextureFormat::R32Float,
            usage: TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        });
        Self {
            zeros: gpu.create_buffer("depth_cut_morph_weights", size, usage),
            morph_targets: morph_targets.create_view(&default()),
        }
    }
}

/// The plugin's own resources in a mesh bind group.
pub struct MeshBindings<'a> {
    pub uniforms: BufferBinding<'a>,
    pub joints: BufferBinding<'a>,
    pub morph: &'a IdentityMorph,
    pub instance_table: &'a InstanceTable,
}

#[derive(SystemParam)]
pub struct MeshBindGroupFactory<'w> {
    mesh_pipeline: Res<'w, MeshPipeline>,
    cache: Res<'w, PipelineCache>,
    images: Res<'w, RenderAssets<GpuImage>>,
    fallback: Res<'w, FallbackImage>,
}

impl MeshBindGroupFactory<'_> {
    /// Until a lightmap has loaded, this returns the same fallback image that Bevy uses.
    pub fn lightmap(&self, image: Option<AssetId<Image>>) -> &GpuImage {
        (image.and_then(|image| self.images.get(image))).unwrap_or(&self.fallback.d2)
    }

    pub fn create(
        &self,
        gpu: &Gpu,
        layout: MeshLayout,
        bindings: &MeshBindings,
        lightmap: Option<AssetId<Image>>,
    ) -> MeshBindGroup {
        let MeshBindings {
            uniforms,
            joints,
            morph,
            instance_table,
        } = bindings;
        let layout = &*layout.describe(&self.mesh_pipeline.mesh_layouts);
        let lightmap = self.lightmap(lightmap);
        let views = [&*lightmap.texture_view; LIGHTMAPS_PER_SLAB];
        let samplers = [&*lightmap.sampler; LIGHTMAPS_PER_SLAB];
        let is_lightmapped = layout == &self.mesh_pipeline.mesh_layouts.lightmapped;

        let entries = layout.entries.iter().map(|entry| {
            let resource = match (entry.binding, entry.ty, entry.count) {
                (UNIFORMS, ..) => BindingResource::Buffer(uniforms.clone()),
                (INSTANCE_TABLE, ..) => BindingResource::TextureView(
                    instance_table
                        .view()
                        .unwrap_or(&self.fallback.d2.texture_view),
                ),
                (JOINTS | PREVIOUS_JOINTS, ..) => BindingResource::Buffer(joints.clone()),
                (_, BindingType::Buffer { .. }, _) => morph.zeros.as_entire_binding(),
                _ if !is_lightmapped => BindingResource::TextureView(&morph.morph_targets),
                (_, BindingType::Sampler(_), None) => BindingResource::Sampler(samplers[0]),
                (_, BindingType::Sampler(_), Some(_)) => BindingResource::SamplerArray(&samplers),
                (.., None) => BindingResource::TextureView(views[0]),
                (.., Some(_)) => BindingResource::TextureViewArray(&views),
            };
            BindGroupEntry {
                binding: entry.binding,
                resource,
            }
        });
        let entries: Vec<_> = entries.collect();
        let dynamic = (layout.entries.iter()).filter(|entry| entry.ty.has_dynamic_offset());
        let mut dynamic: SmallVec<_> = dynamic.map(|entry| entry.binding).collect();
        dynamic.sort_unstable();
        let layout = self.cache.get_bind_group_layout(layout);
        MeshBindGroup {
            group: (gpu.device).create_bind_group("depth_cut_mesh_group", &layout, &entries),
            dynamic,
        }
    }
}
