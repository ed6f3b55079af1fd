//! The render world's half of the plugin. A frame passes through these modules in order:
//!
//! - [`extract`] copies what is only known in the main world, mesh data ([`mesh`]) among it.
//! - [`phase`] takes mesh items out of Bevy's transparent phase, and puts in one item for each
//!   layer of fragments.
//! - [`merge`] finds the meshes that can share a draw.
//! - [`bodies`] tells the core's scene what changed.
//! - [`paint`] turns each camera's painting into draws, with the buffers of [`gpu`].
//!
//! [`frame`] holds the system that drives them.

mod bodies;
mod extract;
mod frame;
mod gpu;
mod ids;
mod merge;
mod mesh;
mod paint;
mod phase;
mod shaders;
mod view;

use bevy::{
    core_pipeline::core_3d::{AlphaMask3d, Transparent3d},
    pbr::{RenderMaterialInstances, wireframe::WireframePlugin},
    prelude::*,
    render::{
        GpuResourceAppExt, Render, RenderApp, RenderSystems,
        render_phase::{AddRenderCommand, sort_phase_system},
    },
};

use crate::plugin::{DepthCutSystems, Mailbox};

/// Adds the painter's pass, unless the app has no 3D renderer.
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
        render_app.insert_resource(phase::HasWireframes);
    }
    extract::install(render_app);
    render_app
        .insert_resource(mailbox)
        .insert_resource(shaders)
        .init_resource::<bodies::Bodies>()
        .init_resource::<mesh::MeshStore>()
        .init_resource::<mesh::Poses>()
        .init_gpu_resource::<paint::Painter>()
        .add_render_command::<Transparent3d, paint::DrawLayer>()
        .add_render_command::<AlphaMask3d, paint::DrawSolids>()
        .configure_sets(
            Render,
            DepthCutSystems::Order
                .after(RenderSystems::Queue)
                .before(RenderSystems::PhaseSort),
        )
        .add_systems(
            Render,
            (
                (phase::admit_new_pipelines, frame::order_fragments)
                    .chain()
                    .in_set(DepthCutSystems::Order),
                frame::rearrange_phases
                    .in_set(RenderSystems::PhaseSort)
                    .after(sort_phase_system::<Transparent3d>),
                frame::post_stats.in_set(RenderSystems::Cleanup),
            ),
        );
}
