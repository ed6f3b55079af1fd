//! Finds the pairs of nodes whose boxes meet, on screen and in depth, and has each pair decided.

use std::{ops::Range, sync::Mutex};

use fearless_simd::{dispatch, prelude::*, u32x8};
use glam::{Vec3A, Vec3Swizzles};

use super::{
    ScreenInput,
    contacts::Findings,
    kernel::{self, Columns, Verdicts},
    nodes::{Nodes, Outline},
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::{BoxTree, KeySort, Keyed, LANES},
    work::{Budget, bytes_of, lock, reuse},
};

/// Fixed, so that the result does not depend on the threads. A task has whole twigs.
const LEAVES_PER_TASK: usize = 6 * LANES;
/// So many pairs are collected for one call of the kernel.
const BATCH: usize = 512;
/// So many boxes are compared between checks of the budget and the limits.
const STRIDE: usize = 1 << 16;
/// Of the nodes that are too small to compare with each other. They come last in the tree.
const SMALL_CLASS: u32 = 3;

/// Stands for nodes of several sheets.
const MIXED: u32 = u32::MAX;

/// The work on some consecutive leaves, and its result.
#[derive(Default)]
pub(super) struct Task {
    leaves: Range<usize>,
    near_twigs: Vec<u32>,
    near_leaves: Columns<1>,
    near_slots: Columns<1>,
    candidates: Columns<2>,
    overlapping: Columns<2>,
    pub verdicts: Verdicts,
    pub findings: Findings,
}

#[derive(Default)]
pub(super) struct Pairs {
    /// Of the nodes that have an outline.
    pub tree: BoxTree,
    twig_tree: BoxTree,
    /// For each leaf and each twig, the sheet of all that is in each lane.
    sheets: Vec<[u32; LANES]>,
    twig_sheets: Vec<[u32; LANES]>,
    order: KeySort,
    /// The leaves from this one on hold only small nodes.
    first_small_leaf: usize,
    tasks: Vec<Task>,
    task_count: usize,
    widths: Vec<f32>,
}

impl Pairs {
    pub(super) fn build_tree(&mut self, nodes: &Nodes) {
        let extent = |node: u32| nodes.boxes[node as usize].most - nodes.boxes[node as usize].least;
        let (entries, mut total) = (&mut self.order.entries, Vec3A::ZERO);
        entries.clear();
        for (node, _) in ((0..).zip(&nodes.outlines)).filter(|(_, own)| **own != Outline::None) {
            entries.push(Keyed::new(0, node));
            total += extent(node);
        }
        // One large triangle would swell the box of the small ones around it.
        let mean_size = total.xy().element_sum() / entries.len() as f32;
        for entry in entries {
            let (node, size) = (entry.item(), extent(entry.item()).xy().element_sum());
            let class = match nodes.sheets[node as usize] {
                Nodes::SMALL => SMALL_CLASS,
                _ => u32::from(size < 16.0 * mean_size) + u32::from(size < 3.0 * mean_size),
            };
            *entry = Keyed::new(class, node);
        }
        // Depth is scaled so that the mean box is a cube.
        let scale = Vec3A::new(
            1.0,
            1.0,
            (total.xy().element_sum() / (2.0 * total.z)).min(1e12),
        );
        let place = |node: u32| {
            let bounds = &nodes.boxes[node as usize];
            (bounds.least + bounds.most) * scale
        };
        self.order.sort_by_place(place);
        self.order.sort_dense_cells(place);

        self.tree.leaves.clear();
        self.sheets.clear();
        self.first_small_leaf = 0;
        for entries in self.order.leaves() {
            let leaf = self.tree.leaves.push_mut(Default::default());
            let sheets = self
                .sheets
                .push_mut([nodes.sheets[entries[0].item() as usize]; LANES]);
            for (lane, entry) in entries.iter().enumerate() {
                let node = entry.item();
                leaf.set(lane, &nodes.boxes[node as usize]);
                (leaf.items[lane], sheets[lane]) = (node, nodes.sheets[node as usize]);
            }
            if sheets[0] != Nodes::SMALL {
                self.first_small_leaf = self.sheets.len();
            }
        }
        self.tree.grow_branches();
        self.twig_tree.fill_with_twigs(&self.tree);
        let of_twig = |leaves: &[[u32; LANES]]| {
            std::array::from_fn(|lane| leaves.get(lane).map_or(MIXED, common_sheet))
        };
        self.twig_sheets.clear();
        (self.twig_sheets).extend(self.sheets.chunks(LANES).map(of_twig));
    }

