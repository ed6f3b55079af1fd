//! Keeps the bodies, and groups those whose bounds meet into islands.

use glam::DVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Body, BodyId, Stamp,
    assembly::SharedAssemblies,
    island::{Island, Member},
};
use crate::{
    Limit,
    geometry::{Bounds, box_pairs},
};

/// Islands that were merged because they overlapped in a cycle stay so for this many frames.
const MERGED_FRAMES: u64 = 60;
/// Islands with more triangles are too dear to part on a guess. They stay merged until one moves.
const CHEAP_TRIANGLES: usize = 2000;

pub(super) struct Slot {
    pub id: BodyId,
    body: Body,
    /// In world space, with room for ties.
    pub bounds: (DVec3, DVec3),
    /// Its island, and its place among the members. `None` until it is first grouped.
    pub home: Option<(u32, u32)>,
    changed_at: u64,
}

/// Two bodies that belong in one island although their bounds do not meet.
struct Bond {
    bodies: [BodyId; 2],
    made_at: u64,
    is_cheap: bool,
}

#[derive(Default)]
pub(super) struct Islands {
    pub slots: Vec<Slot>,
    slot_of: FxHashMap<BodyId, u32>,
    #[expect(
        clippy::vec_box,
        reason = "islands are large, and regrouping moves them all"
    )]
    pub list: Vec<Box<Island>>,
    bonds: Vec<Bond>,
    pub shared: SharedAssemblies,
    pub frame: u64,
    /// Grows with every change.
    pub revision: u64,
    grouped_revision: u64,
    /// The layout and the roots that `list` was made from.
    grouped_from: (u64, Vec<u32>),
    /// Grows when bodies change their slots.
    pub layout: u64,
}

impl Islands {
    pub(super) fn begin_frame(&mut self) {
        self.frame += 1;
    }

    pub(super) fn set(&mut self, id: BodyId, body: Body) {
        let index = *self.slot_of.entry(id).or_insert(self.slots.len() as u32) as usize;
        let before = self.slots.get(index);
        if before.is_some_and(|slot| slot.body == body) {
            return;
        }
        let placement = body.placement();
        let ((least, most), room) = (
            body.shape.bounds(&placement),
            body.shape.tolerance(&placement),
        );
        let home = before.and_then(|slot| slot.home);
        let slot = Slot {
            id,
            body,
            bounds: (least - room, most + room),
            home,
            changed_at: self.revision + 1,
        };
        match self.slots.get_mut(index) {
            Some(before) => *before = slot,
            None => {
                self.slots.push(slot);
                self.layout += 1;
            }
        }
        self.revision += 1;
    }

    pub(super) fn remove(&mut self, id: BodyId) {
        let Some(index) = self.slot_of.remove(&id) else {
            return;
        };
        self.slots.swap_remove(index as usize);
        if let Some(moved) = self.slots.get(index as usize) {
            self.slot_of.insert(moved.id, index);
        }
        self.revision += 1;
        self.layout += 1;
        // With no body left, nothing may come to paint and tidy up.
        if self.slots.is_empty() {
            self.regroup();
        }
    }

