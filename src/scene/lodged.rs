//! Cuts the moving members of an island into the order of its still ones.

use std::sync::Arc;

use super::{assembly::faces_of, drawable::Drawable, task::Hosted};
use crate::{
    Counts, Error,
    cutting::FALLBACK,
    geometry::{Fragments, Piece, TieRank, weld},
    order::{Disjoint, KeptOrder, Lodger, fewest_cuts},
};

/// The fragments of a host's guests, back to front.
pub(super) struct Lodged {
    pub drawable: Drawable,
    /// For each fragment, how many of the host's are drawn before it.
    places: Vec<u32>,
    pub counts: Counts,
}

impl Lodged {
    pub(super) fn new(task: &Hosted, kept: &KeptOrder) -> Result<Self, Error> {
        let disjoint = Disjoint::new(Arc::new(faces_of(&task.guests)))?;
        let order = fewest_cuts(&disjoint, task.view.eye, FALLBACK)?;
        let host_ends: Vec<usize> = task
            .host_parts
            .iter()
            .scan(0, |end, part| {
                *end += part.shape.triangles().len();
                Some(*end)
            })
            .collect();
        let as_member = |rank: TieRank, member: u32| TieRank {
            depth_bias: task.depth_biases[member as usize],
            index: member,
            ..rank
        };
        let is_drawn_first = |guest: TieRank, host: TieRank| {
            let guest_member =
                task.guest_members[disjoint.faces[guest.index as usize].group as usize];
            let host_member =
                task.host_members[host_ends.partition_point(|&end| end <= host.index as usize)];
            guest_member
                .zip(host_member)
                .is_some_and(|(a, b)| as_member(guest, a).compare(&as_member(host, b)).is_lt())
        };
        let guests = (
            &disjoint.faces[..],
            order.pieces(&disjoint).cloned().collect(),
        );
        let lodgers = kept.lodge(&task.host.partition, &task.view.eye, guests, is_drawn_first)?;
        let pieces: Vec<&Piece> = lodgers.iter().map(|lodger| &lodger.piece).collect();
        let fragments = weld(&disjoint.faces, &pieces);
        let places = |(index, lodger): (usize, &Lodger)| {
            std::iter::repeat_n(lodger.place, fragments.of_pieces(index..index + 1).len())
        };
        let mut counts = disjoint.counts_with(&order);
        counts.cuts += lodgers.len() - order.sequence.len();
        Ok(Self::with_places(
            task,
            &fragments,
            lodgers.iter().enumerate().flat_map(places).collect(),
            counts,
        ))
    }

    /// Draws the guests whole, after the host.
    pub(super) fn on_top(task: &Hosted, kept: &KeptOrder) -> Self {
        let faces = faces_of(&task.guests);
        let fragments = Fragments::uncut(&faces);
        let places = vec![kept.sequence().len() as u32; fragments.triangles.len()];
        Self::with_places(
            task,
            &fragments,
            places,
            Counts {
                triangles: faces.len(),
                ..Counts::default()
            },
        )
    }

    fn with_places(task: &Hosted, fragments: &Fragments, places: Vec<u32>, counts: Counts) -> Self {
        Self {
            drawable: Drawable::new(&task.guests, fragments),
            places,
            counts,
        }
    }

    /// Writes the host's sequence with the guests' fragments in it, numbered after the host's.
    pub(super) fn interleave(&self, host: &[u32], merged: &mut Vec<u32>) {
        merged.clear();
        let mut done = 0;
        for (guest, &place) in (host.len() as u32..).zip(&self.places) {
            merged.extend(&host[done..place as usize]);
            merged.push(guest);
            done = place as usize;
        }
        merged.extend(&host[done..]);
    }
}
