//! Sorts numbered things by a key or by their place, without allocating.

use glam::{UVec3, Vec3A};

use super::LANES;
use crate::work::bytes_of;

/// Below this many entries, comparing is quicker than counting, and then small digits than large.
const FEW: usize = 64;
const MANY: usize = 3000;
/// Bits for each axis in a place's key.
const PLACE_BITS: u32 = 10;
/// More things than this in one cell are sorted again among themselves.
const MOST_PER_CELL: usize = 32;

/// A key, and the number of the thing that has it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Keyed(u64);

impl Keyed {
    #[inline]
    pub(crate) fn new(key: u32, item: u32) -> Self {
        Self(u64::from(key) << 32 | u64::from(item))
    }

    /// Sorts the greatest depth first.
    #[inline]
    pub(crate) fn by_depth(depth: f32, item: u32) -> Self {
        Self::new(!ordered_bits(depth), item)
    }

    #[inline]
    pub(crate) fn key(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub(crate) fn item(self) -> u32 {
        self.0 as u32
    }

    /// The depth that it was made from.
    #[inline]
    pub(crate) fn depth(self) -> f32 {
        let bits = !self.key();
        f32::from_bits(bits ^ ((!bits as i32 >> 31) as u32 | 1 << 31))
    }
}

/// The point by whose depth a triangle is best sorted. A right triangle is likely half of a
/// rectangle, and takes its middle, which is exact for sprites and for the faces of voxels.
#[inline]
pub(crate) fn sorting_point([a, b, c]: [Vec3A; 3]) -> Vec3A {
    let squares = Vec3A::new(
        b.distance_squared(c),
        c.distance_squared(a),
        a.distance_squared(b),
    );
    let excess = (2.0 * squares - squares.element_sum()).abs();
    let is_right_angle = excess.cmplt(Vec3A::splat(1e-3 * squares.min_element()));
    let weights = Vec3A::select(is_right_angle, Vec3A::ZERO, Vec3A::ONE);
    (a * weights.x + b * weights.y + c * weights.z) / weights.element_sum().max(1.0)
}

/// Bits that sort as the number does.
#[inline]
pub(super) fn ordered_bits(value: f32) -> u32 {
    let bits = value.to_bits();
    bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)
}

/// Entries to sort. Those with equal keys come in an order that depends on nothing else.
#[derive(Debug, Default)]
pub(crate) struct KeySort {
    pub entries: Vec<Keyed>,
    spare: Vec<Keyed>,
}

impl KeySort {
    pub(crate) fn sort(&mut self) {
        match self.entries.len() {
            0..FEW => self.entries.sort_unstable(),
            FEW..MANY => self.sort_by_digits::<4, 256>(),
            _ => self.sort_by_digits::<3, 2048>(),
        }
    }

    fn sort_by_digits<const PASSES: usize, const BASE: usize>(&mut self) {
        let digit = |entry: Keyed, pass: usize| {
            (entry.key() >> (pass as u32 * BASE.ilog2())) as usize % BASE
        };
        let mut starts = [[0_u32; BASE]; PASSES];
        for &entry in &self.entries {
            for (pass, counts) in starts.iter_mut().enumerate() {
                counts[digit(entry, pass)] += 1;
            }
        }
        self.spare.resize(self.entries.len(), Keyed::default());
        for (pass, starts) in starts.iter_mut().enumerate() {
            // Depths are often alike in their highest digit.
            if starts[digit(self.entries[0], pass)] as usize == self.entries.len() {
                continue;
            }
            let mut total = 0;
            for start in &mut *starts {
                total += std::mem::replace(start, total);
            }
            for &entry in &self.entries {
                let next = &mut starts[digit(entry, pass)];
                self.spare[*next as usize] = entry;
                *next += 1;
            }
            std::mem::swap(&mut self.entries, &mut self.spare);
        }
    }

    /// Sorts along a Z-order curve. The entries' keys, from 0 to 3, come before their places.
    pub(crate) fn sort_by_place(&mut self, place: impl Fn(u32) -> Vec3A) {
        let curve = Curve::around(&self.entries, &place);
        for entry in &mut self.entries {
            let key = entry.key() << (3 * PLACE_BITS) | curve.key(place(entry.item()));
            *entry = Keyed::new(key, entry.item());
        }
        self.sort();
    }

    /// Follows [`sort_by_place`](Self::sort_by_place), for small things in a wide scene.
    pub(crate) fn sort_dense_cells(&mut self, place: impl Fn(u32) -> Vec3A) {
        let cells = self.entries.chunk_by_mut(|a, b| a.key() == b.key());
        for cell in cells.filter(|cell| cell.len() > MOST_PER_CELL) {
            let curve = Curve::around(cell, &place);
            for entry in &mut *cell {
                *entry = Keyed::new(curve.key(place(entry.item())), entry.item());
            }
            cell.sort_unstable();
        }
    }

    /// Deals entries that are sorted by place into the leaves of a tree.
    pub(crate) fn leaves(&self) -> impl Iterator<Item = &[Keyed]> {
        let mut rest = &self.entries[..];
        std::iter::from_fn(move || {
            rest.split_off(..leaf_length(rest))
                .filter(|leaf| !leaf.is_empty())
        })
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.entries) + bytes_of(&self.spare)
    }
}

/// Ends a leaf early where the curve that orders the entries makes a long jump.
fn leaf_length(entries: &[Keyed]) -> usize {
    if entries.len() <= LANES {
        return entries.len();
    }
    let jump =
        |&length: &usize| 32 - (entries[length - 1].key() ^ entries[length].key()).leading_zeros();
    let late = (LANES / 2 + 1..=LANES).max_by_key(jump).unwrap_or(LANES);
    let early = (1..=LANES / 2).max_by_key(jump).unwrap_or(1);
    if jump(&early) > jump(&late) + 3 {
        early
    } else {
        late
    }
}

struct Curve {
    least: Vec3A,
    scale: f32,
}

impl Curve {
    const LAST: f32 = ((1 << PLACE_BITS) - 1) as f32;

    fn around(entries: &[Keyed], place: impl Fn(u32) -> Vec3A) -> Self {
        let places = entries.iter().map(|entry| place(entry.item()));
        let (least, most) = places.fold((Vec3A::MAX, Vec3A::MIN), |(least, most), at| {
            (least.min(at), most.max(at))
        });
        Self {
            least,
            scale: Self::LAST / (most - least).max_element().max(1e-30),
        }
    }

    #[inline]
    fn key(&self, place: Vec3A) -> u32 {
        /// Each bit moved to three times its place.
        static SPREAD: [u32; 1 << PLACE_BITS] = {
            let (mut table, mut value) = ([0; 1 << PLACE_BITS], 1);
            while value < table.len() {
                table[value] = table[value / 2] << 3 | value as u32 & 1;
                value += 1;
            }
            table
        };
        // Adding 2²³ leaves the rounded number in the low bits.
        let cell = ((place - self.least) * self.scale + 8_388_608.0).to_array();
        let UVec3 { x, y, z } = UVec3::from(cell.map(f32::to_bits)) % (1 << PLACE_BITS);
        SPREAD[x as usize] | SPREAD[y as usize] << 1 | SPREAD[z as usize] << 2
    }
}
