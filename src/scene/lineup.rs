//! The islands that one camera sees, back to front.

use super::{batcher::groups_of, body::Bodies, briefing::Visibility, islands::Islands};
use crate::{
    geometry::Eye,
    order::{BoxOrder, runs::is_worth_regrouping},
};

#[derive(Default)]
pub(super) struct Lineup {
    /// The island of each node.
    seen: Vec<u32>,
    boxes: BoxOrder,
}

impl Lineup {
    /// Islands that overlap in a cycle are merged first.
    pub(super) fn update(
        &mut self,
        (islands, bodies): (&mut Islands, &Bodies),
        visibility: &[Visibility],
        eye: &Eye,
    ) {
        islands.update(bodies);
        // Every round leaves fewer islands, and merged ones swallow those around them.
        loop {
            let is_seen = |&island: &u32| {
                islands
                    .members(island)
                    .iter()
                    .any(|&slot| visibility[slot as usize].is_some())
            };
            self.seen.clear();
            self.seen
                .extend((0..islands.list.len() as u32).filter(is_seen));
            let extent = |node: u32| &islands.list[self.seen[node as usize] as usize].extent;
            let bounds = (0..self.seen.len() as u32).map(|node| extent(node).bounds());
            (self.boxes).order(eye, bounds, |near, far| {
                extent(near).hides(extent(far), eye)
            });
            let walk = &self.boxes.walk;
            if walk.tangles.is_empty() {
                break;
            }
            let island_of = |&node: &u32| self.seen[node as usize];
            islands.merge(
                bodies,
                walk.tangles
                    .iter()
                    .map(|cycle| walk.members(cycle).iter().map(island_of)),
            );
        }
    }

    /// Brings the islands of one batch together, where that saves many draws.
    pub(super) fn regroup(
        &mut self,
        islands: &Islands,
        (visibility, batches): (&[Visibility], &[u32]),
    ) {
        // One of several batches takes draws of its own, so its first is as good as any.
        let batch_of = |island: u32| {
            let mut slots = islands.members(island).iter().map(|&slot| slot as usize);
            slots
                .find(|&slot| visibility[slot].is_some())
                .map_or(0, |slot| batches[slot])
        };
        let groups: Vec<u32> = groups_of(self.iter().map(batch_of)).collect();
        if is_worth_regrouping(groups.chunk_by(|a, b| a == b).count(), &groups) {
            self.boxes.regroup(&groups);
        }
    }

    pub(super) fn iter(&self) -> impl ExactSizeIterator<Item = u32> {
        self.boxes
            .walk
            .order
            .iter()
            .map(|&node| self.seen[node as usize])
    }
}
