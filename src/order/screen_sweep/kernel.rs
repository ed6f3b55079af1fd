//! Compares pairs of triangles in `f32`, as many at a time as the processor has lanes.

use fearless_simd::{Level, prelude::*};

use super::{
    nodes::Record,
    polygon::{MIN_OVERLAP, NEGLIGIBLE_WIDTH},
};
use crate::work::bytes_of;

/// No vector has more lanes.
const MAX_LANES: usize = 16;
/// One triangle's edges are moved out by this many pixels and the other's in, so that an edge which both have
/// bounds their overlap just once.
const EDGE_SHIFT: f32 = MIN_OVERLAP / 4.0;

type Floats<S> = <S as Simd>::f32s;
/// The `x` and `y` of three corners.
type Corners<S> = [[Floats<S>; 2]; 3];

#[cfg(test)]
thread_local!(static FORCED_LEVEL: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) });

/// From now on this thread's sweeps have vectors of at most so many lanes, as on another processor.
#[cfg(test)]
pub(crate) fn limit_lanes(lanes: usize) {
    let level = if lanes < 8 {
        Level::baseline()
    } else {
        Level::new()
    };
    #[cfg(target_arch = "x86_64")]
    let level = level
        .as_avx2()
        .filter(|_| lanes < MAX_LANES)
        .map_or(level, Level::Avx2);
    FORCED_LEVEL.set(Some(level));
}

pub(super) fn simd_level() -> Level {
    #[cfg(test)]
    if let Some(level) = FORCED_LEVEL.get() {
        return level;
    }
    Level::new()
}

/// A list of rows of numbers, such as pairs of nodes. Each column has room past its end, for whole vectors.
pub(super) struct Columns<const COLUMNS: usize> {
    columns: [Vec<u32>; COLUMNS],
    len: usize,
}

impl<const COLUMNS: usize> Default for Columns<COLUMNS> {
    fn default() -> Self {
        Self {
            columns: std::array::from_fn(|_| Vec::new()),
            len: 0,
        }
    }
}

impl<const COLUMNS: usize> Columns<COLUMNS> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    /// Call it before adding so many.
    #[inline(always)]
    pub(super) fn reserve(&mut self, count: usize) {
        let needed = self.len + count + MAX_LANES;
        if self.columns[0].len() < needed {
            (self.columns.iter_mut()).for_each(|column| column.resize(needed + count, 0));
        }
    }

    /// Adds the lanes that are kept.
    #[inline(always)]
    pub(super) fn push<S: Simd, V: SimdInt<S, Element = u32>>(
        &mut self,
        values: [V; COLUMNS],
        is_kept: V::Mask,
    ) {
        for (column, values) in self.columns.iter_mut().zip(values) {
            (values.compress(is_kept)).store_slice(&mut column[self.len..self.len + V::LEN]);
        }
        self.len += is_kept.to_bitmask().count_ones() as usize;
    }

    #[inline]
    pub(super) fn column(&self, index: usize) -> &[u32] {
        &self.columns[index][..self.len]
    }

    /// The first two columns from some place on, and which of those lanes hold pairs.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, start: usize) -> ([&[u32]; 2], S::mask32s) {
        let lanes = start..start + Floats::<S>::LEN;
        let count = (self.len - start).min(MAX_LANES);
        let nodes = [&self.columns[0][lanes.clone()], &self.columns[1][lanes]];
        (nodes, S::mask32s::from_bitmask(simd, (1 << count) - 1))
    }

    /// Makes the lanes past the end name a node that exists.
    fn pad(&mut self) {
        self.reserve(0);
        (self.columns.iter_mut()).for_each(|column| column[self.len..][..MAX_LANES].fill(0));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.columns.iter().map(bytes_of).sum()
    }
}

/// A pair that overlaps, and of which the kernel cannot simply say that one is in front.
#[derive(Debug, Clone, Copy)]
pub(super) struct Contact {
    /// The one that is mostly nearer, and the other.
    pub nodes: [u32; 2],
    pub area: f32,
    /// How far the overlap reaches past the line on which they cross, to the side where the second is
    /// nearer. In pixels, and negative if they do not cross.
    pub crossing_width: f32,
    /// The share of the overlap that lies there, roughly.
    pub crossed_share: f32,
    /// They are layers, or all of the overlap is within rounding or the tolerance.
    pub may_tie: bool,
}

