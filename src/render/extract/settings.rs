//! The user's settings and markers.

use bevy::{
    ecs::entity::{EntityHashMap, EntityHashSet},
    prelude::*,
    render::{Extract, view::NoIndirectDrawing},
};

use crate::{DepthCutSettings, NoDepthCut, Reason, Scope, geometry::CutPolicy};

/// Authors bias decals by a few units, and what must be on top by a hundred or more.
pub const LARGE_DEPTH_BIAS: f32 = 50.0;

/// Where several apply to a mesh, the greatest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Marker {
    /// An ancestor has [`DepthSorted`](crate::DepthSorted).
    Inherited,
    /// The mesh itself has it.
    OptedIn,
    /// The mesh or an ancestor has [`NoDepthCut`].
    OptedOut,
}

/// What the user has asked for, as of the frame being drawn.
#[derive(Resource, Default)]
pub struct ExtractedSettings {
    pub global: DepthCutSettings,
    pub opted_out_cameras: EntityHashSet,
    /// The cameras with `NoIndirectDrawing` in the main world. Bevy also adds it in the render
    /// world, on devices that can multi-draw but cannot cull.
    pub direct_drawing_cameras: EntityHashSet,
    /// Every mesh that has or inherits a marker.
    pub markers: EntityHashMap<Marker>,
    /// Every mesh that has or inherits [`SortOnly`](crate::SortOnly).
    pub sort_only: EntityHashSet,
}

impl ExtractedSettings {
    /// Why the markers and the scope leave a mesh to Bevy, if they do.
    pub fn exclusion(&self, mesh: Entity) -> Option<Reason> {
        match (self.marker(mesh), self.global.scope) {
            (Some(Marker::OptedOut), _) => Some(Reason::OptedOut),
            (None, Scope::MarkedOnly) if !self.sort_only.contains(&mesh) => Some(Reason::NotMarked),
            _ => None,
        }
    }

    /// For a mesh whose shape is known.
    pub fn cut_policy(&self, mesh: Entity) -> CutPolicy {
        match self.global.sort_only || self.sort_only.contains(&mesh) {
            true => CutPolicy::SortOnly,
            false => CutPolicy::Allowed,
        }
    }

    /// Whether it has or inherits [`DepthSorted`](crate::DepthSorted).
    pub fn is_opted_in(&self, mesh: Entity) -> bool {
        matches!(self.marker(mesh), Some(Marker::OptedIn | Marker::Inherited))
    }

    pub fn marker(&self, mesh: Entity) -> Option<Marker> {
        self.markers.get(&mesh).copied()
    }

    /// The meshes that have or inherit [`DepthSorted`](crate::DepthSorted).
    pub fn opted_in(&self) -> impl Iterator<Item = (Entity, Marker)> {
        let all = self.markers.iter().map(|(&mesh, &marker)| (mesh, marker));
        all.filter(|&(_, marker)| marker != Marker::OptedOut)
    }
}

type CameraMarkers = (Entity, Has<NoDepthCut>, Has<NoIndirectDrawing>);

pub fn extract_settings(
    mut settings: ResMut<ExtractedSettings>,
    global: Extract<Option<Res<DepthCutSettings>>>,
    cameras: Extract<Query<CameraMarkers, With<Camera3d>>>,
) {
    settings.global = global.as_deref().cloned().unwrap_or_default();
    settings.opted_out_cameras.clear();
    settings.direct_drawing_cameras.clear();
    for (camera, opted_out, draws_directly) in &cameras {
        if opted_out {
            settings.opted_out_cameras.insert(camera);
        }
        if draws_directly {
            settings.direct_drawing_cameras.insert(camera);
        }
    }
}
