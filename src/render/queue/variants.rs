//! Compiles a variant of each of Bevy's pipelines that is asked for.
//!
//! A variant compiles right after its original, and not when it is first needed. On macOS and the web,
//! compiling stalls the frame, which must not happen in the middle of play.

use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, RenderPipelineDescriptor,
};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct PipelineVariants {
    /// By the original pipeline. `None` where there can be no variant.
    variants: FxHashMap<CachedRenderPipelineId, Option<CachedRenderPipelineId>>,
    waiting: Vec<CachedRenderPipelineId>,
}

impl PipelineVariants {
    pub fn is_requested_for(&self, original: CachedRenderPipelineId) -> bool {
        self.variants.contains_key(&original) || self.waiting.contains(&original)
    }

    pub fn request(&mut self, original: CachedRenderPipelineId) {
        if !self.is_requested_for(original) {
            self.waiting.push(original);
        }
    }

    /// Queues each request whose original has compiled. Before that, the shaders that both import may
    /// not be loaded, and Bevy would warn of it.
    pub fn queue_requests(
        &mut self,
        cache: &PipelineCache,
        describe: impl Fn(RenderPipelineDescriptor) -> Option<RenderPipelineDescriptor>,
    ) {
        let has_compiled = |id: &mut _| cache.get_render_pipeline(*id).is_some();
        for id in self.waiting.extract_if(.., has_compiled) {
            let variant = describe(cache.get_render_pipeline_descriptor(id).clone());
            (self.variants).insert(
                id,
                variant.map(|variant| cache.queue_render_pipeline(variant)),
            );
        }
    }

    pub fn compiled(
        &self,
        original: CachedRenderPipelineId,
        cache: &PipelineCache,
    ) -> Option<CachedRenderPipelineId> {
        (*self.variants.get(&original)?)
            .filter(|&variant| cache.get_render_pipeline(variant).is_some())
    }
}