/// What the kernel has found.
#[derive(Default)]
pub(super) struct Verdicts {
    /// The node in front, the one behind it, and the bits of the area that they share.
    pub links: Columns<3>,
    pub contacts: Vec<Contact>,
}

/// One row of the records of some nodes, as a vector for each of its numbers.
#[inline(always)]
fn gather<S: Simd>(simd: S, records: &[Record], nodes: &[u32], row: usize) -> [Floats<S>; 4] {
    let lanes = Floats::<S>::LEN;
    let mut rows = [[0.0; 4]; MAX_LANES];
    for lane in 0..lanes {
        rows[lane] = records[nodes[lane] as usize].0[row];
    }
    let mut loaded = [Floats::<S>::splat(simd, 0.0); 4];
    for (at, vector) in loaded.iter_mut().enumerate() {
        *vector = Floats::<S>::from_slice(simd, &rows.as_flattened()[at * lanes..][..lanes]);
    }
    let (even, odd) = loaded[0].deinterleave(loaded[1]);
    let (next_even, next_odd) = loaded[2].deinterleave(loaded[3]);
    let ((first, third), (second, fourth)) =
        (even.deinterleave(next_even), odd.deinterleave(next_odd));
    [first, second, third, fourth]
}

#[inline(always)]
fn gather_corners<S: Simd>(simd: S, records: &[Record], nodes: &[u32]) -> Corners<S> {
    let [ax, ay, bx, by] = gather(simd, records, nodes, 0);
    let [cx, cy, ..] = gather(simd, records, nodes, 1);
    [[ax, ay], [bx, by], [cx, cy]]
}

/// How far each corner of `b` is inside an edge of `a`, beyond `margin` pixels. The unit is the edge's own.
#[inline(always)]
fn inside<S: Simd>(a: &Corners<S>, edge: usize, b: &Corners<S>, margin: f32) -> [Floats<S>; 3] {
    let ([x, y], [to_x, to_y]) = (a[edge], a[(edge + 1) % 3]);
    let (dx, dy) = (to_x - x, to_y - y);
    let margin = dx.abs().max(dy.abs()) * margin;
    let mut heights = [margin; 3];
    for corner in 0..3 {
        heights[corner] = dx.mul_sub(b[corner][1] - y, dy.mul_add(b[corner][0] - x, margin));
    }
    heights
}

/// Keeps the pairs that no edge separates.
#[inline(always)]
pub(super) fn keep_overlapping<S: Simd>(
    simd: S,
    records: &[Record],
    pairs: &mut Columns<2>,
    kept: &mut Columns<2>,
) {
    pairs.pad();
    kept.reserve(pairs.len());
    for start in (0..pairs.len()).step_by(Floats::<S>::LEN) {
        let ([first, second], mut overlaps) = pairs.load(simd, start);
        let a = gather_corners(simd, records, first);
        let b = gather_corners(simd, records, second);
        for edge in 0..3 {
            let [p, q, r] = inside::<S>(&a, edge, &b, MIN_OVERLAP);
            let [s, t, u] = inside::<S>(&b, edge, &a, MIN_OVERLAP);
            overlaps &= p.max(q).max(r).min(s.max(t).max(u)).simd_gt(0.0);
        }
        let nodes = [
            S::u32s::from_slice(simd, first),
            S::u32s::from_slice(simd, second),
        ];
        kept.push(nodes, overlaps);
    }
}

/// The overlap of two triangles, as far as its boundary has been followed.
struct Overlap<S: Simd> {
    origin: [Floats<S>; 2],
    /// The slope and the offset of the difference in depth.
    gap: [Floats<S>; 3],
    min_gap: Floats<S>,
    max_gap: Floats<S>,
    doubled_area: Floats<S>,
}

