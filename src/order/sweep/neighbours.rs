//! Finds the pairs of triangles whose boxes meet both on screen and in depth, and filters them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};

use super::{filter::Pairs, leaf::Leaf, triangles::Triangles};
use crate::{
    Error, Limit,
    geometry::{Aabb, Block, BoxTree, LANES},
    work::{Budget, bytes_of, lock, reuse},
};

/// Leaves in a task. Fixed, so that the result does not depend on the threads.
const LEAVES_TO_FILL: usize = 128;
const LEAVES_TO_FILTER: usize = 12;

#[derive(Default)]
pub(super) struct Neighbours {
    /// Its items are triangles.
    pub tree: BoxTree,
    leaves: Vec<Leaf>,
    tasks: Vec<Pairs>,
    /// How many of the tasks were done.
    done: usize,
}

impl Neighbours {
    pub(super) async fn build_tree(&mut self, triangles: &Triangles, budget: &Budget) {
        self.tree.leaves.clear();
        for own in triangles.active.leaves() {
            let block = self.tree.leaves.push_mut(Block::default());
            (block.items.iter_mut().zip(own)).for_each(|(item, entry)| *item = entry.item());
        }
        let leaves = reuse(&mut self.leaves, self.tree.leaves.len()).chunks_mut(LEAVES_TO_FILL);
        let mut tasks: smallvec::SmallVec<[_; 32]> = leaves
            .zip(self.tree.leaves.chunks_mut(LEAVES_TO_FILL))
            .collect();
        budget.checkpoint().await;
        budget.parallelism.all(&mut tasks, |(leaves, blocks)| {
            dispatch!(Level::new(), simd => {
                for (leaf, block) in leaves.iter_mut().zip(&mut **blocks) {
                    leaf.fill(simd, block, triangles);
                }
            });
        });
        drop(tasks);
        self.tree.grow_branches();
        self.done = 0;
    }

    /// After an error, the pairs that were found until then are kept.
    pub(super) async fn find_pairs(
        &mut self,
        triangles: usize,
        budget: &Budget,
    ) -> Result<(), Error> {
        let count = self.tree.leaves.len();
        let tasks = reuse(&mut self.tasks, count.div_ceil(LEAVES_TO_FILTER));
        for (task, first) in tasks.iter_mut().zip((0..).step_by(LEAVES_TO_FILTER)) {
            (task.leaves, task.comparisons) = (first..count.min(first + LEAVES_TO_FILTER), 0);
            task.linked.clear();
            task.undecided.clear();
        }
        let comparisons = Limit::Comparisons.for_triangles(triangles).meter();
        let overlaps = Limit::Overlaps.for_triangles(triangles).meter();
        let growth = AtomicUsize::new(0);
        let outcome = std::sync::Mutex::new(Ok(()));
        let find = |task: &mut Pairs| {
            if lock(&outcome).is_err() {
                return;
            }
            let held_before = bytes_of(&task.linked) + bytes_of(&task.undecided);
            dispatch!(Level::new(), simd => task.find(simd, &self.tree, &self.leaves, budget));
            let found = task.linked.len() + task.undecided.len();
            if let Err(error) = overlaps
                .spend(found)
                .and(comparisons.spend(task.comparisons))
            {
                *lock(&outcome) = Err(error);
            }
            let held = bytes_of(&task.linked) + bytes_of(&task.undecided);
            let grown = held - held_before;
            budget.report_memory(grown + growth.fetch_add(grown, Relaxed));
        };
        self.done = budget.each(tasks, find).await;
        lock(&outcome).clone()
    }

    pub(super) fn pairs(&self) -> &[Pairs] {
        &self.tasks[..self.done]
    }

    pub(super) fn slot_count(&self) -> usize {
        self.tree.leaves.len() * LANES
    }

    /// `None` for an empty slot.
    #[inline]
    pub(super) fn triangle_in(&self, slot: u32) -> Option<u32> {
        Some(self.triangle(slot)).filter(|&triangle| triangle != u32::MAX)
    }

    #[inline]
    pub(super) fn triangle(&self, slot: u32) -> u32 {
        self.tree.leaves[slot as usize / LANES].items[slot as usize % LANES]
    }

    #[inline]
    pub(super) fn bounds(&self, slot: u32) -> Aabb {
        self.tree.leaves[slot as usize / LANES].get(slot as usize % LANES)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let tasks = self.tasks.iter();
        self.tree.memory_bytes()
            + bytes_of(&self.leaves)
            + tasks
                .map(|task| bytes_of(&task.linked) + bytes_of(&task.undecided))
                .sum::<usize>()
    }
}
