//! What a mesh's pipeline says about it. Only here can it be learnt without the material's type.

use bevy::{
    pbr::MeshPipeline,
    prelude::*,
    render::render_resource::{
        CachedRenderPipelineId, CompareFunction, Face, FrontFace, PipelineCache, PolygonMode,
        PrimitiveTopology,
    },
};
use rustc_hash::FxHashMap;

use crate::{
    Reason,
    render::{extract::Choices, gpu::MeshLayout, merge::can_merge},
    scene::Facing,
};

/// The bind group that holds Bevy's per-mesh data.
pub(in crate::render) const MESH_GROUP: usize = 2;

#[derive(Clone, Copy)]
pub(in crate::render) struct PaintPipeline {
    /// Draws triangle lists.
    pub id: CachedRenderPipelineId,
    /// The side that is culled, where the front winds counter-clockwise.
    pub hidden_side: Option<Facing>,
    pub mesh_layout: MeshLayout,
    pub depth_test: CompareFunction,
    pub writes_depth: bool,
    /// Its vertex shader is Bevy's, and so leaves the mesh as it is.
    pub keeps_shape: bool,
    /// `id` is not the one that Bevy draws the mesh with.
    pub is_variant: bool,
    pub can_merge: bool,
}

impl PaintPipeline {
    pub fn tests_depth(&self) -> bool {
        self.depth_test != CompareFunction::Always
    }
}

#[derive(Default)]
pub(in crate::render) struct Pipelines(
    FxHashMap<CachedRenderPipelineId, Result<PaintPipeline, Reason>>,
);

impl Pipelines {
    /// The pipeline for the fragments of a mesh that Bevy would draw with `id`.
    pub fn for_fragments(
        &mut self,
        id: CachedRenderPipelineId,
        cache: &PipelineCache,
        standard: &MeshPipeline,
    ) -> Result<PaintPipeline, Reason> {
        let verdict = self.0.entry(id);
        verdict
            .or_insert_with(|| study(id, cache, standard))
            .clone()
    }
}

/// A pipeline's descriptor cannot be read until the cache has processed its queue, which Bevy
/// leaves until just before drawing. Guessing for a frame would cut each new mesh twice.
pub(in crate::render) fn admit_new_pipelines(
    choices: Res<Choices>,
    mut cache: ResMut<PipelineCache>,
) {
    if choices.settings.enabled {
        cache.process_queue();
    }
}

fn study(
    id: CachedRenderPipelineId,
    cache: &PipelineCache,
    standard: &MeshPipeline,
) -> Result<PaintPipeline, Reason> {
    let descriptor = cache.get_render_pipeline_descriptor(id);
    let mesh_layout = (descriptor.layout.get(MESH_GROUP))
        .and_then(|layout| MeshLayout::find(layout, &standard.mesh_layouts))
        .ok_or(Reason::CustomDraw)?;

    let primitive = descriptor.primitive;
    let id = match (primitive.topology, primitive.polygon_mode) {
        (PrimitiveTopology::TriangleList, PolygonMode::Fill) => id,
        (PrimitiveTopology::TriangleStrip, PolygonMode::Fill) => {
            let mut for_lists = descriptor.clone();
            for_lists.primitive.topology = PrimitiveTopology::TriangleList;
            for_lists.primitive.strip_index_format = None;
            cache.queue_render_pipeline(for_lists)
        }
        _ => return Err(Reason::NotTriangles),
    };
    let hidden_side = (primitive.cull_mode).map(|face| match (face, primitive.front_face) {
        (Face::Front, FrontFace::Ccw) | (Face::Back, FrontFace::Cw) => Facing::Front,
        (Face::Back, FrontFace::Ccw) | (Face::Front, FrontFace::Cw) => Facing::Back,
    });
    let keeps_shape = descriptor.vertex.shader == standard.shader;
    let depth = descriptor.depth_stencil.as_ref();
    Ok(PaintPipeline {
        id,
        hidden_side,
        mesh_layout,
        depth_test: (depth.and_then(|depth| depth.depth_compare))
            .unwrap_or(CompareFunction::Always),
        writes_depth: depth.is_some_and(|depth| depth.depth_write_enabled == Some(true)),
        can_merge: keeps_shape && can_merge(descriptor),
        keeps_shape,
        is_variant: primitive.topology != PrimitiveTopology::TriangleList,
    })
}
