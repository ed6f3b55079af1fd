//! Turns the order of nodes into fragments.

use super::{
    SweepInput,
    depths::Depths,
    faces::Faces,
    nodes::{Node, Nodes},
    tangles::Tangles,
};
use crate::{
    geometry::{Piece, weld},
    order::ViewOrder,
    work::{Budget, bytes_of},
};

/// Bits in the filter of cut edges, for each piece.
const BITS_PER_PIECE: usize = 64;

/// Which triangles that were not cut are wanted as pieces.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AsPieces {
    /// Those that may share an edge with a cut one, and so need its new vertices.
    Bordering,
    All,
}

#[derive(Default)]
pub(super) struct Output {
    /// Back to front.
    pub pieces: Vec<Piece>,
    /// Numbered as in [`ViewOrder`], but with pieces in the place of fragments.
    steps: Vec<u32>,
    first_piece: u32,
    /// How many more pieces there are than triangles that they come from.
    cuts: usize,
    /// A bit is set for the name of each edge that a cut ends on.
    cut_edges: Vec<u64>,
    /// For each triangle. Empty if none is.
    is_wanted_as_piece: Vec<bool>,
}

/// All that the sweep has found.
#[derive(Clone, Copy)]
pub(super) struct Found<'a> {
    pub input: &'a SweepInput<'a>,
    pub nodes: Nodes<'a>,
    pub depths: &'a Depths,
    pub tangles: &'a Tangles,
}

impl Output {
    pub(super) fn gather(&mut self, faces: &mut Faces, found: Found, wanted: AsPieces) {
        self.pieces.clear();
        self.steps.clear();
        self.first_piece = (found.nodes.triangles.list.len() + found.input.parts.len()) as u32;
        self.is_wanted_as_piece.clear();
        match wanted {
            AsPieces::Bordering => self.find_bordering(faces, found),
            AsPieces::All => {
                (self.is_wanted_as_piece).resize(found.nodes.triangles.list.len(), true)
            }
        }
        let (walk, mut next) = (&found.depths.walk, 0);
        for (tangle, resolved) in walk.tangles.iter().zip(found.tangles.all()) {
            self.add_nodes(faces, found, &walk.order[next..tangle.members.start]);
            next = tangle.members.end;
            for piece in &resolved.pieces {
                match piece.is_whole() {
                    true => self.add_triangle(faces, found, faces.list[piece.face as usize].index),
                    false => self.add_piece(faces, found, piece),
                }
            }
            if resolved.pieces.is_empty() {
                let members = walk.members(tangle);
                let mut order = found
                    .depths
                    .order_uncut(found.nodes, members, walk.links(tangle));
                order
                    .iter_mut()
                    .for_each(|member| *member = members[*member as usize]);
                self.add_nodes(faces, found, &order);
            }
        }
        self.add_nodes(faces, found, &walk.order[next..]);
        let wholes = found.nodes.wholes.list.iter();
        let in_wholes: usize = wholes
            .map(|whole| found.input.parts[whole.part as usize].triangle_count() - 1)
            .sum();
        self.cuts = (self.steps.len() + in_wholes).saturating_sub(found.nodes.triangles.list.len());
    }

    fn find_bordering(&mut self, faces: &Faces, Found { nodes, tangles, .. }: Found) {
        let tangled = tangles.all().iter().flat_map(|own| &own.pieces);
        let count = nodes.contacts.pieces.count() + tangled.clone().count();
        let words = (count * BITS_PER_PIECE / 64 + 1).next_power_of_two();
        let bits_of_edges = |triangle: u32| {
            let [a, b, c] = nodes.triangles.corners(triangle);
            let bit = |name: u32| ((name as usize / 64) & (words - 1), 1 << (name % 64));
            [
                bit(a.name ^ b.name),
                bit(b.name ^ c.name),
                bit(c.name ^ a.name),
            ]
        };
        self.cut_edges.clear();
        for piece in nodes
            .contacts
            .pieces
            .iter()
            .map(|seen| &seen.piece)
            .chain(tangled)
        {
            for edge in piece.cut_borders() {
                let (word, bit) = bits_of_edges(faces.list[piece.face as usize].index)[edge];
                self.cut_edges.resize(words, 0);
                self.cut_edges[word] |= bit;
            }
        }
        if !self.cut_edges.is_empty() {
            let is_cut = |(word, bit): (usize, u64)| self.cut_edges[word] & bit != 0;
            self.is_wanted_as_piece
                .extend((0..nodes.triangles.list.len() as u32).map(|triangle| {
                    let [a, b, c] = bits_of_edges(triangle);
                    is_cut(a) | is_cut(b) | is_cut(c)
                }));
        }
    }

    fn add_nodes(&mut self, faces: &mut Faces, found: Found, order: &[u32]) {
        let nodes = found.nodes;
        for &node in order {
            match nodes.numbering.decode(node) {
                Node::Slot(slot) => {
                    self.add_triangle(faces, found, nodes.neighbours.triangle(slot))
                }
                Node::Idle(idle) => {
                    self.add_triangle(faces, found, nodes.triangles.idle[idle as usize])
                }
                Node::Whole(whole) => {
                    let part = nodes.wholes.list[whole as usize].part;
                    self.steps.push(nodes.triangles.list.len() as u32 + part);
                }
                Node::Piece(piece) => {
                    self.add_piece(faces, found, &nodes.contacts.pieces.get(piece).piece)
                }
            }
        }
    }

    #[inline]
    fn add_triangle(&mut self, faces: &mut Faces, found: Found, triangle: u32) {
        let triangles = found.nodes.triangles;
        if self.is_wanted_as_piece.get(triangle as usize) == Some(&true) {
            let face = faces.add(triangles, found.input.parts, triangle);
            self.add_piece(
                faces,
                found,
                &Piece::whole(face, &faces.list[face as usize]),
            );
        } else {
            triangles
                .with_copies(triangle)
                .for_each(|copy| self.steps.push(copy));
        }
    }

    fn add_piece(&mut self, faces: &mut Faces, found: Found, piece: &Piece) {
        let triangles = found.nodes.triangles;
        for copy in triangles.with_copies(faces.list[piece.face as usize].index) {
            self.steps.push(self.first_piece + self.pieces.len() as u32);
            self.pieces.push_mut(piece.clone()).face =
                faces.add(triangles, found.input.parts, copy);
        }
    }

    /// Fills in the fragments, the sequence and the number of cuts.
    pub(super) async fn weld(&self, faces: &Faces, budget: &Budget, ordered: &mut ViewOrder) {
        ordered.first_fragment = self.first_piece;
        ordered.counts.cuts = self.cuts;
        ordered.sequence.clear();
        if self.pieces.is_empty() {
            ordered.fragments = Default::default();
            return ordered.sequence.extend(&self.steps);
        }
        ordered.fragments = weld(&faces.list, &self.pieces, budget).await;
        for &step in &self.steps {
            match step.checked_sub(self.first_piece) {
                None => ordered.sequence.push(step),
                Some(piece) => {
                    let own = ordered
                        .fragments
                        .of_pieces(piece as usize..piece as usize + 1);
                    ordered
                        .sequence
                        .extend(own.map(|fragment| self.first_piece + fragment));
                }
            }
        }
    }

    pub(super) fn cuts(&self) -> usize {
        self.cuts
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.pieces)
            + bytes_of(&self.steps)
            + bytes_of(&self.cut_edges)
            + bytes_of(&self.is_wanted_as_piece)
    }
}
