//! Takes each camera from its managed meshes to phase items that Bevy can draw.
//!
//! Sorting and preparing share one system, so that the frame's budget runs through both and no
//! other system uses it up. A camera that fails can then still give its meshes back to Bevy.

use std::sync::Arc;

use bevy::{
    ecs::system::SystemParam,
    prelude::*,
    render::view::{ExtractedView, RetainedViewEntity},
};
use web_time::Instant;

use super::{
    camera::pixels_of,
    debug::{OverlayContext, Overlays},
    draw::LayerDrawFunctions,
    extract::{ExtractedSettings, Redraw, TieRanks, TrackedMeshes, TrackingTimer},
    gpu::BufferTooLarge,
    prepare::{PrepareContext, PreparedView, PreparedViews, preload_cuts},
    queue::{ManagedView, ManagedViews, Phases},
    sort::{Sorter, record_stats},
    stats::{FrameStats, record_oversized_meshes, record_unknown_shapes},
};
use crate::{CameraStats, Reason, scene::SortedDraws};

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn sort_and_prepare(
    mut views: ResMut<ManagedViews>,
    mut tracked: ResMut<TrackedMeshes>,
    mut stages: Stages,
    mut phases: Phases,
    draw_functions: LayerDrawFunctions,
    cameras: Query<&ExtractedView>,
    settings: Res<ExtractedSettings>,
    ranks: Res<TieRanks>,
    mut timer: ResMut<TrackingTimer>,
    mut frame_stats: ResMut<FrameStats>,
) {
    let (started, mut tracking) = (Instant::now(), timer.take());
    stages.retain_views(|id| views.has(id));
    let to_sort = views.iter().filter(|view| !view.meshes.is_empty());
    let pixels = to_sort
        .filter_map(|view| cameras.get(view.render_entity).ok())
        .map(pixels_of)
        .sum();
    (stages.sorter).begin_frame(&settings, &views, pixels, tracking);
    stages.sorter.apply(tracked.take_changes(), &ranks);
    tracking += started.elapsed();

    frame_stats.0.clear();
    for view in views.iter_mut() {
        let id = view.id;
        let Ok(camera) = cameras.get(view.render_entity) else {
            continue;
        };
        let mut stats = CameraStats::new(*id.main_entity);
        stats.times.tracking = std::mem::take(&mut tracking);
        match (!view.meshes.is_empty()).then(|| stages.run(view, camera, &mut stats)) {
            Some(Ok(sorted)) => {
                draw_functions.add_layer_items(view, &sorted, &stages.prepared[&id], &mut phases)
            }
            Some(Err(reason)) => {
                (stats.exact, stats.exact_share) = (false, 0.0);
                view.fall_back_to_bevy(&reason);
            }
            None => {}
        }
        if view.meshes.is_empty() {
            stages.retain_views(|other| other != id);
        }
        record_unknown_shapes(&mut stats, view.external.unknown_shapes);
        stats.left_to_bevy = std::mem::take(&mut view.left_to_bevy);
        record_oversized_meshes(&mut stats);
        frame_stats.0.push((id, stats));
    }
    let started = Instant::now();
    stages.sorter.end_frame();
    if let Some((_, last)) = frame_stats.0.last_mut() {
        last.times.ordering += started.elapsed();
    }
    (stages.prepare_context.buffers).free_unused(|entity| tracked.contains(entity));
}

/// The state of the stages after `queue`.
#[derive(SystemParam)]
pub struct Stages<'w> {
    sorter: ResMut<'w, Sorter>,
    redraw: ResMut<'w, Redraw>,
    prepared: ResMut<'w, PreparedViews>,
    prepare_context: PrepareContext<'w>,
    overlays: ResMut<'w, Overlays>,
    overlay_context: OverlayContext<'w>,
}

impl Stages<'_> {
    fn run(
        &mut self,
        view: &mut ManagedView,
        camera: &ExtractedView,
        stats: &mut CameraStats,
    ) -> Result<Arc<SortedDraws>, Reason> {
        let context = &mut self.prepare_context;
        let sorted = self.sorter.sort(view, camera)?;

        let started = Instant::now();
        let prepared =
            (self.prepared.entry(view.id)).or_insert_with(|| PreparedView::new(&context.gpu));
        (prepared.update(&sorted, view, context, stats))
            .and_then(|()| self.overlays.update(&sorted, view, &self.overlay_context))
            .map_err(|BufferTooLarge| Reason::BufferLimit)?;
        let (gpu, pool) = (&*context.gpu, &mut context.buffers.vertices);
        (self.sorter.upcoming_cuts())
            .for_each(|upcoming| preload_cuts(&upcoming, &view.meshes, gpu, pool));
        stats.uploaded_vertex_bytes += pool.flush(gpu);
        view.meshes.changes = default();

        stats.times.uploading = started.elapsed();
        stats.meshes = view.meshes.by_entity.len();
        stats.runs = prepared.list.run_count;
        stats.shaped_by_shader = self.sorter.shaped_by_shader(view.id).to_vec();
        record_stats(&sorted, stats);
        stats.wrong_share = (stats.wrong_pixels / pixels_of(camera).max(1) as f32).min(1.0);
        self.redraw.may_improve |= sorted.report.may_improve;
        Ok(sorted)
    }

    /// Frees the buffers of all other views.
    fn retain_views(&mut self, keep: impl Fn(RetainedViewEntity) -> bool) {
        self.prepared.retain(|&id, _| keep(id));
        self.overlays.by_view.retain(|&id, _| keep(id));
    }
}
