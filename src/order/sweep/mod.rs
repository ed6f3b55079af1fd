//! Orders triangles for one view from nothing, and cuts only at piercings and cycles.
//!
//! The stages are the modules, in this order: `wholes`, `triangles`, `neighbours`, `contacts`,
//! `depths`, `tangles` and `output`. Each adds to what a sort by depth gets right, so a sweep that
//! runs out of time still gives an order, and knows which triangles are in doubt.

mod contacts;
mod depths;
mod faces;
mod filter;
mod input;
mod leaf;
mod neighbours;
mod nodes;
mod output;
mod pieces;
mod tangles;
mod triangles;
mod wholes;

use super::{Counts, ViewOrder};
use crate::{
    Error,
    geometry::{Face, Piece, ViewSpace},
    work::{Budget, bytes_of},
};
use contacts::{Contacts, Filtered};
use depths::{Depths, is_dense};
use faces::Faces;
pub(crate) use input::{Frustum, SweepInput};
use neighbours::Neighbours;
use nodes::{Node, Nodes, Numbering};
use output::{AsPieces, Found, Output};
use tangles::Tangles;
use triangles::Triangles;
use wholes::Wholes;

/// Fewer triangles than this are ordered sooner than a helper wakes.
const SHARED_FROM: usize = 1000;
/// After this many tries, all wholes are opened at once.
const MOST_TRIES: usize = 3;

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct Sweep {
    wholes: Wholes,
    triangles: Triangles,
    neighbours: Neighbours,
    numbering: Numbering,
    faces: Faces,
    contacts: Contacts,
    depths: Depths,
    tangles: Tangles,
    output: Output,
    /// For each slot, whether lack of time has left its order open.
    is_in_doubt: Vec<bool>,
    /// Whether the last run gave up, and left the nodes to be sorted by depth when they are asked for.
    has_given_up: bool,
}

/// How a sweep went.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SweepOutcome {
    /// Without the fragments and cuts, or anything inside wholes.
    pub counts: Counts,
    /// Triangles whose order lack of time has left open.
    pub in_doubt: usize,
    /// The share of the area on screen that the clock, and not neglect, has left in doubt.
    pub inexact_area: f32,
    /// Triangles that were not in a whole.
    pub opened: usize,
    /// Links that run against the order by depth.
    pub inversions: usize,
}

impl SweepOutcome {
    /// An order with more [`inexact_area`](Self::inexact_area) than this is no better than a sort by
    /// depth. The sweep gives up as soon as it knows that, and then writes such a sort.
    pub(crate) const MOST_INEXACT_AREA: f32 = 0.2;
}

