//! Finds the meshes that have or inherit [`NoDepthCut`], [`DepthSorted`] or [`SortOnly`].

use std::iter::once;

use bevy::{ecs::system::SystemParam, prelude::*, render::Extract};

use super::settings::{ExtractedSettings, Marker};
use crate::{DepthSorted, NoDepthCut, SortOnly};

type Marked = Or<(With<NoDepthCut>, With<DepthSorted>)>;

#[derive(SystemParam)]
pub struct Hierarchy<'w, 's> {
    markers: Query<'w, 's, Has<NoDepthCut>, Marked>,
    sort_only: Query<'w, 's, (), With<SortOnly>>,
    meshes: Query<'w, 's, (), With<Mesh3d>>,
    parents: Query<'w, 's, &'static ChildOf>,
    children: Query<'w, 's, &'static Children>,
}

impl Hierarchy<'_, '_> {
    /// The marker that applies to an entity, and whether [`SortOnly`] does. Only meshes have either.
    fn markers_of(&self, entity: Entity) -> (Option<Marker>, bool) {
        let (mut marker, mut is_sort_only) = (None, false);
        if self.meshes.contains(entity) {
            for holder in once(entity).chain(self.parents.iter_ancestors(entity)) {
                let own = self.markers.get(holder).map(|opts_out| match opts_out {
                    true => Marker::OptedOut,
                    false if holder == entity => Marker::OptedIn,
                    false => Marker::Inherited,
                });
                marker = marker.max(own.ok());
                is_sort_only |= self.sort_only.contains(holder);
            }
        }
        (marker, is_sort_only)
    }
}

type Gained = Or<(
    Added<NoDepthCut>,
    Added<DepthSorted>,
    Added<SortOnly>,
    Added<Mesh3d>,
    Changed<ChildOf>,
)>;

/// The entities at and below which markers may have changed.
#[derive(SystemParam)]
pub struct HierarchyChanges<'w, 's> {
    gained: Query<'w, 's, Entity, Gained>,
    lost_opt_out: RemovedComponents<'w, 's, NoDepthCut>,
    lost_opt_in: RemovedComponents<'w, 's, DepthSorted>,
    lost_sort_only: RemovedComponents<'w, 's, SortOnly>,
    lost_mesh: RemovedComponents<'w, 's, Mesh3d>,
    lost_parent: RemovedComponents<'w, 's, ChildOf>,
}

impl HierarchyChanges<'_, '_> {
    fn read(&mut self) -> impl Iterator<Item = Entity> {
        (self.gained.iter())
            .chain(self.lost_opt_out.read())
            .chain(self.lost_opt_in.read())
            .chain(self.lost_sort_only.read())
            .chain(self.lost_mesh.read())
            .chain(self.lost_parent.read())
    }
}

pub fn extract_markers(
    mut settings: ResMut<ExtractedSettings>,
    hierarchy: Extract<Hierarchy>,
    mut changes: Extract<HierarchyChanges>,
) {
    let ExtractedSettings {
        markers, sort_only, ..
    } = &mut *settings;
    if hierarchy.markers.is_empty() && hierarchy.sort_only.is_empty() {
        markers.clear();
        sort_only.clear();
        return;
    }
    for root in changes.read() {
        for entity in once(root).chain(hierarchy.children.iter_descendants(root)) {
            let (marker, is_sort_only) = hierarchy.markers_of(entity);
            match marker {
                Some(marker) => markers.insert(entity, marker),
                None => markers.remove(&entity),
            };
            match is_sort_only {
                true => sort_only.insert(entity),
                false => sort_only.remove(&entity),
            };
        }
    }
}
