//! The fragments of one or two drawables under one numbering.

use std::sync::Arc;

use glam::{DVec3, Vec3, Vec3A};
use smallvec::SmallVec;

use crate::{
    geometry::box_around,
    order::runs::Corners,
    scene::{
        cuts::Cuts,
        drawable::{Drawable, Entry},
    },
};

/// A drawable, and the member of the island that each of its parts is.
#[derive(Clone, Copy)]
pub(in crate::scene) struct Source<'a> {
    drawable: &'a Drawable,
    /// Empty if each part is the member with its own index. A part that is no member is left out.
    members: &'a [Option<u32>],
}

impl<'a> Source<'a> {
    pub(in crate::scene) fn new(drawable: &'a Drawable, members: &'a [Option<u32>]) -> Self {
        Self { drawable, members }
    }

    #[inline]
    fn member(&self, part: u32) -> Option<u32> {
        self.members
            .get(part as usize)
            .copied()
            .unwrap_or(Some(part))
    }
}

/// The fragments of the second source are numbered after those of the first.
#[derive(Clone, Copy)]
pub(in crate::scene) struct FragmentTable<'a> {
    pub first: Source<'a>,
    pub second: Option<Source<'a>>,
}

impl<'a> FragmentTable<'a> {
    pub(in crate::scene) fn of(drawable: &'a Drawable) -> Self {
        Self {
            first: Source::new(drawable, &[]),
            second: None,
        }
    }

    /// A fragment's member and vertices, or `None` if it is left out.
    #[inline]
    pub(super) fn get(&self, fragment: u32) -> Option<(u32, &'a [u32; 3])> {
        let entries = &self.first.drawable.entries;
        let (source, entry): (_, &Entry) = match entries.get(fragment as usize) {
            Some(entry) => (&self.first, entry),
            None => {
                let second = self.second.as_ref()?;
                (
                    second,
                    &second.drawable.entries[fragment as usize - entries.len()],
                )
            }
        };
        Some((source.member(entry.part)?, &entry.indices))
    }

    /// Sends the indices of a sequence, each plus the offset of its member, in pieces that stay in the
    /// cache. Returns how many runs there are. No part may be left out.
    pub(in crate::scene) fn stream(
        &self,
        sequence: &[u32],
        offsets: &[u32],
        send: &mut dyn FnMut(&[u32]),
    ) -> usize {
        const PIECE: usize = 1024;
        let of_source = |source: Source| -> Vec<u32> {
            let members =
                (0..source.drawable.parts.len() as u32).filter_map(|part| source.member(part));
            members.map(|member| offsets[member as usize]).collect()
        };
        let by_part: Vec<u32> = self.sources().flat_map(of_source).collect();
        let (first, first_parts) = (
            &self.first.drawable.entries[..],
            self.first.drawable.parts.len() as u32,
        );
        let second = self.second.map_or(&[][..], |own| &own.drawable.entries);
        let (mut written, mut last, mut runs) = ([[0; 3]; PIECE], u32::MAX, 0);
        for piece in sequence.chunks(PIECE) {
            for (slot, &fragment) in written.iter_mut().zip(piece) {
                let Entry {
                    indices: [a, b, c],
                    part,
                } = first.get(fragment as usize).copied().unwrap_or_else(|| {
                    let entry = second[fragment as usize - first.len()];
                    Entry {
                        part: first_parts + entry.part,
                        ..entry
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
    pub(in crate::scene) fn cuts(&self) -> Vec<Arc<Cuts>> {
        let members = self.members();
        members
            .map(|(drawable, part)| Arc::clone(&drawable.cuts[part]))
            .collect()
    }

    pub(in crate::scene) fn leaves_some_out(&self) -> bool {
        self.first.members.contains(&None)
    }

    fn sources(&self) -> impl Iterator<Item = Source<'a>> {
        std::iter::once(self.first).chain(self.second)
    }

    /// Each member's drawable and its part in it, by ascending member.
    fn members(&self) -> impl Iterator<Item = (&'a Drawable, usize)> + use<'a> {
        let of_source = |source: Source<'a>| {
            let parts = 0..source.drawable.parts.len();
            parts.filter_map(move |part| Some((source.member(part as u32)?, source.drawable, part)))
        };
        let mut members: SmallVec<[_; 32]> = self.sources().flat_map(of_source).collect();
        members.sort_by_key(|&(member, ..)| member);
        members
            .into_iter()
            .map(|(_, drawable, part)| (drawable, part))
    }
}

/// Where the vertices of all members are, relative to the centre of their bounds.
pub(super) struct Places<'a> {
    pub table: FragmentTable<'a>,
    pub bounds: (DVec3, DVec3),
    /// For each member its vertices, and what to add to them.
    pub members: Vec<(&'a [Vec3], Vec3A)>,
}

impl<'a> Places<'a> {
    pub(super) fn new(table: FragmentTable<'a>) -> Self {
        let filled = table
            .sources()
            .filter(|source| !source.drawable.parts.is_empty());
        let bounds =
            box_around(filled.flat_map(|source| <[DVec3; 2]>::from(source.drawable.points().0)));
        let centre = |(least, most): (DVec3, DVec3)| least.midpoint(most);
        let place = |(drawable, part): (&'a Drawable, usize)| {
            let (own_bounds, points) = drawable.points();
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
            table,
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
