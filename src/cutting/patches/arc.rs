//! Pieces of lines, parabolas and circles that are monotone in x.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use super::polynomial::{Polynomial, Quadratic, sign_changes};
use crate::cutting::curve::{Curve, Line, Span};

/// A curve that leaves its chord by less than this share of it is straight.
const STRAIGHT: f64 = 1e-12;
/// A circular arc flatter than this is a parabola to within rounding, and its centre is too far
/// away to compute with.
const FLAT: f64 = 1e-5;

#[derive(Debug, Clone)]
pub(super) struct Arc {
    /// Homogeneous Bézier points, from left to right.
    controls: [DVec3; 3],
    /// Is zero on the whole conic.
    conic: Quadratic,
    /// Whether the outline runs along it from left to right.
    pub runs_right: bool,
    pub index: u32,
    /// The arcs that it crosses and where, ascending. The cutting asks again and again.
    pub crossed: Vec<(u32, f64)>,
}

impl Arc {
    fn new(from: DVec2, control: DVec3, to: DVec2, conic: Quadratic) -> Self {
        let runs_right = from.x <= to.x;
        let (left, right) = if runs_right { (from, to) } else { (to, from) };
        Self {
            controls: [left.extend(1.0), control, right.extend(1.0)],
            conic,
            runs_right,
            index: u32::MAX,
            crossed: Vec::new(),
        }
    }

    pub(super) fn line(from: DVec2, to: DVec2) -> Self {
        Self::new(
            from,
            from.midpoint(to).extend(1.0),
            to,
            Quadratic::product(Line::through(from, to).0, DVec3::Z),
        )
    }

    /// A quadratic Bézier curve, split where it turns back in x.
    pub(super) fn parabola(from: DVec2, control: DVec2, to: DVec2) -> SmallVec<[Self; 3]> {
        let [a, b, c] = [from, control, to].map(|point| point.extend(1.0));
        let conic =
            if (to - from).perp_dot(control - from).abs() <= STRAIGHT * from.distance_squared(to) {
                Quadratic::product(Line::through(from, to).0, DVec3::Z)
            } else {
                Quadratic(
                    Quadratic::product(c.cross(a), c.cross(a)).0
                        - 4.0 * Quadratic::product(b.cross(c), a.cross(b)).0,
                )
            };
        let t = (from.x - control.x) / (from.x - 2.0 * control.x + to.x);
        if !(t > 0.0 && t < 1.0) {
            return smallvec::smallvec![Self::new(from, b, to, conic)];
        }
        let (before, after) = (from.lerp(control, t), control.lerp(to, t));
        let turn = before.lerp(after, t);
        smallvec::smallvec![
            Self::new(from, before.extend(1.0), turn, conic),
            Self::new(turn, after.extend(1.0), to, conic)
        ]
    }

    /// The arc of a circle through three points, split where it turns back in x.
    pub(super) fn circular(from: DVec2, through: DVec2, to: DVec2) -> SmallVec<[Self; 3]> {
        let (chord, lead) = (to - from, through - from);
        let (area, share) = (
            lead.perp_dot(chord),
            lead.dot(chord) / chord.length_squared(),
        );
        let bulge = -area / (chord.length_squared() * 2.0 * share * (1.0 - share));
        if share > 0.0 && share < 1.0 && bulge.abs() < FLAT {
            return Self::parabola(from, from.midpoint(to) + chord.perp() * bulge, to);
        }
        let centre = from
            + (chord.length_squared() * lead - lead.length_squared() * chord).perp() / (2.0 * area);
        let radius = centre.distance(from);
        let conic = Quadratic::new([
            centre.length_squared() - radius * radius,
            -2.0 * centre.x,
            -2.0 * centre.y,
            1.0,
            0.0,
            1.0,
        ]);
        let (start, way) = ((from - centre).to_angle(), area.signum());
        let sweep = (way * ((to - centre).to_angle() - start)).rem_euclid(TAU);
        let first_turn = (-way * start).rem_euclid(PI);
        let turns = [first_turn, first_turn + PI]
            .into_iter()
            .filter(|&turn| 1e-7 < turn && turn < sweep - 1e-7);
        let toward = |swept: f64| DVec2::from_angle(start + way * swept) * radius;
        let mut last = (0.0, from);
        let stops = turns
            .map(|turn| (turn, centre + toward(turn)))
            .chain([(sweep, to)]);
        stops
            .map(|stop| {
                let (swept, point) = std::mem::replace(&mut last, stop);
                let weight = ((stop.0 - swept) / 2.0).cos();
                Self::new(
                    point,
                    (centre * weight + toward(swept.midpoint(stop.0))).extend(weight),
                    stop.1,
                    conic,
                )
            })
            .collect()
    }