    /// Returns false if the budget ran out first.
    pub(super) async fn compare(
        &mut self,
        nodes: &Nodes,
        input: &ScreenInput<'_>,
        budget: &Budget,
    ) -> Result<bool, Error> {
        self.task_count = self.first_small_leaf.div_ceil(LEAVES_PER_TASK);
        let mut all_tasks = std::mem::take(&mut self.tasks);
        let tasks = reuse(&mut all_tasks, self.task_count);
        for (task, first) in tasks.iter_mut().zip((0..).step_by(LEAVES_PER_TASK)) {
            task.leaves = first..self.first_small_leaf.min(first + LEAVES_PER_TASK);
        }
        let meter = |limit: Limit| limit.for_triangles(nodes.count()).meter();
        let meters = [Limit::Contacts, Limit::Overlaps, Limit::Comparisons].map(meter);
        let (outcome, level) = (Mutex::new(Ok(true)), kernel::simd_level());
        let run = |task: &mut Task| {
            let mut ended = lock(&outcome).clone();
            if ended == Ok(true) {
                ended = dispatch!(level, simd => self.run(simd, nodes, task, &meters, budget));
            }
            match ended {
                Ok(true) => task.findings.settle(&task.verdicts.contacts, nodes, input),
                _ => *lock(&outcome) = ended,
            }
        };
        let done = budget.each(tasks, run).await;
        self.tasks = all_tasks;
        lock(&outcome)
            .clone()
            .map(|is_complete| is_complete && done == self.task_count)
    }

    /// The width that at most so many of the crossings to be cut have more than, unless that is all of them.
    pub(super) fn width_of_widest(&mut self, count: usize) -> Option<f32> {
        let cuts = self.tasks[..self.task_count]
            .iter()
            .flat_map(|task| &task.findings.cuts);
        self.widths.clear();
        self.widths.extend(cuts.map(|&(_, width)| width));
        let narrower = self.widths.len().checked_sub(count.saturating_add(1))?;
        Some(
            *self
                .widths
                .select_nth_unstable_by(narrower, f32::total_cmp)
                .1,
        )
    }

    /// Decides the contacts anew, for other thresholds.
    pub(super) fn settle_again(&mut self, nodes: &Nodes, input: &ScreenInput) {
        for task in &mut self.tasks[..self.task_count] {
            task.findings.settle(&task.verdicts.contacts, nodes, input);
        }
    }

