//! Keeps an app that redraws on demand awake while an order may still improve.
//!
//! The event loop looks for requests right after extraction, before that frame is sorted. So a frame
//! in which something has changed asks for one more, and that one knows how the sort went.

use bevy::{
    prelude::*,
    render::{Extract, MainWorld, camera::DirtySpecializations},
    window::{RequestRedraw, WindowEvent},
};

use super::{settings::ExtractedSettings, tracked::TrackedMeshes};
use crate::render::mesh::MeshStore;

/// Changing meshes ask for this many frames in a row. An animation moves in every frame that is asked
/// for, and would otherwise keep the app awake for good.
const MOST_FRAMES_FOR_MESHES: u32 = 4;

#[derive(Resource, Default)]
pub struct Redraw {
    /// Some camera's order in the last frame was not the best that it will get.
    pub may_improve: bool,
    asked_in_a_row: u32,
    /// The transform and the projection of each active camera.
    views: Vec<[[u32; 16]; 2]>,
}

pub fn decide_redraw(
    mut redraw: ResMut<Redraw>,
    settings: Res<ExtractedSettings>,
    tracked: Res<TrackedMeshes>,
    store: Res<MeshStore>,
    dirty: Res<DirtySpecializations>,
    cameras: Extract<Query<(&GlobalTransform, &Camera), With<Camera3d>>>,
    input: Extract<Option<Res<Messages<WindowEvent>>>>,
) {
    // As bits, so that a camera with a NaN equals itself.
    let views =
        (cameras.iter().filter(|(_, camera)| camera.is_active)).map(|(transform, camera)| {
            [transform.to_matrix(), camera.clip_from_view()]
                .map(|matrix| matrix.to_cols_array().map(f32::to_bits))
        });
    let last_views = std::mem::replace(&mut redraw.views, views.collect());
    let has_input = input.as_ref().is_some_and(|messages| !messages.is_empty());
    let view_may_differ = tracked.count() > 0 && (has_input || last_views != redraw.views);
    let meshes_may_differ = redraw.asked_in_a_row < MOST_FRAMES_FOR_MESHES
        && (tracked.has_changes() || store.has_changed() || !dirty.changed_renderables.is_empty());
    let may_be_late = settings.global.enabled && settings.global.budget.is_some();
    let is_wanted = std::mem::take(&mut redraw.may_improve)
        || may_be_late && (view_may_differ || meshes_may_differ);
    redraw.asked_in_a_row = if is_wanted {
        redraw.asked_in_a_row.saturating_add(1)
    } else {
        0
    };
}

pub fn is_redraw_wanted(redraw: Res<Redraw>) -> bool {
    redraw.asked_in_a_row > 0
}

pub fn request_redraw(mut main_world: ResMut<MainWorld>) {
    if let Some(mut requests) = main_world.get_resource_mut::<Messages<RequestRedraw>>() {
        requests.write(RequestRedraw);
    }
}
