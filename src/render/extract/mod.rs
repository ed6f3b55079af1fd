//! The first stage: copies from the main world what the render world cannot find out by itself.
//!
//! | Resource | Holds |
//! |---|---|
//! | [`ExtractedSettings`] | the settings, and the markers of meshes and cameras |
//! | [`MeshStore`] | the data of meshes that may be transparent |
//! | [`ExtractedComponents`] | morph weights, displacements, lightmaps and bounding boxes |
//! | [`ChangedMaterials`] | the `StandardMaterial`s that changed |
//! | [`ShaderModules`] | which shaders are Bevy's own, and what the others use |
//! | [`SharedTriangles`] | the transparent meshes that repeat triangles of others |
//! | [`TrackedMeshes`] | where each mesh of the scene is, even if it is culled |
//! | [`TieRanks`] | their places in the hierarchy |
//! | [`Redraw`] | whether another frame is needed, which is the one thing that goes back |

mod components;
mod markers;
mod materials;
mod meshes;
mod offscreen;
mod ranks;
mod redraw;
mod settings;
mod shaders;
mod shared_triangles;
mod timer;
mod tracked;

use bevy::{
    pbr::late_sweep_material_instances,
    prelude::*,
    render::{camera::DirtySpecializationSystems, erased_render_asset, render_asset},
};

use super::mesh::MeshStore;
use crate::DepthCutSystems;
pub use components::{AabbRequests, ExtractedComponents};
pub use materials::{ChangedMaterials, PreparedMaterials, blends};
pub use ranks::TieRanks;
pub use redraw::Redraw;
pub use settings::{ExtractedSettings, LARGE_DEPTH_BIAS, Marker};
pub use shaders::{ShaderModules, ShaderTraits};
pub use shared_triangles::{SharedPart, SharedTriangles, Sharer};
pub use timer::TrackingTimer;
pub use tracked::{MeshChange, TrackedMesh, TrackedMeshes};

pub fn install(render_app: &mut SubApp) {
    render_app
        .init_resource::<ExtractedSettings>()
        .init_resource::<MeshStore>()
        .init_resource::<meshes::Candidates>()
        .init_resource::<ExtractedComponents>()
        .init_resource::<AabbRequests>()
        .init_resource::<ChangedMaterials>()
        .init_resource::<ShaderModules>()
        .init_resource::<SharedTriangles>()
        .init_resource::<TrackedMeshes>()
        .init_resource::<TieRanks>()
        .init_resource::<TrackingTimer>()
        .init_resource::<Redraw>()
        .configure_sets(
            ExtractSchedule,
            DepthCutSystems::Extract
                .after(render_asset::AssetExtractionSystems)
                .after(erased_render_asset::AssetExtractionSystems)
                .after(DirtySpecializationSystems::CheckForRemovals)
                .after(late_sweep_material_instances),
        )
        .add_systems(
            ExtractSchedule,
            (
                settings::extract_settings,
                markers::extract_markers,
                components::extract_morph_weights,
                components::extract_displacements,
                components::extract_lightmaps,
                materials::extract_changed_materials,
                meshes::extract_changed_meshes,
                meshes::extract_candidate_meshes,
                components::extract_aabbs,
                shaders::extract_shader_modules,
                shared_triangles::find_shared_triangles,
                tracked::extract_transforms,
                offscreen::track_offscreen_instances,
                ranks::extract_tie_ranks,
                redraw::decide_redraw,
                // No other system reads the requests, so its turn among Bevy's does not matter.
                (redraw::request_redraw.run_if(redraw::is_redraw_wanted)).ambiguous_with_all(),
            )
                .chain()
                .in_set(DepthCutSystems::Extract),
        );
}
