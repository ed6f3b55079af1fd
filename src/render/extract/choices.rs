//! The user's settings and markers.

use std::time::Duration;

use bevy::{
    ecs::entity::{EntityHashMap, EntityHashSet},
    prelude::*,
    render::{Extract, view::NoIndirectDrawing},
};

use crate::{DepthCutSettings, NoDepthCut, Reason, Scope};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::render) enum Mark {
    /// An ancestor has [`DepthSorted`](crate::DepthSorted).
    Inherited,
    OptedIn,
    /// Last, so that it wins.
    OptedOut,
}

/// The mark of every mesh that has one.
#[derive(Default)]
pub(super) struct Marks(pub EntityHashMap<Mark>);

impl Marks {
    pub fn get(&self, mesh: Entity) -> Option<Mark> {
        self.0.get(&mesh).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Entity, Mark)> {
        self.0.iter().map(|(&mesh, &mark)| (mesh, mark))
    }

    pub fn exclusion(&self, mesh: Entity, scope: Scope) -> Option<Reason> {
        match (self.0.get(&mesh), scope) {
            (Some(Mark::OptedOut), _) => Some(Reason::OptedOut),
            (None, Scope::MarkedOnly) => Some(Reason::NotMarked),
            _ => None,
        }
    }
}

/// What the user has asked for, as of the frame being drawn.
#[derive(Resource, Default)]
pub(in crate::render) struct Choices {
    pub settings: DepthCutSettings,
    pub opted_out_cameras: EntityHashSet,
    /// The render world's own marker will not do: Bevy also sets it on devices that can
    /// multi-draw but cannot cull.
    pub direct_drawing_cameras: EntityHashSet,
    pub(super) marks: Marks,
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

type CameraMarkers = (Entity, Has<NoDepthCut>, Has<NoIndirectDrawing>);

pub(super) fn extract_choices(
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
