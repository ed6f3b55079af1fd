//! Rearranges a valid order so that it needs fewer draws.
//!
//! A *group* is the fragments that can share a draw, and a *run* is consecutive fragments of one group.
//! An exact order interleaves groups far more than it has to, since only fragments that overlap on
//! screen must keep their order.
//!
//! Each screen tile remembers the last run that touched it. A fragment joins the earliest run of
//! its group that is not before any of its tiles' runs, so fragments that share a tile keep their
//! order. With more time, `overlap_grid` relaxes that to the fragments that truly overlap.

mod boxes;
mod overlap_grid;
mod tiles;

use glam::{BVec4A, Vec4};

pub(crate) use boxes::BoxRegrouper;
pub(crate) use overlap_grid::{Outline, OverlapGrid};
pub(crate) use tiles::{Block, Corners, Tile, Tiles};

/// With many groups the tables of next runs grow large. Past this size they start afresh.
const MOST_TABLE_ENTRIES: usize = 1 << 20;

/// Reuses its memory from one view to the next.
#[derive(Default)]
pub(crate) struct Regrouper {
    /// For each tile. As floats, four can be compared at once on every processor, and they are
    /// exact for more runs than an order can have fragments.
    last_runs: Vec<f32>,
    /// In place of those, if fragments are placed exactly.
    overlap_grid: OverlapGrid,
    /// How many fragments each has, in drawing order.
    pub runs: Vec<u32>,
    /// For each group and each run from `first_open` on, the group's first run that is not earlier.
    next_runs: Vec<Vec<u32>>,
    table_entries: usize,
    /// Runs before this one take no more fragments.
    first_open: usize,
}

impl Regrouper {
    pub(crate) fn begin(&mut self, tiles: &Tiles, groups: usize, is_exact: bool) {
        self.last_runs.clear();
        match is_exact {
            true => self.overlap_grid.begin(tiles.count()),
            false => self.last_runs.resize(tiles.count(), 0.0),
        }
        self.runs.clear();
        self.next_runs.resize_with(groups, Vec::new);
        self.close_runs();
    }

    fn close_runs(&mut self) {
        self.next_runs.iter_mut().for_each(Vec::clear);
        (self.first_open, self.table_entries) = (self.runs.len(), 0);
    }

    /// Gives the next `fragments` of the order, which lie in one small block, their run.
    #[inline]
    pub(crate) fn place_block(
        &mut self,
        tiles: &Tiles,
        block: Block,
        group: u32,
        fragments: u32,
    ) -> u32 {
        let (first, width, height) = tiles.locate(block);
        let columns = Vec4::new(0.0, 1.0, 2.0, 3.0).cmplt(Vec4::splat(width));
        let mask =
            |row: usize| -> BVec4A { columns & Vec4::splat(row as f32).cmplt(Vec4::splat(height)) };
        let mut latest = Vec4::ZERO;
        for row in 0..Block::SIDE {
            let runs = Vec4::from_slice(&self.last_runs[first + row * tiles.stride()..]);
            latest = latest.max(Vec4::select(mask(row), runs, Vec4::ZERO));
        }
        let run = self.join(latest.max_element() as i32 as u32, group, fragments);
        for row in 0..Block::SIDE {
            let runs = &mut self.last_runs[first + row * tiles.stride()..];
            Vec4::select(mask(row), Vec4::splat(run as f32), Vec4::from_slice(runs))
                .write_to_slice(runs);
        }
        run
    }

    /// Gives the next fragment of the order its run, however many tiles it covers.
    pub(crate) fn place(&mut self, tiles: &Tiles, corners: Corners, group: u32) -> u32 {
        let mut latest = 0.0;
        tiles.for_tiles(corners, |tile| latest = self.last_runs[tile].max(latest));
        let run = self.join(latest as u32, group, 1);
        tiles.for_tiles(corners, |tile| self.last_runs[tile] = run as f32);
        run
    }

    /// The same, held back only by the fragments that it overlaps.
    pub(crate) fn place_exactly(&mut self, tiles: &Tiles, corners: Corners, group: u32) -> u32 {
        let open_from = |earliest| {
            self.next_run(earliest, group)
                .unwrap_or(self.runs.len() as u32)
        };
        let (mut run, footprints) = (open_from(0), tiles.footprints(corners));
        for (outline, rectangle) in &footprints {
            rectangle.for_each(|tile| {
                self.overlap_grid
                    .raise_run(&mut run, tile, outline, open_from)
            });
        }
        let run = self.join(run, group, 1);
        for (outline, rectangle) in footprints {
            self.overlap_grid.begin_outline(outline);
            rectangle.for_each(|tile| self.overlap_grid.add_to_tile(tile, run));
        }
        run
    }

    #[inline]
    fn next_run(&self, earliest: u32, group: u32) -> Option<u32> {
        let earliest = (earliest as usize).saturating_sub(self.first_open);
        self.next_runs[group as usize].get(earliest).copied()
    }

    #[inline]
    fn join(&mut self, earliest: u32, group: u32, fragments: u32) -> u32 {
        let run = (self.next_run(earliest, group)).unwrap_or_else(|| self.open(group));
        self.runs[run as usize] += fragments;
        run
    }

    fn open(&mut self, group: u32) -> u32 {
        if self.table_entries > MOST_TABLE_ENTRIES {
            self.close_runs();
        }
        let run = self.runs.len() as u32;
        self.runs.push(0);
        let (table, size) = (
            &mut self.next_runs[group as usize],
            self.runs.len() - self.first_open,
        );
        self.table_entries += size - table.len();
        table.resize(size, run);
        run
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.last_runs[..])
            + self.overlap_grid.memory_bytes()
            + size_of_val(&self.runs[..])
            + size_of::<u32>() * self.table_entries
    }
}

/// An order with fewer runs than this is not worth regrouping.
pub(crate) const FEW_RUNS: usize = 64;

/// `groups` has a small number for each member.
fn count_groups(groups: &[u32]) -> usize {
    groups.iter().max().map_or(0, |&last| last as usize + 1)
}

pub(crate) fn is_worth_regrouping(runs: usize, groups: &[u32]) -> bool {
    runs > FEW_RUNS.max(2 * count_groups(groups))
}
