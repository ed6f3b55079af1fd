//! Finds the screen boxes that may meet another, 64 at a time.
//!
//! Each axis is divided into bins. For each bin, one bit set has the boxes that start in it or
//! before, and one those that end in it or after. A search takes the intersection of a few of those,
//! so its time does not depend on the sizes of the boxes.

use glam::{UVec3, Vec3A};

use super::projection::meet_on_screen;
use crate::geometry::Aabb;

const BINS: usize = 128;

pub(super) struct ItemIndex {
    hull: Aabb,
    bins_per_unit: Vec3A,
    words: usize,
    /// For each axis, bin by bin.
    started: [Vec<u64>; 3],
    not_ended: [Vec<u64>; 3],
}

impl ItemIndex {
    pub(super) fn new<'a>(boxes: impl ExactSizeIterator<Item = &'a Aabb> + Clone) -> Self {
        let words = boxes.len().div_ceil(64);
        let on_screen = boxes
            .enumerate()
            .filter(|(_, own)| meet_on_screen(own, own));
        let hull = on_screen.clone().fold(Aabb::EMPTY, |hull, (_, own)| {
            hull.with(own.least).with(own.most)
        });
        let empty = || std::array::from_fn(|_| vec![0; BINS * words]);
        let mut index = Self {
            hull,
            bins_per_unit: BINS as f32 / (hull.most - hull.least).max(Vec3A::splat(1e-20)),
            words,
            started: empty(),
            not_ended: empty(),
        };
        for (item, own) in on_screen {
            let (first, last) = (index.bins_of(own.least), index.bins_of(own.most));
            for axis in 0..3 {
                index.started[axis][first[axis] as usize * words + item / 64] |= 1 << (item % 64);
                index.not_ended[axis][last[axis] as usize * words + item / 64] |= 1 << (item % 64);
            }
        }
        for (started, not_ended) in index.started.iter_mut().zip(&mut index.not_ended) {
            (words..BINS * words).for_each(|at| started[at] |= started[at - words]);
            (words..BINS * words)
                .rev()
                .for_each(|at| not_ended[at - words] |= not_ended[at]);
        }
        index
    }

    #[inline]
    fn bins_of(&self, point: Vec3A) -> UVec3 {
        let bins = (point - self.hull.least) * self.bins_per_unit;
        // Adding 2²³ leaves the rounded number in the low bits.
        let bins = bins.max(Vec3A::ZERO).min(Vec3A::splat(BINS as f32 - 1.0)) + 8_388_608.0;
        UVec3::from(bins.to_array().map(f32::to_bits)) % BINS as u32
    }

    /// The words of the set of boxes that may meet `bounds` along the first so many axes.
    #[inline]
    fn meeting<const AXES: usize>(&self, bounds: &Aabb) -> impl Iterator<Item = u64> {
        let (first, last) = (self.bins_of(bounds.least), self.bins_of(bounds.most));
        let words = self.words;
        let sets: [_; AXES] = std::array::from_fn(|axis| {
            (
                &self.started[axis][last[axis] as usize * words..][..words],
                &self.not_ended[axis][first[axis] as usize * words..][..words],
            )
        });
        (0..words).map(move |word| sets.iter().fold(!0, |all, (a, b)| all & a[word] & b[word]))
    }

    /// Visits each box that may meet `bounds` on screen.
    #[inline]
    pub(super) fn on_screen_with(&self, bounds: &Aabb, mut visit: impl FnMut(usize)) {
        if !meet_on_screen(&self.hull, bounds) {
            return;
        }
        for (word, mut bits) in self.meeting::<2>(bounds).enumerate() {
            while bits != 0 {
                visit(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }

    /// Whether some box may meet `bounds` both on screen and in depth.
    pub(super) fn reaches_into(&self, bounds: &Aabb) -> bool {
        self.hull.meets(bounds) && self.meeting::<3>(bounds).any(|bits| bits != 0)
    }
}