impl<S: Simd> Overlap<S> {
    /// Adds the parts of the edges of `b` that lie `margin` inside `a`.
    #[inline(always)]
    fn add_edges(&mut self, simd: S, a: &Corners<S>, b: &Corners<S>, margin: f32) {
        let (zero, one) = (Floats::<S>::splat(simd, 0.0), Floats::<S>::splat(simd, 1.0));
        let (mut heights, mut gaps, mut arms) = ([[zero; 3]; 3], [zero; 3], *b);
        for (at, &[x, y]) in b.iter().enumerate() {
            heights[at] = inside::<S>(a, at, b, margin);
            gaps[at] = self.gap[0].mul_add(x, self.gap[1].mul_add(y, self.gap[2]));
            arms[at] = [x - self.origin[0], y - self.origin[1]];
        }
        for corner in 0..3 {
            let (next, mut from, mut to) = ((corner + 1) % 3, zero, one);
            let mut is_inside = S::mask32s::splat(simd, true);
            for heights in &heights {
                let (start, end) = (heights[corner], heights[next]);
                let crossing = start / (start - end);
                from = from.max(start.simd_lt(0.0).select(crossing, zero));
                to = to.min(end.simd_lt(0.0).select(crossing, one));
                is_inside &= start.max(end).simd_ge(0.0);
            }
            is_inside &= from.simd_le(to);
            let (gap, rise) = (gaps[corner], gaps[next] - gaps[corner]);
            let (first, last) = (from.mul_add(rise, gap), to.mul_add(rise, gap));
            self.min_gap = is_inside.select(self.min_gap.min(first.min(last)), self.min_gap);
            self.max_gap = is_inside.select(self.max_gap.max(first.max(last)), self.max_gap);
            let swept = arms[corner][0].mul_sub(arms[next][1], arms[corner][1] * arms[next][0]);
            self.doubled_area += is_inside.select((to - from) * swept, zero);
        }
    }
}

/// Finds which of each pair is in front, from the least and the most difference in depth over their overlap.
#[inline(always)]
pub(super) fn compare<S: Simd>(
    simd: S,
    records: &[Record],
    pairs: &mut Columns<2>,
    verdicts: &mut Verdicts,
) {
    pairs.pad();
    verdicts.links.reserve(pairs.len());
    for start in (0..pairs.len()).step_by(Floats::<S>::LEN) {
        let ([first, second], is_pair) = pairs.load(simd, start);
        let a = gather_corners(simd, records, first);
        let b = gather_corners(simd, records, second);
        let [ax, ay, a_offset, a_margin] = gather(simd, records, first, 2);
        let [bx, by, b_offset, b_margin] = gather(simd, records, second, 2);
        let mut overlap = Overlap::<S> {
            origin: a[0],
            gap: [ax - bx, ay - by, a_offset - b_offset],
            min_gap: Floats::<S>::splat(simd, f32::MAX),
            max_gap: Floats::<S>::splat(simd, f32::MIN),
            doubled_area: Floats::<S>::splat(simd, 0.0),
        };
        overlap.add_edges(simd, &a, &b, -EDGE_SHIFT);
        overlap.add_edges(simd, &b, &a, EDGE_SHIFT);

        let (ahead, behind) = (-overlap.min_gap, overlap.max_gap);
        let is_pair = is_pair & overlap.min_gap.simd_le(overlap.max_gap);
        let (first, second) = (
            S::u32s::from_slice(simd, first),
            S::u32s::from_slice(simd, second),
        );
        let is_nearer = ahead.simd_gt(behind);
        let (front, back) = (
            is_nearer.select(first, second),
            is_nearer.select(second, first),
        );
        let (lesser, greater) = (ahead.min(behind), ahead.max(behind));
        let [x, y, _] = overlap.gap;
        let width = lesser / x.mul_add(x, y.mul_add(y, f32::MIN_POSITIVE)).sqrt();
        let may_tie =
            greater.simd_le(a_margin.abs() + b_margin.abs()) | a_margin.max(b_margin).simd_lt(0.0);
        let is_contact = is_pair & (may_tie | width.simd_gt(NEGLIGIBLE_WIDTH));
        let area = overlap.doubled_area.abs() * 0.5;
        (verdicts.links).push([front, back, area.to_bits()], is_pair & !is_contact);

        let (mut contacts, may_tie) = (is_contact.to_bitmask(), may_tie.to_bitmask());
        let ratio = lesser / greater;
        let crossed_share = ratio * ratio / ratio.mul_add(ratio, 1.0);
        while contacts != 0 {
            let lane = contacts.trailing_zeros() as usize;
            contacts &= contacts - 1;
            verdicts.contacts.push(Contact {
                nodes: [front.as_slice()[lane], back.as_slice()[lane]],
                area: area.as_slice()[lane],
                crossing_width: width.as_slice()[lane],
                crossed_share: crossed_share.as_slice()[lane],
                may_tie: may_tie >> lane & 1 == 1,
            });
        }
    }
}
