//! An input triangle, with what every stage asks about it.

use std::cmp::Ordering;

use glam::DVec3;

use super::{Plane, predicates};

/// How a mesh ties with the meshes that it lies on. The default is for one that lies on none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Layering {
    /// Nearly parallel faces of unequal depth bias tie if they are within the smaller of their two
    /// thicknesses, and not only within the tolerance.
    pub thickness: f32,
    /// Its turn among the flat meshes that overlap it in one plane, counted from one.
    pub stack_position: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Face {
    pub corners: [DVec3; 3],
    /// [`Plane::NOWHERE`] for a triangle of zero area.
    pub plane: Plane,
    pub tolerance: f64,
    pub depth_bias: f32,
    pub layering: Layering,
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
            layering: Layering::default(),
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

    /// Whether the two come by their depth biases, whichever is nearer and even if they cross.
    #[inline]
    pub(crate) fn is_layered_with(&self, other: &Self) -> bool {
        let thickness = f64::from(self.layering.thickness.min(other.layering.thickness));
        thickness > 0.0
            && self.depth_bias != other.depth_bias
            && predicates::run_alongside(&self.plane, &other.plane)
            && !self.plane.reach(other.corners).is_clear(thickness)
            && !other.plane.reach(self.corners).is_clear(thickness)
    }

    /// Its place in a tie, for an eye on the given side of its plane.
    pub(crate) fn tie_rank(&self, eye_in_front: bool) -> TieRank {
        let stack_position = self.layering.stack_position;
        TieRank {
            depth_bias: self.depth_bias,
            // Facing tells which of two touching solids is nearer, but says nothing about sprites.
            turned_away: stack_position == 0 && eye_in_front == self.mirrored,
            stack_position,
            index: self.index,
        }
    }
}

/// Among surfaces that tie, the least rank is drawn first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TieRank {
    pub depth_bias: f32,
    pub turned_away: bool,
    pub stack_position: u32,
    pub index: u32,
}

impl TieRank {
    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        self.depth_bias
            .partial_cmp(&other.depth_bias)
            .unwrap_or(Ordering::Equal)
            .then(self.turned_away.cmp(&other.turned_away))
            .then(self.stack_position.cmp(&other.stack_position))
            .then(self.index.cmp(&other.index))
    }
}
