//! Regroups one stretch of an order, so that several threads can share the whole.

use std::ops::Range;

use super::table::Places;
use crate::{
    order::runs::{Block, Regrouper, Tile, Tiles},
    scene::listing::Run,
    work::{Budget, bytes_of},
};

/// Fragments are looked up this many at a time, so that their cache misses overlap.
const BATCH: usize = 512;

/// Consecutive triangles of one member that went into one run.
#[derive(Clone, Copy)]
struct Bundle {
    member: u32,
    count: u32,
    run: u32,
}

/// What all stretches of an order share.
#[derive(Clone, Copy)]
pub(super) struct Survey<'a> {
    pub places: &'a Places<'a>,
    pub tiles: &'a Tiles,
    /// Of each member.
    pub groups: &'a [u32],
    /// The tile of every vertex of every member. Without these, fragments are placed exactly.
    pub seen_in: Option<&'a [Vec<Tile>]>,
}

#[derive(Default)]
pub(super) struct Stretch {
    regrouper: Regrouper,
    /// Fragments with their members and tiles.
    batch: Vec<(u32, u32, Block)>,
    /// The stretch's fragments, in their first order.
    triangles: Vec<[u32; 3]>,
    bundles: Vec<Bundle>,
    /// For each run, where its next triangle and its next bundle go.
    next: Vec<(u32, u32)>,
    /// The member and the size of each bundle, in the new order.
    written: Vec<(u32, u32)>,
}

impl Stretch {
    pub(super) async fn regroup(&mut self, fragments: &[u32], survey: Survey<'_>, budget: &Budget) {
        (self.regrouper).begin(survey.tiles, survey.groups.len(), survey.seen_in.is_none());
        self.triangles.clear();
        self.triangles.reserve_exact(fragments.len());
        self.bundles.clear();
        let place = |range: Range<usize>| match survey.seen_in {
            Some(seen_in) => self.place_by_tiles(&fragments[range], survey, seen_in),
            None => self.place_exactly(&fragments[range], survey),
        };
        budget.in_steps(fragments.len(), place).await;
    }

    fn place_exactly(
        &mut self,
        fragments: &[u32],
        Survey {
            places,
            tiles,
            groups,
            ..
        }: Survey,
    ) {
        let mut batch = Vec::with_capacity(BATCH);
        for fragments in fragments.chunks(BATCH) {
            for (member, indices) in fragments.iter().filter_map(|&own| places.table.get(own)) {
                batch.push((member, places.corners_of(member, indices)));
                self.triangles.push(*indices);
            }
            for (member, corners) in batch.drain(..) {
                let run = (self.regrouper).place_exactly(tiles, corners, groups[member as usize]);
                match self.bundles.last_mut() {
                    Some(last) if (last.member, last.run) == (member, run) => last.count += 1,
                    _ => self.bundles.push(Bundle {
                        member,
                        count: 1,
                        run,
                    }),
                }
            }
        }
    }

    fn place_by_tiles(&mut self, fragments: &[u32], survey: Survey, seen_in: &[Vec<Tile>]) {
        let Survey {
            places,
            tiles,
            groups,
            ..
        } = survey;
        // Neighbours in the order are often neighbours on screen, and can be placed together.
        let mut open: Option<(Block, u32, u32)> = None;
        for batch in fragments.chunks(BATCH) {
            self.look_up(batch, places, seen_in);
            for at in 0..self.batch.len() {
                let (fragment, member, block) = self.batch[at];
                if let Some((bundle, owner, count)) = &mut open
                    && (*owner == member) & bundle.union(block).is_small()
                {
                    (*bundle, *count) = (bundle.union(block), *count + 1);
                    continue;
                }
                self.place(survey, open.take());
                if block.is_small() {
                    open = Some((block, member, 1));
                } else if let Some(corners) = places.corners(fragment) {
                    let run = self
                        .regrouper
                        .place(tiles, corners, groups[member as usize]);
                    self.bundles.push(Bundle {
                        member,
                        count: 1,
                        run,
                    });
                }
            }
        }
        self.place(survey, open);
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
    fn place(&mut self, survey: Survey, bundle: Option<(Block, u32, u32)>) {
        if let Some((block, member, count)) = bundle {
            let group = survey.groups[member as usize];
            let run = (self.regrouper).place_block(survey.tiles, block, group, count);
            self.bundles.push(Bundle { member, count, run });
        }
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    /// Adds the runs that were written, which start where the last of `runs` ends.
    pub(super) fn list_runs(&self, runs: &mut Vec<Run>) {
        let mut end = runs.last().map_or(0, |run| run.indices.end);
        runs.extend(self.written.chunk_by(|a, b| a.0 == b.0).map(|bundles| {
            let start = end;
            end += 3 * bundles.iter().map(|&(_, count)| count).sum::<u32>();
            Run {
                member: bundles[0].0,
                indices: start..end,
            }
        }));
    }

    /// Writes the triangles run by run.
    pub(super) fn write(&mut self, output: &mut [[u32; 3]]) {
        self.next.clear();
        (self.next).extend(self.regrouper.runs.iter().map(|&fragments| (fragments, 0)));
        (self.bundles.iter()).for_each(|bundle| self.next[bundle.run as usize].1 += 1);
        let mut totals = (0, 0);
        for sizes in &mut self.next {
            (*sizes, totals) = (totals, (totals.0 + sizes.0, totals.1 + sizes.1));
        }
        self.written.resize(self.bundles.len(), (0, 0));
        let mut triangles = self.triangles.iter();
        for &Bundle { member, count, run } in &self.bundles {
            let (next, place) = &mut self.next[run as usize];
            let slots = &mut output[*next as usize..][..count as usize];
            slots
                .iter_mut()
                .zip(triangles.by_ref())
                .for_each(|(slot, triangle)| *slot = *triangle);
            self.written[*place as usize] = (member, count);
            (*next, *place) = (*next + count, *place + 1);
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.regrouper.memory_bytes()
            + bytes_of(&self.triangles)
            + bytes_of(&self.bundles)
            + bytes_of(&self.written)
    }
}
