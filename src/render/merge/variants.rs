//! The merged variants of Bevy's pipelines: the same but for the vertex stage.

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
    shader::ShaderDefVal,
};
use rustc_hash::FxHashMap;

use crate::render::{
    gpu::{MeshLayout, SEAT_BYTES},
    phase::MESH_GROUP,
    shaders::Shaders,
};

/// The first after Bevy's own. The shader has the same number.
const SEAT_LOCATION: u32 = 8;
/// On OpenGL, wgpu has this many texture slots for all stages together.
const GL_TEXTURE_SLOTS: usize = 16;

fn is_named(definition: &ShaderDefVal, names: &[&str]) -> bool {
    matches!(definition, ShaderDefVal::Bool(name, true) if names.contains(&name.as_str()))
}

fn defines(descriptor: &RenderPipelineDescriptor, names: &[&str]) -> bool {
    (descriptor.vertex.shader_defs.iter()).any(|own| is_named(own, names))
}

/// Whether the merged shader does all that Bevy's own does in this pipeline, and the fragment stage
/// needs nothing more of the entity.
pub(in crate::render) fn can_merge(descriptor: &RenderPipelineDescriptor) -> bool {
    descriptor.vertex.buffers.len() == 1
        && !defines(descriptor, &["LIGHTMAP", "VISIBILITY_RANGE_DITHER"])
}

pub(super) struct Variants {
    shader: Handle<Shader>,
    is_gl: bool,
    /// By the pipeline that each stands in for. `None` where the device has no room for one.
    merged: FxHashMap<CachedRenderPipelineId, Option<CachedRenderPipelineId>>,
}

impl FromWorld for Variants {
    fn from_world(world: &mut World) -> Self {
        let backend = world.resource::<RenderAdapterInfo>().backend;
        Self {
            shader: world.resource::<Shaders>().merged.clone(),
            is_gl: Backends::from(backend) == Backends::GL,
            merged: FxHashMap::default(),
        }
    }
}

impl Variants {
    pub fn is_empty(&self) -> bool {
        self.merged.is_empty()
    }

    /// Whether it has a variant, or is one.
    pub fn is_decided(&self, id: CachedRenderPipelineId) -> bool {
        (self.merged.iter()).any(|(&plain, &merged)| plain == id || merged == Some(id))
    }

    pub fn order(
        &mut self,
        plain: CachedRenderPipelineId,
        cache: &PipelineCache,
        standard: &MeshPipeline,
    ) {
        self.merged.entry(plain).or_insert_with(|| {
            let plain = cache.get_render_pipeline_descriptor(plain);
            let descriptor = describe(plain.clone(), &self.shader, standard);
            let entries = descriptor.layout.iter().flat_map(|group| &group.entries);
            let textures = entries.filter(|entry| matches!(entry.ty, BindingType::Texture { .. }));
            let has_room = !self.is_gl || textures.count() <= GL_TEXTURE_SLOTS;
            has_room.then(|| cache.queue_render_pipeline(descriptor))
        });
    }

    pub fn compiled(
        &self,
        plain: CachedRenderPipelineId,
        cache: &PipelineCache,
    ) -> Option<CachedRenderPipelineId> {
        (*self.merged.get(&plain)?).filter(|&merged| cache.get_render_pipeline(merged).is_some())
    }
}

fn describe(
    mut descriptor: RenderPipelineDescriptor,
    shader: &Handle<Shader>,
    standard: &MeshPipeline,
) -> RenderPipelineDescriptor {
    if defines(&descriptor, &["VERTEX_COLORS"]) {
        descriptor.vertex.shader_defs.push("MESH_HAS_COLORS".into());
    }
    let fragment_stage = descriptor
        .fragment
        .iter_mut()
        .map(|stage| &mut stage.shader_defs);
    for definitions in fragment_stage.chain([&mut descriptor.vertex.shader_defs]) {
        // Vertices arrive posed.
        definitions.retain(|own| !is_named(own, &["SKINNED", "MORPH_TARGETS", "VERTEX_COLORS"]));
        definitions.push("VERTEX_COLORS".into());
    }
    let vertices = &mut descriptor.vertex.buffers[0];
    vertices.attributes.push(VertexAttribute {
        format: VertexFormat::Uint32,
        offset: vertices.array_stride,
        shader_location: SEAT_LOCATION,
    });
    vertices.array_stride += SEAT_BYTES as u64;
    descriptor.label = Some("depth_cut_merged".into());
    descriptor.vertex.shader = shader.clone();
    descriptor.vertex.entry_point = None;
    descriptor.layout[MESH_GROUP] = MeshLayout::MERGED
        .describe(&standard.mesh_layouts)
        .into_owned();
    descriptor
}
