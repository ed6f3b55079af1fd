//! One numbering for all that is put in order.

use super::{contacts::Contacts, neighbours::Neighbours, triangles::Triangles, wholes::Wholes};

#[derive(Clone, Copy)]
pub(super) enum Node {
    /// An active triangle.
    Slot(u32),
    /// A place among the idle triangles.
    Idle(u32),
    Whole(u32),
    Piece(u32),
}

/// Where each kind of node starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Numbering {
    pub first_idle: u32,
    pub first_whole: u32,
    pub first_piece: u32,
}

impl Numbering {
    pub(super) fn new(triangles: &Triangles, neighbours: &Neighbours, wholes: &Wholes) -> Self {
        let first_idle = neighbours.slot_count() as u32;
        let first_whole = first_idle + triangles.idle.len() as u32;
        Self {
            first_idle,
            first_whole,
            first_piece: first_whole + wholes.list.len() as u32,
        }
    }

    #[inline]
    pub(super) fn decode(self, node: u32) -> Node {
        if node < self.first_idle {
            Node::Slot(node)
        } else if node >= self.first_piece {
            Node::Piece(node - self.first_piece)
        } else if node < self.first_whole {
            Node::Idle(node - self.first_idle)
        } else {
            Node::Whole(node - self.first_whole)
        }
    }
}

/// The nodes, once all cuts at piercings are made.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub numbering: Numbering,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    pub wholes: &'a Wholes,
    pub contacts: &'a Contacts,
}

impl Nodes<'_> {
    pub(super) fn count(&self) -> usize {
        self.numbering.first_piece as usize + self.contacts.pieces.count()
    }

    /// The node of a slot, or those of the pieces that have taken its place.
    #[inline]
    pub(super) fn in_slot(&self, slot: u32) -> std::ops::Range<u32> {
        let (pieces, first) = (self.contacts.pieces_in(slot), self.numbering.first_piece);
        match pieces.is_empty() {
            true => slot..slot + 1,
            false => first + pieces.start..first + pieces.end,
        }
    }
}
