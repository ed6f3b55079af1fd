//! Finds the visible part of a triangle that reaches behind the eye, or far beside the screen.

use glam::{DMat3, DVec3, DVec4, Vec2, Vec3Swizzles, Vec4, Vec4Swizzles};
use smallvec::SmallVec;

use super::{Entry, Nodes, Outline};
use crate::{
    geometry::{Part, Plane, clip},
    order::screen_sweep::polygon::{NEGLIGIBLE_WIDTH, Polygon, Ramp},
};

impl Nodes {
    /// `None` if it needs no order.
    #[cold]
    pub(super) fn clipped_entry(&self, node: u32, parts: &[Part]) -> Option<Entry> {
        let corners = self.clip_corners(node, parts);
        let [a, b, c] = corners.map(|corner| corner.xyw());
        let matrix = DMat3::from_cols(a, b, c);
        let area = matrix.determinant();
        let weights_from_screen = (area != 0.0).then(|| matrix.inverse())?;
        let plane = weights_from_screen.transpose() * DVec3::from(corners.map(|corner| corner.z));
        let (mut min, mut max) = (Vec4::MAX, Vec4::MIN);
        for point in self.visible_part(corners) {
            let vertex = (DVec4::new(point.x, point.y, plane.dot(point), 1.0) / point.z).as_vec4();
            (min, max) = (min.min(vertex), max.max(vertex));
        }
        let plane = plane.as_vec3();
        let depth = Ramp {
            slope: plane.xy(),
            offset: plane.z,
        };
        let side = area.signum() as f32;
        let is_wide = self.clipped_polygon(node, parts).width() > NEGLIGIBLE_WIDTH / 2.0;
        (is_wide && plane.is_finite() && !self.part_of(node).skips(side)).then(|| {
            let corners = self.around_screen();
            let (record, bounds, sheet) =
                self.measure(node, self.part_of(node), corners, depth, [min, max], side);
            (Outline::Clipped, record, bounds, sheet)
        })
    }

    /// The `x`, `y` and `w` of the corners of what is on screen.
    fn visible_part(&self, corners: [DVec4; 3]) -> SmallVec<[DVec3; 8]> {
        let half = self.lens.half_size.as_dvec2();
        let plane = |x, y, w, offset| Plane {
            normal: DVec3::new(x, y, w),
            offset,
        };
        let sides = [
            plane(1.0, 0.0, half.x, 0.0),
            plane(-1.0, 0.0, half.x, 0.0),
            plane(0.0, 1.0, half.y, 0.0),
            plane(0.0, -1.0, half.y, 0.0),
            plane(0.0, 0.0, 1.0, self.lens.min_w),
        ];
        let clipped = clip(corners.into_iter().map(|corner| corner.xyw()), &sides, 0.0);
        clipped.into_iter().take(8).collect()
    }

    pub(super) fn clipped_polygon(&self, node: u32, parts: &[Part]) -> Polygon {
        let visible = self.visible_part(self.clip_corners(node, parts));
        let project = |point: &DVec3| (point.xy() / point.z).as_vec2();
        let mut corners: SmallVec<[Vec2; 8]> = visible.iter().map(project).collect();
        if Polygon::new(&corners).area() < 0.0 {
            corners.reverse();
        }
        Polygon::new(&corners)
    }
}
