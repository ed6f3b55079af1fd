//! Keeps cuts from changing the light on a mesh with smooth normals.
//!
//! Bevy's vertex shader normalises the normal of a cut vertex, which bends the normals across its fragments.
//! These variants call that shader, and then give the normal its length back. Merged pipelines do the same.

use bevy::{
    prelude::*,
    render::render_resource::{CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor},
};

use super::{
    managed_set::ManagedSet, merge::Merger, pipelines::defines_any, variants::PipelineVariants,
};
use crate::{geometry::CutPolicy, render::shaders::Shaders};

#[derive(Resource)]
pub struct LitCuts {
    shader: Handle<Shader>,
    variants: PipelineVariants,
}

impl FromWorld for LitCuts {
    fn from_world(world: &mut World) -> Self {
        Self {
            shader: world.resource::<Shaders>().lit_cuts.clone(),
            variants: default(),
        }
    }
}

impl LitCuts {
    pub fn request_pipelines(
        &mut self,
        meshes: &ManagedSet,
        merger: &Merger,
        cache: &PipelineCache,
    ) {
        for mesh in meshes
            .by_entity
            .values()
            .take_while(|_| meshes.changes.draws)
        {
            if mesh.cpu_mesh.is_smooth
                && mesh.cut_policy == CutPolicy::Allowed
                && mesh.pipeline.has_bevy_vertex_shader()
                && !merger.is_unlit(mesh)
            {
                self.variants.request(mesh.pipeline.id);
            }
        }
        self.variants
            .queue_requests(cache, |mut descriptor: RenderPipelineDescriptor| {
                descriptor.label = Some("depth_cut_lit_cuts".into());
                descriptor.vertex.shader = self.shader.clone();
                descriptor.vertex.entry_point = None;
                defines_any(&descriptor, &["VERTEX_NORMALS"]).then_some(descriptor)
            });
    }

    /// The variant of a pipeline if that has compiled, and else the pipeline itself.
    pub fn best(
        &self,
        original: CachedRenderPipelineId,
        cache: &PipelineCache,
    ) -> CachedRenderPipelineId {
        self.variants.compiled(original, cache).unwrap_or(original)
    }
}
