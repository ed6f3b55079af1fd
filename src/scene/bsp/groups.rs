//! The BSPs of meshes that keep still among themselves: when one is built, and how long it is kept.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    SETTLING_FRAMES,
    build::{BspMesh, Build},
    is_recent, is_worth_a_bsp, is_worth_walking,
    rigid_group::RigidGroup,
};
use crate::{
    Error,
    method::FEWEST_FOR_BSP,
    scene::{
        input::MeshId,
        islands::{IslandIndex, Islands},
        meshes::{MeshEntry, MeshTable},
    },
};

/// A BSP waits this many frames for its meshes to come back, once nearly all have left the scene.
const ABSENT_FRAMES: u64 = 600;

pub(super) struct GroupBsp {
    pub group: RigidGroup,
    pub bsp: Build<BspMesh>,
    /// The frames in which it was last walked, and in which an eighth of it was last in place.
    pub used_at: u64,
    present_at: u64,
    is_superseded: bool,
}

impl GroupBsp {
    pub(super) fn memory_bytes(&self) -> usize {
        self.group.memory_bytes() + self.bsp.memory_bytes(BspMesh::memory_bytes)
    }
}

#[derive(Default)]
pub(super) struct GroupBsps {
    /// The oldest first.
    pub list: Vec<GroupBsp>,
    /// Places in the list.
    by_island: FxHashMap<IslandIndex, SmallVec<[usize; 2]>>,
    /// Islands that move, as they were in some frame, by their largest mesh. What has moved as one
    /// since then counts as still.
    snapshots: FxHashMap<MeshId, (RigidGroup, u64)>,
    revision: u64,
}

impl GroupBsps {
    /// Follows the meshes, and drops the BSPs that no longer suit them.
    pub(super) fn update(&mut self, meshes: &MeshTable) {
        let has_changed = std::mem::replace(&mut self.revision, meshes.revision) != meshes.revision;
        self.list.retain_mut(|own| {
            if has_changed {
                own.group.refit(meshes);
            }
            let fit = &own.group.fit;
            if 8 * fit.triangles_in_place >= own.group.triangles {
                own.present_at = meshes.frame;
            }
            !own.is_superseded
                && fit.triangles_moved <= fit.triangles_in_place
                && meshes.frame < own.present_at + ABSENT_FRAMES
        });
        self.snapshots
            .retain(|_, (_, since)| meshes.frame < *since + 2 * SETTLING_FRAMES);
    }

    /// Pairs of meshes that must be in one island, so that a BSP is walked only once.
    pub(super) fn linked_pairs(&self) -> impl Iterator<Item = [MeshId; 2]> {
        let usable = self
            .list
            .iter()
            .filter(|own| !matches!(own.bsp, Build::Failed));
        usable.flat_map(|own| {
            let ids = own.group.in_place().flatten();
            ids.clone().zip(ids.skip(1)).map(<[MeshId; 2]>::from)
        })
    }

    /// Call whenever the list or the islands may have changed.
    pub(super) fn find_islands(&mut self, islands: &Islands, meshes: &MeshTable) {
        self.by_island.clear();
        for (index, own) in self.list.iter().enumerate() {
            if let Some(slot) = own.group.in_place().find_map(|id| meshes.slot_of(id?)) {
                self.by_island
                    .entry(islands.island_of(slot))
                    .or_default()
                    .push(index);
            }
        }
    }

    fn of(&self, island: IslandIndex) -> impl Iterator<Item = &GroupBsp> {
        self.by_island
            .get(&island)
            .into_iter()
            .flatten()
            .map(|&index| &self.list[index])
    }

    pub(super) fn is_building(&self, island: IslandIndex) -> bool {
        self.of(island).any(|own| own.bsp.is_running())
    }

    /// Waits for an island's first BSP. With one at hand there is no need to wait for the next.
    pub(super) fn wait_for_first(
        &mut self,
        island: IslandIndex,
        triangles: usize,
    ) -> Result<(), Error> {
        if self.best(island, triangles).is_some() {
            return Ok(());
        }
        let mut own = self.by_island.get(&island).into_iter().flatten();
        own.try_for_each(|&index| self.list[index].bsp.poll(true))
    }