    pub(super) fn is_finite(&self) -> bool {
        self.controls.iter().all(|control| control.is_finite()) && self.conic.0.is_finite()
    }

    fn polynomials(&self) -> [Polynomial; 3] {
        [0, 1, 2].map(|axis| Polynomial::bezier(self.controls.map(|control| control[axis])))
    }

    /// The point whose Bézier parameter divides the arc as `ahead` is to `behind`.
    fn point(&self, behind: f64, ahead: f64) -> DVec2 {
        let [a, b, c] = self.controls;
        let point = a * (behind * behind) + b * (2.0 * behind * ahead) + c * (ahead * ahead);
        point.truncate() / point.z
    }

    /// The points between which a function only rises or only falls along the arc.
    pub(super) fn turning_points(
        &self,
        function: &Quadratic,
    ) -> impl Iterator<Item = DVec2> + use<'_> {
        let curve = self.polynomials();
        let (values, weight) = (function.along(&curve), curve[2]);
        let slope = Polynomial::default()
            .plus_product(1.0, &values.derivative(), &weight)
            .plus_product(-2.0, &values, &weight.derivative());
        slope.roots().into_iter().map(|t| self.point(1.0 - t, t))
    }

    /// Where two arcs cross. The other's conic has at most one root between two of its turning
    /// points, and within that bracket the arcs themselves decide.
    pub(super) fn find_crossings(&self, other: &Self, resolution: f64) -> SmallVec<[f64; 6]> {
        let (from, to) = (
            self.span().0.max(other.span().0),
            self.span().1.min(other.span().1),
        );
        if to - from <= resolution {
            return SmallVec::new();
        }
        let mut stops: SmallVec<[f64; 16]> = self
            .turning_points(&other.conic)
            .map(|point| point.x)
            .filter(|&x| from < x && x < to)
            .collect();
        // A root at an end hides no crossing beside it, but gives no sign either.
        stops.extend([from, from.midpoint(to), to]);
        stops.sort_unstable_by(f64::total_cmp);
        sign_changes(stops.into_iter(), resolution, |x| self.y(x) - other.y(x))
    }
}

impl Curve for Arc {
    fn level((left, right): Span, y: f64) -> Self {
        Self::line(DVec2::new(left, y), DVec2::new(right, y))
    }

    fn span(&self) -> Span {
        (self.controls[0].x, self.controls[2].x)
    }

    fn y(&self, x: f64) -> f64 {
        let [before, middle, after] =
            [0, 1, 2].map(|index| self.controls[index].x - x * self.controls[index].z);
        if before >= 0.0 || after <= 0.0 {
            return self.controls[if before >= 0.0 { 0 } else { 2 }].y;
        }
        // Of the two ways to write the root, this takes the one that does not cancel.
        let root = (middle * middle - before * after).sqrt();
        if middle >= 0.0 {
            self.point(middle + root, -before).y
        } else {
            self.point(after, root - middle).y
        }
    }

    fn heights(&self) -> (f64, f64) {
        let turns = self
            .turning_points(&Quadratic::product(DVec3::Y, DVec3::Z))
            .map(|point| point.y);
        let reach = crate::geometry::predicates::Reach::of(
            turns.chain([self.controls[0].y, self.controls[2].y]),
        );
        (reach.least, reach.most)
    }

    fn crossings(&self, other: &Self) -> SmallVec<[f64; 4]> {
        let from_other = &self.crossed[self
            .crossed
            .partition_point(|crossing| crossing.0 < other.index)..];
        from_other
            .iter()
            .take_while(|crossing| crossing.0 == other.index)
            .map(|crossing| crossing.1)
            .collect()
    }
}
