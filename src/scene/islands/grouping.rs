//! Merges boxes that touch, until none do.

use super::bounds::TieBounds;
use crate::geometry::{Aabb, BoxTree, KeySort};

/// Merged boxes grow and touch others. If that goes on for this long, all become one.
const MOST_ROUNDS: usize = 32;

/// Reuses its memory from one grouping to the next.
#[derive(Default)]
pub(super) struct Grouping {
    /// For each box, one that it was merged into, or itself.
    parents: Vec<u32>,
    /// For each root, the union of its group.
    pub bounds: Vec<TieBounds>,
    roots: Vec<u32>,
    boxes: Vec<Aabb>,
    tree: BoxTree,
    sort: KeySort,
    found: Vec<u32>,
}

impl Grouping {
    /// The pairs in `merged_pairs` are merged whether they touch or not.
    pub(super) fn group(
        &mut self,
        bounds: impl Iterator<Item = TieBounds>,
        merged_pairs: impl Iterator<Item = [u32; 2]>,
    ) {
        self.bounds.clear();
        self.bounds.extend(bounds);
        self.parents.clear();
        self.parents.extend(0..self.bounds.len() as u32);
        self.roots.clone_from(&self.parents);
        merged_pairs.for_each(|[a, b]| self.merge(a, b));
        self.keep_roots();
        self.grow_largest();
        if (0..MOST_ROUNDS).all(|_| self.merge_touching()) {
            (1..self.roots.len()).for_each(|at| self.merge(self.roots[0], self.roots[at]));
        }
    }

    #[inline]
    pub(super) fn root_of(&mut self, mut index: u32) -> u32 {
        while self.parents[index as usize] != index {
            let grandparent = self.parents[self.parents[index as usize] as usize];
            (self.parents[index as usize], index) = (grandparent, grandparent);
        }
        index
    }

    #[inline]
    fn merge(&mut self, root: u32, other: u32) {
        let (root, other) = (self.root_of(root) as usize, self.root_of(other) as usize);
        self.parents[other] = root as u32;
        self.bounds[root] = self.bounds[root].union(&self.bounds[other]);
    }

    /// Returns how many roots have gone.
    fn keep_roots(&mut self) -> usize {
        let before = self.roots.len();
        self.roots
            .retain(|&root| self.parents[root as usize] == root);
        before - self.roots.len()
    }

    /// A cloud of sprites, or a lake with all that is in it, becomes one group without a search.
    fn grow_largest(&mut self) {
        let size = |root: &u32| self.bounds[*root as usize].size();
        let Some(&largest) = self.roots.iter().max_by(|a, b| size(a).total_cmp(&size(b))) else {
            return;
        };
        loop {
            for at in 0..self.roots.len() {
                let other = self.roots[at];
                if self.bounds[largest as usize].touches(&self.bounds[other as usize]) {
                    self.merge(largest, other);
                }
            }
            if self.keep_roots() * 16 <= self.roots.len() {
                return;
            }
        }
    }

    /// Returns whether any were merged.
    fn merge_touching(&mut self) -> bool {
        if self.roots.len() < 2 {
            return false;
        }
        self.boxes.clear();
        (self.boxes).extend(
            self.roots
                .iter()
                .map(|&root| self.bounds[root as usize].rounded()),
        );
        self.tree.fill(&self.boxes, &mut self.sort);
        for at in 0..self.roots.len() {
            let own = self.roots[at];
            // One that was merged is searched for in the next round, as part of its group.
            if self.parents[own as usize] != own {
                continue;
            }
            self.found.clear();
            self.tree.find(&self.boxes[at], &mut self.found);
            for hit in 0..self.found.len() {
                let other = self.root_of(self.roots[self.found[hit] as usize]);
                if other != own && self.bounds[own as usize].touches(&self.bounds[other as usize]) {
                    self.merge(own, other);
                }
            }
        }
        self.keep_roots() > 0
    }
}
