//! Tells from a few triangles whether so much crosses that splitting is quicker than a sweep.
//!
//! A sweep pays for each pair of triangles that neither plane separates, since those intersect, tie or
//! may lie on a cycle. Splitting pays about the same for any scene.

use glam::{DVec3, Vec3A};

use crate::geometry::{Aabb, Eye, Part, ROUNDING, ViewSpace, bounds_of, triangles_in};

/// Fewer triangles are swept in no time, into fewer fragments.
const FEWEST_TRIANGLES: usize = 64;
/// So many triangles are each compared with at most so many others.
const SAMPLES: usize = 48;
const MOST_PARTNERS: usize = 4096;
/// One sheet in which much floats should not decide alone.
const MOST_CROSSINGS: usize = 32;
const MOST_SHEET_TRIANGLES: usize = 32;
/// Crossing a sheet counts for the sheet too, and twice, since splitting does all of those in one pass.
const SHEET_WEIGHT: usize = 4;
/// From how many crossings for each triangle splitting beats the sweep in `f64`, and the one on the screen.
/// Hair has 16, cubes in water 4 and a bird 1.
pub(crate) const CROWDED_FOR_SWEEP: f32 = 2.0;
pub(crate) const CROWDED_FOR_SCREEN_SWEEP: f32 = 3.0;

#[cfg(test)]
thread_local!(static VERDICT: std::cell::Cell<Option<bool>> = const { std::cell::Cell::new(None) });

/// From now on everything suits splitting on this thread, or nothing does.
#[cfg(test)]
pub(crate) fn force_splitting(suits: bool) {
    VERDICT.set(Some(suits));
}

/// `crowded_from` is the mean number of triangles that one must cross.
pub(crate) fn suits_splitting(parts: &[Part], eye: &Eye, crowded_from: f32) -> bool {
    #[cfg(test)]
    if let Some(suits) = VERDICT.get() {
        return suits;
    }
    let count = triangles_in(parts);
    if count < FEWEST_TRIANGLES {
        return false;
    }
    let size = |(least, most): (DVec3, DVec3)| least.distance(most);
    let bounds = bounds_of(parts);
    let space = ViewSpace::new(eye, bounds);
    // A stride could fall in step with the meshes.
    let mut random = fastrand::Rng::with_seed(0);
    let stride = count.div_ceil(MOST_PARTNERS);
    let (mut partners, mut skipped) = (Vec::with_capacity(count / stride), 0);
    let mut sheets = Vec::new();
    for part in parts {
        let transform = space.after(&part.transform).as_affine3a();
        let seen = |triangle: usize| {
            let corners = part.shape.corners(triangle);
            Seen::new(corners.map(|corner| transform.transform_point3a(corner.into())))
        };
        // A sample would miss these, though everything may cross them.
        let is_sheet = 2.0 * size(part.bounds()) > size(bounds);
        if is_sheet && sheets.len() + part.triangle_count() <= MOST_SHEET_TRIANGLES {
            sheets.extend((0..part.triangle_count()).map(seen));
        }
        while skipped < part.triangle_count() {
            partners.push(seen(skipped));
            skipped += random.usize(1..2 * stride);
        }
        skipped -= part.triangle_count();
    }
    let crossings_of = |_| {
        let sample = &partners[random.usize(..partners.len())];
        let crossed = partners.iter().filter(|other| sample.crosses(other));
        let in_sheets = sheets.iter().filter(|other| sample.crosses(other)).count();
        stride * crossed.take(MOST_CROSSINGS.div_ceil(stride)).count() + SHEET_WEIGHT * in_sheets
    };
    (0..SAMPLES).map(crossings_of).sum::<usize>() as f32 > crowded_from * SAMPLES as f32
}

/// A triangle in view space.
struct Seen {
    corners: [Vec3A; 3],
    bounds: Aabb,
}

impl Seen {
    #[inline]
    fn new([a, b, c]: [Vec3A; 3]) -> Self {
        Self {
            corners: [a, b, c],
            bounds: Aabb {
                least: a.min(b).min(c),
                most: a.max(b).max(c),
            },
        }
    }

    /// Whether each reaches to both sides of the other's plane, or one lies on the other. Neighbours on a
    /// surface do not count.
    #[inline]
    fn crosses(&self, other: &Self) -> bool {
        if !self.bounds.meets(&other.bounds)
            || self
                .corners
                .iter()
                .any(|corner| other.corners.contains(corner))
        {
            return false;
        }
        match self.sides_of(other) {
            [true, true] => other.sides_of(self) == [true; 2],
            [false, false] => other.covers(self.corners.iter().sum::<Vec3A>() / 3.0),
            _ => false,
        }
    }

    fn normal(&self) -> Vec3A {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a).normalize_or_zero()
    }

    /// Whether it reaches behind the other's plane, and in front of it.
    fn sides_of(&self, other: &Self) -> [bool; 2] {
        let normal = other.normal();
        let heights = Vec3A::from(
            self.corners
                .map(|corner| normal.dot(corner - other.corners[0])),
        );
        [-heights.min_element(), heights.max_element()].map(|reach| reach > 4.0 * ROUNDING)
    }

    /// The point lies in its plane.
    fn covers(&self, point: Vec3A) -> bool {
        let ([a, b, c], normal) = (self.corners.map(|corner| corner - point), self.normal());
        [a.cross(b), b.cross(c), c.cross(a)]
            .iter()
            .all(|area| area.dot(normal) > 0.0)
    }
}
