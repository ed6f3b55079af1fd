//! Orders boxes that do not pass through each other.

use glam::DVec3;

use super::{Walk, runs::BoxRegrouper};
use crate::geometry::{Aabb, BoxTree, Eye, KeySort, Keyed, ViewSpace, box_around};

type Bounds = (DVec3, DVec3);

/// Fewer boxes than this are compared sooner than they are sorted into slabs.
const FEWEST_FOR_SLABS: usize = 64;
/// What setting a box up costs, in comparisons.
const SETUP_COST: usize = 4;

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct BoxOrder {
    walk: Walk,
    view_boxes: Vec<Aabb>,
    tree: BoxTree,
    /// The boxes in the order in which the walk starts from them.
    roots: KeySort,
    /// For each box, whether it has a slab to itself, and so needs no comparison.
    is_alone: Vec<bool>,
    found: Vec<u32>,
    regrouper: BoxRegrouper,
}

impl BoxOrder {
    /// `hides` tells whether a ray passes through its first box on the way to its second. Returns
    /// false, with no order, if the comparisons run out.
    pub(crate) fn sort(
        &mut self,
        eye: &Eye,
        boxes: &[Bounds],
        hides: impl Fn(u32, u32) -> bool,
        comparisons_left: &mut usize,
    ) -> bool {
        let space = ViewSpace::new(
            eye,
            box_around(boxes.iter().flat_map(|&(least, most)| [least, most])),
        );
        self.view_boxes.clear();
        self.view_boxes
            .extend(boxes.iter().map(|&bounds| space.bound_box(bounds)));
        self.tree.fill(&self.view_boxes, &mut self.roots);
        self.sort_roots(eye, boxes);
        *comparisons_left = comparisons_left.saturating_sub(SETUP_COST * boxes.len());

        self.walk.begin(boxes.len());
        for root in &self.roots.entries {
            // All in its slab that start farther away than the root are placed.
            let reach = self.view_boxes[root.item() as usize].least.z;
            self.walk.place(root.item(), |near, placed, behind| {
                if self.is_alone[near as usize] || *comparisons_left == 0 {
                    return;
                }
                let Aabb { least, most } = self.view_boxes[near as usize];
                let most = most.with_z(reach);
                self.found.clear();
                self.tree.find(&Aabb { least, most }, &mut self.found);
                *comparisons_left = comparisons_left.saturating_sub(self.found.len());
                for &far in &self.found {
                    if far != near && !placed.contains(far) && hides(near, far) {
                        behind.push(far);
                    }
                }
            });
        }
        *comparisons_left > 0 || boxes.len() < 2
    }

    /// Slab by slab if there are such, and then the farthest first.
    fn sort_roots(&mut self, eye: &Eye, boxes: &[Bounds]) {
        let slabs = (0..3).find_map(|axis| slab_ranks(eye, boxes, axis, &mut self.roots));
        self.roots.entries.clear();
        let by_depth = (0..)
            .zip(&self.view_boxes)
            .map(|(index, own)| Keyed::by_depth(own.least.z, index));
        self.roots.entries.extend(by_depth);
        self.roots.sort();
        self.is_alone.clear();
        self.is_alone.resize(boxes.len(), false);
        if let Some(ranks) = slabs {
            let rank = |root: &Keyed| ranks[root.item() as usize];
            self.roots.entries.sort_by_cached_key(rank);
            for slab in self.roots.entries.chunk_by(|a, b| rank(a) == rank(b)) {
                self.is_alone[slab[0].item() as usize] = slab.len() == 1;
            }
        }
    }

    /// Back to front.
    pub(crate) fn sequence(&self) -> &[u32] {
        &self.walk.order
    }

    /// The sets of boxes that overlap in cycles, and so have no order.
    pub(crate) fn cycles(&self) -> impl Iterator<Item = &[u32]> {
        self.walk
            .cyclic_components
            .iter()
            .map(|cycle| self.walk.members(cycle))
    }

    /// Brings boxes of one group together where the order allows. `groups` follows the order.
    pub(crate) fn regroup(&mut self, groups: &[u32]) {
        (self.regrouper).regroup(&mut self.walk.order, &self.view_boxes, groups);
    }
}

/// Divides the boxes into slabs at the gaps between them along an axis, and gives each box the
/// place of its slab, back to front. `None` unless there is a slab for every two boxes.
///
/// Stacked sheets all overlap on screen, so comparing them in pairs would take quadratic time.
fn slab_ranks(eye: &Eye, boxes: &[Bounds], axis: usize, sort: &mut KeySort) -> Option<Vec<u32>> {
    if boxes.len() < FEWEST_FOR_SLABS {
        return None;
    }
    // Rounding keeps the order of coordinates, so a gap in `f32` is a true one.
    let by_top = (0..)
        .zip(boxes)
        .map(|(index, own)| Keyed::by_depth(own.1[axis] as f32, index));
    sort.entries.clear();
    sort.entries.extend(by_top);
    sort.sort();
    let (mut ranks, mut slabs, mut bottom) = (vec![0; boxes.len()], 0, f32::INFINITY);
    let mut rank = 0;
    let mut has_passed_eye = false;
    for entry in &sort.entries {
        let (least, most) = boxes[entry.item() as usize];
        if entry.depth() < bottom {
            // Slabs above the eye are drawn downward, then those below it upward. The last that
            // reaches above the eye may hold it, and comes after both.
            slabs += 1;
            if !has_passed_eye && eye.seen_from(most)[axis] > 0.0 {
                has_passed_eye = true;
                let holds_eye = ranks.iter_mut().filter(|own| slabs > 1 && **own == rank);
                holds_eye.for_each(|own| *own = u32::MAX);
            }
            rank = if has_passed_eye {
                u32::MAX - slabs
            } else {
                slabs
            };
        }
        bottom = bottom.min(least[axis] as f32);
        ranks[entry.item() as usize] = rank;
    }
    (2 * slabs as usize >= boxes.len()).then_some(ranks)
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