    /// The finished BSP that has most of an island's triangles, if that is enough.
    pub(super) fn best(&mut self, island: IslandIndex, triangles: usize) -> Option<&mut GroupBsp> {
        let own = self.by_island.get(&island)?;
        let in_place = |&index: &usize| self.list[index].group.fit.triangles_in_place;
        let ready = own
            .iter()
            .copied()
            .filter(|&index| self.list[index].bsp.ready().is_some());
        let best = ready
            .max_by_key(in_place)
            .filter(|best| is_worth_walking(in_place(best), triangles))?;
        // An older BSP that shares a mesh with this one is what this one was built to replace.
        let newest = &self.list[best].group;
        let ids: Option<Vec<MeshId>> =
            (own[0] < best).then(|| newest.in_place().flatten().collect());
        for &index in own.iter().take_while(|&&index| index < best) {
            let older = &mut self.list[index];
            let is_in_both = |id| {
                ids.as_ref()
                    .is_some_and(|ids| ids.binary_search(&id).is_ok())
            };
            older.is_superseded = older.group.in_place().flatten().any(is_in_both);
        }
        Some(&mut self.list[best])
    }

    /// Starts a BSP of an island's still meshes, if they are most of it and no BSP has them yet.
    pub(super) fn build_if_worthwhile(
        &mut self,
        island: IslandIndex,
        islands: &Islands,
        meshes: &MeshTable,
    ) {
        let (frame, triangles) = (meshes.frame, islands[island].triangles);
        let covered = self
            .of(island)
            .map(|own| own.group.fit.triangles_in_place)
            .max()
            .unwrap_or(0);
        if self.is_building(island) || covered == triangles || triangles < FEWEST_FOR_BSP {
            return;
        }
        let members = islands.members(island).iter().map(|&slot| &meshes[slot]);
        let members = members.filter(|entry| !entry.is_layer);
        let has_settled = |since: Option<u64>| !is_recent(since, frame);
        // While meshes keep coming, a new BSP would soon be outdated too.
        let is_complete = members
            .clone()
            .all(|entry| has_settled(Some(entry.added_at)));
        let to_beat = if is_complete {
            covered
        } else {
            covered + covered / 4
        };
        let is_worthwhile = |still: &mut dyn Iterator<Item = &MeshEntry>| {
            let (count, sum) = still.fold((0, 0), |(count, sum), entry| {
                (count + 1, sum + entry.mesh.triangle_count())
            });
            // One mesh has the BSP of its shape.
            count > 1 && sum > to_beat && is_worth_a_bsp(sum, triangles)
        };

        let still = members
            .clone()
            .filter(|entry| entry.added_at < frame && has_settled(entry.changed_at));
        let rigid = members.filter(|entry| has_settled(entry.reshaped_at));
        let key = meshes[islands[island].largest].id;
        let group = match self.snapshots.get_mut(&key) {
            _ if is_worthwhile(&mut still.clone()) => Some(RigidGroup::new(still)),
            Some((snapshot, since)) if has_settled(Some(*since)) => {
                snapshot.refit(meshes);
                let as_one = snapshot.in_place().filter_map(|id| meshes.get(id?));
                is_worthwhile(&mut as_one.clone()).then(|| RigidGroup::new(as_one))
            }
            None if is_worthwhile(&mut rigid.clone()) => {
                self.snapshots.insert(key, (RigidGroup::new(rigid), frame));
                return;
            }
            _ => return,
        };
        self.snapshots.remove(&key);
        if let Some(group) = group {
            let bsp = Build::start_bsp(&group.parts);
            self.by_island
                .entry(island)
                .or_default()
                .push(self.list.len());
            self.list.push(GroupBsp {
                group,
                bsp,
                used_at: frame,
                present_at: frame,
                is_superseded: false,
            });
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let snapshots = self
            .snapshots
            .values()
            .map(|(group, _)| group.memory_bytes());
        self.list
            .iter()
            .map(GroupBsp::memory_bytes)
            .chain(snapshots)
            .sum()
    }
}
