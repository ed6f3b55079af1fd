//! One numbering for all that is put in order.

use super::{exact_pairs::ExactPairs, neighbours::Neighbours, triangles::Triangles};

#[derive(Clone, Copy)]
pub(super) enum Node {
    /// An active triangle.
    Slot(u32),
    /// A place among the inactive triangles.
    Inactive(u32),
    Piece(u32),
}

/// Where each kind of node starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Numbering {
    pub first_inactive: u32,
    pub first_piece: u32,
}

impl Numbering {
    pub(super) fn new(triangles: &Triangles, neighbours: &Neighbours) -> Self {
        let first_inactive = neighbours.slot_count() as u32;
        Self {
            first_inactive,
            first_piece: first_inactive + triangles.inactive.len() as u32,
        }
    }

    #[inline]
    pub(super) fn decode(self, node: u32) -> Node {
        if node < self.first_inactive {
            Node::Slot(node)
        } else if node >= self.first_piece {
            Node::Piece(node - self.first_piece)
        } else {
            Node::Inactive(node - self.first_inactive)
        }
    }
}

/// The nodes, once all cuts at intersections are made.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub numbering: Numbering,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    pub exact_pairs: &'a ExactPairs,
}

impl Nodes<'_> {
    pub(super) fn count(&self) -> usize {
        self.numbering.first_piece as usize + self.exact_pairs.pieces.count()
    }

    /// The node of a slot, or those of the pieces that have taken its place.
    #[inline]
    pub(super) fn in_slot(&self, slot: u32) -> std::ops::Range<u32> {
        let (pieces, first) = (self.exact_pairs.pieces_in(slot), self.numbering.first_piece);
        match pieces.is_empty() {
            true => slot..slot + 1,
            false => first + pieces.start..first + pieces.end,
        }
    }
}
