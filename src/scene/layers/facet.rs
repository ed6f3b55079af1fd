//! A fragment as the eye sees it: a plane, and three more through the eye and its edges.

use glam::DVec3;

use crate::geometry::{Eye, predicates};

#[derive(Clone, Copy)]
pub(super) struct Facet {
    corners: [DVec3; 3],
    /// Of unit length, toward the eye.
    pub normal: DVec3,
    /// For the edge that starts at each corner. They point inward.
    sides: [DVec3; 3],
}

impl Facet {
    /// `corners` run anticlockwise as seen from the eye. `None` if they span no area.
    pub(super) fn new(corners: [DVec3; 3], eye: &Eye) -> Option<Self> {
        let [a, b, c] = corners;
        let side = |from: DVec3, to: DVec3| eye.seen_from(from).cross(to - from);
        Some(Self {
            corners,
            normal: (b - a).cross(c - a).try_normalize()?,
            sides: [side(a, b), side(b, c), side(c, a)],
        })
    }

    /// Positive on the eye's side.
    pub(super) fn height_of(&self, point: DVec3) -> f64 {
        self.normal.dot(point - self.corners[0])
    }

    /// At most the distance of `point` from the rays that hit the facet, and negative among them.
    pub(super) fn gap_to(&self, point: DVec3) -> f64 {
        let beyond =
            |at: usize| self.sides[at].dot(self.corners[at] - point) / self.sides[at].length();
        beyond(0).max(beyond(1)).max(beyond(2))
    }

    pub(super) fn longest_edge(&self) -> f64 {
        let [a, b, c] = self.corners;
        a.distance(b).max(b.distance(c)).max(c.distance(a))
    }

    /// Whether a ray passes through the insides of both.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        !self.shuts_out(other) && !other.shuts_out(self)
    }

    fn shuts_out(&self, other: &Self) -> bool {
        self.sides.iter().zip(self.corners).any(|(inward, from)| {
            other.corners.iter().all(|&corner| {
                let (step, depth) = (corner - from, inward.dot(corner - from));
                // Squared, to spare two roots.
                depth <= 0.0
                    || depth * depth
                        <= predicates::rounding(1.0).powi(2)
                            * inward.length_squared()
                            * step.length_squared()
            })
        })
    }
}
