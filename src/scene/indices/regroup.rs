//! Regroups one section of an order, so that several threads can share the whole.

use std::ops::Range;

use super::{index_list::Run, table::Positions};
use crate::{
    order::runs::{Block, Regrouper, Tile, Tiles},
    work::{Budget, bytes_of},
};

/// Fragments are looked up this many at a time, so that their cache misses overlap.
const CHUNK: usize = 512;

/// Consecutive triangles of one member that went into one run.
#[derive(Clone, Copy)]
struct Span {
    member: u32,
    count: u32,
    run: u32,
}

/// What all sections of an order share.
#[derive(Clone, Copy)]
pub(super) struct RegroupInput<'a> {
    pub positions: &'a Positions<'a>,
    pub tiles: &'a Tiles,
    /// Of each member.
    pub groups: &'a [u32],
    /// The tile of every vertex of every member. Without these, fragments are placed exactly.
    pub vertex_tiles: Option<&'a [Vec<Tile>]>,
}

#[derive(Default)]
pub(super) struct Section {
    regrouper: Regrouper,
    /// Fragments with their members and tiles.
    chunk: Vec<(u32, u32, Block)>,
    /// The section's fragments, in their first order.
    triangles: Vec<[u32; 3]>,
    spans: Vec<Span>,
    /// For each run, where its next triangle and its next span go.
    next: Vec<(u32, u32)>,
    /// The member and the size of each span, in the new order.
    written: Vec<(u32, u32)>,
}

impl Section {
    pub(super) async fn regroup(
        &mut self,
        fragments: &[u32],
        input: RegroupInput<'_>,
        budget: &Budget,
    ) {
        (self.regrouper).begin(
            input.tiles,
            input.groups.len(),
            input.vertex_tiles.is_none(),
        );
        self.triangles.clear();
        self.triangles.reserve_exact(fragments.len());
        self.spans.clear();
        let place = |range: Range<usize>| match input.vertex_tiles {
            Some(vertex_tiles) => self.place_by_tiles(&fragments[range], input, vertex_tiles),
            None => self.place_exactly(&fragments[range], input),
        };
        budget.in_steps(fragments.len(), place).await;
    }

    fn place_exactly(
        &mut self,
        fragments: &[u32],
        RegroupInput {
            positions,
            tiles,
            groups,
            ..
        }: RegroupInput,
    ) {
        let mut chunk = Vec::with_capacity(CHUNK);
        for fragments in fragments.chunks(CHUNK) {
            for (member, indices) in fragments.iter().filter_map(|&own| positions.table.get(own)) {
                chunk.push((member, positions.corners_of(member, indices)));
                self.triangles.push(*indices);
            }
            for (member, corners) in chunk.drain(..) {
                let run = (self.regrouper).place_exactly(tiles, corners, groups[member as usize]);
                match self.spans.last_mut() {
                    Some(last) if (last.member, last.run) == (member, run) => last.count += 1,
                    _ => self.spans.push(Span {
                        member,
                        count: 1,
                        run,
                    }),
                }
            }
        }
    }

    fn place_by_tiles(
        &mut self,
        fragments: &[u32],
        input: RegroupInput,
        vertex_tiles: &[Vec<Tile>],
    ) {
        let RegroupInput {
            positions,
            tiles,
            groups,
            ..
        } = input;
        // Neighbours in the order are often neighbours on screen, and can be placed together.
        let mut open: Option<(Block, u32, u32)> = None;
        for chunk in fragments.chunks(CHUNK) {
            self.look_up(chunk, positions, vertex_tiles);
            for at in 0..self.chunk.len() {
                let (fragment, member, block) = self.chunk[at];
                if let Some((span, owner, count)) = &mut open
                    && (*owner == member) & span.union(block).is_small()
                {
                    (*span, *count) = (span.union(block), *count + 1);
                    continue;
                }
                self.place(input, open.take());
                if block.is_small() {
                    open = Some((block, member, 1));
                } else if let Some(corners) = positions.corners(fragment) {
                    let run = self
                        .regrouper
                        .place(tiles, corners, groups[member as usize]);
                    self.spans.push(Span {
                        member,
                        count: 1,
                        run,
                    });
                }
            }
        }
        self.place(input, open);
    }

    fn look_up(&mut self, fragments: &[u32], positions: &Positions, vertex_tiles: &[Vec<Tile>]) {
        self.chunk.clear();
        for &fragment in fragments {
            if let Some((member, indices)) = positions.table.get(fragment) {
                let at = |corner: usize| {
                    Block::from(vertex_tiles[member as usize][indices[corner] as usize])
                };
                self.chunk
                    .push((fragment, member, at(0).union(at(1)).union(at(2))));
                self.triangles.push(*indices);
            }
        }
    }

    #[inline]
    fn place(&mut self, input: RegroupInput, span: Option<(Block, u32, u32)>) {
        if let Some((block, member, count)) = span {
            let group = input.groups[member as usize];
            let run = (self.regrouper).place_block(input.tiles, block, group, count);
            self.spans.push(Span { member, count, run });
        }
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    /// Adds the runs that were written, which start where the last of `runs` ends.
    pub(super) fn list_runs(&self, runs: &mut Vec<Run>) {
        let mut end = runs.last().map_or(0, |run| run.indices.end);
        runs.extend(self.written.chunk_by(|a, b| a.0 == b.0).map(|spans| {
            let start = end;
            end += 3 * spans.iter().map(|&(_, count)| count).sum::<u32>();
            Run {
                member: spans[0].0,
                indices: start..end,
            }
        }));
    }

    /// Writes the triangles run by run.
    pub(super) fn write(&mut self, output: &mut [[u32; 3]]) {
        self.next.clear();
        (self.next).extend(self.regrouper.runs.iter().map(|&fragments| (fragments, 0)));
        (self.spans.iter()).for_each(|span| self.next[span.run as usize].1 += 1);
        let mut totals = (0, 0);
        for sizes in &mut self.next {
            (*sizes, totals) = (totals, (totals.0 + sizes.0, totals.1 + sizes.1));
        }
        self.written.resize(self.spans.len(), (0, 0));
        let mut triangles = self.triangles.iter();
        for &Span { member, count, run } in &self.spans {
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
            + bytes_of(&self.spans)
            + bytes_of(&self.written)
    }
}
