//! Finds the greatest number among the fragments that another overlaps on screen.

use glam::Vec4;

use super::{
    projection::{outline_of, screen_box},
    tiles::rows_of,
};
use crate::{
    geometry::Aabb,
    order::runs::{Outline, OverlapGrid},
};

/// What a fragment or a whole island covers of the screen.
pub(super) struct Footprint {
    pub bounds: Aabb,
    /// Of a fragment, projected.
    pub corners: Option<[Vec4; 3]>,
}

impl Footprint {
    pub(super) fn of_fragment(corners: [Vec4; 3]) -> Self {
        Self {
            bounds: screen_box(corners),
            corners: Some(corners),
        }
    }
}

pub(super) struct Painter {
    grid: OverlapGrid,
    across: usize,
}

impl Painter {
    /// With so many tiles across the screen.
    pub(super) fn new(across: usize) -> Self {
        let mut grid = OverlapGrid::default();
        grid.begin(across * across);
        Self { grid, across }
    }

    /// Paints with the number that `choose` gives. That gets the greatest of `least` and all under it.
    pub(super) fn paint(&mut self, own: &Footprint, least: u32, choose: impl FnOnce(u32) -> u32) {
        let outline = (own.corners.and_then(outline_of)).unwrap_or_else(Outline::of_whole_screen);
        let (tiles, mut greatest) = (|| rows_of(&own.bounds, self.across).flatten(), least);
        for tile in tiles() {
            (self.grid).raise_run(&mut greatest, tile, &outline, |from| from);
        }
        if let number @ 1.. = choose(greatest) {
            self.grid.begin_outline(outline);
            tiles().for_each(|tile| self.grid.add_to_tile(tile, number));
        }
    }
}
