//! Turns a sequence of fragments into an [`IslandOrder`], with long runs where that pays.

use std::{sync::Arc, time::Duration};

use glam::Vec3A;

use super::{
    copy::{LONG_ORDER, copy_in_order},
    fragments::FragmentList,
    index_list::IndexList,
    island_order::IslandOrder,
    regroup::{RegroupInput, Section},
    table::{FragmentTable, Positions},
};
use crate::{
    geometry::{Eye, IndexedFragment, Part},
    order::runs::{Tile, Tiles, is_worth_regrouping},
    work::{Budget, Parallelism, bytes_of},
};

/// How many tiles a typical fragment covers when regrouping.
const TILES_PER_FRAGMENT: f32 = 1.5;
/// Roughly what regrouping takes for each fragment on a desktop, by tiles and by true overlaps.
const COST_BY_TILES: Duration = Duration::from_nanos(30);
const COST_BY_OVERLAPS: Duration = Duration::from_nanos(500);
/// Where runs have more fragments than this, their draws cost less than finding true overlaps.
const SHORT_RUN: usize = 32;

/// Memory from an island's earlier orders. Megabytes that are fresh from the system cost a page fault
/// for every few hundred fragments.
#[derive(Default)]
pub(in crate::scene) struct SpareBuffers {
    fragments: Vec<IndexedFragment>,
    sequence: Vec<u32>,
    list: IndexList,
}

impl SpareBuffers {
    /// It is empty.
    pub(in crate::scene) fn take_sequence(&mut self) -> Vec<u32> {
        self.sequence.clear();
        std::mem::take(&mut self.sequence)
    }

    /// It has no fragments.
    pub(in crate::scene) fn take_list(&mut self, parts: &Arc<[Part]>) -> FragmentList {
        let mut list = FragmentList::empty(parts);
        self.fragments.clear();
        list.fragments = std::mem::take(&mut self.fragments);
        list
    }

    /// Keeps the memory of fragments that have been written out.
    pub(in crate::scene) fn recycle_fragments(&mut self, table: FragmentTable, sequence: Vec<u32>) {
        self.sequence = sequence;
        if let Some(list) = Arc::into_inner(table.first.list) {
            self.fragments = list.fragments;
        }
    }

    /// Keeps the memory of an order that nothing draws any more.
    pub(in crate::scene) fn recycle(&mut self, order: IslandOrder) {
        let (deferred, list) = order.into_buffers();
        if let Some((table, sequence)) = deferred {
            self.recycle_fragments(table, sequence);
        }
        self.list = list.unwrap_or_default();
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        bytes_of(&self.fragments) + bytes_of(&self.sequence) + self.list.memory_bytes()
    }
}

/// Fragments, back to front.
pub(in crate::scene) struct FragmentOrder {
    pub table: FragmentTable,
    /// Numbers in the table.
    pub sequence: Vec<u32>,
    /// In the space of the table's parts.
    pub eye: Eye,
}

impl FragmentOrder {
    /// Whether it goes from one group to another so often that regrouping would pay.
    pub(in crate::scene) fn has_short_runs(&self, groups: &[u32]) -> bool {
        is_worth_regrouping(estimate_runs(&self.table, &self.sequence, groups), groups)
    }

