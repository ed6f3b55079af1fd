//! One frame's work, after Bevy has queued its transparent items and before it sorts them.
//!
//! It runs in the render world on the very transforms and cameras that are about to be drawn, so
//! an order is never a frame late.

use bevy::{
    core_pipeline::{
        core_3d::{AlphaMask3d, Transparent3d},
        oit::OrderIndependentTransparencySettings,
    },
    ecs::query::QueryData,
    prelude::*,
    render::{
        camera::{DirtySpecializations, ExtractedCamera},
        render_phase::{SortedRenderPhase, ViewBinnedRenderPhases, ViewSortedRenderPhases},
        view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity},
    },
};
use web_time::Instant;

use super::{
    bodies::Bodies,
    extract::{Choices, Stopwatch},
    gpu::TooLarge,
    merge::{Merger, PaletteSupplies},
    paint::{Canvas, DrawContext, DrawItems, Painter, SharedBuffers},
    phase::{Admission, Held, Takeover, Viewpoint, dequeue_solids},
    view::{clip_from_world, depth_plane, is_mirrored, view_of},
};
use crate::{
    CameraStats, LeftToBevy, Reason,
    plugin::Mailbox,
    scene::{CameraId, Frame, Report, Request, Scene},
};

type Phase = SortedRenderPhase<Transparent3d>;
type Phases = ViewSortedRenderPhases<Transparent3d>;

#[derive(QueryData)]
pub(super) struct RenderCamera {
    view: &'static ExtractedView,
    camera: &'static ExtractedCamera,
    visible: &'static RenderVisibleEntities,
    uses_oit: Has<OrderIndependentTransparencySettings>,
}

impl RenderCameraItem<'_, '_> {
    fn id(&self) -> RetainedViewEntity {
        self.view.retained_view_entity
    }

    /// Why everything that this camera draws is left to Bevy, if it is.
    fn obstacle(&self, choices: &Choices) -> Option<Reason> {
        if choices.opted_out_cameras.contains(&*self.id().main_entity) {
            Some(Reason::CameraOptedOut)
        } else {
            self.uses_oit.then_some(Reason::CameraUsesOit)
        }
    }
}

