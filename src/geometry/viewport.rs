//! A camera's own screen, in pixels, and which other screens an order for it holds on.

use glam::{DAffine3, DMat3, DMat4, DVec3, DVec4, Mat4, UVec2, Vec2, Vec4Swizzles};

use super::{Eye, Plane, box_corners};
use crate::Error;

/// The screen ends at 1. The rest covers rounding, and the jitter of temporal antialiasing.
pub(crate) const SCREEN_EDGE: f32 = 1.05;
/// An order holds until the screen shows its triangles this many times as large.
const MAX_MAGNIFICATION: f64 = 2.0;

/// Planes around what is on screen. A point is inside where all are positive.
pub(crate) type Frustum = [DVec4; 4];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Viewport {
    /// Times a point, they give its `x`, `y` and `w`. It appears (`x`, `y`) / `w` pixels from the centre.
    rows: [DVec4; 3],
    /// From the centre to the [`SCREEN_EDGE`].
    pub half_size: Vec2,
    /// How many pixels a step of length one takes across the screen where `w` is one: along the axis where
    /// they are fewer, and along the other.
    pub pixels_per_unit: [f64; 2],
    pub eye: Eye,
}

impl Viewport {
    pub(crate) fn new(clip_from_world: Mat4, size: UVec2, eye: Eye) -> Result<Self, Error> {
        let half_size = size.max(UVec2::ONE).as_vec2() / 2.0;
        // The matrix was rounded by itself, so its own eye is a little off the true one.
        let row = |index: usize, scale: f32| {
            let row = clip_from_world.row(index).as_dvec4() * f64::from(scale);
            match eye.is_perspective() {
                true => row.with_w(-row.xyz().dot(eye.point)),
                false => row.xyz().reject_from(eye.point).extend(row.w),
            }
        };
        let rows = [row(0, half_size.x), row(1, half_size.y), row(3, 1.0)];
        let viewport = Self::normalised(rows, half_size * SCREEN_EDGE, eye);
        let is_finite = viewport.rows.iter().all(|row| row.is_finite());
        is_finite.then_some(viewport).ok_or(Error::NonFiniteView)
    }

    /// Makes `w` the depth under a perspective eye, and one otherwise.
    fn normalised(rows: [DVec4; 3], half_size: Vec2, eye: Eye) -> Self {
        let scale = rows[2].with_w(rows[2].w * (1.0 - eye.weight)).length();
        let rows = rows.map(|row| row / scale);
        let [x, y] = [0, 1].map(|at| {
            (rows[at].xyz().cross(rows[2].xyz()).length())
                .max((1.0 - eye.weight) * rows[at].xyz().length())
        });
        Self {
            rows,
            half_size,
            pixels_per_unit: [x.min(y), x.max(y)],
            eye,
        }
    }

    /// The same in another frame, which is known to be invertible.
    pub(crate) fn seen_in(&self, frame: &DAffine3) -> Self {
        let transform = DMat4::from(frame.inverse()).transpose();
        let rows = self.rows.map(|row| transform * row);
        Self::normalised(rows, self.half_size, self.eye.seen_in(frame))
    }

    /// Gives a depth that grows along every ray.
    fn depth_row(&self) -> DVec4 {
        match self.eye.is_perspective() {
            true => self.rows[2],
            false => (-self.eye.point).extend(0.0),
        }
    }

    /// The depth of the farthest corner of a box.
    pub(crate) fn far_depth(&self, (min, max): (DVec3, DVec3)) -> f64 {
        let row = self.depth_row();
        (row.xyz() * min).max(row.xyz() * max).element_sum() + row.w
    }

    /// Gives `x`, `y`, the depth past `far_depth`, and `w`. Divided by `w`, the third is affine on the
    /// screen, and as precise in `f32` at the near end of the scene as at the far one.
    pub(crate) fn projection(&self, far_depth: f64) -> DMat4 {
        let [x, y, w] = self.rows;
        DMat4::from_cols(x, y, self.depth_row() - DVec4::W * far_depth, w).transpose()
    }

    /// Whether a triangle that faces the eye runs clockwise on this screen.
    pub(crate) fn is_mirrored(&self) -> bool {
        let [x, y, _] = self.rows.map(|row| row.xyz());
        DMat3::from_cols(x, y, self.depth_row().xyz()).determinant() > 0.0
    }

    /// The tangent of the widest angle between a ray and the camera's direction, or a little more.
    pub(crate) fn spread(&self) -> f64 {
        let shift = |at: usize| self.rows[at].xyz().dot(self.rows[2].xyz()).abs();
        let reach = self.half_size.as_dvec2() + glam::DVec2::new(shift(0), shift(1));
        self.eye.weight * reach.length() / self.pixels_per_unit[0]
    }

    pub(crate) fn frustum(&self) -> Frustum {
        let ([x, y, w], half) = (self.rows, self.half_size.as_dvec2());
        [
            half.x * w + x,
            half.x * w - x,
            half.y * w + y,
            half.y * w - y,
        ]
    }

    /// The plane through the eye and the line on screen where `slope` · point + `offset` is zero.
    pub(crate) fn plane_through(&self, slope: Vec2, offset: f32) -> Plane {
        let [x, y, w] = self.rows;
        let row = x * f64::from(slope.x) + y * f64::from(slope.y) + w * f64::from(offset);
        let row = row / row.xyz().length();
        Plane {
            normal: row.xyz(),
            offset: -row.w,
        }
    }

    /// Whether all of a box is on screen.
    pub(crate) fn shows_all(&self, (min, max): (DVec3, DVec3)) -> bool {
        let (frustum, corners) = (self.frustum(), box_corners(min, max));
        let is_inside = |plane: &DVec4| corners.iter().all(|at| plane.dot(at.extend(1.0)) >= 0.0);
        frustum.iter().all(is_inside)
    }

    /// How large a pixel is at a point. Negative behind the eye.
    pub(crate) fn pixel_size(&self, point: DVec3) -> f64 {
        self.rows[2].dot(point.extend(1.0)) / self.pixels_per_unit[1]
    }

    /// Roughly how many pixels a box covers.
    pub(crate) fn pixels_covered(&self, (min, max): (DVec3, DVec3)) -> f32 {
        let side = (max - min).element_sum() / 3.0 / self.pixel_size(min.midpoint(max)).max(0.0);
        let covered = self.half_size.map(|half| (side as f32).min(2.0 * half));
        covered.element_product()
    }
}

/// The screens on which an order holds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Coverage {
    /// The one that it was made for.
    pub viewport: Viewport,
    /// What lies beside that screen may be in any order.
    pub is_cropped: bool,
    /// It is right only to a fraction of that screen's pixels.
    pub is_pixel_exact: bool,
}

impl Coverage {
    pub(crate) fn includes(&self, viewport: &Viewport) -> bool {
        // Perspective enlarges what is in the corners of the screen.
        let finest = viewport.pixels_per_unit[1] * (1.0 + viewport.spread().powi(2));
        let is_fine_enough = finest <= MAX_MAGNIFICATION * self.viewport.pixels_per_unit[0];
        let holds_elsewhere = !self.is_cropped && (is_fine_enough || !self.is_pixel_exact);
        self.viewport == *viewport || holds_elsewhere && self.viewport.eye == viewport.eye
    }
}
