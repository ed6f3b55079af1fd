//! The ways to order triangles that are fast on everyday scenes.

mod cache;
mod contacts;
mod convex;
mod partition;
mod per_view;
mod piercing;
#[cfg(feature = "plugin")]
pub(crate) mod runs;

use std::{ops::AddAssign, sync::Arc};

use crate::geometry::{Fragments, Piece};
pub(crate) use cache::ViewCache;
pub(crate) use contacts::Contacts;
pub(crate) use convex::Convex;
#[cfg(feature = "plugin")]
pub(crate) use partition::Lodger;
pub(crate) use partition::{KeptOrder, Partition};
pub(crate) use per_view::*;
pub(crate) use piercing::Disjoint;

/// What went into an order, and what it took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Input triangles, including those of zero area.
    pub triangles: usize,
    /// Triangles that came out.
    pub fragments: usize,
    /// Pairs of input triangles that pass through each other.
    pub piercings: usize,
    /// Cycles that were found and broken. An order that holds for every view looks for none, and
    /// the paper's strategies give the size of their cut sets.
    pub cycles: usize,
    /// How often a piece was cut in two.
    pub cuts: usize,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.triangles += other.triangles;
        self.fragments += other.fragments;
        self.piercings += other.piercings;
        self.cycles += other.cycles;
        self.cuts += other.cuts;
    }
}

/// The pieces of a [`Disjoint`] for one view, some of them cut further.
#[derive(Debug, Default)]
pub(crate) struct PieceOrder {
    /// Back to front. Indices past the disjoint pieces go on into `cut`.
    pub sequence: Vec<u32>,
    pub cut: Vec<Piece>,
    pub cycles: usize,
}

impl PieceOrder {
    pub(crate) fn pieces<'a>(&'a self, disjoint: &'a Disjoint) -> impl Iterator<Item = &'a Piece> {
        self.sequence.iter().map(|&index| {
            match (index as usize).checked_sub(disjoint.pieces.len()) {
                Some(cut) => &self.cut[cut],
                None => &disjoint.pieces[index as usize],
            }
        })
    }

    /// Adds newly cut pieces in front of all others.
    pub(crate) fn extend(&mut self, disjoint: &Disjoint, pieces: Vec<Piece>) {
        let first = disjoint.pieces.len() + self.cut.len();
        self.sequence
            .extend(first as u32..(first + pieces.len()) as u32);
        if self.cut.is_empty() {
            self.cut = pieces;
        } else {
            self.cut.extend(pieces);
        }
    }
}

/// The order for one view.
#[derive(Debug, Clone)]
pub(crate) struct Ordered {
    pub fragments: Arc<Fragments>,
    /// Indices of fragments, back to front.
    pub sequence: Vec<u32>,
    pub counts: Counts,
}

impl Ordered {
    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.sequence[..]) + self.fragments.memory_bytes()
    }
}
