//! Chooses each item's position, so that items which overlap on screen keep their order by depth.

use std::ops::Range;

use glam::Vec3A;

use super::{delays::Delays, item::ScreenItem, projection::meet_on_screen, votes::Allowed};
use crate::geometry::Aabb;

/// Tiles are sized so that an average item covers about this many.
const TILES_PER_ITEM: f32 = 64.0;
const MOST_TILES_ACROSS: f32 = 256.0;

/// The items come by depth, the farthest first.
pub(super) fn choose(
    items: &[ScreenItem],
    mut allowed: Vec<Allowed>,
    delays: &mut Delays,
) -> Vec<u32> {
    // From the front: each would rather come before the nearer ones that cover it.
    let mut latest = TileMaxima::new(items);
    for (item, own) in items.iter().zip(&mut allowed).rev() {
        let last = own.last.min(!latest.get(&item.turned_bounds));
        own.preferred = own.preferred.min(last);
        latest.raise(&item.turned_bounds, !last.max(own.first));
    }

    // From the back: each comes after those that it covers. Where both sizes are known, that counts
    // for more than the fragments do, as it is Bevy's own order.
    let (mut of_all, mut of_known) = (TileMaxima::new(items), TileMaxima::new(items));
    let choose = |(item, own): (&ScreenItem, Allowed)| {
        let mut position = own
            .preferred
            .max(of_all.get(&item.turned_bounds))
            .clamp(own.first, own.last);
        if item.is_size_known {
            let earliest = of_known.get(&item.turned_bounds);
            position = position.max(earliest);
            let latest = position.max(own.disputed.end);
            if delays.try_for(item, own.disputed.start..latest, earliest) {
                position = latest;
            }
            of_known.raise(&item.turned_bounds, position);
        }
        of_all.raise(&item.turned_bounds, position);
        position
    };
    items.iter().zip(allowed).map(choose).collect()
}

/// The greatest number that each tile of the screen has been given.
struct TileMaxima {
    across: usize,
    tiles: Vec<u32>,
}

impl TileMaxima {
    fn new(items: &[ScreenItem]) -> Self {
        let sizes = items.iter().map(|item| {
            (item.turned_bounds.most - item.turned_bounds.least).max(Vec3A::ZERO) / 2.0
        });
        let mean_area = sizes.map(|size| size.x * size.y).sum::<f32>() / items.len() as f32;
        let across = ((TILES_PER_ITEM / mean_area).sqrt().min(MOST_TILES_ACROSS) as usize).max(1);
        Self {
            across,
            tiles: vec![0; across * across],
        }
    }

    fn rows(&self, bounds: &Aabb) -> impl Iterator<Item = Range<usize>> + use<> {
        let across = self.across;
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

    fn get(&self, bounds: &Aabb) -> u32 {
        self.rows(bounds)
            .flat_map(|row| self.tiles[row].iter().copied())
            .fold(0, u32::max)
    }

    fn raise(&mut self, bounds: &Aabb, number: u32) {
        for row in self.rows(bounds) {
            self.tiles[row]
                .iter_mut()
                .for_each(|tile| *tile = number.max(*tile));
        }
    }
}
