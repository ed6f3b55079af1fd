//! An island's order, and what is known about it.

use std::{sync::Arc, time::Duration};

use crate::{
    Counts,
    geometry::{Coverage, Stamp, Viewport},
    scene::{indices::IslandOrder, input::MeshId},
};

#[derive(Clone)]
pub(super) struct SortResult {
    pub order: Arc<IslandOrder>,
    /// The id and the stamp of each member of the order.
    pub ids: Arc<[MeshId]>,
    pub stamps: Arc<[Stamp]>,
    /// In the space of its key. `None` if it holds along every ray from the eye.
    pub coverage: Option<Coverage>,
    pub counts: Counts,
    /// Triangles that may be out of order, and that more time would put right.
    pub inexact: usize,
    /// Those of them whose meshes are too small on screen to be cut.
    pub too_small: usize,
    /// Triangles that would have to be cut, but must stay whole.
    pub left_whole: usize,
    /// If the method could tell, an estimate that leaves out the meshes which are too small.
    pub wrong_pixels: Option<f32>,
    /// Triangles that a sweep placed as whole meshes.
    pub presorted: usize,
    /// The stamp of the groups for which its runs are as long as they get.
    pub regrouped_for: Option<Stamp>,
    /// The time that writing its indices took.
    pub writing: Duration,
}

impl SortResult {
    pub(super) fn holds_on(&self, viewport: &Viewport) -> bool {
        (self.coverage).is_none_or(|coverage| coverage.includes(viewport))
    }

    pub(super) fn members(&self) -> impl Iterator<Item = (MeshId, Stamp)> {
        self.ids.iter().copied().zip(self.stamps.iter().copied())
    }

    /// For each member, its number among `some`, which ascend. `None` if one of those is no member.
    pub(super) fn numbers_of(
        &self,
        some: impl Iterator<Item = (MeshId, Stamp)>,
    ) -> Option<Vec<Option<u32>>> {
        let mut rest = (0..).zip(some).peekable();
        let number_of = |member| Some(rest.next_if(|&(_, own)| own == member)?.0);
        let numbers = self.members().map(number_of).collect();
        rest.next().is_none().then_some(numbers)
    }

    /// Whether no more time would improve it. `regrouping` is as in a request.
    pub(super) fn is_final(&self, regrouping: Option<Stamp>) -> bool {
        self.inexact == 0 && (regrouping.is_none() || regrouping == self.regrouped_for)
    }
}
