//! Orders triangles for one screen, right to a fraction of a pixel, without any preparation.
//!
//! A sort by depth is already right for two triangles whose ranges of depth are disjoint, or which do not
//! overlap on screen. So only the few other pairs are compared, and their links correct the sort. Working in
//! pixels lets `f32` decide nearly everything, and gives a measure by which to leave out what matters least.
//!
//! | Stage | What it does |
//! |---|---|
//! | `nodes` | projects the triangles, and `closed` keeps a part that has its own order as one node |
//! | `pairs` | finds the nodes whose boxes meet, and has the `kernel` compare them |
//! | `contacts` | decides the pairs that tie or cross, and `links` lists what is behind each node |
//! | `pieces` | cuts the triangles that cross |
//! | `walk` | paints the pieces by depth and by their links, and has `cycles` broken |
//! | `weld` | turns the pieces into fragments |
//!
//! `faults` adds up what the [`Thresholds`] have left wrong.

mod closed;
mod contacts;
mod cycles;
mod faults;
mod kernel;
mod links;
mod nodes;
mod pairs;
mod pieces;
mod polygon;
#[cfg(test)]
mod tests;
mod walk;
mod weld;

use std::{ops::Range, time::Duration};

use super::{ConvexPart, Counts};
use crate::{
    Error, Limit,
    geometry::{
        CutVertex, Face, IndexedFragment, KeySort, Keyed, Part, Piece, Side, Viewport, predicates,
        triangles_in,
    },
    work::Budget,
};
use closed::ClosedParts;
use faults::Tally;
pub(crate) use faults::WRONG_IF_SORTED;
#[cfg(test)]
pub(crate) use kernel::limit_lanes;
use nodes::Nodes;
use pairs::Pairs;
use pieces::{Cut, Pieces};
use polygon::NEGLIGIBLE_WIDTH;
use walk::Walk;
use weld::Welder;

/// After so many tries with closed parts, all are opened.
const MAX_TRIES: usize = 2;
/// The least that a crossing takes on a desktop, from cutting it to uploading its vertices.
const MIN_CROSSING_COST: Duration = Duration::from_nanos(300);
/// Fewer triangles are swept in less time than a second thread would spend waiting for work.
const MIN_SHARED_TRIANGLES: usize = 6000;
/// Where more of the triangles are only sorted, the others all get their lookups. Without those they would
/// spoil the sort.
const MAX_SMALL_SHARE: f32 = 0.25;
/// Crossings that are cut between checks of the budget.
const CUTS_PER_CHECK: usize = 256;

/// What a sweep leaves out. All are in pixels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Thresholds {
    /// A crossing, or the weakest link of a cycle, is cut only if it is wider.
    pub min_cut_width: f32,
    /// Two triangles that are both fewer pixels across are only sorted.
    pub min_compared_size: f32,
    /// A piece that is fewer pixels across does not look up what is behind it when it is pulled.
    pub min_lookup_size: f32,
}

impl Thresholds {
    pub(crate) const EXACT: Self = Self {
        min_cut_width: NEGLIGIBLE_WIDTH,
        min_compared_size: 0.0,
        min_lookup_size: 0.0,
    };
}

#[derive(Clone, Copy)]
pub(crate) struct ScreenInput<'a> {
    pub parts: &'a [Part],
    pub viewport: &'a Viewport,
    /// The parts that have an order of their own, ascending.
    pub presorted: &'a [u32],
    /// Ascending. Their triangles that face the same way are not compared.
    pub convex_parts: &'a [ConvexPart],
    pub thresholds: Thresholds,
}

/// How a sweep went.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// Without the fragments, or anything inside closed parts.
    pub counts: Counts,
    /// Triangles that may be misplaced, and that more time would put right.
    pub inexact: usize,
    /// Triangles that are misplaced since they may not be cut.
    pub left_whole: usize,
    /// An estimate, for both of those together.
    pub wrong_pixels: f32,
}

/// One step of a sweep's order.
pub(crate) enum Painted {
    Fragments(Range<u32>),
    /// All of a presorted part.
    Part(u32),
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct ScreenSweep {
    nodes: Nodes,
    closed: ClosedParts,
    pairs: Pairs,
    /// The nodes by falling depth.
    turns: KeySort,
    pieces: Pieces,
    walk: Walk,
    tally: Tally,
    welder: Welder,
}

impl ScreenSweep {
    /// It raises the thresholds if it finds far more to cut than the budget allows. `None` if it takes far too
    /// long all the same.
    pub(crate) async fn run(
        &mut self,
        input: &ScreenInput<'_>,
        budget: &Budget,
    ) -> Result<Option<Outcome>, Error> {
        let is_large = triangles_in(input.parts) >= MIN_SHARED_TRIANGLES;
        let budget = &budget.with_parallelism(budget.parallelism.only_if(is_large));
        let (comparing, finishing) = (budget.doubled(), budget.with_grace());
        let time_given = budget.deadline().time_left().unwrap_or_default();
        self.nodes.project(input);
        self.closed.close(&mut self.nodes, input);
        for tries in 1.. {
            self.nodes.place(input.parts, budget).await;
            budget.checkpoint().await;
            self.pairs.build_tree(&self.nodes);
            if !(self.closed).open_touched(&mut self.nodes, &self.pairs.tree, input) {
                break;
            } else if tries == MAX_TRIES {
                closed::open_all(&mut self.nodes);
            }
        }
        budget.report_memory(self.memory_bytes());
        // The workers wake meanwhile.
        budget.parallelism.wake();
        sort_by_depth(&self.nodes, &mut self.turns);
        if !self.pairs.compare(&self.nodes, input, &comparing).await? {
            return Ok(None);
        }
        budget.parallelism.rest();

        let mut input = *input;
        if self.pairs.small_share() > MAX_SMALL_SHARE {
            input.thresholds.min_lookup_size = 0.0;
        }
        if let Some(time_left) = finishing.deadline().time_left()
            && let Some(width) =
                (self.pairs).width_of_widest(time_left.div_duration_f32(MIN_CROSSING_COST) as usize)
        {
            input.thresholds.min_cut_width = width;
            self.pairs.settle_again(&self.nodes, &input);
        }
        self.pieces
            .links
            .fill(self.nodes.count(), self.pairs.tasks());
        self.pieces.begin(&self.nodes, input.parts);
        let mut outcome = self.cut_crossings(budget).await?;
        budget.report_memory(self.memory_bytes());
        let scene = walk::Scene {
            input: &input,
            nodes: &self.nodes,
            tree: &self.pairs.tree,
        };
        let (pieces, turns) = (&mut self.pieces, &self.turns.entries);
        if !(self.walk.run(scene, pieces, turns, time_given, &comparing)).await? {
            return Ok(None);
        }

        let faults = self
            .pairs
            .tasks()
            .iter()
            .flat_map(|task| &task.findings.faults);
        self.tally
            .add_up(&self.nodes, faults.chain(&self.walk.faults), &mut outcome);
        (outcome.counts.cuts, outcome.counts.cycles) = (self.pieces.cut_count, self.walk.cycles);
        Ok(Some(outcome))
    }

