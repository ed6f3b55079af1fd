//! Regroups one stretch of an order, so that several threads can share the whole.

use super::table::Places;
use crate::{
    order::runs::{Block, Regrouper, Tile, Tiles},
    scene::painting::Run,
};

/// Fragments are looked up this many at a time, so that their cache misses overlap.
const BATCH: usize = 512;

#[derive(Default)]
pub(super) struct Stretch {
    regrouper: Regrouper,
    /// Fragments with their members and tiles.
    batch: Vec<(u32, u32, Block)>,
    /// The stretch's fragments, in their first order.
    triangles: Vec<[u32; 3]>,
    /// Consecutive triangles that went into one run: how many, and which.
    bundles: Vec<(u32, u32)>,
    /// For each run, where its next triangle goes.
    next: Vec<u32>,
}

impl Stretch {
    /// `seen_in` holds the tile of every vertex of every member.
    pub(super) fn regroup(
        &mut self,
        fragments: &[u32],
        places: &Places,
        tiles: &Tiles,
        seen_in: &[Vec<Tile>],
    ) {
        self.regrouper.begin(tiles, seen_in.len());
        self.triangles.clear();
        self.triangles.reserve_exact(fragments.len());
        self.bundles.clear();
        // Neighbours in the order are often neighbours on screen, and can be placed together.
        let mut open: Option<(Block, u32, u32)> = None;
        for batch in fragments.chunks(BATCH) {
            self.look_up(batch, places, seen_in);
            for at in 0..self.batch.len() {
                let (fragment, member, block) = self.batch[at];
                if let Some((bundle, group, count)) = &mut open
                    && (*group == member) & bundle.union(block).is_small()
                {
                    (*bundle, *count) = (bundle.union(block), *count + 1);
                    continue;
                }
                self.place(tiles, open.take());
                if block.is_small() {
                    open = Some((block, member, 1));
                } else if let Some(corners) = places.corners(fragment) {
                    self.bundles
                        .push((1, self.regrouper.place(tiles, corners, member)));
                }
            }
        }
        self.place(tiles, open);
    }

    fn look_up(&mut self, fragments: &[u32], places: &Places, seen_in: &[Vec<Tile>]) {
        self.batch.clear();
        for &fragment in fragments {
            if let Some((member, indices)) = places.table.get(fragment) {
                let at =
                    |corner: usize| Block::from(seen_in[member as usize][indices[corner] as usize]);
                self.batch
                    .push((fragment, member, at(0).union(at(1)).union(at(2))));
                self.triangles.push(*indices);
            }
        }
    }

    #[inline]
    fn place(&mut self, tiles: &Tiles, bundle: Option<(Block, u32, u32)>) {
        if let Some((block, group, count)) = bundle {
            self.bundles.push((
                count,
                self.regrouper.place_block(tiles, block, group, count),
            ));
        }
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    /// Adds the runs, which start where the last of `runs` ends.
    pub(super) fn list_runs(&self, runs: &mut Vec<Run>) {
        let mut end = runs.last().map_or(0, |run| run.indices.end);
        runs.extend(self.regrouper.runs.iter().map(|run| {
            end += 3 * run.fragments;
            Run {
                member: run.group,
                indices: end - 3 * run.fragments..end,
            }
        }));
    }

    /// Writes the triangles run by run.
    pub(super) fn write(&mut self, output: &mut [[u32; 3]]) {
        let mut total = 0;
        self.next.clear();
        self.next.extend(self.regrouper.runs.iter().map(|run| {
            total += run.fragments;
            total - run.fragments
        }));
        let mut triangles = self.triangles.iter();
        for &(count, run) in &self.bundles {
            let next = &mut self.next[run as usize];
            let slots = &mut output[*next as usize..][..count as usize];
            slots
                .iter_mut()
                .zip(triangles.by_ref())
                .for_each(|(slot, triangle)| *slot = *triangle);
            *next += count;
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.regrouper.memory_bytes()
            + size_of_val(&self.triangles[..])
            + size_of_val(&self.bundles[..])
    }
}
