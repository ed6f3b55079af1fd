//! Spares a software driver the painting and reading back of frames that nobody looks at.
//!
//! The meshes' items are hidden only while the passes are encoded, so all ordering, batching and
//! uploading is done in full. Scrubbing would shorten those too. The transparent items are
//! recorded into a pass that is never submitted, so that the plugin still counts its draws.

use bevy::{
    camera::CameraOutputMode,
    core_pipeline::core_3d::{Opaque3d, Transparent3d},
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_phase::{TrackedRenderPass, ViewBinnedRenderPhases, ViewSortedRenderPhases},
        render_resource::{Operations, RenderPassColorAttachment, RenderPassDescriptor},
        renderer::RenderDevice,
        view::{ExtractedView, ViewTarget},
    },
};

use crate::harness::Unwatched;

type TransparentPhases = ViewSortedRenderPhases<Transparent3d>;
type OpaquePhases = ViewBinnedRenderPhases<Opaque3d>;

/// Bevy keeps its items from frame to frame, so they must go back.
#[derive(Resource, Default)]
struct HiddenPhases {
    transparent: TransparentPhases,
    opaque: OpaquePhases,
}

pub fn install(app: &mut App) {
    let hide = (record_unsubmitted, swap_phases)
        .chain()
        .after(RenderSystems::Prepare)
        .before(RenderSystems::Render);
    let restore = swap_phases
        .after(RenderSystems::Render)
        .before(RenderSystems::Cleanup);
    app.sub_app_mut(RenderApp)
        .init_resource::<HiddenPhases>()
        .add_systems(Render, (hide, restore).run_if(resource_exists::<Unwatched>));
}

/// Whether the coming frames are painted.
pub fn set_painting(app: &mut App, paints: bool) {
    let render_world = app.sub_app_mut(RenderApp).world_mut();
    if paints {
        render_world.remove_resource::<Unwatched>();
    } else {
        render_world.insert_resource(Unwatched);
    }
    let world = app.world_mut();
    for mut camera in world.query::<&mut Camera>().iter_mut(world) {
        (camera.output_mode, camera.clear_color) = if paints {
            default()
        } else {
            // A camera that clears and has no output gets no view to record draws for.
            (CameraOutputMode::Skip, ClearColorConfig::None)
        };
    }
}

fn record_unsubmitted(world: &World, views: Query<(Entity, &ExtractedView, &ViewTarget)>) {
    let device = world.resource::<RenderDevice>();
    for (entity, view, target) in &views {
        let phases = world.resource::<TransparentPhases>();
        let Some(phase) = phases.get(&view.retained_view_entity) else {
            continue;
        };
        // wgpu validates a pass when its encoder is finished, which this one never is.
        let mut encoder = device.create_command_encoder(&default());
        let pass = encoder.begin_render_pass(&RenderPassDescriptor {
            color_attachments: &[Some(RenderPassColorAttachment {
                view: target.main_texture_view(),
                depth_slice: None,
                resolve_target: None,
                ops: Operations::default(),
            })],
            ..default()
        });
        let mut pass = TrackedRenderPass::new(device, pass);
        phase
            .render(&mut pass, world, entity)
            .expect("recording the draws");
    }
}

fn swap_phases(
    mut hidden: ResMut<HiddenPhases>,
    mut transparent: ResMut<TransparentPhases>,
    mut opaque: ResMut<OpaquePhases>,
) {
    std::mem::swap(&mut hidden.transparent, &mut *transparent);
    std::mem::swap(&mut hidden.opaque, &mut *opaque);
}