    async fn cut_crossings(&mut self, budget: &Budget) -> Result<Outcome, Error> {
        let mut outcome = Outcome::default();
        let [max_pieces, max_links] =
            [Limit::Pieces, Limit::Overlaps].map(|limit| limit.for_triangles(self.nodes.count()));
        for task in self.pairs.tasks() {
            outcome.counts.piercings += task.findings.cuts.len() + task.findings.faults.len();
            for pairs in task.findings.cuts.chunks(CUTS_PER_CHECK) {
                budget.checkpoint().await;
                (pairs.iter()).for_each(|&(pair, _)| self.pieces.cut_crossing(pair, &self.nodes));
                max_pieces.check(self.pieces.cut_count)?;
                max_links.check(self.pieces.links.all.len())?;
            }
        }
        Ok(outcome)
    }

    /// The pieces of the last run as parts of their faces, back to front. No part may have been presorted.
    pub(crate) fn pieces(&self, faces: &[Face], viewport: &Viewport) -> Vec<Piece> {
        let whole = |(index, face): (u32, &Face)| Some(Piece::whole(index, face));
        let mut pieces: Vec<_> = (0..).zip(faces).map(whole).collect();
        pieces.resize(self.pieces.count(), None);
        // A piece's halves have higher numbers than it has.
        for id in 0..pieces.len() {
            if let Some(&Cut {
                line,
                halves: [back, front],
            }) = self.pieces.cut_of(id as u32)
                && let Some(piece) = pieces[id].take()
            {
                let plane = viewport.plane_through(line.slope, line.offset);
                let slack = predicates::slack(faces[piece.face as usize].tolerance);
                (pieces[back as usize], pieces[front as usize]) = match piece.split(&plane, slack) {
                    Ok(split) => (Some(split.back), Some(split.front)),
                    Err(Side::Back) => (Some(piece), None),
                    Err(_) => (None, Some(piece)),
                };
            }
        }
        let in_order = self.walk.order.iter();
        in_order
            .filter_map(|&id| pieces[id as usize].take())
            .collect()
    }

    /// Makes the fragments of the last run.
    pub(crate) async fn weld(&mut self, parts: &[Part], budget: &Budget) {
        self.welder
            .weld(&self.nodes, &self.pieces, parts, budget)
            .await;
    }

    /// The welded fragments, in two lists that are numbered as one. Not all of them are painted.
    pub(crate) fn fragments(&self) -> [&[IndexedFragment]; 2] {
        [&self.nodes.triangles, &self.welder.fragments]
    }

    /// The welded order, back to front.
    #[inline]
    pub(crate) fn order(&self) -> impl Iterator<Item = Painted> {
        self.walk.order.iter().map(|&id| {
            let fragments = self.welder.fragments_of[id as usize].clone();
            match fragments
                .is_empty()
                .then(|| self.nodes.triangles.get(id as usize))
            {
                Some(Some(node)) => Painted::Part(node.part),
                _ => Painted::Fragments(fragments),
            }
        })
    }

    /// Each part that welding has changed, with its new vertices and the outline of its cuts.
    pub(crate) fn cuts(&self) -> impl Iterator<Item = (u32, &[CutVertex], &[[u32; 2]])> {
        let Welder {
            parts,
            vertices,
            outline,
            ..
        } = &self.welder;
        (parts.iter()).map(|cuts| {
            (
                cuts.part,
                &vertices[cuts.vertices.clone()],
                &outline[cuts.outline.clone()],
            )
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.nodes.memory_bytes()
            + self.closed.memory_bytes()
            + self.pairs.memory_bytes()
            + self.turns.memory_bytes()
            + self.pieces.memory_bytes()
            + self.walk.memory_bytes()
            + self.tally.memory_bytes()
            + self.welder.memory_bytes()
    }
}

fn sort_by_depth(nodes: &Nodes, turns: &mut KeySort) {
    let turn = |(node, record): (u32, &nodes::Record)| Keyed::by_depth(record.sort_depth(), node);
    turns.entries.clear();
    turns.entries.extend((0..).zip(&nodes.records).map(turn));
    turns.sort();
}
