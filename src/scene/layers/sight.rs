//! Where things are on a camera's screen, and how deep.
//!
//! A span is a box whose `x` and `y` run from -1 to 1 across the screen, and whose `z` is the depth.

use glam::{DMat4, DVec3, DVec4, Mat4, Vec3A, Vec4};

use crate::{
    geometry::{Aabb, Eye, box_corners},
    scene::request::{Request, SCREEN_REACH},
};

pub(in crate::scene) struct Sight {
    pub(super) eye: Eye,
    /// Gives the depth of a world point. It grows toward the eye.
    pub(super) depth_plane: Vec4,
    /// Gives clip coordinates, with the depth for `z`.
    clip_from_world: DMat4,
}

impl Sight {
    pub(in crate::scene) fn new(request: &Request, eye: Eye) -> Self {
        // With no screen, everything is seen in one place.
        let [x, y, w] = match request.clip_from_world.filter(Mat4::is_finite) {
            Some(matrix) => [0, 1, 3].map(|row| matrix.row(row).as_dvec4()),
            None => [DVec4::ZERO, DVec4::ZERO, DVec4::W],
        };
        let depth_plane = request.depth_plane;
        Self {
            eye,
            depth_plane,
            clip_from_world: DMat4::from_cols(x, y, depth_plane.as_dvec4(), w).transpose(),
        }
    }

    pub(super) fn clip_from(&self, world_from_local: DMat4) -> Mat4 {
        (self.clip_from_world * world_from_local).as_mat4()
    }

    pub(super) fn span_of_box(&self, (least, most): (DVec3, DVec3)) -> Aabb {
        let clip = |corner: DVec3| (self.clip_from_world * corner.extend(1.0)).as_vec4();
        self.span_of(box_corners(least, most).map(|corner| on_screen(clip(corner))))
    }

    /// The span of some points that are [`on_screen`].
    #[inline]
    pub(super) fn span_of<const N: usize>(&self, points: [Vec4; N]) -> Aabb {
        let (mut least, mut most) = (points[0], points[0]);
        for &point in &points[1..] {
            (least, most) = (least.min(point), most.max(point));
        }
        if least.w <= 0.0 {
            // What passes the eye may reach any part of the screen, and what is behind it none.
            let reach = if most.w > 0.0 { f32::MAX } else { f32::MIN };
            least = Vec4::new(-reach, -reach, least.z, 0.0);
            most = Vec4::new(reach, reach, most.z, 0.0);
        }
        // Surfaces that tie must not be parted by a rounding of their depths.
        let margin = Vec3A::Z * 1e-5 * (most.z.max(-least.z) + self.depth_plane.w.abs());
        let screen = Vec3A::new(SCREEN_REACH, SCREEN_REACH, f32::MAX);
        Aabb {
            least: (Vec3A::from_vec4(least) - margin).max(-screen),
            most: (Vec3A::from_vec4(most) + margin).min(screen),
        }
    }
}

/// Divides `x` and `y` by `w`, where that is positive.
#[inline]
pub(super) fn on_screen(clip: Vec4) -> Vec4 {
    let scale = clip.w.max(1e-30).recip();
    clip * Vec4::new(scale, scale, 1.0, 1.0)
}

#[inline]
pub(super) fn is_seen(span: &Aabb) -> bool {
    share_screen(span, span)
}

#[inline]
pub(super) fn share_screen(a: &Aabb, b: &Aabb) -> bool {
    (a.least.max(b.least).cmple(a.most.min(b.most))).bitmask() & 0b11 == 0b11
}

#[inline]
pub(super) fn share_depth(a: &Aabb, b: &Aabb) -> bool {
    a.least.z <= b.most.z && b.least.z <= a.most.z
}
