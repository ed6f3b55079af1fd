//! The fragments of one or two lists under one numbering.

use std::sync::Arc;

use glam::{DVec3, Vec3, Vec3A};
use smallvec::SmallVec;

use super::{cuts::Cuts, fragments::FragmentList, whole::BLANK};
use crate::{
    geometry::{IndexedFragment, box_around},
    order::runs::Corners,
};

/// A list of fragments, and the member of the island that each of its parts is.
pub(in crate::scene) struct MappedList {
    pub list: Arc<FragmentList>,
    /// A part that is no member is left out.
    pub members: Arc<[Option<u32>]>,
}

/// The fragments of the second list are numbered after those of the first.
pub(in crate::scene) struct FragmentTable {
    pub first: MappedList,
    pub second: Option<MappedList>,
}

impl FragmentTable {
    /// Each part is the member with its own index.
    pub(in crate::scene) fn of(list: Arc<FragmentList>) -> Self {
        let members = (0..list.parts.len() as u32).map(Some).collect();
        Self {
            first: MappedList { list, members },
            second: None,
        }
    }

    pub(super) fn lookup(&self) -> FragmentLookup<'_> {
        fn slices(own: &MappedList) -> (&[IndexedFragment], &[Option<u32>]) {
            (&own.list.fragments, &own.members)
        }
        FragmentLookup {
            first: slices(&self.first),
            second: self.second.as_ref().map(slices).unwrap_or_default(),
        }
    }

    /// Sends the indices of a sequence, each plus the offset of its member, in pieces that stay in the
    /// cache. Returns how many runs there are. No part may be left out.
    pub(super) fn stream(
        &self,
        sequence: &[u32],
        offsets: &[u32],
        send: &mut dyn FnMut(&[u32]),
    ) -> usize {
        const PIECE: usize = 1024;
        let members = self.lists().flat_map(|own| own.members.iter().flatten());
        let by_part: Vec<u32> = members.map(|&member| offsets[member as usize]).collect();
        let (first, first_parts) = (
            &self.first.list.fragments[..],
            self.first.members.len() as u32,
        );
        let second = self
            .second
            .as_ref()
            .map_or(&[][..], |own| &own.list.fragments);
        let (mut written, mut last, mut runs) = ([[0; 3]; PIECE], u32::MAX, 0);
        for piece in sequence.chunks(PIECE) {
            for (slot, &fragment) in written.iter_mut().zip(piece) {
                let IndexedFragment {
                    indices: [a, b, c],
                    part,
                } = first.get(fragment as usize).copied().unwrap_or_else(|| {
                    let own = second[fragment as usize - first.len()];
                    IndexedFragment {
                        part: first_parts + own.part,
                        ..own
                    }
                });
                let offset = by_part[part as usize];
                *slot = [a + offset, b + offset, c + offset];
                runs += usize::from(std::mem::replace(&mut last, part) != part);
            }
            send(written[..piece.len()].as_flattened());
        }
        runs
    }

    /// Those of each member.
    pub(super) fn cuts(&self) -> Vec<Arc<Cuts>> {
        let members = self.members();
        members
            .map(|(list, part)| Arc::clone(&list.cuts[part]))
            .collect()
    }

    /// Takes the blank fragments out of a sequence. Returns how many triangles they were cut from.
    pub(in crate::scene) fn remove_blanks(&self, sequence: &mut Vec<u32>) -> usize {
        let (restored, lookup) = (
            self.lists().map(|own| own.list.restored).sum(),
            self.lookup(),
        );
        if restored > 0 {
            sequence.retain(|&number| (lookup.get(number)).is_some_and(|(_, &own)| own != BLANK));
        }
        restored
    }

    pub(super) fn leaves_some_out(&self) -> bool {
        self.first.members.contains(&None)
    }

    fn lists(&self) -> impl Iterator<Item = &MappedList> {
        std::iter::once(&self.first).chain(&self.second)
    }

    /// Each member's list and its part in it, by ascending member.
    fn members(&self) -> impl Iterator<Item = (&FragmentList, usize)> {
        let mut members = SmallVec::<[_; 32]>::new();
        for own in self.lists() {
            let parts = own.members.iter().enumerate();
            members.extend(parts.filter_map(|(part, &member)| Some((member?, &*own.list, part))));
        }
        members.sort_by_key(|&(member, ..)| member);
        members.into_iter().map(|(_, list, part)| (list, part))
    }

    /// Of the lists that nothing else holds.
    pub(super) fn memory_bytes(&self) -> usize {
        let unshared = self.lists().filter(|own| Arc::strong_count(&own.list) == 1);
        unshared.map(|own| own.list.memory_bytes()).sum()
    }
}

/// The slices of a table, for loops over its fragments.
#[derive(Clone, Copy)]
pub(super) struct FragmentLookup<'a> {
    first: (&'a [IndexedFragment], &'a [Option<u32>]),
    second: (&'a [IndexedFragment], &'a [Option<u32>]),
}

impl<'a> FragmentLookup<'a> {
    /// A fragment's member and vertices, or `None` if it is left out.
    #[inline]
    pub(super) fn get(&self, number: u32) -> Option<(u32, &'a [u32; 3])> {
        let (fragment, members) = match self.first.0.get(number as usize) {
            Some(fragment) => (fragment, self.first.1),
            None => (
                &self.second.0[number as usize - self.first.0.len()],
                self.second.1,
            ),
        };
        Some((members[fragment.part as usize]?, &fragment.indices))
    }
}

/// Where the vertices of all members are, relative to the centre of their bounds.
pub(super) struct Positions<'a> {
    pub table: FragmentLookup<'a>,
    pub bounds: (DVec3, DVec3),
    /// For each member its vertices, and what to add to them.
    pub members: Vec<(&'a [Vec3], Vec3A)>,
}

impl<'a> Positions<'a> {
    pub(super) fn new(table: &'a FragmentTable) -> Self {
        let filled = table.lists().filter(|own| !own.list.parts.is_empty());
        let bounds = box_around(filled.flat_map(|own| <[DVec3; 2]>::from(own.list.points().0)));
        let centre = |(least, most): (DVec3, DVec3)| least.midpoint(most);
        let place = |(list, part): (&'a FragmentList, usize)| {
            let (own_bounds, points) = list.points();
            let end = points
                .starts
                .get(part + 1)
                .map_or(points.all.len(), |&end| end as usize);
            (
                &points.all[points.starts[part] as usize..end],
                (centre(*own_bounds) - centre(bounds)).as_vec3a(),
            )
        };
        Self {
            table: table.lookup(),
            bounds,
            members: table.members().map(place).collect(),
        }
    }

    #[inline]
    pub(super) fn corners(&self, fragment: u32) -> Option<Corners> {
        let (member, indices) = self.table.get(fragment)?;
        Some(self.corners_of(member, indices))
    }

    #[inline]
    pub(super) fn corners_of(&self, member: u32, indices: &[u32; 3]) -> Corners {
        let (points, shift) = self.members[member as usize];
        let corner = |at: usize| Vec3A::from(points[indices[at] as usize]) + shift;
        [corner(0), corner(1), corner(2)]
    }

    /// Enough fragments to size tiles by.
    pub(super) fn samples(&self, sequence: &[u32]) -> impl Iterator<Item = Corners> {
        sequence
            .iter()
            .step_by(sequence.len() / 256 + 1)
            .filter_map(|&fragment| self.corners(fragment))
    }
}
