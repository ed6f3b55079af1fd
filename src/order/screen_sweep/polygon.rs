//! Convex polygons on the screen, in pixels.

use glam::{Vec2, Vec4};

/// What is narrower than this many pixels needs no order.
pub(super) const NEGLIGIBLE_WIDTH: f32 = 1.0 / 32.0;
/// The fine grid of a rasteriser, in pixels. A triangle that is thinner has no reliable plane.
pub(super) const SUBPIXEL: f32 = 1.0 / 256.0;
/// Whole triangles are linked even if they overlap by only this much. Close layers overlap in slivers along all
/// their edges, and a rasteriser that rounds the corners widens those into dotted lines.
pub(super) const MIN_OVERLAP: f32 = SUBPIXEL / 8.0;
const MAX_CORNERS: usize = 12;

/// An affine function of a point on the screen, such as a depth or the distance from a line.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Ramp {
    pub slope: Vec2,
    pub offset: f32,
}

impl Ramp {
    /// The distance from a line, which is positive on its left.
    #[inline]
    pub(super) fn through(from: Vec2, to: Vec2) -> Self {
        let slope = (to - from).perp().normalize_or_zero();
        let offset = -slope.dot(from);
        Self { slope, offset }
    }

    #[inline]
    pub(super) fn at(self, point: Vec2) -> f32 {
        self.slope.dot(point) + self.offset
    }

    #[inline]
    pub(super) fn minus(self, other: Self) -> Self {
        Self {
            slope: self.slope - other.slope,
            offset: self.offset - other.offset,
        }
    }

    #[inline]
    pub(super) fn times(self, factor: f32) -> Self {
        Self {
            slope: self.slope * factor,
            offset: self.offset * factor,
        }
    }

    /// The distance from the line on which it is zero.
    #[inline]
    pub(super) fn normalised(self) -> Self {
        self.times(self.slope.length().max(1e-30).recip())
    }
}

/// Its corners run anticlockwise. The first one fills the rest of the arrays, so that they can be read four
/// at a time.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Polygon {
    x: [f32; MAX_CORNERS + 1],
    y: [f32; MAX_CORNERS + 1],
    len: usize,
}

#[inline(always)]
fn four(values: &[f32; MAX_CORNERS + 1], start: usize) -> Vec4 {
    Vec4::from_slice(&values[start..start + 4])
}

impl Polygon {
    #[inline]
    pub(super) fn new(corners: &[Vec2]) -> Self {
        let mut polygon = Self::starting_at(corners.first().copied().unwrap_or_default());
        corners.iter().for_each(|&corner| polygon.push(corner));
        polygon
    }

    pub(super) fn rectangle(min: Vec2, max: Vec2) -> Self {
        Self::new(&[min, min.with_x(max.x), max, max.with_x(min.x)])
    }

    /// It is still empty.
    #[inline]
    fn starting_at(first: Vec2) -> Self {
        Self {
            x: [first.x; _],
            y: [first.y; _],
            len: 0,
        }
    }

    #[inline]
    fn push(&mut self, corner: Vec2) {
        (self.x[self.len], self.y[self.len]) = corner.into();
        self.len += 1;
    }

    #[inline]
    fn corner(&self, index: usize) -> Vec2 {
        Vec2::new(self.x[index], self.y[index])
    }

    #[inline]
    pub(super) fn into_corners(self) -> impl Iterator<Item = Vec2> {
        (0..self.len).map(move |index| self.corner(index))
    }

    #[inline]
    fn edges(&self) -> impl Iterator<Item = [Vec2; 2]> {
        (0..self.len).map(|index| [self.corner(index), self.corner(index + 1)])
    }

    /// The distances from its edges, which are positive inside.
    pub(super) fn outline(&self) -> impl Iterator<Item = Ramp> {
        self.edges().map(|[from, to]| Ramp::through(from, to))
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.len < 3
    }

