//! Edges as the paper sees them: projected onto the xy-plane, and monotone in x.

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

/// An interval of x, from left to right.
pub(super) type Span = (f64, f64);

pub(super) trait Curve: Send + Sync {
    fn level(span: Span, y: f64) -> Self;

    fn span(&self) -> Span;

    fn y(&self, x: f64) -> f64;

    /// The lowest and the highest y.
    fn heights(&self) -> (f64, f64);

    /// Where the two cross, ascending. It may name places a little outside their spans.
    fn crossings(&self, other: &Self) -> SmallVec<[f64; 4]>;

    fn at(&self, x: f64) -> DVec2 {
        DVec2::new(x, self.y(x))
    }

    fn rectangle(&self) -> (DVec2, DVec2) {
        let ((left, right), (low, high)) = (self.span(), self.heights());
        (DVec2::new(left, low), DVec2::new(right, high))
    }
}

/// A rectangle with some room around all curves, and the distance that counts as none within it.
pub(super) fn frame<C: Curve>(curves: &[C]) -> ((DVec2, DVec2), f64) {
    let join = |a: (DVec2, DVec2), b: (DVec2, DVec2)| (a.0.min(b.0), a.1.max(b.1));
    let (least, most) = curves
        .iter()
        .map(C::rectangle)
        .reduce(join)
        .unwrap_or((DVec2::ZERO, DVec2::ONE));
    let room = (most - least).max_element() / 16.0;
    let reach = least.abs().max(most.abs()).max_element();
    (
        (least - room, most + room),
        crate::geometry::predicates::rounding(256.0 * reach),
    )
}

/// Whether a crossing at `x` is away from the ends of both curves.
pub(super) fn is_proper_crossing<C: Curve>(a: &C, b: &C, x: f64, resolution: f64) -> bool {
    a.span().0.max(b.span().0) + resolution < x && x < a.span().1.min(b.span().1) - resolution
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub left: DVec2,
    pub right: DVec2,
}

impl Segment {
    pub(super) fn new(a: DVec2, b: DVec2) -> Self {
        let (left, right) = if a.x <= b.x { (a, b) } else { (b, a) };
        Self { left, right }
    }

    pub(super) fn line(&self) -> Line {
        Line::through(self.left, self.right)
    }
}

impl Curve for Segment {
    fn level((left, right): Span, y: f64) -> Self {
        Self::new(DVec2::new(left, y), DVec2::new(right, y))
    }

    fn span(&self) -> Span {
        (self.left.x, self.right.x)
    }

    fn y(&self, x: f64) -> f64 {
        let along = self.right - self.left;
        self.left.y + along.y * ((x - self.left.x) / along.x.max(f64::MIN_POSITIVE))
    }

    fn heights(&self) -> (f64, f64) {
        (self.left.y.min(self.right.y), self.left.y.max(self.right.y))
    }

    fn crossings(&self, other: &Self) -> SmallVec<[f64; 4]> {
        let (from, to) = (
            self.left.x.max(other.left.x),
            self.right.x.min(other.right.x),
        );
        let (before, after) = (self.y(from) - other.y(from), self.y(to) - other.y(to));
        let crosses = from < to && (before < 0.0 && after > 0.0 || before > 0.0 && after < 0.0);
        crosses
            .then(|| from + (to - from) * (before / (before - after)))
            .into_iter()
            .collect()
    }
}

/// The points where `(x, y, 1) · coefficients` is zero. Elsewhere that is the distance to its left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line(pub DVec3);

impl Line {
    pub(super) fn through(from: DVec2, to: DVec2) -> Self {
        let normal = (to - from).perp().normalize_or_zero();
        Self(normal.extend(-normal.dot(from)))
    }

    /// Positive to the right of `x`.
    pub(super) fn vertical(x: f64) -> Self {
        Self(DVec3::new(1.0, 0.0, -x))
    }

    #[inline]
    pub(super) fn distance(&self, point: DVec2) -> f64 {
        self.0.dot(point.extend(1.0))
    }
}