    /// Writes it as it is. `groups` has the group of each member.
    pub(in crate::scene) fn write(
        self,
        groups: &[u32],
        parallelism: Parallelism,
        spare: &mut SpareBuffers,
    ) -> IslandOrder {
        let Self {
            table, sequence, ..
        } = self;
        let is_one_group = groups.iter().all(|&group| group == 0);
        if is_one_group && sequence.len() > LONG_ORDER && !table.leaves_some_out() {
            return IslandOrder::deferred(table, sequence);
        }
        let list = copy_in_order(
            &table,
            &sequence,
            parallelism,
            std::mem::take(&mut spare.list),
        );
        let cuts = table.cuts();
        spare.recycle_fragments(table, sequence);
        IslandOrder::written(cuts, list)
    }
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(in crate::scene) struct RegroupingWriter {
    tiles: Tiles,
    /// The tile of every vertex of every member.
    vertex_tiles: Vec<Vec<Tile>>,
    sections: [Section; 2],
}

impl RegroupingWriter {
    /// Writes an order with the same picture and fewer draws. `None` if there is no time for that.
    pub(in crate::scene) async fn write(
        &mut self,
        FragmentOrder {
            table,
            sequence,
            eye,
        }: &FragmentOrder,
        groups: &[u32],
        budget: &Budget,
    ) -> Option<IslandOrder> {
        let has_time = |per_fragment: Duration| {
            let time_left = budget.with_grace().deadline().time_left();
            time_left.is_none_or(|left| per_fragment * (sequence.len() as u32) < left)
        };
        if !has_time(COST_BY_TILES) {
            return None;
        }
        let parallelism = budget.parallelism.only_if(sequence.len() > LONG_ORDER);
        budget.checkpoint().await;
        let positions = Positions::new(table);
        budget.checkpoint().await;
        self.tiles.fit(
            eye,
            positions.bounds,
            positions.samples(sequence),
            TILES_PER_FRAGMENT,
        );
        let by_overlaps = estimate_runs(table, sequence, groups) * SHORT_RUN > sequence.len()
            && has_time(COST_BY_OVERLAPS);
        if !by_overlaps {
            self.find_vertex_tiles(&positions, parallelism);
        }

        let input = RegroupInput {
            positions: &positions,
            tiles: &self.tiles,
            groups,
            vertex_tiles: (!by_overlaps).then_some(&self.vertex_tiles),
        };
        let is_long = sequence.len() > LONG_ORDER;
        let halves = sequence.split_at(if is_long {
            sequence.len() / 2
        } else {
            sequence.len()
        });
        let ([far, near], budget) = (&mut self.sections, &budget.with_parallelism(parallelism));
        budget
            .both(
                far.regroup(halves.0, input, budget),
                near.regroup(halves.1, input, budget),
            )
            .await;
        budget.checkpoint().await;

        let mut list = IndexList {
            indices: vec![0; 3 * (far.triangle_count() + near.triangle_count())],
            runs: Vec::new(),
        };
        let outputs = list
            .indices
            .as_chunks_mut()
            .0
            .split_at_mut(far.triangle_count());
        parallelism.both(|| far.write(outputs.0), || near.write(outputs.1));
        far.list_runs(&mut list.runs);
        near.list_runs(&mut list.runs);
        Some(IslandOrder::written(table.cuts(), list))
    }

    fn find_vertex_tiles(&mut self, positions: &Positions, parallelism: Parallelism) {
        self.vertex_tiles
            .resize_with(positions.members.len(), Vec::new);
        let mut members: Vec<_> = self
            .vertex_tiles
            .iter_mut()
            .zip(&positions.members)
            .collect();
        parallelism.all(&mut members, |(tiles, (points, shift))| {
            tiles.clear();
            tiles.extend(
                points
                    .iter()
                    .map(|&point| self.tiles.tile_at(Vec3A::from(point) + *shift)),
            );
        });
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        let sections = self.sections.iter().map(Section::memory_bytes);
        sections.chain(self.vertex_tiles.iter().map(bytes_of)).sum()
    }
}

/// How often a sequence goes from one group to another, going by some sections of it.
fn estimate_runs(table: &FragmentTable, sequence: &[u32], groups: &[u32]) -> usize {
    const SECTION: usize = 32;
    let stride = sequence.len() / (32 * SECTION) + 1;
    let switches = sequence.chunks(SECTION).step_by(stride).map(|section| {
        let mut members = section
            .iter()
            .filter_map(|&fragment| Some(groups[table.lookup().get(fragment)?.0 as usize]));
        let first = members.next().unwrap_or_default();
        members
            .fold((first, 0), |(last, switches), member| {
                (member, switches + usize::from(member != last))
            })
            .1
    });
    1 + stride * switches.sum::<usize>()
}
