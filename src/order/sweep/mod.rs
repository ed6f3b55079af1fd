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
    work::Budget,
};
use contacts::{Contacts, Filtered};
use depths::Depths;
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
    /// Follow it with [`write`](Self::write) or [`pieces`](Self::pieces).
    pub(crate) async fn run(
        &mut self,
        input: &SweepInput<'_>,
        budget: &Budget,
    ) -> Result<SweepOutcome, Error> {
        self.triangles.space = ViewSpace::new(&input.eye, input.bounds);
        self.triangles.kept_apart.clear();
        self.wholes.choose(input, &self.triangles.space);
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
        if !self.wholes.link(input, &self.triangles, &self.neighbours) {
            return Ok(None);
        }
        self.numbering = Numbering::new(&self.triangles, &self.neighbours, &self.wholes);
        self.link(input, budget).await?;
        let known = self.triangles.kept_apart.len();
        self.triangles
            .kept_apart
            .extend(self.contacts.interleaved());
        let mut is_sure = self.triangles.kept_apart.len() == known;
        if !is_sure && !budget.is_spent() {
            return Ok(None);
        }
        is_sure &= self.depths.sweep(nodes!(self), budget).await?;
        if !budget.is_spent() && self.open_tangled_wholes() {
            return Ok(None);
        }
        let found = (input, nodes!(self), &self.depths);
        self.tangles
            .resolve(&mut self.faces, found, &budget.with_grace())
            .await?;
        Ok(Some(self.sum_up(input, is_sure)))
    }

    async fn link(&mut self, input: &SweepInput<'_>, budget: &Budget) -> Result<(), Error> {
        let count = self.triangles.list.len();
        let filtered = self.neighbours.find_pairs(count, budget).await;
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
            self.contacts.cut(&mut self.faces, from, budget).await?;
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

    fn sum_up(&self, input: &SweepInput, is_sure: bool) -> SweepOutcome {
        let triangles = self.triangles.list.len();
        let doubted = (0..)
            .zip(&self.is_in_doubt)
            .filter(|(_, is_in_doubt)| **is_in_doubt);
        let doubted = doubted.filter_map(|(slot, _)| self.neighbours.triangle_in(slot));
        let tangles = self.depths.walk.tangles.iter().zip(self.tangles.all());
        let unresolved = tangles
            .filter(|(_, own)| !own.is_exact)
            .map(|(tangle, _)| tangle.members.len());
        let area = |triangle: u32| self.triangles.area_on_screen(triangle);
        let all = self
            .triangles
            .active
            .entries
            .iter()
            .map(|entry| entry.item());
        let inexact_area = match doubted.clone().map(area).sum::<f32>() {
            _ if !is_sure => 1.0,
            some if some > 0.0 => some / all.map(area).sum::<f32>(),
            _ => 0.0,
        };
        let in_doubt = self.triangles.neglected
            + doubted
                .flat_map(|first| self.triangles.with_copies(first))
                .count()
            + unresolved.sum::<usize>();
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
            in_doubt: if is_sure {
                in_doubt.min(triangles)
            } else {
                triangles
            },
            inexact_area,
            inversions: self.depths.inversions,
            opened: triangles - wholes.sum::<usize>(),
        }
    }

    fn gather(&mut self, input: &SweepInput, wanted: AsPieces) {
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
            + self.output.memory_bytes()
    }
}
