//! Finds the meshes that have or inherit [`NoDepthCut`], [`DepthSorted`] or [`SortOnly`].

use bevy::{
    ecs::{
        entity::{EntityHashMap, EntityHashSet},
        system::SystemParam,
    },
    prelude::*,
    render::Extract,
};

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

/// The markers that an entity has or inherits.
#[derive(Clone, Copy, Default)]
struct Markers {
    marker: Option<Marker>,
    is_sort_only: bool,
}

impl Hierarchy<'_, '_> {
    fn markers_of(&self, entity: Entity, of_parent: Markers) -> Markers {
        let own = (self.markers.get(entity).ok()).map(|opts_out| match opts_out {
            true => Marker::OptedOut,
            false => Marker::OptedIn,
        });
        let inherited = of_parent.marker.map(|marker| match marker {
            Marker::OptedOut => Marker::OptedOut,
            Marker::OptedIn | Marker::Inherited => Marker::Inherited,
        });
        Markers {
            marker: own.max(inherited),
            is_sort_only: of_parent.is_sort_only || self.sort_only.contains(entity),
        }
    }

    /// Adds the entity and its ancestors to `known`, so that no chain of parents is walked twice.
    fn resolve(&self, entity: Entity, known: &mut EntityHashMap<Markers>) -> Markers {
        let (mut chain, mut next) = (Vec::new(), Some(entity));
        while let Some(holder) = next.filter(|holder| !known.contains_key(holder)) {
            known.insert(holder, Markers::default());
            chain.push(holder);
            next = self.parents.get(holder).ok().map(ChildOf::parent);
        }
        let mut markers = next.map(|holder| known[&holder]).unwrap_or_default();
        // Bevy allows parents to form a cycle. Each entity in it is then an ancestor of all.
        let cycle = chain.iter().skip_while(|&&holder| Some(holder) != next);
        for &holder in cycle.chain(chain.iter().rev()) {
            markers = self.markers_of(holder, markers);
            known.insert(holder, markers);
        }
        markers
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
    let (mut known, mut visited) = (EntityHashMap::default(), EntityHashSet::default());
    let mut waiting: Vec<Entity> = changes.read().collect();
    while let Some(entity) = waiting.pop() {
        if !visited.insert(entity) {
            continue;
        }
        waiting.extend(hierarchy.children.get(entity).into_iter().flatten());
        let found = match hierarchy.meshes.contains(entity) {
            true => hierarchy.resolve(entity, &mut known),
            false => Markers::default(),
        };
        match found.marker {
            Some(marker) => markers.insert(entity, marker),
            None => markers.remove(&entity),
        };
        match found.is_sort_only {
            true => sort_only.insert(entity),
            false => sort_only.remove(&entity),
        };
    }
}
