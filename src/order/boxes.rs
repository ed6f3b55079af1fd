//! Orders boxes that do not pass through each other.

use glam::DVec3;

use super::{Walk, runs::BoxRegrouper};
use crate::geometry::{Aabb, BoxTree, Eye, KeySort, Keyed, ViewSpace, box_around};

type Bounds = (DVec3, DVec3);

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct BoxOrder {
    /// Has the order, and the boxes that overlap in cycles.
    pub walk: Walk,
    seen: Vec<Aabb>,
    tree: BoxTree,
    sort: KeySort,
    found: Vec<u32>,
    regrouper: BoxRegrouper,
}

impl BoxOrder {
    /// `hides` tells whether a ray passes through its first box on the way to its second.
    pub(crate) fn order(
        &mut self,
        eye: &Eye,
        boxes: impl Iterator<Item = Bounds> + Clone,
        hides: impl Fn(u32, u32) -> bool,
    ) {
        let space = ViewSpace::new(eye, box_around(boxes.clone().flat_map(<[DVec3; 2]>::from)));
        self.seen.clear();
        self.seen
            .extend(boxes.map(|bounds| space.bound_box(bounds)));
        self.tree.fill(&self.seen, &mut self.sort);
        self.sort.entries.clear();
        let by_depth = (0..)
            .zip(&self.seen)
            .map(|(index, seen)| Keyed::by_depth(seen.least.z, index));
        self.sort.entries.extend(by_depth);
        self.sort.sort();
        self.walk.begin(self.seen.len());
        for root in &self.sort.entries {
            // All that start farther away than the root are placed.
            let reach = root.depth();
            self.walk.place(root.item(), |near, placed, behind| {
                let Aabb { least, most } = self.seen[near as usize];
                let most = most.with_z(reach);
                self.found.clear();
                self.tree.find(&Aabb { least, most }, &mut self.found);
                for &far in &self.found {
                    if far != near && !placed.contains(far) && hides(near, far) {
                        behind.push(far);
                    }
                }
            });
        }
    }

    /// Brings boxes of one group together where the order allows. `groups` follows the order.
    pub(crate) fn regroup(&mut self, groups: &[u32]) {
        (self.regrouper).regroup(&mut self.walk.order, &self.seen, groups);
    }
}

/// Whether a ray passes through the box `near` on its way to the box `far`. That is so if `far`
/// meets it while sliding toward the eye, which bounds the time of meeting along each axis.
pub(crate) fn hides(eye: &Eye, near: &Bounds, far: &Bounds) -> bool {
    let (mut first, mut last) = (0.0, eye.weight.recip());
    for (speed, gap) in [
        (eye.seen_from(far.0), near.1 - far.0),
        (-eye.seen_from(far.1), far.1 - near.0),
    ] {
        // speed × time ≤ gap
        let time = gap / speed;
        last = DVec3::select(speed.cmpgt(DVec3::ZERO), time, DVec3::MAX)
            .min_element()
            .min(last);
        first = DVec3::select(speed.cmplt(DVec3::ZERO), time, DVec3::ZERO)
            .max_element()
            .max(first);
        if (speed.cmpeq(DVec3::ZERO) & gap.cmplt(DVec3::ZERO)).any() {
            return false;
        }
    }
    first <= last
}
