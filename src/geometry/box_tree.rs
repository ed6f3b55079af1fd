//! A tree of boxes with eight to a block, which one SIMD comparison searches at once.

use fearless_simd::{Level, dispatch, f32x8, mask32x8, prelude::*};
use glam::{DVec3, Vec3A, Vec4};
use smallvec::SmallVec;

use super::{KeySort, Keyed};
use crate::work::bytes_of;

pub(crate) const LANES: usize = 8;
/// One number for each lane of a block.
pub(crate) type Lanes = [f32; LANES];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Aabb {
    pub least: Vec3A,
    pub most: Vec3A,
}

impl Aabb {
    pub(crate) const EMPTY: Self = Self {
        least: Vec3A::INFINITY,
        most: Vec3A::NEG_INFINITY,
    };

    /// A box in `f64`, grown by `room`. Rounding keeps the order of coordinates, so boxes that meet still
    /// do. The result is finite.
    pub(crate) fn around((least, most): (DVec3, DVec3), room: f64) -> Self {
        let narrow = |point: DVec3| {
            point
                .clamp(DVec3::splat(-1e30), DVec3::splat(1e30))
                .as_vec3a()
        };
        Self {
            least: narrow(least - room),
            most: narrow(most + room),
        }
    }

    #[inline]
    pub(crate) fn with(self, point: Vec3A) -> Self {
        Self {
            least: self.least.min(point),
            most: self.most.max(point),
        }
    }

    #[inline]
    pub(crate) fn meets(&self, other: &Self) -> bool {
        (self.least.cmple(other.most) & other.least.cmple(self.most)).all()
    }

    #[inline]
    pub(crate) fn intersection(&self, other: &Self) -> Self {
        Self {
            least: self.least.max(other.least),
            most: self.most.min(other.most),
        }
    }
}

#[derive(Debug, Clone)]
#[repr(align(32))]
pub(crate) struct Block {
    pub least: [Lanes; 3],
    pub most: [Lanes; 3],
    pub items: [u32; LANES],
}

impl Default for Block {
    fn default() -> Self {
        Self {
            least: [[f32::INFINITY; LANES]; 3],
            most: [[f32::NEG_INFINITY; LANES]; 3],
            items: [u32::MAX; LANES],
        }
    }
}

impl Block {
    #[inline(always)]
    pub(crate) fn get(&self, lane: usize) -> Aabb {
        let point = |[x, y, z]: &[Lanes; 3]| Vec3A::new(x[lane], y[lane], z[lane]);
        Aabb {
            least: point(&self.least),
            most: point(&self.most),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, lane: usize, bounds: &Aabb) {
        for axis in 0..3 {
            (self.least[axis][lane], self.most[axis][lane]) =
                (bounds.least[axis], bounds.most[axis]);
        }
    }

    /// The lanes whose boxes meet `bounds`.
    #[inline(always)]
    pub(crate) fn meeting<S: Simd>(&self, simd: S, bounds: &Aabb) -> LaneSet {
        LaneSet(self.meeting_mask(simd, bounds).to_bitmask() as u32)
    }

    #[inline(always)]
    pub(crate) fn meeting_mask<S: Simd>(&self, simd: S, bounds: &Aabb) -> mask32x8<S> {
        let mut meets = mask32x8::splat(simd, true);
        for axis in 0..3 {
            meets &= f32x8::load_array_ref(simd, &self.least[axis]).simd_le(bounds.most[axis])
                & f32x8::load_array_ref(simd, &self.most[axis]).simd_ge(bounds.least[axis]);
        }
        meets
    }

    #[inline]
    pub(crate) fn union(&self) -> Aabb {
        let halves = |lanes: &Lanes| (Vec4::from_slice(&lanes[..4]), Vec4::from_slice(&lanes[4..]));
        let least = |axis: usize| {
            let (low, high) = halves(&self.least[axis]);
            low.min(high).min_element()
        };
        let most = |axis: usize| {
            let (low, high) = halves(&self.most[axis]);
            low.max(high).max_element()
        };
        Aabb {
            least: Vec3A::new(least(0), least(1), least(2)),
            most: Vec3A::new(most(0), most(1), most(2)),
        }
    }
}

/// Some lanes of a block, one bit for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LaneSet(pub u32);

impl LaneSet {
    #[inline(always)]
    pub(crate) fn after(self, lane: usize) -> Self {
        Self(self.0 & !1 << lane)
    }
}

impl Iterator for LaneSet {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then(|| self.0.trailing_zeros() as usize % LANES)?;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}

#[derive(Debug, Default)]
pub(crate) struct BoxTree {
    /// The blocks that hold the items. Neighbours in space should be neighbours here.
    pub leaves: Vec<Block>,
    /// Level by level from the leaves up. Their items count through the leaves, then through these.
    branches: Vec<Block>,
    /// Where each level starts in `branches`.
    levels: SmallVec<[usize; 8]>,
}

impl BoxTree {
    /// Makes this the tree of `boxes`, whose items are their indices.
    pub(crate) fn fill(&mut self, boxes: &[Aabb], order: &mut KeySort) {
        let place = |item: u32| {
            boxes[item as usize]
                .least
                .midpoint(boxes[item as usize].most)
        };
        order.entries.clear();
        (order.entries).extend((0..boxes.len() as u32).map(|item| Keyed::new(0, item)));
        order.sort_by_place(place);
        order.sort_dense_cells(place);
        self.leaves.clear();
        for entries in order.entries.chunks(LANES) {
            let block = self.leaves.push_mut(Block::default());
            for (lane, entry) in entries.iter().enumerate() {
                block.set(lane, &boxes[entry.item() as usize]);
                block.items[lane] = entry.item();
            }
        }
        self.grow_branches();
    }

