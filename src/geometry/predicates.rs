//! The sign decisions, and the one tolerance behind them.
//!
//! Input is `f32` and arithmetic is `f64`, so for every finite input the rounding error of a
//! distance is millions of times smaller than the tolerance that it is compared with. Only the
//! question "is this exactly zero?" needs exact arithmetic.

use glam::{DAffine3, DVec2, DVec3, Vec3Swizzles};

/// Surfaces tie when they are closer than this fraction of their largest coordinate. That is four
/// to eight `f32` steps, which covers the rounding of a transform applied to both.
const TIE: f64 = 4.0 * f32::EPSILON as f64;

/// A translation up to this size may be the result of any arithmetic. A larger one is mostly where an
/// object stands, which was added last and rounded once.
const NEAR: f64 = 256.0;

/// The slack as a fraction of the tolerance: far below what `f32` input can express, and far above
/// the rounding of a cut corner.
const SLACK: f64 = 1.0 / 1024.0;

/// Normals whose cosine passes this may belong to one surface. Rounding tilts a small triangle
/// by several degrees.
const PARALLEL: f64 = 0.99;

/// The same for two meshes of one curved surface, whose facets may be of very different sizes.
const ALONGSIDE: f64 = 0.85;

/// Parallel rays that meet a plane at a smaller sine than this see it edge-on.
pub(crate) const EDGE_ON: f64 = 4e-12;

/// How close two surfaces must be to tie, when no coordinate is larger than `magnitude`.
pub(crate) fn tolerance(magnitude: f64) -> f64 {
    TIE * magnitude
}

/// The tolerance of a face that `placement` placed, whose own coordinates are within `magnitudes`.
///
/// The terms of a transform are rounded one by one, so their sizes count even where they cancel.
#[inline]
pub(crate) fn tolerance_along(normal: DVec3, placement: &DAffine3, magnitudes: DVec3) -> f64 {
    let (own, translation) = (
        placement.matrix3.abs() * magnitudes,
        placement.translation.abs(),
    );
    let in_full = (own + translation).max_element();
    // The share along every axis keeps the slack above the rounding of `f64`.
    let across = (normal.abs() + 1.0 / 64.0).dot(translation);
    tolerance(in_full.min(own.max_element() + NEAR + across / 4.0))
}

/// The width below which an overlap is put down to `f64` rounding.
pub(crate) fn slack(tolerance: f64) -> f64 {
    SLACK * tolerance
}

/// A bound on the rounding error of a distance between points no larger than `magnitude`.
pub(crate) fn rounding(magnitude: f64) -> f64 {
    16.0 * f64::EPSILON * magnitude
}

pub(crate) fn nearly_parallel(a: &Plane, b: &Plane) -> bool {
    a.normal.dot(b.normal).abs() > PARALLEL
}

pub(crate) fn run_alongside(a: &Plane, b: &Plane) -> bool {
    a.normal.dot(b.normal).abs() > ALONGSIDE
}

/// Twice the signed area of a triangle in the plane. The sign is exact.
pub(crate) fn orientation(a: DVec2, b: DVec2, c: DVec2) -> f64 {
    let coord = |point: DVec2| robust::Coord {
        x: point.x,
        y: point.y,
    };
    robust::orient2d(coord(a), coord(b), coord(c))
}

/// Twice a triangle's area along its normal. It is zero only if the area is exactly that.
#[inline]
pub(crate) fn normal_of([a, b, c]: [DVec3; 3]) -> DVec3 {
    let (along, across) = (b - a, c - a);
    let normal = along.cross(across);
    if normal.abs().max_element() > rounding(along.length_squared() + across.length_squared()) {
        return normal;
    }
    DVec3::new(
        orientation(a.yz(), b.yz(), c.yz()),
        orientation(a.zx(), b.zx(), c.zx()),
        orientation(a.xy(), b.xy(), c.xy()),
    )
}

/// Where a convex shape lies relative to a plane that has a thickness.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    On,
    Front,
    Back,
    Both,
}

/// The least and the greatest signed distance of some points from a plane.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    pub least: f64,
    pub most: f64,
}

impl Reach {
    #[inline]
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for value in values {
            // One instruction each, where `f64::min` must also look for NaN.
            least = if value < least { value } else { least };
            most = if value > most { value } else { most };
        }
        Self { least, most }
    }

    #[inline]
    pub(crate) fn side(self, tolerance: f64) -> Side {
        match (self.most > tolerance, self.least < -tolerance) {
            (false, false) => Side::On,
            (true, false) => Side::Front,
            (false, true) => Side::Back,
            (true, true) => Side::Both,
        }
    }

    /// Whether no point comes within `tolerance` of the plane.
    pub(crate) fn is_clear(self, tolerance: f64) -> bool {
        self.least > tolerance || self.most < -tolerance
    }
}

/// The points `p` with `normal · p = offset`. The normal has unit length and points to the front.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plane {
    pub normal: DVec3,
    pub offset: f64,
}

impl Plane {
    /// Stands in where no plane is defined. Every point is in front of it.
    pub(crate) const NOWHERE: Self = Self {
        normal: DVec3::ZERO,
        offset: -f64::MAX,
    };

    /// `None` when `normal` is zero.
    #[inline]
    pub(crate) fn new(normal: DVec3, point: DVec3) -> Option<Self> {
        let normal = normal.try_normalize()?;
        Some(Self {
            normal,
            offset: normal.dot(point),
        })
    }

    /// The plane from whose front the corners run anticlockwise, or `None` if their area is
    /// exactly zero.
    #[inline]
    pub(crate) fn through(corners: [DVec3; 3]) -> Option<Self> {
        Self::new(normal_of(corners), corners[0])
    }

    #[inline]
    pub(crate) fn distance(&self, point: DVec3) -> f64 {
        self.normal.dot(point) - self.offset
    }

    #[inline]
    pub(crate) fn reach(&self, points: impl IntoIterator<Item = DVec3>) -> Reach {
        Reach::of(points.into_iter().map(|point| self.distance(point)))
    }

    pub(crate) fn flipped(self) -> Self {
        Self {
            normal: -self.normal,
            offset: -self.offset,
        }
    }
}