/// The borrows of a sweep's fields that [`Nodes`] is made of.
macro_rules! nodes {
    ($sweep:ident) => {
        Nodes {
            numbering: $sweep.numbering,
            triangles: &$sweep.triangles,
            neighbours: &$sweep.neighbours,
            wholes: &$sweep.wholes,
            contacts: &$sweep.contacts,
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
        self.triangles.kept_apart.clear();
        self.wholes
            .choose(input, &self.triangles.space, &budget.with_grace());
        let mut tries = 0;
        loop {
            if tries == MOST_TRIES {
                (0..self.wholes.list.len()).for_each(|whole| self.wholes.open(whole));
            }
            if let Some(swept) = self.try_once(input, budget).await? {
                return Ok(swept);
            }
            tries += 1;
        }
    }

    /// `None` if it has learnt that a whole must be opened, or that copies must be kept apart.
    async fn try_once(
        &mut self,
        input: &SweepInput<'_>,
        budget: &Budget,
    ) -> Result<Option<SweepOutcome>, Error> {
        self.wholes.relist(input, &self.triangles.space);
        self.triangles
            .place(input, |part| self.wholes.contains(part));
        let is_large = self.triangles.active.entries.len() >= SHARED_FROM;
        let budget = &budget.with_parallelism(budget.parallelism.only_if(is_large));
        self.neighbours.grow_tree(&self.triangles, budget).await;
        if !self.wholes.link(
            input,
            &self.triangles,
            &self.neighbours,
            &budget.with_grace(),
        ) {
            return Ok(None);
        }
        self.numbering = Numbering::new(&self.triangles, &self.neighbours, &self.wholes);
        self.link(input, budget).await?;
        let known = self.triangles.kept_apart.len();
        self.triangles
            .kept_apart
            .extend(self.contacts.interleaved());
        let is_sure = self.triangles.kept_apart.len() == known;
        if !is_sure && !budget.is_spent() {
            return Ok(None);
        }
        let inexact_area = if is_sure && !self.wholes.is_incomplete {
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
        if !budget.is_spent() && self.open_tangled_wholes() {
            return Ok(None);
        }
        let finishing = budget.with_grace().holding(self.memory_bytes());
        self.tangles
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
        Ok(Some(self.sum_up(input)))
    }

    async fn link(&mut self, input: &SweepInput<'_>, budget: &Budget) -> Result<(), Error> {
        let count = self.triangles.list.len();
        let filtering = budget.holding(self.memory_bytes());
        let filtered = self.neighbours.find_pairs(count, &filtering).await;
        self.faces.clear(count);
        self.contacts.clear(&self.neighbours);
        let from = Filtered {
            input,
            triangles: &self.triangles,
            neighbours: &self.neighbours,
            first_piece: self.numbering.first_piece,
        };
        // Where there are too many pairs, piercings are the likelier cause and the better one to name.
        let is_in_time = !budget.is_spent()
            && self
                .contacts
                .find_piercings(&mut self.faces, from, budget)
                .await?;
        filtered?;
        if is_in_time {
            budget.report_memory(self.memory_bytes());
            self.contacts.cut(&mut self.faces, from, budget).await?;
            budget.report_memory(self.memory_bytes());
            self.contacts
                .link(&self.faces, from, &budget.with_grace())
                .await?;
        }
        self.is_in_doubt.clear();
        self.is_in_doubt
            .resize(self.neighbours.first_unfiltered(), false);
        self.is_in_doubt.resize(self.neighbours.slot_count(), true);
        (self.contacts).make_do(&self.neighbours, |slot| {
            self.is_in_doubt[slot as usize] = true
        });
        Ok(())
    }

    fn open_tangled_wholes(&mut self) -> bool {
        let (walk, mut any) = (&self.depths.walk, false);
        for &node in walk.tangles.iter().flat_map(|tangle| walk.members(tangle)) {
            if let Node::Whole(whole) = self.numbering.decode(node) {
                self.wholes.open(whole as usize);
                any = true;
            }
        }
        any
    }

    fn triangles_in_doubt(&self) -> impl Iterator<Item = u32> {
        let slots = (0..).zip(&self.is_in_doubt).filter(|(_, own)| **own);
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
        match self.triangles_in_doubt().map(area).sum::<f32>() {
            some if some > 0.0 => some / all.map(area).sum::<f32>(),
            _ => 0.0,
        }
    }

    fn give_up(&mut self, input: &SweepInput, inexact_area: f32) -> SweepOutcome {
        self.has_given_up = true;
        self.tangles.clear();
        self.depths.inversions = 0;
        self.outcome(input, self.triangles.list.len(), inexact_area)
    }

    fn sum_up(&mut self, input: &SweepInput) -> SweepOutcome {
        let (walk, mut in_doubt) = (&self.depths.walk, self.triangles.neglected);
        let tangles = walk.tangles.iter().zip(self.tangles.all());
        for (tangle, resolved) in tangles.filter(|(_, own)| !own.is_exact) {
            let members = walk.members(tangle);
            // A sparse one keeps all but its weakest links, which looks nearly right.
            if !resolved.pieces.is_empty() || !is_dense(members.len(), walk.links(tangle).len()) {
                in_doubt += members.len();
                continue;
            }
            for &node in members {
                match self.numbering.decode(node) {
                    Node::Slot(slot) => self.is_in_doubt[slot as usize] = true,
                    Node::Piece(piece) => {
                        self.is_in_doubt[self.contacts.slot_of_piece(piece) as usize] = true
                    }
                    Node::Idle(_) | Node::Whole(_) => in_doubt += 1,
                }
            }
        }
        let with_copies = |first| self.triangles.with_copies(first);
        in_doubt += self.triangles_in_doubt().flat_map(with_copies).count();
        self.outcome(
            input,
            in_doubt + self.depths.skipped_searches,
            self.inexact_area(),
        )
    }

    fn outcome(&self, input: &SweepInput, in_doubt: usize, inexact_area: f32) -> SweepOutcome {
        let triangles = self.triangles.list.len();
        let wholes = self
            .wholes
            .list
            .iter()
            .map(|whole| input.parts[whole.part as usize].triangle_count());
        SweepOutcome {
            counts: Counts {
                triangles,
                piercings: self.contacts.piercings,
                cycles: self.tangles.all().iter().map(|own| own.cycles).sum(),
                ..Counts::default()
            },
            in_doubt: in_doubt.min(triangles),
            inexact_area,
            inversions: self.depths.inversions,
            opened: triangles - wholes.sum::<usize>(),
        }
    }

    fn gather(&mut self, input: &SweepInput, wanted: AsPieces) {
        if self.has_given_up {
            self.depths.sort_without_links(nodes!(self));
        }
        let found = Found {
            input,
            nodes: nodes!(self),
            depths: &self.depths,
            tangles: &self.tangles,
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
        self.gather(input, AsPieces::Bordering);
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
            + self.contacts.memory_bytes()
            + self.depths.memory_bytes()
            + self.wholes.memory_bytes()
            + self.tangles.memory_bytes()
            + self.output.memory_bytes()
            + bytes_of(&self.is_in_doubt)
    }
}
