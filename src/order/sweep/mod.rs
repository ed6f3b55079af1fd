//! Orders triangles for one view without any preparation, and cuts only at intersections and cycles.
//!
//! A sort by depth is already right for any two triangles whose depth ranges are disjoint, or which do
//! not overlap on screen. So only the few other pairs are compared, and their links correct the sort.
//! A BSP is cheaper for each view, but must be rebuilt whenever something moves.
//!
//! | Stage | What it does |
//! |---|---|
//! | `presorted` | keeps a part that has its own order, and touches nothing, as a single node |
//! | `triangles` | moves the other triangles into view space, and sets aside those that are not seen |
//! | `neighbours` | finds the pairs whose boxes meet, and has `filter` decide most of them in `f32` |
//! | `exact_pairs` | decides the rest in `f64`, and has `pieces` cut the triangles that intersect |
//! | `depths` | sorts the nodes by depth and by their links, and finds the cyclic components |
//! | `components` | cuts those until they have an order |
//! | `output` | turns the nodes into welded fragments |
//!
//! A *node* is anything that gets a place in the order: a triangle, a piece or a presorted part. A
//! *slot* is a triangle's position in the leaves of the box tree.
//!
//! A sweep that runs out of time still gives an order, and reports how much of it may be wrong.

mod components;
mod depths;
mod exact_pairs;
mod faces;
mod filter;
mod input;
mod leaf;
mod neighbours;
mod nodes;
mod output;
mod pieces;
mod presorted;
mod triangles;

use super::{Counts, ViewOrder};
use crate::{
    Error,
    geometry::{Face, Part, Piece, ViewSpace},
    work::{Budget, bytes_of},
};
use components::CyclicComponents;
use depths::{Depths, is_dense};
use exact_pairs::{ExactPairs, FilterResult};
use faces::Faces;
pub(crate) use input::{Frustum, SweepInput};
use neighbours::Neighbours;
use nodes::{Node, Nodes, Numbering};
use output::{AsPieces, Output, SweepResult};
use presorted::PresortedParts;
use triangles::Triangles;

/// Fewer triangles than this are ordered sooner than a worker thread wakes.
const PARALLEL_FROM: usize = 2000;
/// After this many tries, all presorted parts are expanded at once.
const MOST_TRIES: usize = 3;

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct Sweep {
    presorted: PresortedParts,
    triangles: Triangles,
    neighbours: Neighbours,
    numbering: Numbering,
    faces: Faces,
    exact_pairs: ExactPairs,
    depths: Depths,
    components: CyclicComponents,
    output: Output,
    /// For each slot, whether its triangle may be misplaced for lack of time.
    is_inexact: Vec<bool>,
    /// Whether the last run gave up, and left the nodes to be sorted by depth when they are asked for.
    has_given_up: bool,
}

/// How a sweep went.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SweepOutcome {
    /// Without the fragments and cuts, or anything inside presorted parts.
    pub counts: Counts,
    /// How many triangles may be misplaced, for lack of time or because their pairs were dropped. Zero if
    /// the order is exact.
    pub inexact_triangles: usize,
    /// The share of the area on screen that is only sorted by depth for lack of time. It leaves out
    /// the pairs that `share_decided` drops, and sparse cyclic components.
    pub inexact_area: f32,
    /// Triangles that intersect another although neither may be cut. More time would not help those.
    pub left_whole: usize,
    /// Triangles that were not in a presorted part.
    pub swept_triangles: usize,
}

impl SweepOutcome {
    /// An order with more [`inexact_area`](Self::inexact_area) than this is no better than a sort by
    /// depth. The sweep gives up as soon as it knows that, and then writes such a sort.
    pub(crate) const MOST_INEXACT_AREA: f32 = 0.2;

    /// Whether its order is better than a sort. Thick layers speckle wherever they were not compared.
    pub(crate) fn is_worth_drawing(&self, parts: &[Part]) -> bool {
        let has_layers = parts.iter().any(Part::is_thick_layer);
        self.inexact_area
            <= if has_layers {
                0.0
            } else {
                Self::MOST_INEXACT_AREA
            }
    }
}

/// The borrows of a sweep's fields that [`Nodes`] is made of.
macro_rules! nodes {
    ($sweep:ident) => {
        Nodes {
            numbering: $sweep.numbering,
            triangles: &$sweep.triangles,
            neighbours: &$sweep.neighbours,
            presorted: &$sweep.presorted,
            exact_pairs: &$sweep.exact_pairs,
        }
    };
}

