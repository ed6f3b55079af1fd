//! A uniform grid that suits a set of rectangles.

use glam::{DVec2, UVec2, Vec2};

/// The grid is made coarser until a rectangle lies in this many cells on average.
const MOST_COPIES: f32 = 4.0;
/// Coordinates are kept below this, so that their sums stay finite.
pub(super) const LARGEST: f32 = 1e30;

pub(crate) struct Grid {
    origin: Vec2,
    scale: Vec2,
    size: UVec2,
}

impl Grid {
    /// A grid whose cells are about `width` mean rectangles wide. With it comes where each cell's
    /// rectangles start if they are listed cell by cell, and where the last ones end.
    pub(crate) fn fitted_to(
        rectangles: impl Iterator<Item = (Vec2, Vec2)> + Clone,
        width: f32,
    ) -> (Self, Vec<u32>) {
        let (mut origin, mut end) = (Vec2::splat(LARGEST), Vec2::splat(-LARGEST));
        let (mut count, mut sizes, mut areas) = (0.0, DVec2::ZERO, 0.0);
        for (least, most) in rectangles.clone() {
            let size = (most - least).as_dvec2();
            (origin, end) = (origin.min(least), end.max(most));
            (count, sizes, areas) = (count + 1.0, sizes + size, areas + size.x * size.y);
        }
        let span = (end - origin).max(Vec2::splat(LARGEST.recip()));
        let mut wanted =
            (span.as_dvec2() * count / (sizes * f64::from(width))).min(DVec2::splat(count));
        let size = loop {
            let size = wanted.as_uvec2().max(UVec2::ONE);
            let scale = (size - 1).as_dvec2() / span.as_dvec2();
            let extra_copies = sizes.dot(scale) + areas * scale.x * scale.y;
            if size == UVec2::ONE
                || size.as_dvec2().element_product() <= count
                    && extra_copies <= f64::from(MOST_COPIES) * count
            {
                break size;
            }
            wanted *= 0.7;
        };
        let grid = Self {
            origin,
            scale: size.as_vec2() / span,
            size,
        };
        let mut starts = vec![0_u32; size.element_product() as usize + 1];
        rectangles.for_each(|rectangle| {
            grid.for_cells(rectangle, |cell, _| starts[cell as usize + 1] += 1)
        });
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        (grid, starts)
    }

    /// Visits a rectangle's cells, telling for each whether it starts there in x (1) and y (2).
    #[inline]
    pub(crate) fn for_cells(&self, (least, most): (Vec2, Vec2), mut visit: impl FnMut(u32, u32)) {
        let cell = |point: Vec2| {
            ((point - self.origin) * self.scale)
                .as_ivec2()
                .as_uvec2()
                .min(self.size - 1)
        };
        let (first, last) = (cell(least), cell(most));
        for y in first.y..last.y + 1 {
            for x in first.x..last.x + 1 {
                visit(
                    y * self.size.x + x,
                    u32::from(x == first.x) | u32::from(y == first.y) << 1,
                );
            }
        }
    }
}