    /// Returns false if the budget ran out first. The meters are for contacts, overlaps and comparisons.
    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        nodes: &Nodes,
        task: &mut Task,
        meters: &[Meter; 3],
        budget: &Budget,
    ) -> Result<bool, Error> {
        task.candidates.clear();
        task.overlapping.clear();
        task.verdicts.links.clear();
        task.verdicts.contacts.clear();
        let (records, mut comparisons, mut metered) = (&nodes.records, 0, [0; 3]);
        for leaf in task.leaves.clone() {
            if leaf.is_multiple_of(LANES) {
                let (twig, bounds) = (leaf / LANES, self.tree.twigs()[leaf / LANES].union());
                task.near_twigs.clear();
                self.twig_tree.find(&bounds, &mut task.near_twigs);
                task.near_twigs.retain(|&other| other as usize >= twig);
            }
            self.collect(simd, leaf, task);
            comparisons += LANES * task.near_slots.len();
            let is_last = leaf + 1 == task.leaves.end;
            if task.candidates.len() >= BATCH || is_last {
                kernel::keep_overlapping(
                    simd,
                    records,
                    &mut task.candidates,
                    &mut task.overlapping,
                );
                task.candidates.clear();
            }
            if task.overlapping.len() >= BATCH || is_last {
                kernel::compare(simd, records, &mut task.overlapping, &mut task.verdicts);
                task.overlapping.clear();
            }
            if comparisons > metered[2] + STRIDE || is_last {
                let contacts = task.verdicts.contacts.len();
                let totals = [contacts, contacts + task.verdicts.links.len(), comparisons];
                for ((meter, total), metered) in meters.iter().zip(totals).zip(&mut metered) {
                    meter.spend(total - std::mem::replace(metered, total))?;
                }
                if !is_last && budget.is_spent() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Adds the pairs of a leaf's nodes with those that come later in the tree. It goes down one level at a
    /// time and lists what it meets, since nothing would predict a branch.
    #[inline(always)]
    fn collect<S: Simd>(&self, simd: S, index: usize, task: &mut Task) {
        let (leaf, twigs) = (&self.tree.leaves[index], self.tree.twigs());
        let bounds = twigs[index / LANES].get(index % LANES);
        let lanes = u32x8::from_fn(simd, |lane| lane as u32);
        // No sheet has this number, so a leaf of several sheets leaves nothing out.
        let sheet = common_sheet(&self.sheets[index]).min(MIXED - 1);
        let others = |sheets: &[u32; LANES]| u32x8::load_array_ref(simd, sheets).simd_ne(sheet);

        task.near_leaves.clear();
        task.near_leaves.reserve(LANES * task.near_twigs.len());
        for &twig in &task.near_twigs {
            let leaves = lanes + twig * LANES as u32;
            let is_near = twigs[twig as usize].meeting_mask(simd, &bounds)
                & others(&self.twig_sheets[twig as usize])
                & leaves.simd_ge(index as u32);
            task.near_leaves.push([leaves], is_near);
        }
        task.near_slots.clear();
        task.near_slots.reserve(LANES * task.near_leaves.len());
        for &other in task.near_leaves.column(0) {
            let is_near = self.tree.leaves[other as usize].meeting_mask(simd, &bounds)
                & others(&self.sheets[other as usize]);
            task.near_slots
                .push([lanes + other * LANES as u32], is_near);
        }
        let items = u32x8::load_array_ref(simd, &leaf.items);
        let sheets = u32x8::load_array_ref(simd, &self.sheets[index]);
        let slots = lanes + (index * LANES) as u32;
        task.candidates.reserve(LANES * task.near_slots.len());
        for &slot in task.near_slots.column(0) {
            let (other, lane) = (slot as usize / LANES, slot as usize % LANES);
            let block = &self.tree.leaves[other];
            let is_pair = leaf.meeting_mask(simd, &block.get(lane))
                & sheets.simd_ne(self.sheets[other][lane])
                & slots.simd_lt(slot);
            (task.candidates).push([items, u32x8::splat(simd, block.items[lane])], is_pair);
        }
    }

    /// Roughly the share of the nodes that are too small to compare with each other.
    pub(super) fn small_share(&self) -> f32 {
        1.0 - self.first_small_leaf as f32 / self.sheets.len().max(1) as f32
    }

    pub(super) fn tasks(&self) -> &[Task] {
        &self.tasks[..self.task_count]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let of_task = |task: &Task| {
            task.candidates.memory_bytes()
                + task.overlapping.memory_bytes()
                + task.verdicts.links.memory_bytes()
                + bytes_of(&task.verdicts.contacts)
                + task.findings.memory_bytes()
        };
        self.tree.memory_bytes()
            + self.twig_tree.memory_bytes()
            + bytes_of(&self.sheets)
            + bytes_of(&self.widths)
            + self.order.memory_bytes()
            + self.tasks.iter().map(of_task).sum::<usize>()
    }
}

#[inline]
fn common_sheet(sheets: &[u32; LANES]) -> u32 {
    if *sheets == [sheets[0]; LANES] {
        sheets[0]
    } else {
        MIXED
    }
}
