//! A coarse grid over the screen. Fragments that share no tile share no ray.

use glam::{DMat3, DVec2, DVec3, Mat3A, Vec2, Vec3A, Vec3Swizzles, Vec4, Vec4Swizzles};
use smallvec::SmallVec;

use super::overlap_grid::Outline;
use crate::geometry::{Eye, Screen, box_corners};

/// A fragment's corners, relative to the centre of the scene.
pub(crate) type Corners = [Vec3A; 3];

/// Covers the rounding of a projection, as a share of the screen.
const MARGIN: f32 = 1e-5;
/// Turns a width into the offsets of the left, low, right and high edge.
const OUTWARD: Vec4 = Vec4::new(-1.0, -1.0, 1.0, 1.0);

/// A rectangle of tiles: its first column and row, and the negatives of its last.
#[derive(Clone, Copy)]
pub(crate) struct Block(Vec4);

impl Block {
    pub(super) const SIDE: usize = 4;

    #[inline]
    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    /// Small blocks also lie on one screen, since the screens' tiles are kept apart.
    #[inline]
    pub(crate) fn is_small(self) -> bool {
        (self.0 + self.0.zwxy())
            .cmpgt(Vec4::splat(-(Self::SIDE as f32)))
            .all()
    }
}

/// The column and row of a tile.
#[derive(Clone, Copy)]
pub(crate) struct Tile(u16, u16);

impl From<Tile> for Block {
    #[inline]
    fn from(Tile(x, y): Tile) -> Self {
        let (x, y) = (f32::from(x), f32::from(y));
        Self(Vec4::new(x, y, -x, -y))
    }
}

/// The tiles that a fragment may touch on one screen.
#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    first: usize,
    width: usize,
    height: usize,
    stride: usize,
}

impl Rectangle {
    #[inline]
    pub(super) fn for_each(self, mut visit: impl FnMut(usize)) {
        for row in 0..self.height {
            let start = self.first + row * self.stride;
            (start..start + self.width).for_each(&mut visit);
        }
    }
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
    across: usize,
}

impl Projection {
    fn new(screen: &Screen, least: DVec3, most: DVec3) -> Self {
        let whole = screen
            .sides
            .is_none()
            .then(|| screen.rectangle(box_corners(least, most).into_iter()));
        let (low, high) = whole.flatten().unwrap_or((DVec2::NEG_ONE, DVec2::ONE));
        let (mut basis, mut shift) = (screen.basis, screen.local(least.midpoint(most)));
        if !screen.perspective {
            basis = DMat3::from_diagonal(DVec3::new(1.0, 1.0, 0.0)) * basis;
            shift.z = 1.0;
        }
        let scale = (high - low).max(DVec2::splat(1e-30)).recip();
        let fit = DMat3::from_scale_angle_translation(scale, 0.0, -low * scale);
        Self {
            basis: (fit * basis).as_mat3().into(),
            shift: (fit * shift).as_vec3a(),
        }
    }

    /// The left, low, right and high edge of a fragment that is wholly in front of the eye.
    #[inline]
    fn edges(seen: Corners) -> Vec4 {
        let [a, b, c] = seen;
        let (a, b, c) = (a / a.z, b / b.z, c / c.z);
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
        let see = |corner: Vec3A| self.basis * corner + self.shift;
        [see(corners[0]), see(corners[1]), see(corners[2])]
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
            self.for_edges(corners, |_, _, edges| {
                area += (edges.zw() - edges.xy()).element_product()
            });
            count += 1.0;
        }
        let most_across = (MOST_ACROSS / (self.screens.len() as f32).sqrt()).min(8.0 + 2.0 * count);
        self.across = ((tiles_each * count / area).sqrt().min(most_across) as usize).max(2);
    }

    pub(super) fn count(&self) -> usize {
        self.screens.len() * self.stride() * self.stride()
    }

    /// The length of a row, with room for a block that starts in its last tile.
    #[inline]
    pub(super) fn stride(&self) -> usize {
        self.across + Block::SIDE
    }

    /// The tile that a point is seen in.
    #[inline]
    pub(crate) fn tile_at(&self, point: Vec3A) -> Tile {
        let see = |screen: &Projection| screen.basis * point + screen.shift;
        let (mut screen, mut seen) = (0, see(&self.screens[0]));
        for (index, other) in self.screens.iter().map(see).enumerate().skip(1) {
            (screen, seen) = if other.z > seen.z {
                (index, other)
            } else {
                (screen, seen)
            };
        }
        let tile =
            (seen / seen.zzz()).max(Vec3A::ZERO).min(Vec3A::ONE) * (self.across as f32 - 0.001);
        Tile(
            tile.x as u16,
            tile.y as u16 + (screen * self.stride()) as u16,
        )
    }

    /// The index of a block's first tile, its width and its height.
    #[inline]
    pub(super) fn locate(&self, Block(edges): Block) -> (usize, f32, f32) {
        let size = Vec4::ONE - edges - edges.zwxy();
        (
            (edges.y * self.stride() as f32 + edges.x) as i32 as usize,
            size.x,
            size.y,
        )
    }

    #[inline]
    fn for_edges(&self, corners: Corners, mut visit: impl FnMut(usize, Corners, Vec4)) {
        let on_screen = |edges: Vec4| edges.max(Vec4::ZERO).min(Vec4::ONE);
        if let [only] = &self.screens[..] {
            let seen = only.see(corners);
            return visit(0, seen, on_screen(Projection::edges(seen)));
        }
        for (index, screen) in self.screens.iter().enumerate() {
            let seen = screen.see(corners);
            if let Some(edges) = Projection::edges_if_seen(seen) {
                visit(index, seen, on_screen(edges));
            }
        }
    }

    /// Visits the tiles of a fragment, on every screen that it is on.
    #[inline]
    pub(super) fn for_tiles(&self, corners: Corners, mut visit: impl FnMut(usize)) {
        self.for_edges(corners, |screen, _, edges| {
            self.rectangle(screen, edges).for_each(&mut visit)
        });
    }

    /// A fragment's outline and tiles, for every screen that it is on.
    #[inline]
    pub(super) fn footprints(&self, corners: Corners) -> SmallVec<[(Outline, Rectangle); 2]> {
        let mut footprints = SmallVec::new();
        self.for_edges(corners, |screen, [a, b, c], edges| {
            let seen = Mat3A::from_cols(a, b, c).transpose();
            let (x, y) = (seen.x_axis / seen.z_axis, seen.y_axis / seen.z_axis);
            // Far beside the screen, rounding is no longer small.
            let outline = match seen.z_axis.min_element() > 0.0
                && x.abs().max(y.abs()).cmplt(Vec3A::splat(2.0)).all()
            {
                true => Outline::new(x, y),
                false => Outline::of_whole_screen(),
            };
            footprints.push((outline, self.rectangle(screen, edges)));
        });
        footprints
    }

    #[inline]
    fn rectangle(&self, screen: usize, edges: Vec4) -> Rectangle {
        let edges = (edges * (self.across as f32 - 0.001)).as_ivec4();
        let ([left, low, right, high], stride) =
            (edges.to_array().map(|edge| edge as usize), self.stride());
        Rectangle {
            first: (screen * stride + low) * stride + left,
            width: (right + 1).saturating_sub(left),
            height: (high + 1).saturating_sub(low),
            stride,
        }
    }
}
