//! Fits moving pieces into the order of a partition, which stays as it is.

use super::{KeptOrder, Partition};
use crate::{
    Error, Limit,
    geometry::{Eye, Face, Piece, Side, Split, TieRank},
};

/// A part of a guest, and how many of the partition's fragments are drawn before it.
pub(crate) struct Lodger {
    pub piece: Piece,
    pub place: u32,
}

/// Some guest pieces, and where they have got to.
enum Step {
    /// Among the nodes of a subtree, perhaps none, whose fragments start at `place`.
    Below {
        nodes: std::ops::Range<usize>,
        place: u32,
    },
    /// In the plane of a node, whose own fragments start at `place`.
    On { node: usize, place: u32 },
}

impl KeptOrder {
    /// Cuts `guests` along the partition's planes, and returns the parts back to front. The guests
    /// must come in an order that is right among themselves, for the eye of the last update.
    ///
    /// `is_drawn_first` compares the rank of a guest with that of one of the partition's faces.
    pub(crate) fn lodge(
        &self,
        partition: &Partition,
        eye: &Eye,
        (faces, mut guests): (&[Face], Vec<Piece>),
        is_drawn_first: impl Fn(TieRank, TieRank) -> bool,
    ) -> Result<Vec<Lodger>, Error> {
        let allowed = Limit::Pieces.for_triangles(faces.len());
        let mut lodgers = Vec::new();
        // The sets of all open steps lie end to end.
        let mut members: Vec<u32> = (0..guests.len() as u32).collect();
        let mut open = vec![(
            0,
            Step::Below {
                nodes: 0..partition.planes.len(),
                place: 0,
            },
        )];
        let mut sides: [Vec<u32>; 3] = Default::default();
        while let Some((start, step)) = open.pop() {
            let own = members.drain(start..);
            let (node, place) = match step {
                Step::Below { nodes, place } if !nodes.is_empty() => (nodes.start, place),
                Step::Below { place, .. } => {
                    lodgers.extend(own.map(|guest| Lodger {
                        piece: guests[guest as usize].clone(),
                        place,
                    }));
                    continue;
                }
                Step::On { node, place } => {
                    let ties = &self.sequence()[place as usize..][..partition.own(node).len()];
                    let first = lodgers.len();
                    lodgers.extend(own.map(|guest| {
                        let piece = guests[guest as usize].clone();
                        let face = &faces[piece.face as usize];
                        let rank = face.tie_rank(piece.face, eye.height_above(&face.plane) > 0.0);
                        let goes_under = |&tie: &u32| {
                            is_drawn_first(rank, partition.tie_rank(tie, self.in_front[node]))
                        };
                        Lodger {
                            piece,
                            place: place
                                + ties.iter().position(goes_under).unwrap_or(ties.len()) as u32,
                        }
                    }));
                    lodgers[first..].sort_by_key(|lodger| lodger.place);
                    continue;
                }
            };
            let [back, on, front] = &mut sides;
            for guest in own {
                let piece = &guests[guest as usize];
                match piece.split(
                    &partition.planes[node],
                    faces[piece.face as usize].tolerance,
                ) {
                    Err(Side::Back) => back.push(guest),
                    Err(Side::Front) => front.push(guest),
                    Err(_) => on.push(guest),
                    Ok(Split {
                        front: front_half,
                        back: back_half,
                    }) => {
                        guests[guest as usize] = back_half;
                        back.push(guest);
                        front.push(guests.len() as u32);
                        guests.push(front_half);
                    }
                }
            }
            allowed.check(guests.len())?;
            let in_front = self.in_front[node];
            let (far_guests, near_guests) = if in_front {
                (back, front)
            } else {
                (front, back)
            };
            let [far, near] = partition.far_and_near(node, in_front);
            let own_place = place + partition.fragments_of(far.clone()).len() as u32;
            let near_place = own_place + partition.own(node).len() as u32;
            for (set, step) in [
                (
                    near_guests,
                    Step::Below {
                        nodes: near,
                        place: near_place,
                    },
                ),
                (
                    on,
                    Step::On {
                        node,
                        place: own_place,
                    },
                ),
                (far_guests, Step::Below { nodes: far, place }),
            ] {
                if !set.is_empty() {
                    open.push((members.len(), step));
                    members.append(set);
                }
            }
        }
        Ok(lodgers)
    }
}
