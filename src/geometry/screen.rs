//! Flat pictures of the scene, which between them hold every ray from the eye.

use glam::{DMat3, DVec2, DVec3};

use super::{Clipped, Eye, Plane, clip, predicates};

/// The widest that a single perspective screen may be, as the tangent of half its angle.
const WIDEST: f64 = 4.0;

#[derive(Debug, Clone)]
pub(crate) struct Screen {
    /// Turns a vector into right, up and depth.
    pub basis: DMat3,
    /// The eye, or a point of the scene when the eye is at infinity.
    pub origin: DVec3,
    pub perspective: bool,
    /// The sides of its frustum, if this is one of six screens around the eye.
    pub sides: Option<[Plane; 4]>,
}

impl Screen {
    /// One screen if the box from `least` to `most` fits on it, or else a cube of six.
    pub(crate) fn covering(eye: &Eye, least: DVec3, most: DVec3) -> Vec<Self> {
        let centre = least.midpoint(most);
        let forward = (-eye.seen_from(centre)).normalize_or(DVec3::Z);
        if !eye.is_perspective() {
            return vec![Self::facing(forward, centre, false)];
        }
        let single = Self::facing(forward, eye.point, true);
        let fits = box_corners(least, most).into_iter().all(|corner| {
            let local = single.local(corner);
            local.truncate().abs().max_element() < WIDEST * local.z
        });
        if fits {
            return vec![single];
        }
        let axes = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        axes.map(|axis| Self::cube_side(axis, eye.point)).collect()
    }

    fn facing(forward: DVec3, origin: DVec3, perspective: bool) -> Self {
        // Models tend to be upright, and upright triangles have tight boxes on an upright screen.
        let up_hint = if forward.y.abs() < 0.9 {
            DVec3::Y
        } else {
            DVec3::Z
        };
        let right = forward.cross(up_hint).normalize();
        Self {
            basis: DMat3::from_cols(right, right.cross(forward), forward).transpose(),
            origin,
            perspective,
            sides: None,
        }
    }

    fn cube_side(forward: DVec3, eye: DVec3) -> Self {
        let screen = Self::facing(forward, eye, true);
        let (right, up) = (screen.basis.row(0), screen.basis.row(1));
        let side = |inward: DVec3| Plane::new(forward + inward, eye).unwrap_or(Plane::NOWHERE);
        Self {
            sides: Some([right, -right, up, -up].map(side)),
            ..screen
        }
    }

    #[inline]
    pub(crate) fn local(&self, point: DVec3) -> DVec3 {
        self.basis * (point - self.origin)
    }

    /// Where a point in front of the eye appears.
    #[inline]
    pub(crate) fn project(&self, point: DVec3) -> DVec2 {
        let local = self.local(point);
        if self.perspective {
            local.truncate() * local.z.recip()
        } else {
            local.truncate()
        }
    }

    /// The rectangle that a convex polygon covers, or `None` if it is not on this screen.
    #[inline]
    pub(crate) fn rectangle(
        &self,
        points: impl Iterator<Item = DVec3> + Clone,
    ) -> Option<(DVec2, DVec2)> {
        let Some(sides) = &self.sides else {
            return Some(self.enclose(points));
        };
        // What lies in the side between two screens must be on one of them.
        let largest = points
            .clone()
            .fold(self.origin.abs(), |largest, point| largest.max(point.abs()));
        let margin = -predicates::rounding(largest.max_element());
        if sides
            .iter()
            .any(|side| side.reach(points.clone()).most < margin)
        {
            return None;
        }
        let inside: Clipped = clip(points, sides, margin);
        if inside.iter().any(|&point| self.local(point).z <= 0.0) {
            return Some((DVec2::NEG_ONE, DVec2::ONE));
        }
        let (least, most) = self.enclose(inside.iter().copied());
        let on_side = |point: DVec2| point.clamp(DVec2::NEG_ONE, DVec2::ONE);
        (!inside.is_empty()).then(|| (on_side(least), on_side(most)))
    }

    #[inline]
    fn enclose(&self, points: impl Iterator<Item = DVec3>) -> (DVec2, DVec2) {
        points.map(|point| self.project(point)).fold(
            (DVec2::INFINITY, DVec2::NEG_INFINITY),
            |(least, most), at| (least.min(at), most.max(at)),
        )
    }
}

/// The eight corners of a box.
pub(crate) fn box_corners(least: DVec3, most: DVec3) -> [DVec3; 8] {
    std::array::from_fn(|bits| {
        let high = glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0);
        DVec3::select(high, most, least)
    })
}

/// The box around some points.
#[inline]
pub(crate) fn box_around(points: impl IntoIterator<Item = DVec3>) -> (DVec3, DVec3) {
    points.into_iter().fold(
        (DVec3::INFINITY, DVec3::NEG_INFINITY),
        |(least, most), point| (least.min(point), most.max(point)),
    )
}
