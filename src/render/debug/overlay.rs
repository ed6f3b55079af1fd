//! Keeps each camera's overlay up to date.

use std::ops::Range;

use bevy::{
    ecs::system::SystemParam,
    pbr::{MeshPipeline, ViewKeyCache},
    prelude::*,
    render::{
        render_resource::{BufferUsages, PipelineCache},
        view::RetainedViewEntity,
    },
};
use rustc_hash::FxHashMap;

use super::{
    pipelines::{OverlayPipelineIds, OverlayPipelines},
    vertices::{cut_lines, rank_triangles},
};
use crate::{
    geometry::Stamp,
    render::{
        extract::ExtractedSettings,
        gpu::{BufferTooLarge, DynamicBuffer, Gpu},
        queue::ManagedView,
    },
    scene::SortedDraws,
};

/// What an overlay's vertices depend on, besides the managed meshes.
#[derive(Clone, Copy, PartialEq)]
struct OverlayKey {
    order: Stamp,
    scrub_bits: u32,
    color_by_rank: bool,
    outline_cuts: bool,
}

pub struct Overlay {
    /// The triangles coloured by rank, and then the lines along the cuts.
    pub vertices: DynamicBuffer,
    /// The vertices of the lines.
    pub outlines: Range<u32>,
    /// `None` until there is something to draw.
    pub pipelines: Option<OverlayPipelineIds>,
    key: Option<OverlayKey>,
}

impl Default for Overlay {
    fn default() -> Self {
        Self {
            vertices: DynamicBuffer::new("depth_cut_overlay", BufferUsages::VERTEX),
            outlines: 0..0,
            pipelines: None,
            key: None,
        }
    }
}

impl Overlay {
    /// Whether the triangles coloured by rank are drawn instead of the meshes.
    pub fn replaces_materials(&self) -> bool {
        self.key.is_some_and(|key| key.color_by_rank)
    }
}

/// The resources that updating an overlay needs.
#[derive(SystemParam)]
pub struct OverlayContext<'w> {
    gpu: Res<'w, Gpu>,
    settings: Res<'w, ExtractedSettings>,
    view_keys: Res<'w, ViewKeyCache>,
    mesh_pipeline: Res<'w, MeshPipeline>,
    pipeline_cache: Res<'w, PipelineCache>,
}

#[derive(Resource)]
pub struct Overlays {
    /// Empty while both overlays are off.
    pub by_view: FxHashMap<RetainedViewEntity, Overlay>,
    pipelines: OverlayPipelines,
}

impl FromWorld for Overlays {
    fn from_world(world: &mut World) -> Self {
        Self {
            by_view: default(),
            pipelines: OverlayPipelines::from_world(world),
        }
    }
}

impl Overlays {
    pub fn update(
        &mut self,
        sorted: &SortedDraws,
        view: &ManagedView,
        context: &OverlayContext,
    ) -> Result<(), BufferTooLarge> {
        let settings = &context.settings.global;
        if !settings.color_by_rank && !settings.outline_cuts {
            self.by_view.remove(&view.id);
            return Ok(());
        }
        let overlay = self.by_view.entry(view.id).or_default();
        let key = OverlayKey {
            order: sorted.stamp,
            scrub_bits: settings.scrub.to_bits(),
            color_by_rank: settings.color_by_rank,
            outline_cuts: settings.outline_cuts,
        };
        let changes = view.meshes.changes;
        if overlay.key.replace(key) != Some(key) || changes.draws || changes.transforms {
            let mut vertices = Vec::new();
            if settings.color_by_rank {
                vertices = rank_triangles(sorted, &view.meshes, settings.scrub);
            }
            let first_outline = vertices.len() as u32;
            if settings.outline_cuts {
                vertices.extend(cut_lines(sorted, &view.meshes, settings.scrub));
            }
            overlay.outlines = first_outline..vertices.len() as u32;
            (overlay.vertices).write(&context.gpu, bytemuck::cast_slice(&vertices))?;
        }
        if overlay.vertices.buffer.is_some()
            && let Some(&view_key) = context.view_keys.get(&view.id)
        {
            let (mesh_pipeline, cache) = (&context.mesh_pipeline, &context.pipeline_cache);
            overlay.pipelines = Some(self.pipelines.get(view_key, mesh_pipeline, cache));
        }
        Ok(())
    }
}
