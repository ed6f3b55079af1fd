//! The fragments of a host and its guests under one numbering.

use glam::{DVec3, Vec3, Vec3A};

use crate::{
    geometry::box_around,
    order::runs::Corners,
    scene::drawable::{Drawable, Entry},
};

/// A drawable, and the member of the island that each of its parts is, if any.
#[derive(Clone, Copy)]
pub(in crate::scene) struct Source<'a> {
    pub drawable: &'a Drawable,
    pub members: &'a [Option<u32>],
}

/// The guests' fragments are numbered after the host's.
#[derive(Clone, Copy)]
pub(in crate::scene) struct Catalogue<'a> {
    pub host: Source<'a>,
    pub guests: Option<Source<'a>>,
}

impl<'a> Catalogue<'a> {
    /// A fragment's member and vertices, or `None` if its part has left the island.
    #[inline]
    pub(super) fn get(&self, fragment: u32) -> Option<(u32, &'a [u32; 3])> {
        let entries = &self.host.drawable.entries;
        let (members, entry): (_, &Entry) = match entries.get(fragment as usize) {
            Some(entry) => (self.host.members, entry),
            None => self.guests.map(|guests| {
                (
                    guests.members,
                    &guests.drawable.entries[fragment as usize - entries.len()],
                )
            })?,
        };
        Some((members[entry.part as usize]?, &entry.indices))
    }

    fn sources(&self) -> impl Iterator<Item = Source<'a>> {
        std::iter::once(self.host).chain(self.guests)
    }

    /// Each member's drawable and its part in it, by ascending member.
    pub(super) fn members(&self) -> impl Iterator<Item = (&'a Drawable, usize)> + use<'a> {
        let of_source = |Source { drawable, members }: Source<'a>| {
            members
                .iter()
                .enumerate()
                .filter_map(move |(part, member)| Some(((*member)?, drawable, part)))
        };
        let mut members: smallvec::SmallVec<[_; 32]> = self.sources().flat_map(of_source).collect();
        members.sort_unstable_by_key(|&(member, ..)| member);
        members
            .into_iter()
            .map(|(_, drawable, part)| (drawable, part))
    }
}

/// Where the vertices of all members are, relative to the centre of their bounds.
pub(super) struct Places<'a> {
    pub catalogue: Catalogue<'a>,
    pub bounds: (DVec3, DVec3),
    /// For each member its vertices, and what to add to them.
    pub members: Vec<(&'a [Vec3], Vec3A)>,
}

impl<'a> Places<'a> {
    pub(super) fn new(catalogue: Catalogue<'a>) -> Self {
        let bounds = box_around(
            catalogue
                .sources()
                .flat_map(|source| <[DVec3; 2]>::from(source.drawable.bounds)),
        );
        let centre = |(least, most): (DVec3, DVec3)| least.midpoint(most);
        let place = |(drawable, part): (&'a Drawable, usize)| {
            (
                &drawable.points()[part][..],
                (centre(drawable.bounds) - centre(bounds)).as_vec3a(),
            )
        };
        Self {
            catalogue,
            bounds,
            members: catalogue.members().map(place).collect(),
        }
    }

    #[inline]
    pub(super) fn corners(&self, fragment: u32) -> Option<Corners> {
        let (member, indices) = self.catalogue.get(fragment)?;
        let (points, shift) = self.members[member as usize];
        let corner = |at: usize| Vec3A::from(points[indices[at] as usize]) + shift;
        Some([corner(0), corner(1), corner(2)])
    }

    /// Enough fragments to size tiles by.
    pub(super) fn samples(&self, sequence: &[u32]) -> impl Iterator<Item = Corners> {
        sequence
            .iter()
            .step_by(sequence.len() / 256 + 1)
            .filter_map(|&fragment| self.corners(fragment))
    }
}
