//! Everything that the plugin keeps for one camera.

use std::sync::atomic::AtomicUsize;

use bevy::{
    ecs::system::SystemParam,
    pbr::{MeshPipeline, ViewKeyCache},
    prelude::*,
    render::{
        batching::gpu_preprocessing::GpuPreprocessingSupport,
        render_resource::{CachedRenderPipelineId, PipelineCache},
        view::RetainedViewEntity,
    },
};

use super::{
    cast::Bindings,
    draw_list::{DrawList, Supplies},
    overlay::Overlay,
    overlay_pipelines::OverlayPipelines,
};
use crate::{
    CameraStats,
    render::{
        extract::Choices,
        gpu::{Geometry, Gpu, InstanceBuffer, MeshGroups, TooLarge},
        phase::{Takeover, Timetable},
    },
    scene::{Painting, Stamp},
};

/// What all cameras draw with.
pub(in crate::render) struct SharedBuffers {
    pub gpu: Gpu,
    pub geometry: Geometry,
    overlay_pipelines: OverlayPipelines,
}

impl FromWorld for SharedBuffers {
    fn from_world(world: &mut World) -> Self {
        Self {
            gpu: Gpu::from_world(world),
            geometry: Geometry::default(),
            overlay_pipelines: OverlayPipelines::from_world(world),
        }
    }
}

/// The resources that preparing a canvas reads.
#[derive(SystemParam)]
pub(in crate::render) struct DrawContext<'w> {
    choices: Res<'w, Choices>,
    mesh_pipeline: Res<'w, MeshPipeline>,
    pipeline_cache: Res<'w, PipelineCache>,
    mesh_groups: MeshGroups<'w>,
    preprocessing: Res<'w, GpuPreprocessingSupport>,
    view_keys: Res<'w, ViewKeyCache>,
}

/// What the draws depend on, besides the held meshes.
#[derive(Clone, Copy, PartialEq)]
struct Recipe {
    painting: Stamp,
    scrub_bits: u32,
    multi_draw: bool,
    outline_cuts: bool,
    color_by_rank: bool,
}

pub(in crate::render) struct Canvas {
    pub takeover: Takeover,
    pub stats: CameraStats,
    /// Counted while drawing, since a pipeline that is still compiling draws nothing.
    pub draw_calls: AtomicUsize,
    /// The pipelines that took many draws, if the draws were made anew in this frame.
    pub crowded: Vec<CachedRenderPipelineId>,
    pub(super) instances: InstanceBuffer,
    pub(super) list: DrawList,
    pub(super) overlay: Overlay,
    pub(super) timetable: Timetable,
    view: RetainedViewEntity,
    recipe: Option<Recipe>,
    /// All held meshes share a pipeline, bind groups and a vertex buffer.
    binds_once: bool,
    /// They are also all of one kin.
    is_all_kin: bool,
}

impl Canvas {
    pub fn new(view: RetainedViewEntity, gpu: &Gpu) -> Self {
        Self {
            takeover: Takeover::default(),
            timetable: Timetable::default(),
            stats: CameraStats::new(*view.main_entity),
            draw_calls: AtomicUsize::new(0),
            crowded: Vec::new(),
            instances: InstanceBuffer::new(gpu),
            list: DrawList::default(),
            overlay: Overlay::default(),
            view,
            recipe: None,
            binds_once: false,
            is_all_kin: false,
        }
    }

    pub fn multi_draws(&self, gpu: &Gpu, context: &DrawContext) -> bool {
        let direct_cameras = &context.choices.direct_drawing_cameras;
        // Bevy turns all of its GPU-driven drawing off on the Android drivers that break it.
        gpu.multi_draw
            && context.preprocessing.is_available()
            && !direct_cameras.contains(&self.stats.camera)
    }