    /// Call when the leaves have changed.
    pub(crate) fn grow_branches(&mut self) {
        self.branches.clear();
        self.levels.clear();
        let mut below = 0..self.leaves.len();
        while !below.is_empty() {
            self.levels.push(self.branches.len());
            for first in below.clone().step_by(LANES) {
                let mut branch = Block::default();
                for (lane, child) in (first..below.end).take(LANES).enumerate() {
                    branch.set(lane, &self.block(child).union());
                    branch.items[lane] = child as u32;
                }
                self.branches.push(branch);
            }
            below = below.end..self.leaves.len() + self.branches.len();
            if below.len() == 1 {
                break;
            }
        }
    }

    #[inline(always)]
    fn block(&self, index: usize) -> &Block {
        match index.checked_sub(self.leaves.len()) {
            Some(branch) => &self.branches[branch],
            None => &self.leaves[index],
        }
    }

    /// Visits the leaves below some lanes of a branch, with their lanes that meet `bounds`. `wanted` gives the
    /// lanes of a block that count.
    #[inline(always)]
    fn descend<S: Simd>(
        &self,
        simd: S,
        (branch, lanes): (&Block, LaneSet),
        bounds: &Aabb,
        wanted: impl Fn(usize) -> u32,
        visit: &mut impl FnMut(usize, LaneSet),
    ) {
        let mut open = [(0, LaneSet(0)); 12];
        let (mut height, mut top) = (0, (branch.items[0] as usize, lanes));
        loop {
            let Some(lane) = top.1.next() else {
                if height == 0 {
                    return;
                }
                height -= 1;
                top = open[height];
                continue;
            };
            let (index, block) = (top.0 + lane, self.block(top.0 + lane));
            let lanes = LaneSet(block.meeting(simd, bounds).0 & wanted(index));
            if index < self.leaves.len() {
                visit(index, lanes);
            } else {
                open[height] = std::mem::replace(&mut top, (block.items[0] as usize, lanes));
                height += 1;
            }
        }
    }

    /// Visits `leaf` and the later leaves that come near it, each with its lanes that do.
    #[inline(always)]
    pub(crate) fn near_leaf<S: Simd>(
        &self,
        simd: S,
        leaf: usize,
        mut visit: impl FnMut(usize, LaneSet),
    ) {
        let bounds = self.branches[leaf / LANES].get(leaf % LANES);
        let mut index = leaf;
        for (level, &start) in self.levels.iter().enumerate() {
            let branch = &self.branches[start + index / LANES];
            let own = u32::from(level == 0) << (index % LANES);
            let later = branch.meeting(simd, &bounds).after(index % LANES);
            self.descend(
                simd,
                (branch, LaneSet(later.0 | own)),
                &bounds,
                |_| !0,
                &mut visit,
            );
            index /= LANES;
        }
    }

