//! Cuts the moving members of an island into the order of its still ones.

use std::sync::Arc;

use glam::DAffine3;

use super::{
    assembly::Partitioned,
    body::invert,
    drawable::Drawable,
    painting::BodyId,
    view::{Snapshot, reaches_into},
};
use crate::{
    Counts, Error,
    cutting::FALLBACK,
    geometry::{Eye, Facing, Part, Piece, TieRank, weld},
    order::{BspOrder, Frustum, Sweep, SweepInput},
    work::Budget,
};

/// A partition of an island's still members, and the other members in its frame.
pub(super) struct Hosted {
    pub host: Arc<Partitioned>,
    /// The body of each part of the host, unless that has moved or gone.
    in_place: Arc<[Option<BodyId>]>,
    /// The member that each of those is, if it is seen.
    pub host_members: Vec<Option<u32>>,
    pub guests: Arc<[Part]>,
    pub guest_members: Vec<Option<u32>>,
}

/// The fragments of a host's guests, back to front.
pub(super) struct GuestOrder {
    pub drawable: Drawable,
    /// For each fragment, how many of the host's are drawn before it.
    places: Vec<u32>,
    pub counts: Counts,
    pub in_doubt: usize,
}

impl Hosted {
    pub(super) fn alone(host: &Arc<Partitioned>, body: BodyId) -> Self {
        Self {
            host: Arc::clone(host),
            in_place: [Some(body)].into(),
            host_members: vec![Some(0)],
            guests: Arc::default(),
            guest_members: Vec::new(),
        }
    }

    pub(super) fn new(
        host: &Arc<Partitioned>,
        in_place: Arc<[Option<BodyId>]>,
        frame: &DAffine3,
        snapshot: &Snapshot,
    ) -> Self {
        let mut members = (0..).zip(snapshot.bodies.iter()).peekable();
        let mut guest_members = Vec::new();
        let member_of = |id: &Option<BodyId>| {
            let id = id.as_ref()?;
            while let Some((guest, _)) = members.next_if(|&(_, member)| member < id) {
                guest_members.push(Some(guest));
            }
            members
                .next_if(|&(_, member)| member == id)
                .map(|(member, _)| member)
        };
        let host_members = in_place.iter().map(member_of).collect();
        guest_members.extend(members.map(|(guest, _)| Some(guest)));
        let in_frame = |&guest: &u32| snapshot.parts[guest as usize].clone().moved(frame);
        Self {
            host: Arc::clone(host),
            in_place,
            host_members,
            guests: guest_members.iter().flatten().map(in_frame).collect(),
            guest_members,
        }
    }

    /// The same at another moment, and the host's frame then. The still members that are not
    /// seen but reach into the window are added to `then`.
    pub(super) fn moved_to(
        &self,
        then: &mut Snapshot,
        frustum: Option<&Frustum>,
    ) -> Option<(Self, DAffine3)> {
        let parts = || self.host.drawable.parts.iter().zip(&self.host_members);
        let (part, member) = parts().find_map(|(part, member)| Some((part, (*member)?)))?;
        let frame = part.transform * invert(&then.parts[member as usize].transform)?;
        let to_world = invert(&frame)?;
        let unseen = parts()
            .zip(self.in_place.iter())
            .filter(|((_, member), _)| member.is_none());
        let unseen =
            unseen.filter_map(|((part, _), id)| Some(((*id)?, part.clone().moved(&to_world))));
        let near = unseen.filter(|(_, part)| {
            frustum.is_some_and(|frustum| reaches_into(frustum, part.bounds()))
        });
        let mut all: Vec<_> = then
            .bodies
            .iter()
            .copied()
            .zip(then.parts.iter().cloned())
            .chain(near)
            .collect();
        all.sort_by_key(|&(id, _)| id);
        then.bodies = all.iter().map(|&(id, _)| id).collect();
        then.parts = all.into_iter().map(|(_, part)| part).collect();
        Some((
            Self::new(&self.host, Arc::clone(&self.in_place), &frame, then),
            frame,
        ))
    }

    /// `members` gives the depth biases, since a host that is one mesh has none of its own.
    pub(super) async fn order_guests(
        &self,
        (kept, eye): (&BspOrder, Eye),
        members: &[Part],
        sweep: &mut Sweep,
        budget: &Budget,
    ) -> Result<GuestOrder, Error> {
        let input = SweepInput::new(&self.guests, eye, FALLBACK);
        let swept = sweep.run(&input, budget).await?;
        let (faces, pieces, cuts) = sweep.pieces(&input);
        let (host_ends, guest_ends) = (ends_of(&self.host.drawable.parts), ends_of(&self.guests));
        let part_of = |ends: &[u32], triangle: u32| ends.partition_point(|&end| end <= triangle);
        let is_drawn_first = |guest: TieRank, host: TieRank| {
            let as_member = |rank: TieRank, member: u32| TieRank {
                depth_bias: members[member as usize].depth_bias,
                index: member,
                ..rank
            };
            (self.guest_members[part_of(&guest_ends, guest.index)])
                .zip(self.host_members[part_of(&host_ends, host.index)])
                .is_some_and(|(a, b)| as_member(guest, a).compare(&as_member(host, b)).is_lt())
        };
        let is_shown = |piece: &Piece| {
            let face = &faces[piece.face as usize];
            let turned_to_eye = Facing::Front.flipped_if(eye.height_above(&face.plane) < 0.0);
            face.has_area()
                && self.guests[part_of(&guest_ends, face.index)].culled != Some(turned_to_eye)
        };
        let guests = pieces
            .iter()
            .map(|piece| (piece.clone(), is_shown(piece)))
            .collect();
        let bsp = &self.host.bsp;
        // There is no grace here, since writing the host out needs that time.
        let fitted = kept.insert_pieces((bsp, &eye), (faces, guests), is_drawn_first, budget)?;
        let parts: Vec<&Piece> = fitted.pieces().collect();
        let fragments = weld(faces, &parts, budget).await;
        let places = (fitted.places().enumerate())
            .flat_map(|(index, place)| fragments.of_pieces(index..index + 1).map(move |_| place))
            .collect();
        let mut drawable = Drawable::new(&self.guests, Vec::new());
        drawable.add_fragments(&fragments, budget).await;
        Ok(GuestOrder {
            drawable,
            places,
            counts: Counts {
                cuts: cuts + parts.len() - pieces.len(),
                ..swept.counts
            },
            in_doubt: (swept.in_doubt + fitted.left_uncut).min(swept.counts.triangles),
        })
    }
}

fn ends_of(parts: &[Part]) -> Vec<u32> {
    let next = |end: &mut u32, part: &Part| {
        *end += part.triangle_count() as u32;
        Some(*end)
    };
    parts.iter().scan(0, next).collect()
}

impl GuestOrder {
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
