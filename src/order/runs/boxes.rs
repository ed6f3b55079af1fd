//! Regroups an order of whole meshes into long runs, by their boxes in view space.

use glam::DVec3;

use super::{Regrouper, Tiles, count_groups};
use crate::geometry::{Aabb, Eye, box_around};

/// How many tiles a typical box covers.
const TILES_EACH: f32 = 12.0;

/// Reuses its memory from one view to the next.
#[derive(Default)]
pub(crate) struct BoxRegrouper {
    tiles: Tiles,
    regrouper: Regrouper,
    /// Each box with its run.
    placed: Vec<(u32, u32)>,
}

impl BoxRegrouper {
    /// `order` lists places in `seen`, and `groups` has a small number for each of its entries.
    pub(crate) fn regroup(&mut self, order: &mut [u32], seen: &[Aabb], groups: &[u32]) {
        let ends = |seen: &Aabb| [seen.least, seen.most];
        let (least, most) = box_around(seen.iter().flat_map(ends).map(|end| end.as_dvec3()));
        let centre = least.midpoint(most).as_vec3a();
        // From straight above, a box's diagonal spans all that the box does.
        let diagonal = |seen: &Aabb| [seen.least, seen.most, seen.most].map(|end| end - centre);
        let above = Eye {
            point: DVec3::Z,
            weight: 0.0,
        };
        (self.tiles).fit(&above, (least, most), seen.iter().map(diagonal), TILES_EACH);

        self.regrouper
            .begin(&self.tiles, count_groups(groups), false);
        self.placed.clear();
        for (&index, &group) in order.iter().zip(groups) {
            let run = (self.regrouper).place(&self.tiles, diagonal(&seen[index as usize]), group);
            self.placed.push((run, index));
        }
        self.placed.sort_by_key(|&(run, _)| run);
        (order.iter_mut().zip(&self.placed)).for_each(|(slot, &(_, index))| *slot = index);
    }
}
