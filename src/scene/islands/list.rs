//! The islands of the scene, which all cameras share.

use std::{
    ops::{Index, Range},
    time::Duration,
};

use rustc_hash::FxHashSet;

use super::{
    bounds::TieBounds,
    details::{self, Candidate, Role},
    grouping::Grouping,
};
use crate::{
    geometry::Stamp,
    scene::{
        input::MeshId,
        meshes::{MeshTable, Slot},
    },
    work::bytes_of,
};

/// Islands that could not be ordered as wholes stay merged for this many frames, and then until
/// one of them moves.
const MERGED_FRAMES: u64 = 60;

/// It holds until the islands are formed anew.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::scene) struct IslandIndex(u32);

pub(in crate::scene) struct Island {
    /// A part of [`Islands::members`].
    members: Range<usize>,
    pub bounds: TieBounds,
    pub triangles: usize,
    /// The member with the most triangles, by which the island is known from frame to frame.
    pub largest: Slot,
}

#[derive(Default)]
pub(in crate::scene) struct Islands {
    list: Vec<Island>,
    /// Island by island, and then by ascending id.
    members: Vec<Slot>,
    /// For each slot.
    island_of: Vec<IslandIndex>,
    /// For each slot, with the stamp of the mesh that they were made for.
    mesh_bounds: Vec<(Stamp, TieBounds)>,
    by_id: Vec<Slot>,
    /// Meshes that share a BSP or lie on each other. They stay together even if their boxes are apart.
    linked_pairs: Vec<[MeshId; 2]>,
    /// Meshes whose islands were merged, and in which frame.
    merged_pairs: Vec<([MeshId; 2], u64)>,
    /// The meshes that are set apart, and the largest of each island that has lately had too little time.
    details: FxHashSet<MeshId>,
    overloaded: Vec<MeshId>,
    /// The revision and the layout of the meshes that were grouped.
    revision: Option<u64>,
    layout: Option<u64>,
    grouping: Grouping,
}

impl Islands {
    pub(in crate::scene) fn members(&self, island: IslandIndex) -> &[Slot] {
        &self.members[self[island].members.clone()]
    }

    pub(in crate::scene) fn island_of(&self, slot: Slot) -> IslandIndex {
        self.island_of[slot.index()]
    }

    pub(in crate::scene) fn bounds_of(&self, slot: Slot) -> &TieBounds {
        &self.mesh_bounds[slot.index()].1
    }

    pub(super) fn indices(&self) -> impl Iterator<Item = IslandIndex> + use<> {
        (0..self.list.len() as u32).map(IslandIndex)
    }

    pub(in crate::scene) fn has_details(&self) -> bool {
        !self.details.is_empty()
    }

    /// Notes that a camera had too little time for the island whose largest mesh this is.
    pub(in crate::scene) fn note_overloaded(&mut self, largest: impl IntoIterator<Item = MeshId>) {
        self.overloaded.extend(largest);
    }

    /// Forms the islands anew if a mesh has changed, or if details may have come to rest.
    pub(in crate::scene) fn update(
        &mut self,
        meshes: &MeshTable,
        linked_pairs: impl Iterator<Item = [MeshId; 2]>,
        budget: Option<Duration>,
    ) {
        let is_unchanged = self.revision.replace(meshes.revision) == Some(meshes.revision);
        if is_unchanged && !self.has_details() {
            return self.overloaded.clear();
        }
        if self.layout.replace(meshes.layout) != Some(meshes.layout) {
            self.by_id.clear();
            self.by_id
                .extend((0..meshes.entries().len() as u32).map(Slot));
            self.by_id.sort_by_key(|&slot| meshes[slot].id);
        }
        self.update_mesh_bounds(meshes);
        self.linked_pairs.clear();
        self.linked_pairs.extend(linked_pairs);
        self.merged_pairs.retain(|&(pair, since)| {
            let is_still = |id| {
                meshes
                    .get(id)
                    .is_some_and(|entry| entry.changed_at <= Some(since))
            };
            meshes.frame < since + MERGED_FRAMES || pair.into_iter().all(is_still)
        });
        (self.mesh_bounds.iter_mut()).for_each(|(_, bounds)| bounds.role = Role::Plain);
        self.group(meshes);
        self.set_details_apart(meshes, budget);
    }