fn camera_id(view: RetainedViewEntity) -> CameraId {
    CameraId(view.main_entity.to_bits())
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub(super) fn order_fragments(
    mut painter: ResMut<Painter>,
    mut bodies: ResMut<Bodies>,
    mut phases: ResMut<Phases>,
    mut masked_phases: ResMut<ViewBinnedRenderPhases<AlphaMask3d>>,
    draw_items: DrawItems,
    mut admission: Admission,
    (context, mut supplies): (DrawContext, PaletteSupplies),
    choices: Res<Choices>,
    requeued: Res<DirtySpecializations>,
    cameras: Query<RenderCamera>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let started = Instant::now();
    let (settings, extraction) = (&choices.settings, stopwatch.take());
    let mut cameras: Vec<_> = cameras.iter().collect();
    cameras.retain(|camera| phases.contains_key(&camera.id()));
    cameras.sort_by_key(|camera| (camera.camera.order, camera.id().main_entity));

    for id in painter.canvases.keys() {
        masked_phases.get_mut(id).map(dequeue_solids);
    }
    painter.merger.palette.follow_changes(&mut supplies);
    painter.follow_bevy(&cameras, &mut phases, &requeued);
    if !settings.enabled {
        cameras.clear();
    }
    painter.set_lineup(&cameras, &mut phases, &mut bodies.scene);

    for camera in &cameras {
        if let Some(phase) = phases.get_mut(&camera.id()) {
            let obstacle = camera.obstacle(&choices);
            painter.take_over(camera, obstacle, phase, &mut admission, &mut bodies);
        }
    }
    painter.merge(&mut supplies);
    let painting_cameras = painter
        .canvases
        .values()
        .filter(|own| !own.takeover.held.is_empty());
    bodies.scene.begin_frame(Frame {
        strategy: settings.strategy,
        // However long tracking takes, half is left for ordering.
        budget: (settings.budget)
            .map(|budget| budget - (extraction + started.elapsed()).min(budget / 2)),
        cameras: painting_cameras.count() as u32,
        time: choices.time,
    });
    bodies.commit(|entity, source| settings.enabled && admission.would_readmit(entity, source));
    admission.poser.end_frame();
    admission.store.end_frame();
    let mut tracking = extraction + started.elapsed();

    let Painter {
        canvases,
        shared,
        merger,
        ..
    } = &mut *painter;
    for camera in &cameras {
        let id = camera.id();
        if let (Some(canvas), Some(phase)) = (canvases.get_mut(&id), phases.get_mut(&id)) {
            canvas.stats.times.tracking = std::mem::take(&mut tracking);
            let scene = &mut bodies.scene;
            if let Err(reason) = paint(canvas, camera.view, scene, (shared, merger), &context) {
                give_up(canvas, phase, &reason);
                canvas.wipe(&shared.gpu);
            }
            merger.relieve(
                &std::mem::take(&mut canvas.crowded),
                &canvas.takeover,
                &supplies,
            );
            draw_items.queue(canvas, phase, masked_phases.get_mut(&id));
        }
    }
    shared
        .geometry
        .roster
        .retain(|entity| bodies.contains(entity));
    shared.geometry.sweep();
    painter.note_memory(bodies.bytes() + admission.store.bytes() + admission.poser.bytes());
}

impl Painter {
    /// Applies to the held items what Bevy has just done to the phases.
    fn follow_bevy(
        &mut self,
        cameras: &[RenderCameraItem],
        phases: &mut Phases,
        requeued: &DirtySpecializations,
    ) {
        for id in self.canvases.keys() {
            phases.get_mut(id).map(Takeover::clear_layers);
        }
        for camera in cameras {
            if let Some(canvas) = self.canvases.get_mut(&camera.id())
                && let Some(meshes) = camera.visible.get::<Mesh3d>()
            {
                for entity in requeued.iter_to_dequeue(camera.id(), meshes) {
                    canvas.takeover.dequeue(**entity);
                }
            }
        }
    }

    /// Drops the canvases of all other cameras, after giving back their items.
    fn set_lineup(&mut self, cameras: &[RenderCameraItem], phases: &mut Phases, scene: &mut Scene) {
        self.lineup.clear();
        self.lineup.extend(cameras.iter().map(RenderCameraItem::id));
        for (id, mut canvas) in self.canvases.extract_if(|id, _| !self.lineup.contains(id)) {
            if let Some(phase) = phases.get_mut(&id) {
                canvas.takeover.give_back_all(phase);
            }
            scene.forget_camera(camera_id(id));
        }
    }

    fn take_over(
        &mut self,
        camera: &RenderCameraItem,
        obstacle: Option<Reason>,
        phase: &mut Phase,
        admission: &mut Admission,
        bodies: &mut Bodies,
    ) {
        let id = camera.id();
        let create = || Canvas::new(id, &self.shared.gpu);
        let Canvas {
            takeover, stats, ..
        } = self.canvases.entry(id).or_insert_with(create);
        *stats = CameraStats::new(*id.main_entity);

        if obstacle.is_some() {
            takeover.give_back_all(phase);
        }
        let (pipelines, visible) = (&mut self.pipelines, camera.visible.get::<Mesh3d>());
        let view = Viewpoint { id, visible };
        takeover.refresh(phase, view, admission, pipelines);
        stats.left_to_bevy = takeover.take(phase, view, obstacle.as_ref(), admission, pipelines);
        if obstacle.is_none() {
            takeover.take_solids(view, admission, pipelines, &mut stats.left_to_bevy);
        }
        for (&entity, held) in &takeover.held {
            bodies.show(entity, held);
        }
    }

    fn merge(&mut self, supplies: &mut PaletteSupplies) {
        let SharedBuffers { gpu, geometry, .. } = &mut self.shared;
        for canvas in self.canvases.values_mut() {
            (self.merger).enlist(&mut canvas.takeover, &mut geometry.roster, supplies);
        }
        geometry.roster.flush(gpu);
    }

    fn note_memory(&mut self, shared_cpu_bytes: usize) {
        let sum = |bytes: fn(&Canvas) -> usize| self.canvases.values().map(bytes).sum::<usize>();
        let cpu_bytes =
            shared_cpu_bytes + self.shared.geometry.roster.cpu_bytes() + sum(Canvas::cpu_bytes);
        let gpu_bytes = self.shared.geometry.bytes() + sum(Canvas::gpu_bytes);
        for canvas in self.canvases.values_mut() {
            canvas.stats.cpu_bytes = cpu_bytes;
            canvas.stats.gpu_bytes = gpu_bytes;
        }
    }
}

fn paint(
    canvas: &mut Canvas,
    camera: &ExtractedView,
    scene: &mut Scene,
    (shared, merger): (&mut SharedBuffers, &Merger),
    context: &DrawContext,
) -> Result<(), Reason> {
    if canvas.takeover.held.is_empty() {
        canvas.wipe(&shared.gpu);
        return Ok(());
    }
    let (view, clip_from_world) = (view_of(camera), clip_from_world(camera));
    let wants_long_runs = canvas.wants_long_runs(&shared.gpu, context);
    let multi_draw = canvas.multi_draws(&shared.gpu, context);
    let batch_of = |entity, held: &Held| merger.batch_of(entity, held, multi_draw);
    let (drawn, items) = canvas
        .takeover
        .contents(is_mirrored(&clip_from_world, view), batch_of);
    let request = Request {
        camera: camera_id(camera.retained_view_entity),
        view,
        clip_from_world: Some(clip_from_world),
        wants_long_runs,
        drawn,
        depth_plane: depth_plane(camera),
        items,
    };
    let painting = scene.paint(&request).map_err(Reason::BadView)?;

    let started = Instant::now();
    let prepared = canvas.prepare(&painting, shared, context);
    prepared.map_err(|TooLarge| Reason::BufferLimit)?;
    (canvas.takeover.others).take_turns(&painting.items, depth_plane(camera));
    canvas.stats.times.uploading = started.elapsed();
    note_report(&mut canvas.stats, &painting.report);
    Ok(())
}

/// Leaves this frame to Bevy. The next one tries again.
fn give_up(canvas: &mut Canvas, phase: &mut Phase, reason: &Reason) {
    (canvas.stats.exact, canvas.stats.exact_share) = (false, 0.0);
    for entity in canvas.takeover.give_back_all(phase) {
        let reason = reason.clone();
        (canvas.stats.left_to_bevy).push(LeftToBevy { entity, reason });
    }
}

fn note_report(stats: &mut CameraStats, report: &Report) {
    stats.counts = report.counts;
    stats.islands = report.islands;
    (stats.exact, stats.exact_share) = (report.is_exact(), report.exact_share());
    stats.refusal.clone_from(&report.refusal);
    stats.cache_hits = report.cache_hits;
    stats.cache_misses = report.cache_misses;
    stats.times.grouping = report.grouping;
    stats.times.ordering = report.ordering;
    stats.times.batching = report.batching;
}

/// Runs once Bevy has sorted the phases.
pub(super) fn rearrange_phases(painter: Res<Painter>, mut phases: ResMut<Phases>) {
    for (id, Canvas { takeover, .. }) in &painter.canvases {
        if let Some(phase) = phases.get_mut(id).filter(|_| !takeover.held.is_empty()) {
            takeover.others.rearrange(phase);
        }
    }
}

/// Sends the figures to the main world, once the frame is drawn.
pub(super) fn post_stats(mut painter: ResMut<Painter>, mailbox: Res<Mailbox>) {
    let Painter {
        canvases, lineup, ..
    } = &mut *painter;
    let cameras = lineup.iter().filter_map(|id| {
        let canvas = canvases.get_mut(id)?;
        let mut stats = std::mem::replace(&mut canvas.stats, CameraStats::new(*id.main_entity));
        stats.draw_calls = std::mem::take(canvas.draw_calls.get_mut());
        let by_index = |left: &LeftToBevy| left.entity.index_u32();
        stats.left_to_bevy.sort_unstable_by_key(by_index);
        Some(stats)
    });
    mailbox.post(cameras.collect());
}