    pub(super) fn slot_of(&self, id: BodyId) -> Option<usize> {
        self.slot_of.get(&id).map(|&slot| slot as usize)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Island> {
        self.list.iter_mut().map(|island| &mut **island)
    }

    pub(super) fn forget_orders(&mut self) {
        self.list.clear();
        self.layout += 1;
        self.shared = SharedAssemblies::default();
        self.slots.iter_mut().for_each(|slot| slot.home = None);
        self.revision += 1;
    }

    /// Makes one island of several, at the next regrouping.
    pub(super) fn merge(&mut self, islands: &[u32]) {
        let island = |index: &u32| &self.list[*index as usize];
        let is_cheap = islands
            .iter()
            .map(|index| island(index).whole.assembly.triangles)
            .sum::<usize>()
            <= CHEAP_TRIANGLES;
        self.bonds.extend(islands.windows(2).map(|pair| Bond {
            bodies: [&pair[0], &pair[1]].map(|index| island(index).members[0].id),
            made_at: self.frame,
            is_cheap,
        }));
        self.revision += 1;
    }

    /// Lets merged islands part again. If they still form a cycle, they are merged anew.
    pub(super) fn release_old_bonds(&mut self) {
        let before = self.bonds.len();
        let (frame, slots, slot_of, grouped) = (
            self.frame,
            &self.slots,
            &self.slot_of,
            self.grouped_revision,
        );
        let is_changing = |id: &BodyId| {
            slot_of
                .get(id)
                .is_none_or(|&slot| slots[slot as usize].changed_at > grouped)
        };
        self.bonds.retain(|bond| {
            frame < bond.made_at + MERGED_FRAMES
                || !(bond.is_cheap || bond.bodies.iter().any(is_changing))
        });
        self.revision += u64::from(self.bonds.len() != before);
    }

    /// Brings the islands up to date. Those with the same members as before keep their work.
    pub(super) fn regroup(&mut self) {
        if self.grouped_revision == self.revision {
            return;
        }
        let grouping = (self.layout, self.roots());
        if grouping != self.grouped_from {
            self.rebuild(&grouping.1);
            self.grouped_from = grouping;
        }
        self.update_members();
        self.shared.drop_unused();
        self.grouped_revision = self.revision;
    }

    /// Passes the changes of bodies on to their islands.
    fn update_members(&mut self) {
        let mut changed = Vec::new();
        for slot in self
            .slots
            .iter()
            .filter(|slot| slot.changed_at > self.grouped_revision)
        {
            let (island, place) = slot.home.unwrap_or_default();
            self.list[island as usize].members[place as usize].body = slot.body.clone();
            changed.push(island);
        }
        changed.sort_unstable();
        changed.dedup();
        changed
            .into_iter()
            .for_each(|island| self.list[island as usize].refit(self.frame, &mut self.shared));
    }

    fn rebuild(&mut self, roots: &[u32]) {
        let mut by_island: Vec<(u32, BodyId, u32)> = roots
            .iter()
            .zip(0..)
            .map(|(&root, slot)| (root, self.slots[slot as usize].id, slot))
            .collect();
        by_island.sort_unstable();
        let mut before: Vec<Option<Box<Island>>> = self.list.drain(..).map(Some).collect();
        for group in by_island.chunk_by(|a, b| a.0 == b.0) {
            let slots = || group.iter().map(|&(_, _, slot)| &self.slots[slot as usize]);
            let size = |&island: &usize| {
                before[island]
                    .as_ref()
                    .map(|island| island.whole.assembly.triangles)
            };
            let forerunner = slots()
                .filter_map(|slot| Some(slot.home?.0 as usize))
                .max_by_key(size);
            let is_same =
                |island: &mut Box<Island>| island.bodies().iter().eq(slots().map(|slot| &slot.id));
            let island = match forerunner.and_then(|index| before[index].take_if(is_same)) {
                Some(island) => island,
                None => {
                    let settles_at = |slot: &Slot| {
                        let (island, place) = slot
                            .home
                            .filter(|home| Some(home.0 as usize) == forerunner)?;
                        Some(before[island as usize].as_ref()?.members[place as usize].settles_at)
                    };
                    let member = |slot: &Slot| Member {
                        id: slot.id,
                        body: slot.body.clone(),
                        settles_at: settles_at(slot).unwrap_or(self.frame + 1),
                    };
                    let forerunner = forerunner.and_then(|index| before[index].as_deref());
                    Box::new(Island::new(
                        slots().map(member).collect(),
                        forerunner,
                        &mut self.shared,
                    ))
                }
            };
            for (&(_, _, slot), place) in group.iter().zip(0..) {
                self.slots[slot as usize].home = Some((self.list.len() as u32, place));
            }
            self.list.push(island);
        }
    }

    /// For each slot, the least slot of its island.
    fn roots(&self) -> Vec<u32> {
        let boxes: Vec<Bounds> = (0..)
            .zip(&self.slots)
            .map(|(index, slot)| Bounds::new(index, slot.bounds.0, slot.bounds.1))
            .collect();
        let allowed = Limit::Overlaps.for_triangles(boxes.len()).meter();
        let Ok(meeting) = box_pairs(&boxes, &allowed, |first, partners, pairs| {
            pairs.extend(partners.iter().map(|&second| [first, second]))
        }) else {
            // So many meet that they may as well be one island.
            return vec![0; boxes.len()];
        };
        let bonded = self.bonds.iter().filter_map(|bond| {
            Some([
                *self.slot_of.get(&bond.bodies[0])?,
                *self.slot_of.get(&bond.bodies[1])?,
            ])
        });
        let mut parents: Vec<u32> = (0..boxes.len() as u32).collect();
        for pair in meeting.into_iter().flatten().chain(bonded) {
            let [a, b] = pair.map(|mut slot| {
                while parents[slot as usize] != slot {
                    parents[slot as usize] = parents[parents[slot as usize] as usize];
                    slot = parents[slot as usize];
                }
                slot
            });
            parents[a.max(b) as usize] = a.min(b);
        }
        // A parent comes before its children, so it already knows its root.
        for slot in 0..parents.len() {
            parents[slot] = parents[parents[slot] as usize];
        }
        parents
    }

    pub(super) fn memory_bytes(&self, counted: &mut FxHashSet<Stamp>) -> usize {
        size_of_val(&self.slots[..])
            + self
                .list
                .iter()
                .map(|island| island.memory_bytes(counted))
                .sum::<usize>()
    }
}