    /// Divides the islands that were overloaded, or that had details in the last frame.
    fn set_details_apart(&mut self, meshes: &MeshTable, budget: Option<Duration>) {
        let last_details = std::mem::take(&mut self.details);
        let suspects = self.overloaded.iter().chain(&last_details);
        let island_of = |&id: &MeshId| Some(self.island_of(meshes.slot_of(id)?));
        let islands: FxHashSet<_> = suspects.filter_map(island_of).collect();
        self.overloaded.clear();
        let Some(budget) = budget else { return };
        for island in islands {
            let candidate = |&slot: &Slot| Candidate {
                slot,
                entry: &meshes[slot],
                area: self.bounds_of(slot).area(),
                is_detail: last_details.contains(&meshes[slot].id),
            };
            let mut members: Vec<_> = self.members(island).iter().map(candidate).collect();
            if details::choose(&mut members, budget, meshes.frame) {
                for Candidate {
                    slot,
                    entry,
                    is_detail,
                    ..
                } in members
                {
                    let role = if is_detail { Role::Detail } else { Role::Host };
                    self.mesh_bounds[slot.index()].1.role = role;
                    self.details.extend(is_detail.then_some(entry.id));
                }
            }
        }
        if self.has_details() {
            self.group(meshes);
        }
    }

    /// Makes one island of each set.
    pub(super) fn merge(&mut self, meshes: &MeshTable, sets: &[Vec<IslandIndex>]) {
        for &pair in sets.iter().flat_map(|set| set.array_windows()) {
            let pair: [MeshId; 2] = pair.map(|island| meshes[self[island].largest].id);
            self.merged_pairs.push((pair, meshes.frame));
        }
        self.group(meshes);
    }

    fn update_mesh_bounds(&mut self, meshes: &MeshTable) {
        self.mesh_bounds.truncate(meshes.entries().len());
        for (index, entry) in meshes.entries().iter().enumerate() {
            let new = || (entry.stamp, TieBounds::new(&entry.mesh));
            match self.mesh_bounds.get_mut(index) {
                Some(known) if known.0 != entry.stamp => *known = new(),
                Some(_) => {}
                None => self.mesh_bounds.push(new()),
            }
        }
    }

    fn group(&mut self, meshes: &MeshTable) {
        let merged = self.merged_pairs.iter().map(|(pair, _)| pair);
        let slots = |&[a, b]: &[MeshId; 2]| Some([meshes.slot_of(a)?.0, meshes.slot_of(b)?.0]);
        let is_detail = |slot: u32| self.mesh_bounds[slot as usize].1.is_detail();
        let pairs = (merged.chain(&self.linked_pairs).filter_map(slots))
            .filter(|&[a, b]| is_detail(a) == is_detail(b));
        self.grouping
            .group(self.mesh_bounds.iter().map(|own| own.1), pairs);
        self.list_islands(meshes);
        self.list_members();
    }

    /// Leaves each island's count of members in the end of its range.
    fn list_islands(&mut self, meshes: &MeshTable) {
        const UNLISTED: IslandIndex = IslandIndex(u32::MAX);
        self.list.clear();
        self.island_of.clear();
        self.island_of.resize(self.by_id.len(), UNLISTED);
        for &slot in &self.by_id {
            let root = self.grouping.root_of(slot.0) as usize;
            if self.island_of[root] == UNLISTED {
                self.island_of[root] = IslandIndex(self.list.len() as u32);
                let bounds = self.grouping.bounds[root];
                self.list.push(Island {
                    members: 0..0,
                    bounds,
                    triangles: 0,
                    largest: slot,
                });
            }
            self.island_of[slot.index()] = self.island_of[root];
            let island = &mut self.list[self.island_of[root].0 as usize];
            let triangles = meshes[slot].mesh.triangle_count();
            island.members.end += 1;
            island.triangles += triangles;
            if triangles > meshes[island.largest].mesh.triangle_count() {
                island.largest = slot;
            }
        }
    }

    fn list_members(&mut self) {
        let mut total = 0;
        for island in &mut self.list {
            total += std::mem::replace(&mut island.members, total..total).end;
        }
        self.members.resize(total, Slot::default());
        for &slot in &self.by_id {
            let members = &mut self.list[self.island_of[slot.index()].0 as usize].members;
            self.members[members.end] = slot;
            members.end += 1;
        }
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list)
            + 3 * bytes_of(&self.members)
            + bytes_of(&self.mesh_bounds)
            + bytes_of(&self.linked_pairs)
            + bytes_of(&self.merged_pairs)
            + bytes_of(&self.grouping.bounds)
    }
}

impl Index<IslandIndex> for Islands {
    type Output = Island;

    #[inline]
    fn index(&self, island: IslandIndex) -> &Island {
        &self.list[island.0 as usize]
    }
}