impl Sweep {
    /// Follow it with [`write`](Self::write) or [`pieces`](Self::pieces). Once the deadline and its
    /// grace have passed, it makes only a few passes over the triangles and pieces.
    pub(crate) async fn run(
        &mut self,
        input: &SweepInput<'_>,
        budget: &Budget,
    ) -> Result<SweepOutcome, Error> {
        self.triangles.space = ViewSpace::new(&input.eye, input.bounds);
        self.triangles.separate_copies.clear();
        self.presorted
            .choose(input, &self.triangles.space, &budget.with_grace());
        let mut tries = 0;
        loop {
            if tries == MOST_TRIES {
                (0..self.presorted.list.len()).for_each(|entry| self.presorted.expand(entry));
            }
            if let Some(swept) = self.try_once(input, budget).await? {
                return Ok(swept);
            }
            tries += 1;
        }
    }

    /// `None` if it must start again, with a presorted part expanded or some copies ordered one by one.
    async fn try_once(
        &mut self,
        input: &SweepInput<'_>,
        budget: &Budget,
    ) -> Result<Option<SweepOutcome>, Error> {
        self.presorted.relist(input, &self.triangles.space);
        self.triangles
            .place(input, |part| self.presorted.contains(part));
        let is_large = self.triangles.active.entries.len() >= PARALLEL_FROM;
        let budget = &budget.with_parallelism(budget.parallelism.only_if(is_large));
        self.neighbours.build_tree(&self.triangles, budget).await;
        if !self.presorted.link(
            input,
            &self.triangles,
            &self.neighbours,
            &budget.with_grace(),
        ) {
            return Ok(None);
        }
        self.numbering = Numbering::new(&self.triangles, &self.neighbours, &self.presorted);
        self.link(input, budget).await?;
        let known = self.triangles.separate_copies.len();
        self.triangles
            .separate_copies
            .extend(self.exact_pairs.interleaved());
        let are_copies_ordered = self.triangles.separate_copies.len() == known;
        if !are_copies_ordered && !budget.is_spent() {
            return Ok(None);
        }
        let inexact_area = if are_copies_ordered && !self.presorted.is_incomplete {
            self.inexact_area()
        } else {
            1.0
        };
        if inexact_area > SweepOutcome::MOST_INEXACT_AREA {
            return Ok(Some(self.give_up(input, inexact_area)));
        }
        let finishing = budget.with_grace().holding(self.memory_bytes());
        if !self.depths.sweep(nodes!(self), &finishing).await? {
            return Ok(Some(self.give_up(input, 1.0)));
        }
        if !budget.is_spent() && self.expand_presorted_on_cycles() {
            return Ok(None);
        }
        let finishing = budget.with_grace().holding(self.memory_bytes());
        self.components
            .resolve(
                &mut self.faces,
                input,
                nodes!(self),
                &self.depths,
                &finishing,
            )
            .await?;
        budget.report_memory(self.memory_bytes());
        self.has_given_up = false;
        Ok(Some(self.summarise(input)))
    }

    async fn link(&mut self, input: &SweepInput<'_>, budget: &Budget) -> Result<(), Error> {
        let count = self.triangles.list.len();
        let filtering = budget.holding(self.memory_bytes());
        let filtered = self.neighbours.find_pairs(count, &filtering).await;
        // A partial sweep that was held up still has its links, which are far better than a sort.
        let is_held_up = input.share_decided < 1.0 && budget.is_spent();
        (self.neighbours).drop_least_undecided(if is_held_up { 0.0 } else { input.share_decided });
        self.faces.clear(count);
        self.exact_pairs.clear(&self.neighbours);
        let from = FilterResult {
            input,
            triangles: &self.triangles,
            neighbours: &self.neighbours,
            first_piece: self.numbering.first_piece,
        };
        // Where there are too many pairs, intersections are the likelier cause and the better one
        // to name.
        let is_in_time = !budget.is_spent()
            && self
                .exact_pairs
                .find_intersections(&mut self.faces, from, budget)
                .await?;
        filtered?;
        if is_in_time {
            budget.report_memory(self.memory_bytes());
            self.exact_pairs.cut(&mut self.faces, from, budget).await?;
            budget.report_memory(self.memory_bytes());
            self.exact_pairs
                .link(&self.faces, from, &budget.with_grace())
                .await?;
        }
        self.is_inexact.clear();
        self.is_inexact
            .resize(self.neighbours.first_unfiltered(), false);
        self.is_inexact.resize(self.neighbours.slot_count(), true);
        (self.exact_pairs).link_unfinished_tasks(&self.neighbours, |slot| {
            self.is_inexact[slot as usize] = true
        });
        Ok(())
    }

    fn expand_presorted_on_cycles(&mut self) -> bool {
        let (walk, mut any) = (&self.depths.walk, false);
        for &node in walk
            .cyclic_components
            .iter()
            .flat_map(|component| walk.members(component))
        {
            if let Node::Presorted(entry) = self.numbering.decode(node) {
                self.presorted.expand(entry as usize);
                any = true;
            }
        }
        any
    }