    /// If it has too many corners to be cut by any line: a diagonal, and the parts on its negative and its
    /// positive side.
    #[inline]
    pub(super) fn halve_if_full(&self) -> Option<(Ramp, [Self; 2])> {
        (self.len == MAX_CORNERS).then(|| {
            let (middle, last) = (MAX_CORNERS / 2, MAX_CORNERS - 1);
            let (from, to) = (self.corner(0), self.corner(middle));
            let halves = [
                self.part(0, from, middle - 1, to),
                self.part(middle, to, last, from),
            ];
            (Ramp::through(from, to), halves)
        })
    }

    #[inline]
    pub(super) fn area(&self) -> f32 {
        let first = self.corner(0);
        let doubled = self.edges().map(|[a, b]| (a - first).perp_dot(b - first));
        doubled.sum::<f32>() / 2.0
    }

    /// No disc that fits inside is wider than twice this.
    #[inline]
    pub(super) fn width(&self) -> f32 {
        let perimeter: f32 = self.edges().map(|[from, to]| from.distance(to)).sum();
        2.0 * self.area() / perimeter.max(f32::MIN_POSITIVE)
    }

    /// The least and the greatest value of a ramp on it.
    #[inline]
    pub(super) fn range(&self, ramp: Ramp) -> [f32; 2] {
        let values = |at| four(&self.x, at) * ramp.slope.x + four(&self.y, at) * ramp.slope.y;
        let (mut min, mut max) = (values(0), values(0));
        if self.len > 4 {
            min = min.min(values(4)).min(values(8));
            max = max.max(values(4)).max(values(8));
        }
        [
            min.min_element() + ramp.offset,
            max.max_element() + ramp.offset,
        ]
    }

    /// The corners of the rectangle around it.
    #[inline]
    pub(super) fn bounds(&self) -> [Vec2; 2] {
        let along = |slope| self.range(Ramp { slope, offset: 0.0 });
        let ([min_x, max_x], [min_y, max_y]) = (along(Vec2::X), along(Vec2::Y));
        [Vec2::new(min_x, min_y), Vec2::new(max_x, max_y)]
    }

    /// Whether a line leaves more than `width` of it on both sides.
    #[inline]
    pub(super) fn straddles(&self, line: Ramp, width: f32) -> bool {
        let [min, max] = self.range(line);
        max.min(-min) > width
    }

    /// How far the other reaches inside that edge of this one which it passes least.
    #[inline]
    fn penetration_by(&self, other: &Self) -> f32 {
        let of_edges = |start: usize| {
            let (x, y) = (four(&self.x, start), four(&self.y, start));
            let (dx, dy) = (four(&self.x, start + 1) - x, four(&self.y, start + 1) - y);
            let inside = |at: usize| dx * (other.y[at] - y) - dy * (other.x[at] - x);
            let mut deepest = inside(0).max(inside(1)).max(inside(2).max(inside(3)));
            for at in 4..other.len {
                deepest = deepest.max(inside(at));
            }
            // The direction of a very short edge is mostly rounding.
            let length = dx.abs().max(dy.abs());
            let is_long = length.cmpgt(Vec4::splat(NEGLIGIBLE_WIDTH));
            Vec4::select(is_long, deepest / length, Vec4::MAX)
        };
        let mut least = of_edges(0);
        if self.len > 4 {
            least = least.min(of_edges(4));
        }
        if self.len > 8 {
            least = least.min(of_edges(8));
        }
        least.min_element()
    }

    /// Their overlap fits in a strip this wide. Negative if they do not overlap.
    #[inline]
    pub(super) fn penetration(&self, other: &Self) -> f32 {
        self.penetration_by(other).min(other.penetration_by(self))
    }

    /// The parts on which a ramp is negative, and positive. It must have room for one more corner.
    #[inline]
    pub(super) fn split(&self, ramp: Ramp) -> [Self; 2] {
        let Some([(rise, up), (fall, down)]) = self.crossings(ramp) else {
            let mut halves = [Self::default(); 2];
            halves[usize::from(ramp.at(self.corner(0)) > 0.0)] = *self;
            return halves;
        };
        [
            self.part(fall, down, rise, up),
            self.part(rise, up, fall, down),
        ]
    }

