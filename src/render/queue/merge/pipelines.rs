//! Derives a merged pipeline from one of Bevy's, by replacing its vertex stage.

use bevy::{
    mesh::VertexFormat,
    pbr::MeshPipeline,
    prelude::*,
    render::{
        render_resource::{BindingType, PipelineCache, RenderPipelineDescriptor, VertexAttribute},
        renderer::RenderAdapterInfo,
        settings::Backends,
    },
};

use crate::render::{
    gpu::{INSTANCE_ATTRIBUTE_BYTES, MESH_BIND_GROUP_INDEX, MeshLayout},
    queue::{
        pipelines::{defines_any, is_any_of},
        variants::PipelineVariants,
    },
    shaders::Shaders,
};

/// The first location after Bevy's own attributes. The merged shader has the same number.
const INSTANCE_ATTRIBUTE_LOCATION: u32 = 8;
/// On OpenGL, wgpu has this many texture slots for all stages together.
const GL_TEXTURE_SLOTS: usize = 16;

pub struct MergedPipelines {
    shader: Handle<Shader>,
    is_gl: bool,
    pub variants: PipelineVariants,
}

impl FromWorld for MergedPipelines {
    fn from_world(world: &mut World) -> Self {
        let backend = world.resource::<RenderAdapterInfo>().backend;
        Self {
            shader: world.resource::<Shaders>().merged.clone(),
            is_gl: Backends::from(backend) == Backends::GL,
            variants: default(),
        }
    }
}

impl MergedPipelines {
    /// There is no variant where the device has no texture slot for the instance table.
    pub fn queue_requests(&mut self, cache: &PipelineCache, mesh_pipeline: &MeshPipeline) {
        self.variants.queue_requests(cache, |original| {
            let descriptor = describe(original, &self.shader, mesh_pipeline);
            let entries = descriptor.layout.iter().flat_map(|group| &group.entries);
            let textures = entries.filter(|entry| matches!(entry.ty, BindingType::Texture { .. }));
            (!self.is_gl || textures.count() <= GL_TEXTURE_SLOTS).then_some(descriptor)
        });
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
