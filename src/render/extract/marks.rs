//! Which meshes carry or inherit [`NoDepthCut`] and [`DepthSorted`].

use std::iter::once;

use bevy::{ecs::system::SystemParam, prelude::*, render::Extract};

use super::choices::{Choices, Mark, Marks};
use crate::{DepthSorted, NoDepthCut};

type Marked = Or<(With<NoDepthCut>, With<DepthSorted>)>;

#[derive(SystemParam)]
pub(super) struct Hierarchy<'w, 's> {
    markers: Query<'w, 's, Has<NoDepthCut>, Marked>,
    meshes: Query<'w, 's, (), With<Mesh3d>>,
    parents: Query<'w, 's, &'static ChildOf>,
    children: Query<'w, 's, &'static Children>,
}

impl Hierarchy<'_, '_> {
    fn mark_of_mesh(&self, entity: Entity) -> Option<Mark> {
        self.meshes.get(entity).ok()?;
        once(entity)
            .chain(self.parents.iter_ancestors(entity))
            .filter_map(|holder| {
                Some(match self.markers.get(holder).ok()? {
                    true => Mark::OptedOut,
                    false if holder == entity => Mark::OptedIn,
                    false => Mark::Inherited,
                })
            })
            .max()
    }
}

type Gained = Or<(
    Added<NoDepthCut>,
    Added<DepthSorted>,
    Added<Mesh3d>,
    Changed<ChildOf>,
)>;

/// The entities at and below which marks may have changed.
#[derive(SystemParam)]
pub(super) struct Changes<'w, 's> {
    gained: Query<'w, 's, Entity, Gained>,
    lost_opt_out: RemovedComponents<'w, 's, NoDepthCut>,
    lost_opt_in: RemovedComponents<'w, 's, DepthSorted>,
    lost_mesh: RemovedComponents<'w, 's, Mesh3d>,
    lost_parent: RemovedComponents<'w, 's, ChildOf>,
}

impl Changes<'_, '_> {
    fn read(&mut self) -> impl Iterator<Item = Entity> {
        (self.gained.iter())
            .chain(self.lost_opt_out.read())
            .chain(self.lost_opt_in.read())
            .chain(self.lost_mesh.read())
            .chain(self.lost_parent.read())
    }
}

pub(super) fn extract_marks(
    mut choices: ResMut<Choices>,
    hierarchy: Extract<Hierarchy>,
    mut changes: Extract<Changes>,
) {
    let Marks(marks) = &mut choices.marks;
    if hierarchy.markers.is_empty() {
        marks.clear();
        return;
    }
    for root in changes.read() {
        for entity in once(root).chain(hierarchy.children.iter_descendants(root)) {
            match hierarchy.mark_of_mesh(entity) {
                Some(mark) => marks.insert(entity, mark),
                None => marks.remove(&entity),
            };
        }
    }
}
