//! Segments and lines in space, and how two of them meet on screen.

use glam::DVec3;

use crate::{
    cutting::cut_set::{Crossing, Place},
    geometry::{Eye, predicates},
};

/// Segments are lengthened by this share at both ends, so that an end over another segment is an
/// ordinary crossing. That is the paper's remedy for its first degeneracy.
const EXTENSION: f64 = 1e-7;
/// Lines end this many lengths away. What `f32` input means beyond that is only rounding.
const ENDLESS: f64 = 1e9;

/// The points `start + along × t`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rod {
    pub index: u32,
    pub start: DVec3,
    pub along: DVec3,
    /// The least and the greatest t.
    pub range: (f64, f64),
}

pub(super) enum Meeting {
    Crossing(Crossing),
    /// They lie in one plane with the eye, and may overlap along an interval.
    InLine([u32; 2]),
    Intersecting([u32; 2]),
}

impl Rod {
    pub(super) fn new(index: u32, [start, end]: [DVec3; 2], is_line: bool) -> Self {
        let range = if is_line {
            (-ENDLESS, ENDLESS)
        } else {
            (-EXTENSION, 1.0 + EXTENSION)
        };
        Self {
            index,
            start,
            along: end - start,
            range,
        }
    }

    pub(super) fn at(&self, t: f64) -> DVec3 {
        self.start + self.along * t
    }

    pub(super) fn is_line(&self) -> bool {
        self.range.1 == ENDLESS
    }

    fn magnitude(&self) -> f64 {
        self.start.abs().max(self.at(1.0).abs()).max_element()
    }

    /// The unit normal of the plane through it and the eye, or `None` if it is seen end-on.
    pub(super) fn normal(&self, eye: &Eye) -> Option<DVec3> {
        let toward = eye.seen_from(self.start);
        let normal = toward.cross(self.along);
        (normal.length() > predicates::EDGE_ON * toward.length() * self.along.length())
            .then(|| normal.normalize())
    }

    /// Where it meets the ray from the eye through `point`, which must lie in its plane.
    pub(super) fn under_ray(&self, eye: &Eye, point: DVec3) -> Option<f64> {
        let ray = eye.seen_from(point);
        let across = self.along.cross(ray);
        let t = (point - self.start).cross(ray).dot(across) / across.length_squared();
        (self.holds(t) && eye.seen_from(self.at(t)).dot(ray) > 0.0).then_some(t)
    }

    fn holds(&self, t: f64) -> bool {
        self.range.0 <= t && t <= self.range.1
    }

    /// Whether `t` is farther than `tolerance` from both ends.
    fn is_inside(&self, t: f64, tolerance: f64) -> bool {
        (t - self.range.0).min(self.range.1 - t) * self.along.length()
            > tolerance + EXTENSION * self.along.length()
    }

    pub(super) fn tolerance_with(&self, other: &Self) -> f64 {
        predicates::tolerance(self.magnitude().max(other.magnitude()))
    }

    /// Whether they share a point that is an end of neither. Segments are open, so they may touch.
    fn intersects(&self, other: &Self) -> bool {
        let tolerance = self.tolerance_with(other);
        let (normal, between) = (self.along.cross(other.along), other.start - self.start);
        let strays = |point: DVec3| {
            (point - self.start).cross(self.along).length() > tolerance * self.along.length()
        };
        if !strays(other.start) && !strays(other.at(1.0)) {
            let [from, to] = [other.range.0, other.range.1]
                .map(|t| (other.at(t) - self.start).dot(self.along) / self.along.length_squared());
            let middle = from
                .min(to)
                .max(self.range.0)
                .midpoint(from.max(to).min(self.range.1));
            return self.is_inside(middle, tolerance + EXTENSION * other.along.length());
        }
        let [s, t] = [other.along, self.along]
            .map(|along| between.cross(along).dot(normal) / normal.length_squared());
        // Rounding moves the meeting point of a narrow pair far along them.
        let slide = tolerance * self.along.length() * other.along.length() / normal.length();
        between.dot(normal).abs() <= tolerance * normal.length()
            && self.is_inside(s, slide)
            && other.is_inside(t, slide)
    }

    pub(super) fn meet(&self, other: &Self, eye: &Eye) -> Option<Meeting> {
        let pair = [self.index.min(other.index), self.index.max(other.index)];
        if self.intersects(other) {
            return Some(Meeting::Intersecting(pair));
        }
        let tolerance = self.tolerance_with(other);
        let lies_in = |rod: &Self, normal: DVec3, point: DVec3| {
            normal.dot(point - rod.start).abs() <= predicates::slack(tolerance)
        };
        let end_on = |dot: &Self, rod: &Self, normal: DVec3| {
            rod.under_ray(eye, dot.at(0.5))
                .filter(|_| lies_in(rod, normal, dot.at(0.5)))
        };
        let (s, t) = match (self.normal(eye), other.normal(eye)) {
            (Some(own), Some(_))
                if lies_in(self, own, other.start) && lies_in(self, own, other.at(1.0)) =>
            {
                return Some(Meeting::InLine(pair));
            }
            (Some(own), Some(theirs)) => {
                let between = other.start - self.start;
                (
                    theirs.dot(between) / theirs.dot(self.along),
                    -own.dot(between) / own.dot(other.along),
                )
            }
            (None, Some(theirs)) => (0.5, end_on(self, other, theirs)?),
            (Some(own), None) => (end_on(other, self, own)?, 0.5),
            (None, None) => {
                let aside = (other.at(0.5) - self.start)
                    .cross(eye.seen_from(self.at(0.5)).normalize_or_zero());
                (aside.length() <= predicates::slack(tolerance)).then_some((0.5, 0.5))?
            }
        };
        self.crossing(s, other, t, eye).map(Meeting::Crossing)
    }

    /// The crossing of two points on one line through the eye, unless they touch or the eye is
    /// between them.
    pub(super) fn crossing(&self, s: f64, other: &Self, t: f64, eye: &Eye) -> Option<Crossing> {
        let (a, b) = (self.at(s), other.at(t));
        let toward = eye.seen_from(a);
        let is_seen = self.holds(s) && other.holds(t) && toward.dot(eye.seen_from(b)) > 0.0;
        let mut places = [
            Place {
                strand: self.index,
                along: s,
            },
            Place {
                strand: other.index,
                along: t,
            },
        ];
        if toward.dot(b - a) < 0.0 {
            places.reverse();
        }
        (is_seen && a.distance(b) > self.tolerance_with(other)).then_some(Crossing {
            under: places[0],
            over: places[1],
        })
    }
}
