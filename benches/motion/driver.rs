//! Spares a software driver the painting and reading back of frames that nobody looks at.
//!
//! The transparent items are hidden only while the passes are encoded, so all ordering, batching
//! and uploading is done in full. Scrubbing would shorten those too.

use bevy::{
    camera::CameraOutputMode,
    core_pipeline::core_3d::Transparent3d,
    prelude::*,
    render::{Render, RenderApp, RenderSystems, render_phase::ViewSortedRenderPhases},
};

use crate::harness::Unwatched;

type Phases = ViewSortedRenderPhases<Transparent3d>;

#[derive(Resource, Default)]
struct Spared {
    paints: bool,
    /// Bevy keeps its items from frame to frame, so they must go back.
    hidden: Phases,
}

pub fn install(app: &mut App) {
    let hide = swap_phases
        .after(RenderSystems::Prepare)
        .before(RenderSystems::Render);
    let restore = swap_phases
        .after(RenderSystems::Render)
        .before(RenderSystems::Cleanup);
    app.sub_app_mut(RenderApp)
        .init_resource::<Spared>()
        .add_systems(Render, (hide, restore));
}

/// Whether the coming frames are painted. At first they are not.
pub fn set_painting(app: &mut App, paints: bool) {
    let render_world = app.sub_app_mut(RenderApp).world_mut();
    render_world.resource_mut::<Spared>().paints = paints;
    if paints {
        render_world.remove_resource::<Unwatched>();
    } else {
        render_world.insert_resource(Unwatched);
    }
    let world = app.world_mut();
    for mut camera in world.query::<&mut Camera>().iter_mut(world) {
        camera.output_mode = if paints {
            default()
        } else {
            CameraOutputMode::Skip
        };
    }
}

fn swap_phases(mut spared: ResMut<Spared>, mut phases: ResMut<Phases>) {
    if !spared.paints {
        std::mem::swap(&mut spared.hidden, &mut *phases);
    }
}