    /// Adds the items whose boxes meet `bounds`, which must be finite.
    pub(crate) fn find(&self, bounds: &Aabb, found: &mut Vec<u32>) {
        let before = found.len();
        self.find_slots(bounds, found);
        for slot in &mut found[before..] {
            *slot = self.leaves[*slot as usize / LANES].items[*slot as usize % LANES];
        }
    }

    /// The same for their slots: the leaf times the lanes, plus the lane.
    pub(crate) fn find_slots(&self, bounds: &Aabb, found: &mut Vec<u32>) {
        let Some(root) = self.branches.last() else {
            return;
        };
        dispatch!(Level::new(), simd => {
            let mut add = |leaf: usize, lanes: LaneSet| {
                for lane in lanes {
                    found.push((leaf * LANES + lane) as u32);
                }
            };
            self.descend(simd, (root, root.meeting(simd, bounds)), bounds, |_| !0, &mut add);
        });
    }

    /// Like [`find`](Self::find), among the items that remain.
    pub(crate) fn find_remaining(
        &self,
        remaining: &Remaining,
        bounds: &Aabb,
        found: &mut Vec<u32>,
    ) {
        let Some(root) = self.branches.last() else {
            return;
        };
        dispatch!(Level::new(), simd => {
            let mut add = |leaf: usize, lanes: LaneSet| {
                found.extend(lanes.map(|lane| self.leaves[leaf].items[lane]));
            };
            let start = (root, root.meeting(simd, bounds));
            self.descend(simd, start, bounds, |block| remaining.lanes[block].into(), &mut add);
        });
    }

    /// The blocks right above the leaves. Their items are those.
    pub(crate) fn twigs(&self) -> &[Block] {
        &self.branches[..self.leaves.len().div_ceil(LANES)]
    }

    /// Makes this the tree of another's twigs.
    pub(crate) fn fill_with_twigs(&mut self, other: &Self) {
        self.leaves.clear();
        for (twigs, first) in other.twigs().chunks(LANES).zip((0..).step_by(LANES)) {
            let block = self.leaves.push_mut(Block::default());
            for (lane, twig) in twigs.iter().enumerate() {
                block.set(lane, &twig.union());
                block.items[lane] = first + lane as u32;
            }
        }
        self.grow_branches();
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.leaves) + bytes_of(&self.branches)
    }
}

/// The items of a tree that have not been crossed off. A search skips the branches that have none.
#[derive(Default)]
pub(crate) struct Remaining {
    /// For each block, a bit for each lane.
    lanes: Vec<u8>,
    /// For each block, and then for each item: its slot in the block above it, if there is one.
    slots: Vec<u32>,
}

impl Remaining {
    /// All items of the tree, which are numbers below `item_count`.
    pub(crate) fn reset(&mut self, tree: &BoxTree, item_count: usize) {
        let block_count = tree.leaves.len() + tree.branches.len();
        self.lanes.clear();
        self.slots.clear();
        self.slots.resize(block_count + item_count, u32::MAX);
        for (index, block) in tree.leaves.iter().chain(&tree.branches).enumerate() {
            let first = if index < tree.leaves.len() {
                block_count
            } else {
                0
            };
            let items = block.items.iter().take_while(|&&item| item != u32::MAX);
            for (slot, &item) in (index * LANES..).zip(items.clone()) {
                self.slots[first + item as usize] = slot as u32;
            }
            self.lanes.push(((1_u32 << items.count()) - 1) as u8);
        }
    }

    #[inline]
    pub(crate) fn cross_off(&mut self, item: u32) {
        let mut slot = self.slots[self.lanes.len() + item as usize] as usize;
        while let Some(lanes) = self.lanes.get_mut(slot / LANES) {
            *lanes &= !(1 << (slot % LANES));
            if *lanes != 0 {
                return;
            }
            slot = self.slots[slot / LANES] as usize;
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.lanes) + bytes_of(&self.slots)
    }
}
