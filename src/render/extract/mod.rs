//! Copies what the render world cannot find out by itself.

mod extras;
mod marks;
mod meshes;
mod stopwatch;
mod surroundings;

use std::time::Duration;

use bevy::{
    ecs::entity::EntityHashSet,
    pbr::late_sweep_material_instances,
    prelude::*,
    render::{
        Extract, camera::DirtySpecializationSystems, render_asset::AssetExtractionSystems,
        view::NoIndirectDrawing,
    },
};

use super::bodies::Bodies;
use crate::{DepthCutSettings, DepthCutSystems, NoDepthCut, Reason};
pub(super) use extras::Extras;
pub(super) use marks::Mark;
use marks::Marks;
pub(super) use stopwatch::Stopwatch;

/// What the user has asked for, as of the frame being drawn.
#[derive(Resource, Default)]
pub(super) struct Choices {
    pub settings: DepthCutSettings,
    pub opted_out_cameras: EntityHashSet,
    /// The render world's own marker will not do: Bevy also sets it on devices that can
    /// multi-draw but cannot cull.
    pub direct_drawing_cameras: EntityHashSet,
    marks: Marks,
    /// Real time, since things may move while the game is paused.
    pub time: Duration,
}

impl Choices {
    /// Why the markers and the scope leave a mesh to Bevy, if they do.
    pub fn exclusion(&self, mesh: Entity) -> Option<Reason> {
        self.marks.exclusion(mesh, self.settings.scope)
    }

    pub fn mark(&self, mesh: Entity) -> Option<Mark> {
        self.marks.get(mesh)
    }

    /// The meshes that carry or inherit [`DepthSorted`](crate::DepthSorted).
    pub fn opted_in(&self) -> impl Iterator<Item = (Entity, Mark)> {
        self.marks
            .iter()
            .filter(|&(_, mark)| mark != Mark::OptedOut)
    }
}

pub(super) fn install(render_app: &mut SubApp) {
    render_app
        .init_resource::<Choices>()
        .init_resource::<Extras>()
        .init_resource::<Stopwatch>()
        .configure_sets(
            ExtractSchedule,
            DepthCutSystems::Extract
                .after(AssetExtractionSystems)
                .after(DirtySpecializationSystems::CheckForRemovals)
                .after(late_sweep_material_instances),
        )
        .add_systems(
            ExtractSchedule,
            (
                extract_choices,
                marks::extract_marks,
                extras::extract_morph_weights,
                extras::extract_lightmaps,
                meshes::extract_changed_meshes,
                meshes::fetch_needed_meshes,
                follow_bodies,
                surroundings::track_surroundings,
            )
                .chain()
                .in_set(DepthCutSystems::Extract),
        );
}

type CameraMarkers = (Entity, Has<NoDepthCut>, Has<NoIndirectDrawing>);

fn extract_choices(
    mut choices: ResMut<Choices>,
    settings: Extract<Option<Res<DepthCutSettings>>>,
    time: Extract<Option<Res<Time<Real>>>>,
    cameras: Extract<Query<CameraMarkers, With<Camera3d>>>,
) {
    choices.settings = settings.as_deref().cloned().unwrap_or_default();
    choices.time = time.as_deref().map_or(Duration::ZERO, Time::elapsed);
    choices.opted_out_cameras.clear();
    choices.direct_drawing_cameras.clear();
    for (camera, opted_out, draws_directly) in &cameras {
        if opted_out {
            choices.opted_out_cameras.insert(camera);
        }
        if draws_directly {
            choices.direct_drawing_cameras.insert(camera);
        }
    }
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
