//! What a mesh's pipeline says about it. Only here can it be learnt without the material's type.

use bevy::{
    pbr::MeshLayouts,
    prelude::*,
    render::render_resource::{
        BindGroupLayoutDescriptor, CachedRenderPipelineId, Face, FrontFace, PipelineCache,
        PolygonMode, PrimitiveTopology,
    },
};
use rustc_hash::FxHashMap;

use crate::{Reason, render::extract::Choices};

/// The bind group that holds Bevy's per-mesh data.
pub(in crate::render) const MESH_GROUP: usize = 2;

#[derive(Clone, Copy)]
pub(in crate::render) struct PaintPipeline {
    /// Draws triangle lists.
    pub id: CachedRenderPipelineId,
    /// The side that is culled, where the front winds counter-clockwise.
    pub hidden_side: Option<Face>,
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
        layouts: &MeshLayouts,
    ) -> Result<PaintPipeline, Reason> {
        let verdict = self.0.entry(id);
        verdict.or_insert_with(|| study(id, cache, layouts)).clone()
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
    layouts: &MeshLayouts,
) -> Result<PaintPipeline, Reason> {
    let descriptor = cache.get_render_pipeline_descriptor(id);
    check_mesh_group(descriptor.layout.get(MESH_GROUP), layouts)?;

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
        (Face::Front, FrontFace::Ccw) | (Face::Back, FrontFace::Cw) => Face::Front,
        (Face::Back, FrontFace::Ccw) | (Face::Front, FrontFace::Cw) => Face::Back,
    });
    Ok(PaintPipeline { id, hidden_side })
}

/// The painter binds a mesh group of its own, and has one for the plain layout only.
fn check_mesh_group(
    layout: Option<&BindGroupLayoutDescriptor>,
    known: &MeshLayouts,
) -> Result<(), Reason> {
    [
        (&known.model_only, Ok(())),
        (&known.lightmapped, Err(Reason::Lightmapped)),
        (&known.skinned, Err(Reason::Skinned)),
        (&known.skinned_motion, Err(Reason::Skinned)),
        (&known.morphed_skinned, Err(Reason::Skinned)),
        (&known.morphed_skinned_motion, Err(Reason::Skinned)),
        (&known.morphed, Err(Reason::Morphed)),
        (&known.morphed_motion, Err(Reason::Morphed)),
    ]
    .into_iter()
    .find(|&(candidate, _)| Some(candidate) == layout)
    .map_or(Err(Reason::CustomDraw), |(_, verdict)| verdict)
}
