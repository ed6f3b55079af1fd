//! An input triangle, with what every stage asks about it.

use std::cmp::Ordering;

use glam::DVec3;

use super::{Plane, predicates};

#[derive(Debug, Clone)]
pub(crate) struct Face {
    pub corners: [DVec3; 3],
    /// [`Plane::NOWHERE`] for a triangle of zero area.
    pub plane: Plane,
    pub tolerance: f64,
    pub depth_bias: f32,
    /// Its place among all input triangles.
    pub index: u32,
    /// Its winding is inside out: by a mirror, or against the rest of a flat mesh.
    pub mirrored: bool,
    /// If not, a cut is undone later, and so is the last resort.
    pub may_be_cut: bool,
}

impl Face {
    #[inline]
    pub(crate) fn new(index: u32, corners: [DVec3; 3]) -> Self {
        let [a, b, c] = corners;
        Self {
            corners,
            plane: Plane::through(corners).unwrap_or(Plane::NOWHERE),
            tolerance: predicates::tolerance(a.abs().max(b.abs()).max(c.abs()).max_element()),
            depth_bias: 0.0,
            index,
            mirrored: false,
            may_be_cut: true,
        }
    }

    pub(crate) fn has_area(&self) -> bool {
        self.plane.normal != DVec3::ZERO
    }

    /// Twice the area, along the normal.
    pub(crate) fn area_vector(&self) -> DVec3 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a)
    }

    pub(crate) fn centroid(&self) -> DVec3 {
        self.corners.iter().sum::<DVec3>() / 3.0
    }

    /// Its place in a tie, for an eye on the given side of its plane.
    pub(crate) fn tie_rank(&self, eye_in_front: bool) -> TieRank {
        TieRank {
            depth_bias: self.depth_bias,
            turned_away: eye_in_front == self.mirrored,
            index: self.index,
        }
    }
}

/// Among surfaces that tie, the least rank is drawn first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TieRank {
    pub depth_bias: f32,
    pub turned_away: bool,
    pub index: u32,
}

impl TieRank {
    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        self.depth_bias
            .partial_cmp(&other.depth_bias)
            .unwrap_or(Ordering::Equal)
            .then(self.turned_away.cmp(&other.turned_away))
            .then(self.index.cmp(&other.index))
    }
}
