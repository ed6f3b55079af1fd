//! The exact orders that one camera has made for its last few views.
//!
//! An order also holds for any subset of its meshes, so a mesh can be hidden and shown again without
//! a new sort.

use std::{collections::VecDeque, sync::Arc};

use rustc_hash::FxHashMap;

use super::result::SortResult;
use crate::{
    Counts,
    geometry::{Eye, Stamp},
    scene::{input::MeshId, meshes::MeshTable},
};

/// Enough for a game that snaps between the eight compass directions.
const MOST_VIEWS: usize = 8;

/// Each order is listed under all its meshes, with a share of its size in bytes.
type OrdersByMesh = FxHashMap<MeshId, (Arc<SortResult>, usize)>;

#[derive(Default)]
pub(super) struct OrderCache {
    /// By the eye in world space, the most recently used first.
    views: VecDeque<(Eye, OrdersByMesh)>,
    layout: u64,
}

impl OrderCache {
    pub(super) fn insert(&mut self, eye: Eye, result: &SortResult) {
        if !self.touch(&eye) {
            self.views.truncate(MOST_VIEWS - 1);
            self.views.push_front((eye, OrdersByMesh::default()));
        }
        // An order of more meshes serves these too, and is needed when the others come back.
        let whole = result.ids.first().and_then(|id| self.views[0].1.get(id));
        if whole.is_some_and(|(whole, _)| {
            whole.ids.len() > result.ids.len() && whole.numbers_of(result.members()).is_some()
        }) {
            return;
        }
        let (shared, share) = (
            Arc::new(result.clone()),
            result.order.memory_bytes() / result.ids.len().max(1),
        );
        (self.views[0].1).extend(
            result
                .ids
                .iter()
                .map(|&id| (id, (Arc::clone(&shared), share))),
        );
    }

    fn touch(&mut self, eye: &Eye) -> bool {
        let found = self.views.iter().position(|view| view.0 == *eye);
        found
            .inspect(|&at| self.views.make_contiguous()[..=at].rotate_right(1))
            .is_some()
    }

    /// An order of just these members, which come by ascending id, each with its stamp.
    pub(super) fn find(
        &mut self,
        eye: &Eye,
        members: impl Iterator<Item = (MeshId, Stamp)> + Clone,
        meshes: &MeshTable,
    ) -> Option<SortResult> {
        let orders = self.touch(eye).then(|| &self.views[0].1)?;
        let (whole, _) = members.clone().find_map(|(id, _)| orders.get(&id))?;
        let kept = whole.numbers_of(members.clone())?;
        if !kept.contains(&None) {
            return Some(SortResult::clone(whole));
        }
        let order = whole.order.subset(&kept);
        let entries = members.clone().filter_map(|(id, _)| meshes.get(id));
        Some(SortResult {
            counts: Counts {
                triangles: entries.map(|entry| entry.mesh.triangle_count()).sum(),
                fragments: order.index_count() / 3,
                ..whole.counts
            },
            order: Arc::new(order),
            ids: members.clone().map(|(id, _)| id).collect(),
            stamps: members.map(|(_, stamp)| stamp).collect(),
            ..SortResult::clone(whole)
        })
    }

    /// An order stays as long as one of its meshes does.
    pub(super) fn drop_removed(&mut self, meshes: &MeshTable) {
        if std::mem::replace(&mut self.layout, meshes.layout) != meshes.layout {
            for (_, orders) in &mut self.views {
                orders.retain(|&id, _| meshes.get(id).is_some());
            }
        }
    }

    /// Drops the views that were used longest ago until the rest fit. Returns the size of the rest.
    pub(super) fn trim(&mut self, most_bytes: usize) -> usize {
        while self.memory_bytes() > most_bytes {
            self.views.pop_back();
        }
        self.memory_bytes()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let orders = self.views.iter().flat_map(|(_, orders)| orders.values());
        orders.map(|(_, share)| share).sum()
    }
}
