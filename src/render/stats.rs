//! Completes a frame's statistics once it is drawn, and sends them to the main world.

use bevy::{prelude::*, render::view::RetainedViewEntity};

use super::{
    debug::Overlays,
    extract::{SharedTriangles, TieRanks, TrackedMeshes},
    gpu::SharedBuffers,
    mesh::MeshStore,
    prepare::{PreparedView, PreparedViews},
    queue::{ManagedViews, PoseCache},
    sort::Sorter,
};
use crate::{CameraStats, Error, Reason, plugin::Mailbox};

/// Each camera's figures so far, in rendering order.
#[derive(Resource, Default)]
pub struct FrameStats(pub Vec<(RetainedViewEntity, CameraStats)>);

/// A mesh that is too large to copy is left to Bevy, and that is a refusal like any other limit.
pub fn record_oversized_meshes(stats: &mut CameraStats) {
    for left in &stats.left_to_bevy {
        if let Reason::BadMesh(error @ Error::LimitExceeded { .. }) = &left.reason {
            (stats.exact, stats.exact_share, stats.refusal) = (false, 0.0, Some(error.clone()));
        }
    }
}

/// What is placed by a guess may be in the wrong order, whoever draws it.
pub fn record_unknown_shapes(stats: &mut CameraStats, count: usize) {
    stats.unknown_shapes = count;
    if count > 0 {
        (stats.exact, stats.exact_share) = (false, stats.exact_share.min(1.0_f32.next_down()));
    }
}

#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn post_stats(
    mut frame_stats: ResMut<FrameStats>,
    mailbox: Res<Mailbox>,
    store: Res<MeshStore>,
    tracked: Res<TrackedMeshes>,
    ranks: Res<TieRanks>,
    shared: Res<SharedTriangles>,
    poses: Res<PoseCache>,
    managed: Res<ManagedViews>,
    sorter: Res<Sorter>,
    mut prepared: ResMut<PreparedViews>,
    overlays: Res<Overlays>,
    buffers: Res<SharedBuffers>,
) {
    let cpu_bytes = store.bytes()
        + tracked.bytes()
        + ranks.bytes()
        + shared.bytes()
        + poses.bytes()
        + managed
            .iter()
            .map(|view| view.meshes.bytes())
            .sum::<usize>()
        + sorter.bytes()
        + prepared
            .values()
            .map(PreparedView::cpu_bytes)
            .sum::<usize>()
        + buffers.instance_table.cpu_bytes();
    let gpu_bytes = buffers.gpu_bytes()
        + prepared
            .values()
            .map(PreparedView::gpu_bytes)
            .sum::<usize>()
        + overlays
            .by_view
            .values()
            .map(|overlay| overlay.vertices.bytes())
            .sum::<usize>();

    let cameras = frame_stats.0.drain(..).map(|(id, mut stats)| {
        (stats.cpu_bytes, stats.gpu_bytes) = (cpu_bytes, gpu_bytes);
        if let Some(view) = prepared.get_mut(&id) {
            stats.draw_calls = std::mem::take(view.draw_calls.get_mut());
        }
        (stats.left_to_bevy).sort_unstable_by_key(|left| left.entity.index_u32());
        stats
    });
    mailbox.post(cameras.collect());
}