    /// The part on which a ramp is positive. One that has too many corners stays as it is.
    #[inline]
    pub(super) fn clipped(&self, ramp: Ramp) -> Self {
        match self.crossings(ramp) {
            Some([(rise, up), (fall, down)]) if self.len < MAX_CORNERS => {
                self.part(rise, up, fall, down)
            }
            None if ramp.at(self.corner(0)) <= 0.0 => Self::default(),
            _ => *self,
        }
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let is_long = |[from, to]: &[Vec2; 2]| (*to - *from).abs().max_element() > NEGLIGIBLE_WIDTH;
        let mut shared = *self;
        for [from, to] in other.edges().filter(is_long) {
            let slope = (to - from).perp();
            let offset = -slope.dot(from);
            shared = shared.clipped(Ramp { slope, offset });
        }
        shared
    }

    /// The ends of the part of a line that lies on it. The line's positive side is on the left.
    #[inline]
    pub(super) fn chord(&self, line: Ramp) -> Option<[Vec2; 2]> {
        let [(_, up), (_, down)] = self.crossings(line)?;
        Some([down, up])
    }

    /// The edge along which a ramp turns positive and the one along which it turns back, and where.
    #[inline(always)]
    fn crossings(&self, ramp: Ramp) -> Option<[(usize, Vec2); 2]> {
        let values =
            |at| four(&self.x, at) * ramp.slope.x + four(&self.y, at) * ramp.slope.y + ramp.offset;
        let bits = |at: usize| values(at).cmpgt(Vec4::ZERO).bitmask() << at;
        let mut signs = bits(0) | bits(4) | bits(8);
        signs |= (signs & 1) << MAX_CORNERS;
        let edges = (1 << self.len) - 1;
        let (mut rises, mut falls) = (!signs & signs >> 1 & edges, signs & !signs >> 1 & edges);
        if rises & rises.wrapping_sub(1) != 0 {
            rises = self.edges_after_peak(ramp.times(-1.0), rises);
            falls = self.edges_after_peak(ramp, falls);
        }
        let crossing = |edges: u32| {
            let edge = edges.trailing_zeros() as usize;
            let (from, to) = (self.corner(edge), self.corner(edge + 1));
            let (before, after) = (ramp.at(from), ramp.at(to));
            (edge, from + (to - from) * (before / (before - after)))
        };
        (rises != 0).then(|| [crossing(rises), crossing(falls)])
    }

    /// Of a set of edges, those from the corner on where a ramp is greatest, or else all. Rounding makes a
    /// ramp change its sign more than twice among corners that lie on its line.
    #[cold]
    fn edges_after_peak(&self, ramp: Ramp, edges: u32) -> u32 {
        let height = |corner: usize| ramp.at(self.corner(corner));
        let peak = (0..self.len).max_by(|&a, &b| height(a).total_cmp(&height(b)));
        match edges & u32::MAX << peak.unwrap_or_default() {
            0 => edges,
            later => later,
        }
    }

    /// From a point on one edge round to a point on another.
    #[inline]
    fn part(&self, first_edge: usize, first: Vec2, last_edge: usize, last: Vec2) -> Self {
        let (mut part, mut edge) = (Self::starting_at(first), first_edge);
        part.push(first);
        while edge != last_edge {
            edge = if edge + 1 == self.len { 0 } else { edge + 1 };
            // A cut through a corner would double it.
            let corner = self.corner(edge);
            let is_apart = |end: Vec2| (end - corner).abs().max_element() > SUBPIXEL / 4.0;
            if is_apart(first) && is_apart(last) {
                part.push(corner);
            }
        }
        part.push(last);
        part
    }
}

#[test]
fn a_polygon_with_too_many_corners_is_halved_along_its_line() {
    let corner =
        |at: usize| Vec2::from_angle(std::f32::consts::TAU * at as f32 / MAX_CORNERS as f32);
    let whole = Polygon::new(&std::array::from_fn::<_, MAX_CORNERS, _>(corner));
    let (line, [negative, positive]) = whole.halve_if_full().unwrap();
    assert!(negative.range(line)[1] < 1e-6 && positive.range(line)[0] > -1e-6);
    assert!((negative.area() + positive.area() - whole.area()).abs() < 1e-6);
}
