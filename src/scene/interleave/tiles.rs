//! A grid over the screen, which finds roughly what overlaps what.

use std::ops::Range;

use glam::Vec3A;

use super::projection::meet_on_screen;
use crate::geometry::Aabb;

/// Tiles are sized so that an average box covers about this many.
const TILES_PER_BOX: f32 = 64.0;
const MAX_TILES_ACROSS: f32 = 256.0;

/// The tiles that a screen box touches, row by row, on a grid with so many `across`.
pub(super) fn rows_of(bounds: &Aabb, across: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let [first, last] = [bounds.least, bounds.most].map(|corner| {
        let tile = (corner + 1.0) * (0.5 * across as f32);
        tile.max(Vec3A::ZERO)
            .min(Vec3A::splat(across as f32 - 1.0))
            .as_usizevec3()
    });
    let rows = if meet_on_screen(bounds, bounds) {
        first.y..last.y + 1
    } else {
        0..0
    };
    rows.map(move |row| row * across + first.x..row * across + last.x + 1)
}

/// How many tiles go across the screen if a box like these is to cover `tiles_each`.
pub(super) fn tiles_across<'a>(
    boxes: impl ExactSizeIterator<Item = &'a Aabb>,
    tiles_each: f32,
) -> usize {
    let count = boxes.len() as f32;
    let sizes = boxes.map(|own| (own.most - own.least).max(Vec3A::ZERO) / 2.0);
    let mean_area = sizes.map(|size| size.x * size.y).sum::<f32>() / count;
    ((tiles_each / mean_area).sqrt().min(MAX_TILES_ACROSS) as usize).max(1)
}

/// The greatest number that each tile of the screen has been given.
pub(super) struct TileMaxima {
    across: usize,
    tiles: Vec<u32>,
}

impl TileMaxima {
    /// Sized for these boxes.
    pub(super) fn new<'a>(boxes: impl ExactSizeIterator<Item = &'a Aabb>) -> Self {
        let across = tiles_across(boxes, TILES_PER_BOX);
        Self {
            across,
            tiles: vec![0; across * across],
        }
    }

    pub(super) fn get(&self, bounds: &Aabb) -> u32 {
        rows_of(bounds, self.across)
            .flat_map(|row| self.tiles[row].iter().copied())
            .fold(0, u32::max)
    }

    pub(super) fn raise(&mut self, bounds: &Aabb, number: u32) {
        for row in rows_of(bounds, self.across) {
            self.tiles[row]
                .iter_mut()
                .for_each(|tile| *tile = number.max(*tile));
        }
    }
}
