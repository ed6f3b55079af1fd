//! The islands that one camera sees, back to front.

use glam::DVec3;

use super::list::{IslandIndex, Islands};
use crate::{
    geometry::Eye,
    order::{BoxOrder, runs::is_worth_regrouping},
    scene::{indices::groups_of, meshes::MeshTable, visibility::Visibility},
};

/// Within a budget, ordering may take this many comparisons for each island, and so many more.
/// Scattered islands take a few each.
const COMPARISONS_PER_ISLAND: usize = 24;
const SPARE_COMPARISONS: usize = 32_768;

#[derive(Default)]
pub(in crate::scene) struct VisibleIslands {
    /// The island that each box stands for.
    islands: Vec<IslandIndex>,
    boxes: Vec<(DVec3, DVec3)>,
    order: BoxOrder,
    /// The islands of details, which are in no order.
    pub details: Vec<IslandIndex>,
}

impl VisibleIslands {
    /// Islands that overlap in a cycle are merged first. So are all, if they overlap too much to be
    /// ordered within a budget: the methods for one island know how to keep to it.
    pub(in crate::scene) fn update(
        &mut self,
        islands: &mut Islands,
        meshes: &MeshTable,
        visibility: &Visibility,
        eye: &Eye,
        has_budget: bool,
    ) {
        self.list_visible(islands, visibility);
        let mut comparisons_left = match has_budget {
            true => SPARE_COMPARISONS + COMPARISONS_PER_ISLAND * self.islands.len(),
            false => usize::MAX,
        };
        // Every round leaves fewer islands.
        loop {
            let bounds = |index: u32| &islands[self.islands[index as usize]].bounds;
            let hides = |near, far| bounds(near).hides(bounds(far), eye);
            let sets = if self
                .order
                .sort(eye, &self.boxes, hides, &mut comparisons_left)
            {
                let island = |&index: &u32| self.islands[index as usize];
                self.order
                    .cycles()
                    .map(|cycle| cycle.iter().map(island).collect())
                    .collect()
            } else {
                vec![self.islands.clone()]
            };
            if sets.is_empty() {
                return;
            }
            islands.merge(meshes, &sets);
            self.list_visible(islands, visibility);
        }
    }

    fn list_visible(&mut self, islands: &Islands, visibility: &Visibility) {
        let is_visible =
            |&island: &IslandIndex| visibility.among(islands.members(island)).next().is_some();
        self.islands.clear();
        self.islands.extend(islands.indices().filter(is_visible));
        self.details.clear();
        let is_detail = |island: &mut IslandIndex| islands[*island].bounds.is_detail();
        self.details.extend(self.islands.extract_if(.., is_detail));
        self.boxes.clear();
        self.boxes.extend(
            self.islands
                .iter()
                .map(|&island| islands[island].bounds.corners()),
        );
    }

    /// Brings the islands of one batch together, where that saves many draws.
    pub(in crate::scene) fn regroup(&mut self, islands: &Islands, visibility: &Visibility) {
        // An island of several batches takes draws of its own, so its first is as good as any.
        let batch_of = |island| {
            let first = visibility.among(islands.members(island)).next();
            first.map_or(0, |(_, mesh)| mesh.batch)
        };
        let groups: Vec<u32> = groups_of(self.iter().map(batch_of)).collect();
        if is_worth_regrouping(groups.chunk_by(|a, b| a == b).count(), &groups) {
            self.order.regroup(&groups);
        }
    }

    pub(in crate::scene) fn iter(&self) -> impl ExactSizeIterator<Item = IslandIndex> {
        self.order
            .sequence()
            .iter()
            .map(|&index| self.islands[index as usize])
    }
}
