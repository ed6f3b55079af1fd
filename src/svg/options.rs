//! What an SVG picture shows.

use glam::{DMat4, DVec2, DVec3, DVec4, Mat4, UVec2, Vec4Swizzles};

use crate::geometry::Plane;

/// The camera and the look of an SVG picture. Colours are sRGB and alpha, each from 0 to 1.
#[derive(Debug, Clone)]
pub struct SvgOptions {
    clip_from_world: DMat4,
    pub(super) size: UVec2,
    pub(super) title: Option<String>,
    pub(super) background: Option<[f32; 4]>,
    pub(super) outlines: Option<[f32; 4]>,
}

impl SvgOptions {
    /// A picture of `size` pixels. `clip_from_world` is a projection times a view matrix, and must
    /// describe the view that the order was made for. What lies outside its sides is cut off.
    pub fn new(clip_from_world: Mat4, size: UVec2) -> Self {
        Self {
            clip_from_world: clip_from_world.as_dmat4(),
            size,
            title: None,
            background: None,
            outlines: None,
        }
    }

    /// Gives the picture a title, as plain text.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self {
            title: Some(title.into()),
            ..self
        }
    }

    /// Fills the picture first.
    #[must_use]
    pub fn with_background(self, colour: [f32; 4]) -> Self {
        Self {
            background: Some(colour),
            ..self
        }
    }

    /// Draws the edges of every fragment.
    #[must_use]
    pub fn with_outlines(self, colour: [f32; 4]) -> Self {
        Self {
            outlines: Some(colour),
            ..self
        }
    }

    /// The sides of the view, facing inward. Together they also shut out what is behind the eye.
    pub(super) fn sides(&self) -> [Plane; 4] {
        let [x, y, w] = [0, 1, 3].map(|row| self.clip_from_world.row(row));
        [w + x, w - x, w + y, w - y].map(|side: DVec4| {
            let side = side / side.xyz().length();
            Plane {
                normal: side.xyz(),
                offset: -side.w,
            }
        })
    }

    pub(super) fn pixel(&self, point: DVec3) -> DVec2 {
        let on_screen = self.clip_from_world.project_point3(point);
        DVec2::new(1.0 + on_screen.x, 1.0 - on_screen.y) * 0.5 * self.size.as_dvec2()
    }
}
