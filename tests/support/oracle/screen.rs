//! What an order for one screen promises: no wrong region that holds a disc of a given width.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Vec4Swizzles};

#[derive(Debug, Clone, Copy)]
pub struct Screen {
    pub clip_from_world: DMat4,
    /// In pixels.
    pub size: DVec2,
    /// A wrong region that is no wider does not count. Zero holds the order to every ray on screen.
    pub excused_width: f64,
}

impl Screen {
    /// A point is on screen where all are positive.
    pub(super) fn sides(&self) -> [DVec4; 4] {
        let [x, y, w] = [0, 1, 3].map(|row| self.clip_from_world.row(row));
        [w + x, w - x, w + y, w - y]
    }

    pub(super) fn shows(&self, point: DVec3) -> bool {
        (self.sides().iter()).all(|side| side.dot(point.extend(1.0)) > 0.0)
    }

    /// Points that appear on a circle of the excused width, around one that is seen along `direction`.
    pub(super) fn ring(&self, point: DVec3, direction: DVec3) -> impl Iterator<Item = DVec3> {
        let clip = self.clip_from_world * point.extend(1.0);
        let across = |axis: usize| {
            (self.clip_from_world.row(axis) - self.clip_from_world.row(3) * clip[axis] / clip.w)
                .xyz()
        };
        let world_from_step = DMat3::from_cols(across(0), across(1), direction)
            .transpose()
            .inverse();
        let radius = self.excused_width * clip.w / self.size;
        (0..8).map(move |step| {
            let offset = DVec2::from_angle(std::f64::consts::TAU * f64::from(step) / 8.0) * radius;
            point + world_from_step * offset.extend(0.0)
        })
    }
}
