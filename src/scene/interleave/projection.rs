//! Where things are on a camera's screen, and how deep.
//!
//! A projected point has the `x`, `y` and `w` of clip space, and for `z` a depth that grows toward the
//! eye. Its first three coordinates are an affine image of the world, so they keep planes flat. A
//! screen box has `x` and `y` from -1 to 1, and the same `z`.

use glam::{DMat4, DVec3, Vec3A, Vec4};

use crate::{
    geometry::{Aabb, Eye, Facing, SCREEN_EDGE, box_corners},
    order::runs::Outline,
    scene::input::CameraView,
};

#[derive(Clone, Copy)]
pub(in crate::scene) struct Projection {
    pub(super) from_world: DMat4,
    /// The eye's `x`, `y` and `z`, and its weight.
    eye: Vec4,
    is_mirrored: bool,
    /// The size of the numbers that depths are made from, beside the depth itself.
    depth_offset: f32,
}

impl Projection {
    pub(in crate::scene) fn new(view: &CameraView, eye: &Eye) -> Self {
        let [x, y, w] = [0, 1, 3].map(|row| view.clip_from_world.row(row).as_dvec4());
        let from_world = DMat4::from_cols(x, y, view.depth_plane.as_dvec4(), w).transpose();
        Self {
            from_world,
            eye: (from_world * eye.point.extend(eye.weight))
                .with_w(eye.weight)
                .as_vec4(),
            is_mirrored: glam::DMat3::from_mat4(from_world).determinant() < 0.0,
            depth_offset: view.depth_plane.w.abs(),
        }
    }

    pub(super) fn project(&self, point: DVec3) -> Vec4 {
        (self.from_world * point.extend(1.0)).as_vec4()
    }

    /// A vector from a projected point toward the eye.
    #[inline]
    pub(super) fn toward_eye(&self, point: Vec4) -> Vec3A {
        Vec3A::from_vec4(self.eye - point * self.eye.w)
    }

    /// The side of a projected triangle that is turned to the eye.
    #[inline]
    pub(super) fn shown_side(&self, corners: [Vec4; 3]) -> Facing {
        let [a, b, c] = corners.map(Vec3A::from_vec4);
        let is_turned_away = (b - a).cross(c - a).dot(self.toward_eye(corners[0])) < 0.0;
        Facing::Front.flipped_if(is_turned_away != self.is_mirrored)
    }

    /// How close two depths must be to tie.
    #[inline]
    pub(super) fn tolerance(&self, depth: f32) -> f32 {
        1e-5 * (depth.abs() + self.depth_offset)
    }

    /// Roughly, since perspective stretches a ball a little. The centre is projected.
    pub(super) fn box_of_ball(&self, centre: Vec4, radius: f32) -> Aabb {
        let [x, y] = [0, 1].map(|row| radius * self.from_world.row(row).truncate().length() as f32);
        screen_box([-1.0, 1.0].map(|side| centre + side * Vec4::new(x, y, 0.0, 0.0)))
    }

    pub(super) fn box_of_bounds(&self, (least, most): (DVec3, DVec3)) -> Aabb {
        screen_box(box_corners(least, most).map(|corner| self.project(corner)))
    }
}

/// The screen box around some projected points.
#[inline]
pub(super) fn screen_box<const N: usize>(points: [Vec4; N]) -> Aabb {
    let (mut least, mut most) = (Vec4::MAX, Vec4::MIN);
    for point in points {
        let point = point / Vec4::new(point.w, point.w, 1.0, 1.0);
        (least, most) = (least.min(point), most.max(point));
    }
    if least.w <= 0.0 {
        // What passes the eye may reach any part of the screen, and what is behind it none.
        let reach = if most.w > 0.0 { f32::MAX } else { f32::MIN };
        least = Vec4::new(-reach, -reach, least.z, 0.0);
        most = Vec4::new(reach, reach, most.z, 0.0);
    }
    let screen = Vec3A::new(SCREEN_EDGE, SCREEN_EDGE, f32::MAX);
    Aabb {
        least: Vec3A::from_vec4(least).max(-screen),
        most: Vec3A::from_vec4(most).min(screen),
    }
}

/// `None` if a projected triangle reaches behind the eye, or so far beside the screen that rounding is
/// no longer small.
#[inline]
pub(super) fn outline_of([a, b, c]: [Vec4; 3]) -> Option<Outline> {
    let w = Vec3A::new(a.w, b.w, c.w);
    let (x, y) = (Vec3A::new(a.x, b.x, c.x), Vec3A::new(a.y, b.y, c.y));
    let is_near_screen = x.abs().max(y.abs()).cmplt(2.0 * w).all();
    is_near_screen.then(|| Outline::new(x / w * 0.5 + 0.5, y / w * 0.5 + 0.5))
}

#[inline]
pub(super) fn meet_on_screen(a: &Aabb, b: &Aabb) -> bool {
    (a.least.max(b.least).cmple(a.most.min(b.most))).bitmask() & 0b11 == 0b11
}

#[inline]
pub(super) fn meet_in_depth(a: &Aabb, b: &Aabb) -> bool {
    a.least.z <= b.most.z && b.least.z <= a.most.z
}
