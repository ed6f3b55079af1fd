//! Reads a mesh's pipeline descriptor. It is the only place to learn about culling, depth tests and
//! shaders without knowing the material's type.

use bevy::{
    ecs::system::SystemParam,
    pbr::{MeshPipeline, SpecializedMaterialPipelineCache},
    prelude::*,
    render::{
        render_resource::{
            BlendFactor, BlendState, CachedRenderPipelineId, ColorTargetState, ColorWrites,
            CompareFunction, Face, FrontFace, PipelineCache, PolygonMode, PrimitiveTopology,
            RenderPipelineDescriptor,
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
        extract::{ExtractedSettings, ShaderModules, ShaderTraits},
        gpu::{MESH_BIND_GROUP_INDEX, MeshLayout},
    },
};

#[derive(Clone, Copy)]
pub struct PipelineInfo {
    /// The pipeline that Bevy draws the mesh with.
    pub original: CachedRenderPipelineId,
    /// The pipeline to draw fragments with. It takes triangle lists with plain attributes.
    pub id: CachedRenderPipelineId,
    /// The front is the side that winds counter-clockwise.
    pub culled_side: Option<Facing>,
    pub mesh_layout: MeshLayout,
    pub depth_test: CompareFunction,
    pub writes_depth: bool,
    writes_color: bool,
    /// It skins or morphs its meshes.
    pub is_animated: bool,
    pub vertex_shader: ShaderTraits,
    pub fragment_shader: ShaderTraits,
    /// Its vertex stage reads only what that of a merged pipeline has.
    has_plain_vertices: bool,
}

impl PipelineInfo {
    /// Bevy's own takes strips or compressed attributes, so `id` is a copy that has to compile first.
    pub fn is_copy(&self) -> bool {
        self.id != self.original
    }

    pub fn tests_depth(&self) -> bool {
        self.depth_test != CompareFunction::Always
    }

    /// Whether a blended mesh writes depth in order to hide others. Hair does so only to hide itself.
    pub fn is_mask(&self, depth_bias: f32) -> bool {
        self.writes_depth && (depth_bias < 0.0 || !self.writes_color)
    }

    /// Any other vertex shader may move the vertices.
    pub fn has_bevy_vertex_shader(&self) -> bool {
        !self.vertex_shader.is_custom
    }

    /// The merged vertex shader can replace this one, and the fragment shader needs nothing else that
    /// differs by entity.
    pub fn can_merge(&self) -> bool {
        self.has_plain_vertices && !self.vertex_shader.is_custom && !self.fragment_shader.is_custom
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
    shaders: Res<'w, ShaderModules>,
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
        let inspect = || inspect(id, &self.cache, &self.mesh_pipeline, &self.shaders);
        self.infos.0.entry(id).or_insert_with(inspect).clone()
    }

    /// Follows the shaders that have loaded or changed. Returns whether any pipeline is affected.
    pub fn update_shaders(&mut self) -> bool {
        if !self.shaders.has_changed {
            return false;
        }
        let mut is_affected = false;
        for info in self.infos.0.values_mut().flatten() {
            let descriptor = self.cache.get_render_pipeline_descriptor(info.original);
            let now = traits_of(descriptor, &self.mesh_pipeline, &self.shaders);
            is_affected |= now != [info.vertex_shader, info.fragment_shader];
            [info.vertex_shader, info.fragment_shader] = now;
        }
        is_affected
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

/// Of the vertex stage and the fragment stage.
fn traits_of(
    descriptor: &RenderPipelineDescriptor,
    mesh_pipeline: &MeshPipeline,
    shaders: &ShaderModules,
) -> [ShaderTraits; 2] {
    let mut vertex = shaders.traits_of(descriptor.vertex.shader.id());
    vertex.is_custom |= descriptor.vertex.shader != mesh_pipeline.shader;
    let fragment = descriptor.fragment.as_ref();
    [
        vertex,
        fragment
            .map(|stage| shaders.traits_of(stage.shader.id()))
            .unwrap_or_default(),
    ]
}

fn changes_color(target: &ColorTargetState) -> bool {
    let keeps_color = |blend: BlendState| {
        (blend.color.src_factor, blend.color.dst_factor) == (BlendFactor::Zero, BlendFactor::One)
    };
    target.write_mask.intersects(ColorWrites::COLOR) && !target.blend.is_some_and(keeps_color)
}

fn inspect(
    id: CachedRenderPipelineId,
    cache: &PipelineCache,
    mesh_pipeline: &MeshPipeline,
    shaders: &ShaderModules,
) -> Result<PipelineInfo, Reason> {
    let descriptor = cache.get_render_pipeline_descriptor(id);
    let mesh_layout = (descriptor.layout.get(MESH_BIND_GROUP_INDEX))
        .and_then(|layout| MeshLayout::find(layout, &mesh_pipeline.mesh_layouts))
        .ok_or(Reason::CustomDraw)?;

    let primitive = descriptor.primitive;
    let [vertex_shader, fragment_shader] = traits_of(descriptor, mesh_pipeline, shaders);
    let mut copy = compat::decompressed_pipeline(descriptor)
        .filter(|_| descriptor.vertex.shader == mesh_pipeline.shader);
    match (primitive.topology, primitive.polygon_mode) {
        (PrimitiveTopology::TriangleList, PolygonMode::Fill) => {}
        (PrimitiveTopology::TriangleStrip, PolygonMode::Fill) => {
            let for_lists = &mut copy.get_or_insert_with(|| descriptor.clone()).primitive;
            for_lists.topology = PrimitiveTopology::TriangleList;
            for_lists.strip_index_format = None;
        }
        _ => return Err(Reason::NotTriangles),
    }
    let culled_side = (primitive.cull_mode).map(|face| match (face, primitive.front_face) {
        (Face::Front, FrontFace::Ccw) | (Face::Back, FrontFace::Cw) => Facing::Front,
        (Face::Back, FrontFace::Ccw) | (Face::Front, FrontFace::Cw) => Facing::Back,
    });
    let depth = descriptor.depth_stencil.as_ref();
    Ok(PipelineInfo {
        original: id,
        id: copy.map_or(id, |copy| cache.queue_render_pipeline(copy)),
        culled_side,
        mesh_layout,
        depth_test: (depth.and_then(|depth| depth.depth_compare))
            .unwrap_or(CompareFunction::Always),
        writes_depth: depth.is_some_and(|depth| depth.depth_write_enabled == Some(true)),
        writes_color: (descriptor
            .fragment
            .iter()
            .flat_map(|stage| &stage.targets)
            .flatten())
        .any(changes_color),
        is_animated: defines_any(descriptor, &["SKINNED", "MORPH_TARGETS"]),
        has_plain_vertices: descriptor.vertex.buffers.len() == 1
            && !defines_any(descriptor, &["LIGHTMAP", "VISIBILITY_RANGE_DITHER"]),
        vertex_shader,
        fragment_shader,
    })
}
