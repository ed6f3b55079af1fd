//! Fits moving pieces into the order of a partition, which stays as it is.

use std::ops::Range;

use glam::DVec3;

use super::{Bsp, BspOrder};
use crate::{
    Error, Limit,
    geometry::{Eye, Face, Piece, Plane, Side, Split, TieRank},
    work::Budget,
};

/// Pieces that are compared with a plane between looks at the clock.
const STRIDE: usize = 1024;

/// Guests, cut along a partition's planes.
pub(crate) struct InsertedPieces {
    /// Each with whether it needs an exact place. The others go by their centres.
    guests: Vec<(Piece, bool)>,
    /// Back to front: a guest, and how many of the partition's fragments are drawn before it.
    order: Vec<(u32, u32)>,
    /// Guests that there was no time to cut.
    pub left_uncut: usize,
}

impl InsertedPieces {
    pub(crate) fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.order
            .iter()
            .map(|&(guest, _)| &self.guests[guest as usize].0)
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = u32> {
        self.order.iter().map(|&(_, place)| place)
    }

    /// Adds a guest, or its halves, to the lists of those behind a plane, in it and in front.
    #[inline]
    fn divide(
        &mut self,
        guest: u32,
        (plane, faces): (&Plane, &[Face]),
        is_late: bool,
        sides: &mut [Vec<u32>; 3],
    ) {
        let (piece, is_exact) = &mut self.guests[guest as usize];
        let tolerance = faces[piece.face as usize].tolerance;
        let mut side = piece.side(plane, tolerance);
        if side == Side::Both && (is_late || !*is_exact) {
            self.left_uncut += usize::from(std::mem::take(is_exact));
            let centre = piece.points().sum::<DVec3>() / piece.corner_count() as f64;
            side = if plane.distance(centre) > 0.0 {
                Side::Front
            } else {
                Side::Back
            };
        }
        match side {
            Side::Back => sides[0].push(guest),
            Side::On => sides[1].push(guest),
            Side::Front => sides[2].push(guest),
            Side::Both => {
                if let Ok(Split { front, back }) = piece.split(plane, tolerance) {
                    *piece = back;
                    sides[0].push(guest);
                    sides[2].push(self.guests.len() as u32);
                    self.guests.push((front, true));
                }
            }
        }
    }
}

/// Where some guests have got to.
enum Step {
    /// Among the nodes of a subtree, perhaps none, whose fragments start at `place`.
    Below { nodes: Range<usize>, place: u32 },
    /// In the plane of a node, whose own fragments start at `place`.
    On { node: usize, place: u32 },
}

impl BspOrder {
    /// The guests must come in an order that is right among themselves, for the eye of the last
    /// update. `is_drawn_first` compares the rank of a guest with that of a face of the partition.
    pub(crate) fn insert_pieces(
        &self,
        (bsp, eye): (&Bsp, &Eye),
        (faces, guests): (&[Face], Vec<(Piece, bool)>),
        is_drawn_first: impl Fn(TieRank, TieRank) -> bool,
        budget: &Budget,
    ) -> Result<InsertedPieces, Error> {
        let allowed = Limit::Pieces.for_triangles(faces.len());
        // The sets of all open steps lie end to end.
        let mut members: Vec<u32> = (0..guests.len() as u32).collect();
        let (nodes, order) = (0..bsp.planes.len(), Vec::new());
        let mut open = vec![(0, Step::Below { nodes, place: 0 })];
        let mut fitted = InsertedPieces {
            guests,
            order,
            left_uncut: 0,
        };
        let (mut sides, mut compared, mut is_late) = (<[Vec<u32>; 3]>::default(), STRIDE, false);
        while let Some((start, step)) = open.pop() {
            let own = members.drain(start..);
            let (node, place) = match step {
                Step::Below { nodes, place } if !nodes.is_empty() => (nodes.start, place),
                Step::Below { place, .. } => {
                    fitted.order.extend(own.map(|guest| (guest, place)));
                    continue;
                }
                Step::On { node, place } => {
                    let first = fitted.order.len();
                    for guest in own {
                        let face = &faces[fitted.guests[guest as usize].0.face as usize];
                        let rank = face.tie_rank(eye.height_above(&face.plane) > 0.0);
                        let place =
                            self.place_in_tie(bsp, (node, place), |tie| is_drawn_first(rank, tie));
                        fitted.order.push((guest, place));
                    }
                    fitted.order[first..].sort_by_key(|&(_, place)| place);
                    continue;
                }
            };
            compared += own.len();
            if compared > STRIDE {
                (compared, is_late) = (0, budget.is_spent());
                allowed.check(fitted.guests.len())?;
            }
            own.for_each(|guest| {
                fitted.divide(guest, (&bsp.planes[node], faces), is_late, &mut sides)
            });
            for (side, step) in self.steps_below(bsp, node, place) {
                if !sides[side].is_empty() {
                    open.push((members.len(), step));
                    members.append(&mut sides[side]);
                }
            }
        }
        Ok(fitted)
    }

    /// Where the guests on each side of a node's plane go next, the nearest first.
    #[inline]
    fn steps_below(&self, bsp: &Bsp, node: usize, place: u32) -> [(usize, Step); 3] {
        let [far, near] = bsp.far_and_near(node, self.in_front[node]);
        let own_place = place + bsp.fragments_of(far.clone()).len() as u32;
        let near_place = own_place + bsp.own(node).len() as u32;
        let near_side = 2 * usize::from(self.in_front[node]);
        [
            (
                near_side,
                Step::Below {
                    nodes: near,
                    place: near_place,
                },
            ),
            (
                1,
                Step::On {
                    node,
                    place: own_place,
                },
            ),
            (2 - near_side, Step::Below { nodes: far, place }),
        ]
    }

    /// The place of the first fragment in a node's plane that a guest goes under.
    fn place_in_tie(
        &self,
        bsp: &Bsp,
        (node, place): (usize, u32),
        goes_under: impl Fn(TieRank) -> bool,
    ) -> u32 {
        let ties = &self.sequence()[place as usize..][..bsp.own(node).len()];
        let goes_under = |&tie: &u32| goes_under(bsp.tie_rank(tie, self.in_front[node]));
        place + ties.iter().position(goes_under).unwrap_or(ties.len()) as u32
    }
}