    /// Whether going from one mesh to another can cost a draw command. Otherwise the time to
    /// regroup an order into long runs is wasted.
    pub fn wants_long_runs(&mut self, gpu: &Gpu, context: &DrawContext) -> bool {
        if self.takeover.changes.draws {
            let mut all =
                (self.takeover.held.values()).map(|held| (Bindings::of(held), held.kin()));
            let (first, kin) = all.next().unzip();
            (self.binds_once, self.is_all_kin) = all.fold(
                (true, kin.flatten().is_some()),
                |(binds_once, is_all_kin), (bindings, own)| {
                    (
                        binds_once && Some(bindings) == first,
                        is_all_kin && Some(own) == kin,
                    )
                },
            );
        }
        !(self.binds_once && (self.is_all_kin || gpu.base_vertex && self.multi_draws(gpu, context)))
    }

    /// Readies `painting` for drawing.
    pub fn prepare(
        &mut self,
        painting: &Painting,
        shared: &mut SharedBuffers,
        context: &DrawContext,
    ) -> Result<(), TooLarge> {
        let held_changed = self.takeover.changes.draws;
        let updated = self.update_draws(painting, shared, context);
        // Also after a failure, since the pools now count on what was staged.
        let SharedBuffers { gpu, geometry, .. } = shared;
        self.stats.uploaded_vertex_bytes = geometry.vertices.flush(gpu);
        self.stats.uploaded_index_bytes = geometry.indices.flush(gpu);
        updated?;

        let (mesh_pipeline, cache) = (&*context.mesh_pipeline, &*context.pipeline_cache);
        (self.instances).update(gpu, &mut self.takeover, &self.list.lineup)?;
        (self.instances).bind(
            gpu,
            (&self.takeover, held_changed),
            &geometry.roster,
            &context.mesh_groups,
        );
        if self.overlay.is_shown()
            && let Some(&key) = context.view_keys.get(&self.view)
        {
            self.overlay.pipelines = Some(shared.overlay_pipelines.get(key, mesh_pipeline, cache));
        }

        self.stats.meshes = self.takeover.held.len();
        self.stats.runs = self.list.runs;
        Ok(())
    }

    fn update_draws(
        &mut self,
        painting: &Painting,
        SharedBuffers { gpu, geometry, .. }: &mut SharedBuffers,
        context: &DrawContext,
    ) -> Result<(), TooLarge> {
        let settings = &context.choices.settings;
        let recipe = Recipe {
            painting: painting.stamp,
            scrub_bits: settings.scrub.to_bits(),
            multi_draw: self.multi_draws(gpu, context),
            outline_cuts: settings.outline_cuts,
            color_by_rank: settings.color_by_rank,
        };
        let changes = std::mem::take(&mut self.takeover.changes);
        let outdated = self.recipe.replace(recipe) != Some(recipe) || changes.draws;
        if changes.draws {
            self.timetable = Timetable::new(self.takeover.held.values());
        }
        if outdated {
            let supplies = Supplies {
                gpu,
                geometry,
                takeover: &mut self.takeover,
                instances: &self.instances,
            };
            (self.list).rebuild(painting, settings.scrub, recipe.multi_draw, supplies)?;
            self.crowded = self.list.crowded_pipelines();
        }
        if outdated || changes.placement {
            (self.overlay).rebuild(gpu, painting, &self.takeover, settings)?;
        }
        Ok(())
    }

    /// Lets go of all buffers, once no mesh is held.
    pub fn wipe(&mut self, gpu: &Gpu) {
        if self.recipe.is_none() {
            return;
        }
        self.instances = InstanceBuffer::new(gpu);
        self.list = DrawList::default();
        self.overlay = Overlay::default();
        (self.recipe, self.timetable) = default();
    }

    pub fn cpu_bytes(&self) -> usize {
        self.takeover.bytes() + self.instances.bytes() + self.list.cpu_bytes()
    }

    pub fn gpu_bytes(&self) -> usize {
        self.instances.bytes() + self.list.indirect.bytes() + self.overlay.vertices.bytes()
    }
}
