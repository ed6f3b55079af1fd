//! A coarse grid over the screen. Fragments that share no tile share no ray.

use glam::{DVec3, Mat3A, Vec2, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles};

use crate::geometry::{Eye, Screen, box_corners};

/// A fragment's corners, relative to the centre of the scene.
pub(crate) type Corners = [Vec3A; 3];

/// Covers the rounding of a projection, as a share of the screen.
const MARGIN: f32 = 1e-5;
/// Turns a width into the offsets of the left, low, right and high edge.
const OUTWARD: Vec4 = Vec4::new(-1.0, -1.0, 1.0, 1.0);

/// A rectangle of tiles.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// The index of its first tile.
    pub first: usize,
    pub width: usize,
    pub rows: usize,
}

/// Maps the scene onto one screen, which runs from 0 to 1.
struct Projection {
    basis: Mat3A,
    shift: Vec3A,
}

#[derive(Default)]
pub(crate) struct Tiles {
    /// One, or six around the eye.
    screens: Vec<Projection>,
    pub(super) across: usize,
}

impl Projection {
    fn new(screen: &Screen, least: DVec3, most: DVec3) -> Self {
        let whole = screen
            .sides
            .is_none()
            .then(|| screen.rectangle(box_corners(least, most).into_iter()));
        let (low, high) = whole
            .flatten()
            .unwrap_or((glam::DVec2::NEG_ONE, glam::DVec2::ONE));
        let (mut basis, mut shift) = (screen.basis, screen.local(least.midpoint(most)));
        if !screen.perspective {
            basis = glam::DMat3::from_diagonal(DVec3::new(1.0, 1.0, 0.0)) * basis;
            shift.z = 1.0;
        }
        let scale = (high - low).max(glam::DVec2::splat(1e-30)).recip();
        let fit = glam::DMat3::from_scale_angle_translation(scale, 0.0, -low * scale);
        Self {
            basis: (fit * basis).as_mat3().into(),
            shift: (fit * shift).as_vec3a(),
        }
    }

    /// The left, low, right and high edge of a fragment that is wholly in front of the eye.
    #[inline]
    fn edges(seen: Corners) -> Vec4 {
        let [a, b, c] = seen.map(|corner| corner / corner.z);
        let (least, most) = (a.min(b).min(c), a.max(b).max(c));
        Vec4::new(least.x, least.y, most.x, most.y) + OUTWARD * MARGIN
    }

    /// The same for any fragment, or `None` if it is not on this screen.
    fn edges_if_seen(seen: Corners) -> Option<Vec4> {
        let inside = |corner: Vec3A| {
            Vec4::from((corner.xy(), Vec2::splat(corner.z) - corner.xy())) + MARGIN * corner.z.abs()
        };
        let [a, b, c] = seen.map(inside);
        if a.max(b).max(c).min_element() < 0.0 || seen.iter().all(|corner| corner.z <= 0.0) {
            return None;
        }
        Some(if seen.iter().all(|corner| corner.z > 1e-30) {
            Self::edges(seen)
        } else {
            Vec4::new(0.0, 0.0, 1.0, 1.0)
        })
    }

    #[inline]
    fn see(&self, corners: Corners) -> Corners {
        corners.map(|corner| self.basis * corner + self.shift)
    }
}

impl Tiles {
    /// Fits tiles to a scene between `least` and `most`, so that a fragment like the `samples`
    /// covers about `tiles_each`.
    pub(crate) fn fit(
        &mut self,
        eye: &Eye,
        (least, most): (DVec3, DVec3),
        samples: impl Iterator<Item = Corners>,
        tiles_each: f32,
    ) {
        const MOST_ACROSS: f32 = 512.0;
        self.screens.clear();
        self.screens.extend(
            Screen::covering(eye, least, most)
                .iter()
                .map(|screen| Projection::new(screen, least, most)),
        );
        let (mut area, mut count) = (0.0, 0.0);
        for corners in samples {
            self.for_edges(corners, |_, edges| {
                area += (edges.zw() - edges.xy()).element_product()
            });
            count += 1.0;
        }
        let most_across = (MOST_ACROSS / (self.screens.len() as f32).sqrt()).min(8.0 + 2.0 * count);
        self.across = ((tiles_each * count / area).sqrt().min(most_across) as usize).max(2);
    }

    pub(super) fn count(&self) -> usize {
        self.screens.len() * self.across * self.across
    }

    #[inline]
    fn for_edges(&self, corners: Corners, mut visit: impl FnMut(usize, Vec4)) {
        let on_screen = |edges: Vec4| edges.max(Vec4::ZERO).min(Vec4::ONE);
        if let [only] = &self.screens[..] {
            return visit(0, on_screen(Projection::edges(only.see(corners))));
        }
        for (index, screen) in self.screens.iter().enumerate() {
            if let Some(edges) = Projection::edges_if_seen(screen.see(corners)) {
                visit(index, on_screen(edges));
            }
        }
    }

    /// Visits the tiles of a fragment, one rectangle for each screen that it is on.
    #[inline]
    pub(super) fn for_patches(&self, corners: Corners, mut visit: impl FnMut(Patch)) {
        self.for_edges(corners, |screen, edges| {
            let [left, low, right, high] = (edges * (self.across as f32 - 0.001))
                .to_array()
                .map(|edge| edge as i32 as usize);
            visit(Patch {
                first: (screen * self.across + low) * self.across + left,
                width: right.saturating_sub(left) + 1,
                rows: high.saturating_sub(low) + 1,
            });
        });
    }

    pub(super) fn for_tiles(&self, corners: Corners, mut visit: impl FnMut(usize)) {
        self.for_patches(corners, |patch| {
            let starts = (0..patch.rows).map(|row| patch.first + row * self.across);
            starts
                .flat_map(|start| start..start + patch.width)
                .for_each(&mut visit);
        });
    }
}
