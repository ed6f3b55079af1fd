//! The box around some meshes, and when two such boxes can be ordered as wholes.

use glam::{BVec3, DVec3, Vec3Swizzles};

use super::details::Role;
use crate::{
    geometry::{Aabb, Eye},
    order::hides,
    scene::input::SceneMesh,
};

#[derive(Debug, Clone, Copy)]
pub(in crate::scene) struct TieBounds {
    least: DVec3,
    most: DVec3,
    tolerance: f64,
    /// The axes across which a side may hold a surface that ties in a special way.
    ///
    /// Where boxes abut, the farther one's outward faces are turned toward the eye. The rule for
    /// ties draws those first, and so does the order of the boxes. It is otherwise with a face that
    /// is turned inward, a flat mesh or a depth bias.
    special_axes: BVec3,
    pub role: Role,
}

impl TieBounds {
    pub(super) fn new(mesh: &SceneMesh) -> Self {
        let (shape, placement) = (&mesh.shape, &mesh.world_from_local());
        let (least, most) = shape.bounds(placement);
        let tolerance = shape.tolerance(placement);
        let mut special_axes = (most - least).cmple(DVec3::splat(4.0 * tolerance))
            | BVec3::splat(mesh.depth_bias != 0.0);
        for axis in (0..3).filter(|&axis| shape.lined_axes().test(axis)) {
            let [along, across] = [1, 2].map(|turn| placement.matrix3.col((axis + turn) % 3));
            let normal = along.cross(across);
            special_axes |= (normal * normal).cmpge(DVec3::splat(0.98 * normal.length_squared()));
        }
        Self {
            least,
            most,
            tolerance,
            special_axes,
            role: Role::Plain,
        }
    }

    #[inline]
    pub(super) fn union(&self, other: &Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            tolerance: self.tolerance.max(other.tolerance),
            special_axes: self.special_axes | other.special_axes,
            role: self.role.max(other.role),
        }
    }

    /// The least and the greatest, with room for ties.
    #[inline]
    pub(in crate::scene) fn corners(&self) -> (DVec3, DVec3) {
        self.grown_by(2.0 * self.tolerance)
    }

    pub(super) fn rounded(&self) -> Aabb {
        Aabb::around(self.corners(), 0.0)
    }

    pub(in crate::scene) fn size(&self) -> f64 {
        (self.most - self.least).max_element()
    }

    #[inline]
    pub(in crate::scene) fn is_detail(&self) -> bool {
        self.role == Role::Detail
    }

    /// Of three sides that meet.
    pub(super) fn area(&self) -> f64 {
        let extent = self.most - self.least;
        extent.dot(extent.yzx())
    }

    #[inline]
    fn grown_by(&self, room: f64) -> (DVec3, DVec3) {
        let centre = self.least.midpoint(self.most);
        (
            (self.least - room).min(centre),
            (self.most + room).max(centre),
        )
    }

    /// How far each would have to move along each axis to leave the other.
    #[inline]
    fn penetration(&self, other: &Self) -> DVec3 {
        (self.most - other.least).min(other.most - self.least)
    }

    /// Whether their triangles must be ordered together. Boxes that only abut need not be.
    #[inline]
    pub(super) fn touches(&self, other: &Self) -> bool {
        let (depths, tolerance) = (self.penetration(other), self.tolerance.max(other.tolerance));
        let is_thin = depths.cmple(DVec3::splat(tolerance));
        // Where they meet only along a line, as a wall meets the floor beside it, nothing can tie.
        let abuts = (is_thin & !(self.special_axes | other.special_axes)).any()
            || is_thin.bitmask().count_ones() > 1;
        depths.min_element() >= -2.0 * tolerance && !abuts && self.is_detail() == other.is_detail()
    }

    /// Whether a ray passes through this box on its way to one that does not touch it.
    #[inline]
    pub(super) fn hides(&self, far: &Self, eye: &Eye) -> bool {
        let tolerance = self.tolerance.max(far.tolerance);
        let abuts = self.penetration(far).min_element() >= -0.1 * tolerance;
        let room = if abuts { -0.6 * tolerance } else { 0.0 };
        hides(eye, &self.grown_by(room), &far.grown_by(room))
    }
}
