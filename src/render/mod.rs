//! The render world's half of the plugin: takes meshes out of Bevy's transparent phase, has the
//! scene sort their triangles, and draws the result with each entity's own pipeline and material.
//!
//! It runs on the transforms and cameras that are about to be drawn, so an order never lags behind
//! them. A frame passes through these stages, and each imports only those before it:
//!
//! | Stage | Job | Result |
//! |---|---|---|
//! | [`extract`] | copies settings and mesh data from the main world | [`CpuMesh`](mesh::CpuMesh) |
//! | [`queue`] | decides which of each camera's items to take over | [`ManagedMesh`](queue::ManagedMesh) |
//! | [`sort`] | orders their triangles | ranges of indices, back to front |
//! | [`prepare`] | uploads data and lists the draws | [`PreparedView`](prepare::PreparedView) |
//! | [`debug`](mod@debug) | builds the overlays, if they are on | [`Overlay`](debug::Overlay) |
//! | [`draw`] | issues the draws inside Bevy's passes | |
//!
//! [`frame`] takes each camera from `sort` to `draw`, and [`stats`] reports on it. The stages share
//! [`mesh`] for data in main memory, [`gpu`] for buffers, [`camera`] and [`shaders`].
//!
//! # Terms
//!
//! - A *managed* mesh is one that the plugin draws in Bevy's place.
//! - An *external item* is anything that stays in the transparent phase, such as particles.
//! - A *layer* is the part of the sorted triangles between two external items.
//! - An *island* is a group of meshes that the scene sorts together, mostly because their boxes touch.
//! - A *run* is a sequence of sorted triangles that all belong to one mesh.
//! - A *batch* is a set of meshes whose runs one draw command can span.
//! - A *solid* mesh is one that Bevy draws before the transparent phase: opaque, masked or
//!   transmissive.

mod camera;
mod debug;
mod draw;
mod extract;
mod frame;
mod gpu;
mod mesh;
mod prepare;
mod queue;
mod shaders;
mod sort;
mod stats;

use bevy::{
    core_pipeline::core_3d::{AlphaMask3d, Transparent3d},
    pbr::{RenderMaterialInstances, wireframe::WireframePlugin},
    prelude::*,
    render::{GpuResourceAppExt, Render, RenderApp, RenderSystems, render_phase::AddRenderCommand},
};

use crate::plugin::{DepthCutSystems, Mailbox};

/// Adds the plugin's resources and systems to the render app, if there is one with a 3D renderer.
pub(crate) fn install(app: &mut App, mailbox: Mailbox) {
    let draws_materials = app.get_sub_app(RenderApp).is_some_and(|render| {
        render
            .world()
            .contains_resource::<RenderMaterialInstances>()
    });
    if !draws_materials {
        return;
    }

    let shaders = shaders::Shaders::load(app.world_mut());
    let has_wireframes = app.is_plugin_added::<WireframePlugin>();
    let render_app = app.sub_app_mut(RenderApp);
    if has_wireframes {
        render_app.insert_resource(queue::HasWireframes);
    }
    extract::install(render_app);
    render_app
        .insert_resource(mailbox)
        .insert_resource(shaders)
        .init_resource::<queue::PoseCache>()
        .init_resource::<sort::Sorter>()
        .init_resource::<stats::FrameStats>()
        // These start afresh if the device is lost, as Bevy's phases do.
        .init_gpu_resource::<gpu::Gpu>()
        .init_gpu_resource::<gpu::SharedBuffers>()
        .init_gpu_resource::<queue::ManagedViews>()
        .init_gpu_resource::<queue::PipelineInfoCache>()
        .init_gpu_resource::<queue::OwnOrders>()
        .init_gpu_resource::<queue::GpuWrites>()
        .init_gpu_resource::<queue::Merger>()
        .init_gpu_resource::<queue::LitCuts>()
        .init_gpu_resource::<prepare::PreparedViews>()
        .init_gpu_resource::<debug::Overlays>()
        .add_render_command::<Transparent3d, draw::DrawLayer>()
        .add_render_command::<AlphaMask3d, draw::DrawSolids>()
        .configure_sets(
            Render,
            DepthCutSystems::Order
                .after(RenderSystems::PhaseSort)
                .before(RenderSystems::Prepare),
        )
        .add_systems(
            Render,
            (
                (
                    queue::process_new_pipelines,
                    queue::find_own_orders,
                    queue::find_gpu_writes,
                    queue::queue_managed_meshes,
                    queue::merge_meshes,
                    frame::sort_and_prepare,
                )
                    .chain()
                    .in_set(DepthCutSystems::Order),
                (queue::restore_phases, stats::post_stats)
                    .chain()
                    .in_set(RenderSystems::Cleanup),
            ),
        );
}
