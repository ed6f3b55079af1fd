//! Turns the order of nodes into fragments.

use super::{
    SweepInput,
    components::CyclicComponents,
    depths::Depths,
    faces::Faces,
    nodes::{Node, Nodes},
};
use crate::{
    geometry::{Piece, weld},
    order::ViewOrder,
    work::{Budget, bytes_of},
};

/// Bits in the filter of cut edges, for each piece.
const BITS_PER_PIECE: usize = 64;

#[derive(Default)]
pub(super) struct Output {
    /// Back to front.
    pieces: Vec<Piece>,
    /// Numbered as in [`ViewOrder`], but with pieces in the place of fragments.
    steps: Vec<u32>,
    first_piece: u32,
    /// How many more pieces there are than triangles that they come from.
    cuts: usize,
    /// A bit is set for the hash of each edge that a cut ends on.
    cut_edges: Vec<u64>,
    /// For each triangle, whether it may share an edge with a cut one, and so need its new vertices. Empty
    /// if none does.
    is_wanted_as_piece: Vec<bool>,
}

/// All that the sweep has found.
#[derive(Clone, Copy)]
pub(super) struct SweepResult<'a> {
    pub input: &'a SweepInput<'a>,
    pub nodes: Nodes<'a>,
    pub depths: &'a Depths,
    pub components: &'a CyclicComponents,
}

impl Output {
    pub(super) fn gather(&mut self, faces: &mut Faces, found: SweepResult) {
        self.pieces.clear();
        self.steps.clear();
        self.first_piece = found.nodes.triangles.list.len() as u32;
        self.is_wanted_as_piece.clear();
        self.find_bordering(faces, found);
        let (walk, mut next) = (&found.depths.walk, 0);
        for (component, resolved) in walk.cyclic_components.iter().zip(found.components.all()) {
            self.add_nodes(faces, found, &walk.order[next..component.members.start]);
            next = component.members.end;
            for piece in &resolved.pieces {
                match piece.is_whole() {
                    true => self.add_triangle(faces, found, faces.list[piece.face as usize].index),
                    false => self.add_piece(faces, found, piece),
                }
            }
        }
        self.add_nodes(faces, found, &walk.order[next..]);
        self.cuts = (self.steps.len()).saturating_sub(found.nodes.triangles.list.len());
    }

    fn find_bordering(
        &mut self,
        faces: &Faces,
        SweepResult {
            nodes, components, ..
        }: SweepResult,
    ) {
        let on_cycles = components.all().iter().flat_map(|own| &own.pieces);
        let count = nodes.exact_pairs.pieces.count() + on_cycles.clone().count();
        let words = (count * BITS_PER_PIECE / 64 + 1).next_power_of_two();
        let bits_of_edges = |triangle: u32| {
            let [a, b, c] = nodes.triangles.corners(triangle);
            let bit = |hash: u32| ((hash as usize / 64) & (words - 1), 1 << (hash % 64));
            [
                bit(a.hash ^ b.hash),
                bit(b.hash ^ c.hash),
                bit(c.hash ^ a.hash),
            ]
        };
        self.cut_edges.clear();
        for piece in nodes
            .exact_pairs
            .pieces
            .iter()
            .map(|seen| &seen.piece)
            .chain(on_cycles)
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

    fn add_nodes(&mut self, faces: &mut Faces, found: SweepResult, order: &[u32]) {
        let nodes = found.nodes;
        for &node in order {
            match nodes.numbering.decode(node) {
                Node::Slot(slot) => {
                    self.add_triangle(faces, found, nodes.neighbours.triangle(slot))
                }
                Node::Inactive(inactive) => {
                    self.add_triangle(faces, found, nodes.triangles.inactive[inactive as usize])
                }
                Node::Piece(piece) => {
                    self.add_piece(faces, found, &nodes.exact_pairs.pieces.get(piece).piece)
                }
            }
        }
    }

    #[inline]
    fn add_triangle(&mut self, faces: &mut Faces, found: SweepResult, triangle: u32) {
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

    fn add_piece(&mut self, faces: &mut Faces, found: SweepResult, piece: &Piece) {
        let triangles = found.nodes.triangles;
        for copy in triangles.with_copies(faces.list[piece.face as usize].index) {
            self.steps.push(self.first_piece + self.pieces.len() as u32);
            self.pieces.push_mut(piece.clone()).face =
                faces.add(triangles, found.input.parts, copy);
        }
    }

    /// Of its counts, it fills in only the cuts.
    pub(super) async fn weld(&self, faces: &Faces, budget: &Budget) -> ViewOrder {
        let mut ordered = ViewOrder {
            first_fragment: self.first_piece,
            ..ViewOrder::default()
        };
        ordered.counts.cuts = self.cuts;
        if !self.pieces.is_empty() {
            ordered.fragments = weld(&faces.list, &self.pieces, budget).await;
        }
        ordered.sequence.reserve(self.steps.len());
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
        ordered
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.pieces)
            + bytes_of(&self.steps)
            + bytes_of(&self.cut_edges)
            + bytes_of(&self.is_wanted_as_piece)
    }
}
