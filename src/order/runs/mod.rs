//! Regroups a valid order into long runs of one group.
//!
//! Each screen tile remembers the last run that touched it. A fragment joins the earliest run of
//! its group that is not before any of its tiles' runs, so fragments that share a tile keep their
//! order.

mod layers;
mod tiles;

pub(crate) use layers::Breaks;
use smallvec::SmallVec;
use tiles::Patch;
pub(crate) use tiles::{Corners, Tiles};

/// A run: whose fragments it draws, and how many.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OpenRun {
    pub group: u32,
    pub fragments: u32,
}

/// Reuses its memory from one view to the next.
#[derive(Default)]
pub(crate) struct Regrouper {
    pub tiles: Tiles,
    last_runs: Vec<u32>,
    /// In drawing order.
    pub runs: Vec<OpenRun>,
    /// The runs of each group, ascending.
    by_group: Vec<Vec<u32>>,
    /// Runs before this one take no more fragments.
    first_open: u32,
}

impl Regrouper {
    /// Call after the tiles are fitted.
    pub(crate) fn begin(&mut self, groups: usize) {
        self.last_runs.clear();
        self.last_runs.resize(self.tiles.count(), 0);
        self.runs.clear();
        self.by_group.resize_with(groups, Vec::new);
        self.by_group.iter_mut().for_each(Vec::clear);
        self.first_open = 0;
    }

    /// Makes all later fragments come after all earlier ones.
    pub(crate) fn close_runs(&mut self) {
        self.first_open = self.runs.len() as u32;
    }

    /// Gives the next fragment of the order its run.
    #[inline]
    pub(crate) fn place(&mut self, corners: Corners, group: u32) -> u32 {
        let across = self.tiles.across;
        let mut patches: SmallVec<[Patch; 6]> = SmallVec::new();
        self.tiles.for_patches(corners, |patch| patches.push(patch));
        let mut earliest = self.first_open;
        for patch in &patches {
            for row in 0..patch.rows {
                earliest = self.last_runs[patch.first + row * across..][..patch.width]
                    .iter()
                    .copied()
                    .fold(earliest, u32::max);
            }
        }
        let own = &mut self.by_group[group as usize];
        let run = own
            .get(own.partition_point(|&run| run < earliest))
            .copied()
            .unwrap_or_else(|| {
                own.push(self.runs.len() as u32);
                self.runs.push(OpenRun {
                    group,
                    fragments: 0,
                });
                self.runs.len() as u32 - 1
            });
        self.runs[run as usize].fragments += 1;
        for patch in &patches {
            for row in 0..patch.rows {
                self.last_runs[patch.first + row * across..][..patch.width].fill(run);
            }
        }
        run
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.last_runs[..])
    }
}
