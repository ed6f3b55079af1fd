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

/// The first location after Bevy's own attributes. The merged shader has the same number.
const INSTANCE_ATTRIBUTE_LOCATION: u32 = 8;
/// On OpenGL, wgpu has this many texture slots for all stages together.
const GL_TEXTURE_SLOTS: usize = 16;

pub struct MergedPipelines {
    shader: Handle<Shader>,
    is_gl: bool,
    /// By the original pipeline. `None` where the device has no texture slot for the instance
    /// table.
    merged: FxHashMap<CachedRenderPipelineId, Option<CachedRenderPipelineId>>,
    waiting: Vec<CachedRenderPipelineId>,
}

impl FromWorld for MergedPipelines {
    fn from_world(world: &mut World) -> Self {
        let backend = world.resource::<RenderAdapterInfo>().backend;
        Self {
            shader: world.resource::<Shaders>().merged.clone(),
            is_gl: Backends::from(backend) == Backends::GL,
            merged: FxHashMap::default(),
            waiting: Vec::new(),
        }
    }
}

impl MergedPipelines {
    pub fn is_requested_for(&self, original: CachedRenderPipelineId) -> bool {
        self.merged.contains_key(&original) || self.waiting.contains(&original)
    }

    pub fn request(&mut self, original: CachedRenderPipelineId) {
        if !self.is_requested_for(original) {
            self.waiting.push(original);
        }
    }

    /// Queues each request whose original has compiled. Before that, the shaders that both import may
    /// not be loaded, and Bevy would warn of it.
    pub fn queue_requests(&mut self, cache: &PipelineCache, mesh_pipeline: &MeshPipeline) {
        let has_compiled = |id: &mut _| cache.get_render_pipeline(*id).is_some();
        for id in self.waiting.extract_if(.., has_compiled) {
            let original = cache.get_render_pipeline_descriptor(id);
            let descriptor = describe(original.clone(), &self.shader, mesh_pipeline);
            let entries = descriptor.layout.iter().flat_map(|group| &group.entries);
            let textures = entries.filter(|entry| matches!(entry.ty, BindingType::Texture { .. }));
            let has_room = !self.is_gl || textures.count() <= GL_TEXTURE_SLOTS;
            (self.merged).insert(
                id,
                has_room.then(|| cache.queue_render_pipeline(descriptor)),
            );
        }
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
