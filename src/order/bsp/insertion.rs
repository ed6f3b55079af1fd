//! Inserts moving pieces into the order of a BSP, which stays as it is.

use std::ops::Range;

use glam::DVec3;

use super::{Bsp, BspOrder};
use crate::{
    Error, Limit,
    geometry::{Face, Piece, Plane, Side, Split, TieRank},
    work::Budget,
};

/// Pieces that are compared with a plane between looks at the clock.
const STRIDE: usize = 1024;

pub(crate) struct DynamicPiece {
    pub piece: Piece,
    /// Whether it needs an exact position. If not, it goes to the side of its centre.
    pub is_cut_in: bool,
}

/// Dynamic pieces, cut along a BSP's planes.
pub(crate) struct InsertedPieces {
    pieces: Vec<DynamicPiece>,
    /// Back to front: a piece, and how many of the BSP's fragments are drawn before it.
    order: Vec<(u32, u32)>,
    /// Pieces that there was no time to cut.
    pub left_uncut: usize,
}

impl InsertedPieces {
    pub(crate) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.order
            .iter()
            .map(|&(index, _)| &self.pieces[index as usize].piece)
    }

    pub(crate) fn positions(&self) -> impl Iterator<Item = usize> {
        self.order.iter().map(|&(_, position)| position as usize)
    }

    /// Adds a piece, or its halves, to the lists of those behind a plane, in it and in front.
    #[inline]
    fn divide(
        &mut self,
        index: u32,
        plane: &Plane,
        faces: &[Face],
        is_late: bool,
        sides: &mut [Vec<u32>; 3],
    ) {
        let DynamicPiece { piece, is_cut_in } = &mut self.pieces[index as usize];
        let tolerance = faces[piece.face as usize].tolerance;
        let mut side = piece.side(plane, tolerance);
        if side == Side::Both && (is_late || !*is_cut_in) {
            self.left_uncut += usize::from(std::mem::take(is_cut_in));
            let centre = piece.points().sum::<DVec3>() / piece.corner_count() as f64;
            side = if plane.distance(centre) > 0.0 {
                Side::Front
            } else {
                Side::Back
            };
        }
        match side {
            Side::Back => sides[0].push(index),
            Side::On => sides[1].push(index),
            Side::Front => sides[2].push(index),
            Side::Both => {
                if let Ok(Split { front, back }) = piece.split(plane, tolerance) {
                    *piece = back;
                    sides[0].push(index);
                    sides[2].push(self.pieces.len() as u32);
                    self.pieces.push(DynamicPiece {
                        piece: front,
                        is_cut_in: true,
                    });
                }
            }
        }
    }
}

/// Where some pieces have got to.
enum Step {
    /// Among the nodes of a subtree, perhaps none, whose fragments start at `position`.
    Below { nodes: Range<usize>, position: u32 },
    /// In the plane of a node, whose own fragments start at `position`.
    On { node: usize, position: u32 },
}

impl BspOrder {
    /// The pieces must come in an order that is right among themselves, for the eye of the last
    /// update. `is_drawn_first` compares the rank of a piece with that of a face of the BSP,
    /// and must agree with the BSP's own order of ties.
    pub(crate) fn insert_pieces(
        &self,
        bsp: &Bsp,
        faces: &[Face],
        pieces: Vec<DynamicPiece>,
        is_drawn_first: impl Fn(TieRank, TieRank) -> bool,
        budget: &Budget,
    ) -> Result<InsertedPieces, Error> {
        let allowed = Limit::Pieces.for_triangles(faces.len());
        // The sets of all open steps lie end to end.
        let mut members: Vec<u32> = (0..pieces.len() as u32).collect();
        let (nodes, order) = (0..bsp.planes.len(), Vec::new());
        let mut open = vec![(0, Step::Below { nodes, position: 0 })];
        let mut inserted = InsertedPieces {
            pieces,
            order,
            left_uncut: 0,
        };
        let (mut sides, mut compared, mut is_late) = (<[Vec<u32>; 3]>::default(), STRIDE, false);
        while let Some((start, step)) = open.pop() {
            let own = members.drain(start..);
            let (node, position) = match step {
                Step::Below { nodes, position } if !nodes.is_empty() => (nodes.start, position),
                Step::Below { position, .. } => {
                    inserted.order.extend(own.map(|index| (index, position)));
                    continue;
                }
                Step::On { node, position } => {
                    let first = inserted.order.len();
                    for index in own {
                        let face = &faces[inserted.pieces[index as usize].piece.face as usize];
                        let rank = face.tie_rank(
                            self.eye
                                .is_some_and(|eye| eye.height_above(&face.plane) > 0.0),
                        );
                        let position = self
                            .position_in_tie(bsp, node, position, |tie| is_drawn_first(rank, tie));
                        inserted.order.push((index, position));
                    }
                    inserted.order[first..].sort_by_key(|&(_, position)| position);
                    continue;
                }
            };
            compared += own.len();
            if compared > STRIDE {
                (compared, is_late) = (0, budget.is_spent());
                allowed.check(inserted.pieces.len())?;
            }
            own.for_each(|index| {
                inserted.divide(index, &bsp.planes[node], faces, is_late, &mut sides)
            });
            for (side, step) in self.steps_below(bsp, node, position) {
                if !sides[side].is_empty() {
                    open.push((members.len(), step));
                    members.append(&mut sides[side]);
                }
            }
        }
        Ok(inserted)
    }

    /// Where the pieces on each side of a node's plane go next, the nearest first.
    #[inline]
    fn steps_below(&self, bsp: &Bsp, node: usize, position: u32) -> [(usize, Step); 3] {
        let [far, near] = bsp.far_and_near(node, self.in_front[node]);
        let own_position = position + bsp.fragments_of(far.clone()).len() as u32;
        let near_position = own_position + bsp.own(node).len() as u32;
        let near_side = 2 * usize::from(self.in_front[node]);
        [
            (
                near_side,
                Step::Below {
                    nodes: near,
                    position: near_position,
                },
            ),
            (
                1,
                Step::On {
                    node,
                    position: own_position,
                },
            ),
            (
                2 - near_side,
                Step::Below {
                    nodes: far,
                    position,
                },
            ),
        ]
    }

    /// The position of the first fragment in a node's plane that a piece goes under.
    fn position_in_tie(
        &self,
        bsp: &Bsp,
        node: usize,
        position: u32,
        goes_under: impl Fn(TieRank) -> bool,
    ) -> u32 {
        let ties = &self.sequence()[position as usize..][..bsp.own(node).len()];
        let goes_under = |&tie: &u32| goes_under(bsp.tie_rank(tie, self.in_front[node]));
        position + ties.partition_point(|tie| !goes_under(tie)) as u32
    }
}
