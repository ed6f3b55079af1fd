//! Reads a mesh's pipeline descriptor. It is the only place to learn about culling, depth tests and
//! shaders without knowing the material's type.

use bevy::{
    ecs::system::SystemParam,
    pbr::{MeshPipeline, SpecializedMaterialPipelineCache},
    prelude::*,
    render::{
        render_resource::{
            CachedRenderPipelineId, CompareFunction, Face, FrontFace, PipelineCache, PolygonMode,
            PrimitiveTopology, RenderPipelineDescriptor,
        },
        sync_world::MainEntity,
        view::RetainedViewEntity,
    },
    shader::ShaderDefVal,
};
use rustc_hash::FxHashMap;

use crate::{
    Reason, compat,
    geometry::Facing,
    render::{
        extract::ExtractedSettings,
        gpu::{MESH_BIND_GROUP_INDEX, MeshLayout},
    },
};

#[derive(Clone, Copy)]
pub struct PipelineInfo {
    /// The pipeline to draw fragments with. It takes triangle lists with plain attributes.
    pub id: CachedRenderPipelineId,
    /// Bevy's own takes strips or compressed attributes, so `id` is a copy that has to compile first.
    pub is_copy: bool,
    /// The front is the side that winds counter-clockwise.
    pub culled_side: Option<Facing>,
    pub mesh_layout: MeshLayout,
    pub depth_test: CompareFunction,
    pub writes_depth: bool,
    /// Any other vertex shader may move the vertices.
    pub has_bevy_vertex_shader: bool,
    /// The merged vertex shader can replace this one, and the fragment shader needs nothing else
    /// that differs by entity.
    pub can_merge: bool,
}

impl PipelineInfo {
    pub fn tests_depth(&self) -> bool {
        self.depth_test != CompareFunction::Always
    }
}

#[derive(Resource, Default)]
pub struct PipelineInfoCache(FxHashMap<CachedRenderPipelineId, Result<PipelineInfo, Reason>>);

#[derive(SystemParam)]
pub struct Pipelines<'w> {
    infos: ResMut<'w, PipelineInfoCache>,
    cache: Res<'w, PipelineCache>,
    specialized: Res<'w, SpecializedMaterialPipelineCache>,
    mesh_pipeline: Res<'w, MeshPipeline>,
}

impl Pipelines<'_> {
    /// The pipeline that Bevy's materials chose for an entity.
    pub fn specialized(
        &self,
        entity: MainEntity,
        view: RetainedViewEntity,
    ) -> Option<CachedRenderPipelineId> {
        self.specialized.get(&view)?.get(&entity).copied()
    }

    /// Fails if the plugin cannot draw a mesh that Bevy draws with `id`.
    pub fn info(&mut self, id: CachedRenderPipelineId) -> Result<PipelineInfo, Reason> {
        let inspect = || inspect(id, &self.cache, &self.mesh_pipeline);
        self.infos.0.entry(id).or_insert_with(inspect).clone()
    }

    pub fn is_compiled(&self, id: CachedRenderPipelineId) -> bool {
        self.cache.get_render_pipeline(id).is_some()
    }
}

/// A new pipeline's descriptor cannot be read until the cache has processed its queue, which Bevy
/// does only just before drawing. Guessing for one frame would cut each new mesh twice.
pub fn process_new_pipelines(settings: Res<ExtractedSettings>, mut cache: ResMut<PipelineCache>) {
    if settings.global.enabled {
        cache.process_queue();
    }
}

pub fn is_any_of(shader_def: &ShaderDefVal, names: &[&str]) -> bool {
    matches!(shader_def, ShaderDefVal::Bool(name, true) if names.contains(&&**name))
}

pub fn defines_any(descriptor: &RenderPipelineDescriptor, names: &[&str]) -> bool {
    (descriptor.vertex.shader_defs.iter()).any(|shader_def| is_any_of(shader_def, names))
}

fn inspect(
    id: CachedRenderPipelineId,
    cache: &PipelineCache,
    mesh_pipeline: &MeshPipeline,
) -> Result<PipelineInfo, Reason> {
    let descriptor = cache.get_render_pipeline_descriptor(id);
    let mesh_layout = (descriptor.layout.get(MESH_BIND_GROUP_INDEX))
        .and_then(|layout| MeshLayout::find(layout, &mesh_pipeline.mesh_layouts))
        .ok_or(Reason::CustomDraw)?;

    let primitive = descriptor.primitive;
    let has_bevy_vertex_shader = descriptor.vertex.shader == mesh_pipeline.shader;
    let mut copy = compat::decompressed_pipeline(descriptor).filter(|_| has_bevy_vertex_shader);
    match (primitive.topology, primitive.polygon_mode) {
        (PrimitiveTopology::TriangleList, PolygonMode::Fill) => {}
        (PrimitiveTopology::TriangleStrip, PolygonMode::Fill) => {
            let for_lists = &mut copy.get_or_insert_with(|| descriptor.clone()).primitive;
            for_lists.topology = PrimitiveTopology::TriangleList;
            for_lists.strip_index_format = None;
        }
        _ => return Err(Reason::NotTriangles),
    }
    let is_copy = copy.is_some();
    let id = copy.map_or(id, |copy| cache.queue_render_pipeline(copy));
    let culled_side = (primitive.cull_mode).map(|face| match (face, primitive.front_face) {
        (Face::Front, FrontFace::Ccw) | (Face::Back, FrontFace::Cw) => Facing::Front,
        (Face::Back, FrontFace::Ccw) | (Face::Front, FrontFace::Cw) => Facing::Back,
    });
    let depth = descriptor.depth_stencil.as_ref();
    Ok(PipelineInfo {
        id,
        culled_side,
        mesh_layout,
        depth_test: (depth.and_then(|depth| depth.depth_compare))
            .unwrap_or(CompareFunction::Always),
        writes_depth: depth.is_some_and(|depth| depth.depth_write_enabled == Some(true)),
        can_merge: has_bevy_vertex_shader
            && descriptor.vertex.buffers.len() == 1
            && !defines_any(descriptor, &["LIGHTMAP", "VISIBILITY_RANGE_DITHER"]),
        has_bevy_vertex_shader,
        is_copy,
    })
}
