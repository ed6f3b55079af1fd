//! Derives a merged pipeline from one of Bevy's, by replacing its vertex stage.

use bevy::{
    mesh::VertexFormat,
    pbr::MeshPipeline,
    prelude::*,
    render::{
        render_resource::{
            BindingType, CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor,
            VertexAttribute,
        },
        renderer::RenderAdapterInfo,
        settings::Backends,
    },
};
use rustc_hash::FxHashMap;

use crate::render::{
    gpu::{INSTANCE_ATTRIBUTE_BYTES, MESH_BIND_GROUP_INDEX, MeshLayout},
    queue::pipelines::{defines_any, is_any_of},
    shaders::Shaders,
};

/// The first location after Bevy's own attributes. `merged.wgsl` has the same number.
const INSTANCE_ATTRIBUTE_LOCATION: u32 = 8;
/// On OpenGL, wgpu has this many texture slots for all stages together.
const GL_TEXTURE_SLOTS: usize = 16;

pub struct MergedPipelines {
    shader: Handle<Shader>,
    is_gl: bool,
    /// By the original pipeline. `None` where the device has no texture slot for the instance
    /// table.
    merged: FxHashMap<CachedRenderPipelineId, Option<CachedRenderPipelineId>>,
}

impl FromWorld for MergedPipelines {
    fn from_world(world: &mut World) -> Self {
        let backend = world.resource::<RenderAdapterInfo>().backend;
        Self {
            shader: world.resource::<Shaders>().merged.clone(),
            is_gl: Backends::from(backend) == Backends::GL,
            merged: FxHashMap::default(),
        }
    }
}

impl MergedPipelines {
    pub fn is_empty(&self) -> bool {
        self.merged.is_empty()
    }

    /// Whether `id` is a merged pipeline, or one has been requested for it.
    pub fn contains(&self, id: CachedRenderPipelineId) -> bool {
        (self.merged.iter()).any(|(&original, &merged)| original == id || merged == Some(id))
    }

    pub fn request(
        &mut self,
        original: CachedRenderPipelineId,
        cache: &PipelineCache,
        mesh_pipeline: &MeshPipeline,
    ) {
        self.merged.entry(original).or_insert_with(|| {
            let original = cache.get_render_pipeline_descriptor(original);
            let descriptor = describe(original.clone(), &self.shader, mesh_pipeline);
            let entries = descriptor.layout.iter().flat_map(|group| &group.entries);
            let textures = entries.filter(|entry| matches!(entry.ty, BindingType::Texture { .. }));
            let has_room = !self.is_gl || textures.count() <= GL_TEXTURE_SLOTS;
            has_room.then(|| cache.queue_render_pipeline(descriptor))
        });
    }

    pub fn compiled(
        &self,
        original: CachedRenderPipelineId,
        cache: &PipelineCache,
    ) -> Option<CachedRenderPipelineId> {
        (*self.merged.get(&original)?).filter(|&merged| cache.get_render_pipeline(merged).is_some())
    }
}

fn describe(
    mut descriptor: RenderPipelineDescriptor,
    shader: &Handle<Shader>,
    mesh_pipeline: &MeshPipeline,
) -> RenderPipelineDescriptor {
    if defines_any(&descriptor, &["VERTEX_COLORS"]) {
        descriptor.vertex.shader_defs.push("MESH_HAS_COLORS".into());
    }
    let fragment_stage = descriptor
        .fragment
        .iter_mut()
        .map(|stage| &mut stage.shader_defs);
    for shader_defs in fragment_stage.chain([&mut descriptor.vertex.shader_defs]) {
        // Vertices are posed on the CPU, and the base colour is passed on as a vertex colour.
        shader_defs.retain(|def| !is_any_of(def, &["SKINNED", "MORPH_TARGETS", "VERTEX_COLORS"]));
        shader_defs.push("VERTEX_COLORS".into());
    }
    let vertices = &mut descriptor.vertex.buffers[0];
    vertices.attributes.push(VertexAttribute {
        format: VertexFormat::Uint32,
        offset: vertices.array_stride,
        shader_location: INSTANCE_ATTRIBUTE_LOCATION,
    });
    vertices.array_stride += INSTANCE_ATTRIBUTE_BYTES as u64;
    descriptor.label = Some("depth_cut_merged".into());
    descriptor.vertex.shader = shader.clone();
    descriptor.vertex.entry_point = None;
    descriptor.layout[MESH_BIND_GROUP_INDEX] = MeshLayout::MERGED
        .describe(&mesh_pipeline.mesh_layouts)
        .into_owned();
    descriptor
}
