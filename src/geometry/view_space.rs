//! Coordinates that are small enough for `f32`, and boxes in them that bound what the eye sees.
//!
//! A box has a place on the screen along x and y, and a depth along z. Things whose boxes miss
//! along x or y share no ray, and along every ray the depth grows.

use glam::{DAffine3, DMat3, DVec3, Vec3A};

use super::{Aabb, Eye, box_corners};

/// Covers the rounding of a coordinate that is at most one, and of its projection.
pub(crate) const ROUNDING: f32 = 8.0 * f32::EPSILON;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Lens {
    /// The scene is around the origin and the eye is at z = -1 / `convergence`, well outside it.
    /// The screen is the plane z = 0, and the depth is z.
    Narrow { convergence: f32 },
    /// The eye is the origin. The screen has the x and y of a point's direction, and so holds every
    /// ray. The depth is the distance.
    Wide,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ViewSpace {
    /// Turns and scales. It is applied after subtracting `origin`, so that nothing cancels.
    basis: DMat3,
    origin: DVec3,
    pub scale: f64,
    pub lens: Lens,
}

impl Default for ViewSpace {
    fn default() -> Self {
        Self {
            basis: DMat3::IDENTITY,
            origin: DVec3::ZERO,
            scale: 1.0,
            lens: Lens::Wide,
        }
    }
}

impl ViewSpace {
    /// Fits the box from `least` to `most` into the unit ball.
    pub(crate) fn new(eye: &Eye, (least, most): (DVec3, DVec3)) -> Self {
        const MOST_CONVERGENCE: f64 = 0.75;
        let (centre, radius) = (least.midpoint(most), least.distance(most) / 2.0);
        let away = -eye.seen_from(centre);
        let forward = away.normalize_or(DVec3::Z);
        // Models tend to be upright, and upright triangles have tight boxes on an upright screen.
        let up = if forward.y.abs() < 0.9 {
            DVec3::Y
        } else {
            DVec3::Z
        };
        let right = up.cross(forward).normalize();
        let convergence = eye.weight * radius / away.length();
        let (origin, reach, lens) = if convergence <= MOST_CONVERGENCE {
            let convergence = convergence as f32;
            (centre, radius, Lens::Narrow { convergence })
        } else {
            (eye.point, radius + away.length(), Lens::Wide)
        };
        let scale = reach.max(1e-100).recip();
        Self {
            basis: DMat3::from_cols(right, forward.cross(right), forward).transpose() * scale,
            origin,
            scale,
            lens,
        }
    }

    #[inline]
    pub(crate) fn local(&self, point: DVec3) -> Vec3A {
        (self.basis * (point - self.origin)).as_vec3a()
    }

    /// Turns a direction, and keeps its length.
    pub(crate) fn direction(&self, direction: DVec3) -> Vec3A {
        (self.basis * direction / self.scale).as_vec3a()
    }

    /// What `transform` and then [`local`](Self::local) do.
    pub(crate) fn after(&self, transform: &DAffine3) -> DAffine3 {
        DAffine3 {
            matrix3: self.basis * transform.matrix3,
            translation: self.basis * (transform.translation - self.origin),
        }
    }

    /// The direction of the ray through a local point, and its length, up to a constant factor.
    #[inline]
    pub(crate) fn ray(&self, point: Vec3A) -> Vec3A {
        match self.lens {
            Lens::Narrow { convergence } => point * convergence + Vec3A::Z,
            Lens::Wide => point,
        }
    }

    #[inline]
    pub(crate) fn depth(&self, point: Vec3A) -> f32 {
        match self.lens {
            Lens::Narrow { .. } => point.z,
            Lens::Wide => point.length(),
        }
    }

    /// Grows with the distance from the eye.
    #[inline]
    pub(crate) fn distance_key(&self, point: Vec3A) -> f32 {
        match self.lens {
            Lens::Narrow { convergence } => point.z + convergence / 2.0 * point.length_squared(),
            Lens::Wide => point.length_squared(),
        }
    }

    /// Bounds the convex hull of some local points, with room for ties within `tolerance`.
    #[inline]
    pub(crate) fn bound(&self, points: impl Iterator<Item = Vec3A>, tolerance: f64) -> Aabb {
        let Aabb { least, most } = match self.lens {
            Lens::Narrow { convergence } => points.fold(Aabb::EMPTY, |bounds, point| {
                bounds.with((point / (1.0 + convergence * point.z)).with_z(point.z))
            }),
            Lens::Wide => bound_directions(points),
        };
        let depth_room = 2.0 * (tolerance * self.scale).min(1.0) as f32;
        let room = Vec3A::new(8.0 * ROUNDING, 8.0 * ROUNDING, ROUNDING + depth_room);
        Aabb {
            least: least - room,
            most: most + room,
        }
    }

    /// The same for a box of the scene.
    pub(crate) fn bound_box(&self, (least, most): (DVec3, DVec3)) -> Aabb {
        let corners = box_corners(least, most).into_iter();
        self.bound(corners.map(|corner| self.local(corner)), 0.0)
    }
}

/// A blend of unit vectors that are at most c apart is at least √(1 - c²/2) long. That bounds how
/// far a direction bulges out between the corners, and how much nearer than them a point is. Beside the
/// eye, rounding bulges too.
fn bound_directions(points: impl Iterator<Item = Vec3A>) -> Aabb {
    let (mut directions, mut near, mut far) = (Aabb::EMPTY, f32::MAX, 0.0_f32);
    for point in points {
        let distance = point.length().max(1e-18);
        directions = directions.with(point / distance);
        (near, far) = (near.min(distance), far.max(distance));
    }
    let Aabb { least, most } = directions;
    let shortest = (1.0 - ROUNDING - least.distance_squared(most) / 2.0)
        .max(1e-14)
        .sqrt();
    Aabb {
        least: (least.min((least - ROUNDING) / shortest).max(Vec3A::NEG_ONE))
            .with_z(near * shortest),
        most: (most.max((most + ROUNDING) / shortest).min(Vec3A::ONE)).with_z(far),
    }
}
