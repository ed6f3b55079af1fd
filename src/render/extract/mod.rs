//! Copies what the render world cannot find out by itself.

mod choices;
mod copies;
mod extras;
mod marks;
mod materials;
mod meshes;
mod stopwatch;
mod surroundings;

use bevy::{
    pbr::late_sweep_material_instances,
    prelude::*,
    render::{Extract, camera::DirtySpecializationSystems, erased_render_asset, render_asset},
};

use super::bodies::Bodies;
use crate::DepthCutSystems;
pub(super) use choices::{Choices, Mark};
pub(super) use copies::{Copies, Original};
pub(super) use extras::{BoxesWanted, Extras};
pub(super) use materials::ChangedMaterials;
pub(super) use stopwatch::Stopwatch;

pub(super) fn install(render_app: &mut SubApp) {
    render_app
        .init_resource::<Choices>()
        .init_resource::<BoxesWanted>()
        .init_resource::<Copies>()
        .init_resource::<ChangedMaterials>()
        .init_resource::<meshes::Suspects>()
        .init_resource::<Extras>()
        .init_resource::<Stopwatch>()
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
                choices::extract_choices,
                marks::extract_marks,
                extras::extract_morph_weights,
                extras::extract_lightmaps,
                extras::extract_boxes,
                materials::extract_changed_materials,
                meshes::extract_changed_meshes,
                meshes::fetch_needed_meshes,
                copies::find_copies,
                follow_bodies,
                surroundings::track_surroundings,
            )
                .chain()
                .in_set(DepthCutSystems::Extract),
        );
}

/// Bevy extracts nothing about a culled mesh, yet it stays in the scene.
fn follow_bodies(
    mut bodies: ResMut<Bodies>,
    meshes: Extract<Query<(&Mesh3d, &GlobalTransform, &InheritedVisibility)>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    bodies.follow(|entity| {
        let (mesh, transform, visibility) = meshes.get(entity).ok()?;
        visibility.get().then(|| (mesh.id(), transform.affine()))
    });
}
