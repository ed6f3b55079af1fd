//! What a [`DepthSorter`](super::DepthSorter) gives for a view.

use std::{fmt, slice, sync::OnceLock};

use glam::DVec3;

use crate::{
    geometry::{Fragments, Part, Shape, Triangle, faces_of},
    order::{Contacts, Counts},
    work::block_on,
};

/// Splitting finds no piercings, so they are searched for when they are first asked for.
pub(super) struct Piercings {
    part: Part,
    count: OnceLock<usize>,
}

impl Piercings {
    pub(super) fn of(part: Part) -> Self {
        Self {
            part,
            count: OnceLock::new(),
        }
    }

    /// Zero if the search passes a limit.
    fn count(&self) -> usize {
        *self.count.get_or_init(|| {
            let faces = faces_of(slice::from_ref(&self.part));
            block_on(Contacts::all(&faces, &super::unlimited())).map_or(0, |own| own.intersections)
        })
    }
}

/// What the numbers in a sequence stand for.
#[derive(Clone, Copy)]
pub(super) struct Numbering<'a> {
    pub shape: &'a Shape,
    pub fragments: &'a Fragments,
    /// Lesser numbers are input triangles.
    pub first_fragment: u32,
}

/// Fragments in an order in which painting them gives the right picture.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    pub(super) numbering: Numbering<'a>,
    pub(super) sequence: &'a [u32],
    pub(super) counts: Counts,
    /// Set if `counts` lacks them.
    pub(super) piercings: Option<&'a Piercings>,
}

impl<'a> Order<'a> {
    /// Back to front. The fragments of an input triangle cover it exactly once.
    pub fn fragments(
        &self,
    ) -> impl ExactSizeIterator<Item = Fragment<'a>> + DoubleEndedIterator + Clone + use<'a> {
        let numbering = self.numbering;
        (self.sequence.iter()).map(move |&index| Fragment { numbering, index })
    }

    /// What went into this order, and what it took.
    pub fn counts(&self) -> Counts {
        Counts {
            piercings: self
                .piercings
                .map_or(self.counts.piercings, Piercings::count),
            ..self.counts
        }
    }
}

impl fmt::Debug for Order<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Order")
            .field(&self.counts())
            .finish()
    }
}

/// A triangular part of an input triangle.
#[derive(Clone, Copy)]
pub struct Fragment<'a> {
    pub(super) numbering: Numbering<'a>,
    pub(super) index: u32,
}

impl Fragment<'_> {
    #[inline]
    fn triangle(&self) -> Triangle {
        match self.index.checked_sub(self.numbering.first_fragment) {
            Some(fragment) => self.numbering.fragments.triangles[fragment as usize],
            None => Triangle::whole(self.index),
        }
    }

    /// The index of the input triangle.
    #[inline]
    pub fn source(&self) -> usize {
        self.triangle().face as usize
    }

    /// Each corner as weights of the input triangle's corners, in that triangle's winding.
    #[inline]
    pub fn barycentrics(&self) -> [DVec3; 3] {
        (self.triangle().corners).map(|corner| self.numbering.fragments.barycentric(corner))
    }

    /// The position of each corner.
    pub fn corners(&self) -> [DVec3; 3] {
        let corners = self.numbering.shape.corners(self.source());
        (self.numbering.fragments)
            .positions(&self.triangle(), corners.map(|corner| corner.as_dvec3()))
    }
}

impl fmt::Debug for Fragment<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Fragment")
            .field("source", &self.source())
            .field("barycentrics", &self.barycentrics())
            .finish()
    }
}
