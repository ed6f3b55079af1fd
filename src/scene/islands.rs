//! Bodies that must be ordered together, since their boxes touch.

use std::ops::Range;

use super::{body::Bodies, extent::Extent, grouping::Grouping, host::Hosts, painting::BodyId};
use crate::{geometry::Stamp, work::bytes_of};

/// Islands that overlapped in a cycle stay merged for this many frames, and until something moves.
const MERGED_FRAMES: u64 = 60;

pub(super) struct Island {
    /// A part of [`Islands::members`].
    members: Range<usize>,
    pub extent: Extent,
    pub triangles: usize,
    /// Changes when a member does.
    pub content: Stamp,
    /// The member with the most triangles, by which cameras know the island from frame to frame.
    pub anchor: BodyId,
    pub hosts: Option<Box<Hosts>>,
}

#[derive(Default)]
pub(super) struct Islands {
    pub list: Vec<Island>,
    /// Slots, island by island and then by ascending id.
    members: Vec<u32>,
    /// For each slot.
    homes: Vec<u32>,
    by_id: Vec<u32>,
    /// Pairs of bodies that belong together although they do not touch, and since which frame.
    merged_pairs: Vec<([BodyId; 2], u64)>,
    /// The revision and the layout of the bodies that were grouped.
    grouped: Option<(u64, u64)>,
    grouping: Grouping,
}

impl Islands {
    pub(super) fn members(&self, island: u32) -> &[u32] {
        &self.members[self.list[island as usize].members.clone()]
    }

    pub(super) fn island_mut(&mut self, island: u32) -> (&mut Island, &[u32]) {
        let island = &mut self.list[island as usize];
        let members = &self.members[island.members.clone()];
        (island, members)
    }

    pub(super) fn home_of(&self, slot: u32) -> u32 {
        self.homes[slot as usize]
    }

    /// Makes one island of each set.
    pub(super) fn merge<'a>(
        &mut self,
        bodies: &Bodies,
        sets: impl Iterator<Item = impl Iterator<Item = u32> + 'a>,
    ) {
        for set in sets {
            let anchors: Vec<BodyId> = set
                .map(|island| self.list[island as usize].anchor)
                .collect();
            (self.merged_pairs).extend(anchors.array_windows().map(|&pair| (pair, bodies.frame)));
        }
        self.regroup(bodies);
    }

    pub(super) fn update(&mut self, bodies: &Bodies) {
        if self
            .grouped
            .is_none_or(|(revision, _)| revision != bodies.revision)
        {
            let has_changed = |id: &BodyId, since: u64| {
                (bodies.slot_of(*id)).is_none_or(|slot| bodies.get(slot).changed_at > Some(since))
            };
            self.merged_pairs.retain(|(pair, since)| {
                bodies.frame < since + MERGED_FRAMES
                    || !pair.iter().any(|id| has_changed(id, *since))
            });
            self.regroup(bodies);
        }
    }

    fn regroup(&mut self, bodies: &Bodies) {
        if self
            .grouped
            .is_none_or(|(_, layout)| layout != bodies.layout)
        {
            self.by_id.clear();
            self.by_id.extend(0..bodies.slots.len() as u32);
            self.by_id.sort_by_key(|&slot| bodies.get(slot).id);
        }
        self.grouped = Some((bodies.revision, bodies.layout));
        let slots =
            |&([a, b], _): &([BodyId; 2], u64)| Some([bodies.slot_of(a)?, bodies.slot_of(b)?]);
        let extents = bodies.slots.iter().map(|slot| slot.extent);
        self.grouping
            .group(extents, self.merged_pairs.iter().filter_map(slots));
        let hosts: Vec<Box<Hosts>> = self
            .list
            .drain(..)
            .filter_map(|island| island.hosts)
            .collect();
        self.list_islands(bodies);
        self.list_members(bodies);
        hosts
            .into_iter()
            .for_each(|hosts| self.pass_on(hosts, bodies));
    }

    /// Leaves each island's count of members in the end of its range.
    fn list_islands(&mut self, bodies: &Bodies) {
        self.homes.clear();
        self.homes.resize(bodies.slots.len(), u32::MAX);
        for &slot in &self.by_id {
            let root = self.grouping.root_of(slot) as usize;
            if self.homes[root] == u32::MAX {
                self.homes[root] = self.list.len() as u32;
                self.list.push(Island {
                    members: 0..0,
                    extent: self.grouping.extents[root],
                    triangles: 0,
                    content: Stamp::default(),
                    anchor: bodies.get(slot).id,
                    hosts: None,
                });
            }
            self.homes[slot as usize] = self.homes[root];
            self.list[self.homes[root] as usize].members.end += 1;
        }
    }

    fn list_members(&mut self, bodies: &Bodies) {
        let mut total = 0;
        for island in &mut self.list {
            total += std::mem::replace(&mut island.members, total..total).end;
        }
        self.members.resize(total, 0);
        for &slot in &self.by_id {
            let members = &mut self.list[self.homes[slot as usize] as usize].members;
            self.members[members.end] = slot;
            members.end += 1;
        }
        for island in &mut self.list {
            let mut most = 0;
            for slot in self.members[island.members.clone()]
                .iter()
                .map(|&slot| bodies.get(slot))
            {
                island.content = Stamp::of((island.content, slot.version));
                island.triangles += slot.body.triangle_count();
                if slot.body.triangle_count() > most {
                    (most, island.anchor) = (slot.body.triangle_count(), slot.id);
                }
            }
        }
    }

    /// Gives hosts to the island that has most of their triangles, unless it has larger ones.
    fn pass_on(&mut self, hosts: Box<Hosts>, bodies: &Bodies) {
        // The majority vote of Boyer and Moore, weighted.
        let (mut heir, mut lead) = (None, 0);
        for slot in hosts.bodies().iter().filter_map(|&id| bodies.slot_of(id)) {
            let (home, votes) = (
                Some(self.home_of(slot)),
                bodies.get(slot).body.triangle_count(),
            );
            (heir, lead) = match home == heir {
                true => (heir, lead + votes),
                false => (if votes > lead { home } else { heir }, lead.abs_diff(votes)),
            };
        }
        if let Some(island) = heir.map(|heir| &mut self.list[heir as usize])
            && island.members.len() > 1
            && (island.hosts.as_ref()).is_none_or(|own| own.triangles() < hosts.triangles())
        {
            island.hosts = Some(hosts);
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.list) + 3 * bytes_of(&self.members) + bytes_of(&self.grouping.extents)
    }
}
