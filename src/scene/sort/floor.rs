//! Which rough order an island gets when there is no time for a better one.
//!
//! That is the renderer's own, unless rays have shown that sorting triangles does better. It does where meshes
//! cross or nest, and it is far worse on sprites, close shells, text and spray.

use glam::Vec2;

/// Rays are cast for one rough order in so many.
const ORDERS_PER_SAMPLE: u32 = 16;
/// A sample's weight, against all earlier ones together.
const SAMPLE_WEIGHT: f32 = 0.4;
/// An order is taken over the one in use if it has at most this share of its wrong pixels.
const CLEAR_GAIN: f32 = 0.8;

/// The cheapest and the most like the renderer's first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum RoughOrder {
    /// Whole meshes in the default order, each with its triangles as they are listed.
    #[default]
    AsAuthored,
    /// The same, but each mesh's triangles are sorted by their centres.
    WithinMeshes,
    /// All triangles by their centres.
    AcrossMeshes,
}

impl RoughOrder {
    pub(super) const ALL: [Self; 3] = [Self::AsAuthored, Self::WithinMeshes, Self::AcrossMeshes];
}

#[derive(Default)]
pub(super) struct Floor {
    pub order: RoughOrder,
    /// A running mean for each kind of order.
    wrong_pixels: [f32; 3],
    orders_made: u32,
}

impl Floor {
    /// Call once for each rough order. If rays are due, it tells how far to shift their grid.
    pub(super) fn next_sample(&mut self) -> Option<Vec2> {
        // The R2 sequence, which fills the square evenly.
        const STEP: Vec2 = Vec2::new(0.754_877_7, 0.569_840_3);
        let made = self.orders_made;
        self.orders_made = made.wrapping_add(1);
        let sample = (made / ORDERS_PER_SAMPLE) as u8;
        (made.is_multiple_of(ORDERS_PER_SAMPLE)).then(|| (0.47 + STEP * f32::from(sample)).fract())
    }

    /// Takes what the rays have found for each of [`RoughOrder::ALL`].
    pub(super) fn follow(&mut self, found: [f32; 3]) {
        let weight = if self.orders_made > 1 {
            SAMPLE_WEIGHT
        } else {
            1.0
        };
        for (mean, found) in self.wrong_pixels.iter_mut().zip(found) {
            *mean += weight * (found - *mean);
        }
        for order in RoughOrder::ALL {
            if self.wrong_pixels[order as usize] < CLEAR_GAIN * self.wrong_pixels() {
                self.order = order;
            }
        }
    }

    /// Of the order in use.
    pub(super) fn wrong_pixels(&self) -> f32 {
        self.wrong_pixels[self.order as usize]
    }
}