    fn inexact_triangles(&self) -> impl Iterator<Item = u32> {
        let slots = (0..).zip(&self.is_inexact).filter(|(_, own)| **own);
        slots.filter_map(|(slot, _)| self.neighbours.triangle_in(slot))
    }

    fn inexact_area(&self) -> f32 {
        let area = |triangle: u32| self.triangles.area_on_screen(triangle);
        let all = self
            .triangles
            .active
            .entries
            .iter()
            .map(|entry| entry.item());
        match self.inexact_triangles().map(area).sum::<f32>() {
            some if some > 0.0 => some / all.map(area).sum::<f32>(),
            _ => 0.0,
        }
    }

    fn give_up(&mut self, input: &SweepInput, inexact_area: f32) -> SweepOutcome {
        self.has_given_up = true;
        self.components.clear();
        self.outcome(input, self.triangles.list.len(), inexact_area)
    }

    fn summarise(&mut self, input: &SweepInput) -> SweepOutcome {
        let (walk, mut inexact_triangles) = (&self.depths.walk, self.neighbours.left_undecided);
        let components = walk.cyclic_components.iter().zip(self.components.all());
        for (component, resolved) in components.filter(|(_, own)| !own.is_exact) {
            let members = walk.members(component);
            // A sparse component keeps all but its weakest links, which looks nearly right.
            if !resolved.pieces.is_empty() || !is_dense(members.len(), walk.links(component).len())
            {
                inexact_triangles += members.len();
                continue;
            }
            for &node in members {
                match self.numbering.decode(node) {
                    Node::Slot(slot) => self.is_inexact[slot as usize] = true,
                    Node::Piece(piece) => {
                        self.is_inexact[self.exact_pairs.slot_of_piece(piece) as usize] = true
                    }
                    Node::Inactive(_) | Node::Presorted(_) => inexact_triangles += 1,
                }
            }
        }
        let with_copies = |first| self.triangles.with_copies(first);
        inexact_triangles += self.inexact_triangles().flat_map(with_copies).count();
        self.outcome(
            input,
            inexact_triangles + self.depths.skipped_searches,
            self.inexact_area(),
        )
    }

    fn outcome(
        &self,
        input: &SweepInput,
        inexact_triangles: usize,
        inexact_area: f32,
    ) -> SweepOutcome {
        let triangles = self.triangles.list.len();
        let presorted = self
            .presorted
            .list
            .iter()
            .map(|entry| input.parts[entry.part as usize].triangle_count());
        SweepOutcome {
            counts: Counts {
                triangles,
                piercings: self.exact_pairs.intersections,
                cycles: self.components.all().iter().map(|own| own.cycles).sum(),
                ..Counts::default()
            },
            inexact_triangles: inexact_triangles.min(triangles),
            inexact_area,
            left_whole: self.exact_pairs.count_left_whole(),
            swept_triangles: triangles - presorted.sum::<usize>(),
        }
    }

    fn gather(&mut self, input: &SweepInput, wanted: AsPieces) {
        if self.has_given_up {
            self.depths.sort_without_links(nodes!(self));
        }
        let found = SweepResult {
            input,
            nodes: nodes!(self),
            depths: &self.depths,
            components: &self.components,
        };
        self.output.gather(&mut self.faces, found, wanted);
    }

    /// Writes the fragments of the last run.
    pub(crate) async fn write(
        &mut self,
        input: &SweepInput<'_>,
        swept: SweepOutcome,
        budget: &Budget,
        ordered: &mut ViewOrder,
    ) {
        // The time that welding takes is better spent on more cuts: a crack is far thinner than a
        // missing cut.
        let is_exact = swept.inexact_triangles == 0;
        self.gather(
            input,
            if is_exact {
                AsPieces::Bordering
            } else {
                AsPieces::None
            },
        );
        ordered.counts = swept.counts;
        budget.checkpoint().await;
        let budget = &budget.holding(self.memory_bytes());
        self.output.weld(&self.faces, budget, ordered).await;
        ordered.counts.fragments = ordered.sequence.len();
    }

    /// The faces of the last run, its pieces back to front, and the cuts that those took. No part
    /// may have been prepared.
    pub(crate) fn pieces(&mut self, input: &SweepInput) -> (&[Face], &[Piece], usize) {
        self.gather(input, AsPieces::All);
        (&self.faces.list, &self.output.pieces, self.output.cuts())
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.triangles.memory_bytes()
            + self.neighbours.memory_bytes()
            + self.faces.memory_bytes()
            + self.exact_pairs.memory_bytes()
            + self.depths.memory_bytes()
            + self.presorted.memory_bytes()
            + self.components.memory_bytes()
            + self.output.memory_bytes()
            + bytes_of(&self.is_inexact)
    }
}
