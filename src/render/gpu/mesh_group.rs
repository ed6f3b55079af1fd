//! Fills each of Bevy's layouts for the mesh bind group.
//!
//! Vertices arrive posed, so a pipeline that skins or morphs gets one joint that does not move and
//! weights of zero.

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

use super::{Gpu, Roster};

/// Binding numbers in Bevy's mesh group. All others hold morph weights or their descriptors.
const INSTANCES: u32 = 0;
const JOINTS: u32 = 1;
const PREVIOUS_JOINTS: u32 = 6;
/// Only merged pipelines have it. Their shader has the same number.
const ROSTER: u32 = 15;

/// Instances, joints and morph weights, and the last two again for the previous frame.
const MOST_DYNAMIC_OFFSETS: usize = 5;

/// One of Bevy's [`MeshLayouts`], or that of merged pipelines.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::render) struct MeshLayout(u8);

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
        let roster = texture_2d(TextureSampleType::Float { filterable: false });
        let mut layout = known.model_only.clone();
        (layout.entries).push(roster.build(ROSTER, ShaderStages::VERTEX));
        Cow::Owned(layout)
    }

    pub fn find(layout: &BindGroupLayoutDescriptor, known: &MeshLayouts) -> Option<Self> {
        let place = Self::all(known).iter().position(|&known| known == layout);
        place.map(|place| Self(place as u8))
    }
}

/// Meshes with equal keys can share a mesh group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::render) struct MeshGroupKey {
    pub layout: MeshLayout,
    pub lightmap: Option<(TextureViewId, SamplerId)>,
}

pub(in crate::render) struct MeshGroup {
    pub group: BindGroup,
    dynamic_offsets: usize,
}

impl MeshGroup {
    /// Only the first binding, that of the instances, is ever moved.
    pub fn offsets(&self, instance_page: Option<u32>) -> SmallVec<[u32; MOST_DYNAMIC_OFFSETS]> {
        let all = [instance_page.unwrap_or(0), 0, 0, 0, 0];
        SmallVec::from_buf_and_len(all, self.dynamic_offsets)
    }
}

/// The pose that leaves vertices where they are.
pub(super) struct NeutralPose {
    joints: Buffer,
    zeros: Buffer,
    morph_targets: TextureView,
}

impl NeutralPose {
    pub fn new(gpu: &Gpu) -> Self {
        let mut usage = BufferUsages::UNIFORM;
        if gpu.device.limits().max_storage_buffers_per_shader_stage > 0 {
            usage |= BufferUsages::STORAGE;
        }
        // No binding asks for more, and a new buffer or texture holds zeros.
        let size = (MAX_JOINTS * size_of::<Mat4>()) as u64;
        let joints = gpu.create_buffer("depth_cut_joints", size, usage);
        let identity = Mat4::IDENTITY.to_cols_array();
        (gpu.queue).write_buffer(&joints, 0, bytemuck::bytes_of(&identity));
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
            joints,
            zeros: gpu.create_buffer("depth_cut_morph_weights", size, usage),
            morph_targets: morph_targets.create_view(&default()),
        }
    }
}

#[derive(SystemParam)]
pub(in crate::render) struct MeshGroups<'w> {
    mesh_pipeline: Res<'w, MeshPipeline>,
    cache: Res<'w, PipelineCache>,
    images: Res<'w, RenderAssets<GpuImage>>,
    fallback: Res<'w, FallbackImage>,
}

impl MeshGroups<'_> {
    /// Until a lightmap has loaded, this gives the same stand-in that Bevy uses.
    pub fn lightmap(&self, image: Option<AssetId<Image>>) -> &GpuImage {
        (image.and_then(|image| self.images.get(image))).unwrap_or(&self.fallback.d2)
    }

    pub(super) fn create(
        &self,
        gpu: &Gpu,
        layout: MeshLayout,
        (instances, pose, roster): (BufferBinding, &NeutralPose, &Roster),
        lightmap: Option<AssetId<Image>>,
    ) -> MeshGroup {
        let layout = &*layout.describe(&self.mesh_pipeline.mesh_layouts);
        let lightmap = self.lightmap(lightmap);
        let views = [&*lightmap.texture_view; LIGHTMAPS_PER_SLAB];
        let samplers = [&*lightmap.sampler; LIGHTMAPS_PER_SLAB];
        let is_lightmapped = layout == &self.mesh_pipeline.mesh_layouts.lightmapped;

        let entries = layout.entries.iter().map(|entry| {
            let resource = match (entry.binding, entry.ty, entry.count) {
                (INSTANCES, ..) => BindingResource::Buffer(instances.clone()),
                (ROSTER, ..) => BindingResource::TextureView(
                    roster.view().unwrap_or(&self.fallback.d2.texture_view),
                ),
                (JOINTS | PREVIOUS_JOINTS, ..) => pose.joints.as_entire_binding(),
                (_, BindingType::Buffer { .. }, _) => pose.zeros.as_entire_binding(),
                _ if !is_lightmapped => BindingResource::TextureView(&pose.morph_targets),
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
        let layout = self.cache.get_bind_group_layout(layout);
        MeshGroup {
            group: (gpu.device).create_bind_group("depth_cut_mesh_group", &layout, &entries),
            dynamic_offsets: dynamic.count(),
        }
    }
}
