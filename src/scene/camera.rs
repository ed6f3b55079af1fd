//! Takes one camera through the stages of a frame.

use std::{sync::Arc, time::Duration};

use glam::Vec4;

use super::{
    bsp::StructureStore,
    input::{CameraView, ExternalItem},
    interleave::{Interleaver, Projection, SortedIslands},
    islands::{Islands, VisibleIslands},
    layers::Layers,
    meshes::MeshTable,
    output::{Report, SortedDraws},
    sort::{IslandSorter, ScratchPool, SortContext},
    visibility::Visibility,
};
use crate::{
    Strategy,
    geometry::{Stamp, Viewport},
    work::{Budget, Stopwatch},
};

/// What all cameras share.
#[derive(Default)]
pub(super) struct Shared {
    pub meshes: MeshTable,
    pub layers: Layers,
    pub islands: Islands,
    pub structures: StructureStore,
    pub scratch: ScratchPool,
    pub strategy: Strategy,
    /// Of a whole frame.
    pub budget: Option<Duration>,
}

/// What a camera's draws depend on, besides its visible meshes.
#[derive(PartialEq)]
struct Inputs {
    revision: u64,
    viewport: Viewport,
    depth_plane: Vec4,
    items: Vec<ExternalItem>,
    wants_long_runs: bool,
}

#[derive(Default)]
pub(super) struct CameraState {
    draws: Arc<SortedDraws>,
    inputs: Option<Inputs>,
    visibility: Visibility,
    visible_islands: VisibleIslands,
    pub sorter: IslandSorter,
    interleaver: Interleaver,
    /// How long placing the external items took in the last frame.
    interleaving: Duration,
}

impl CameraState {
    pub(super) fn sort(
        &mut self,
        shared: &mut Shared,
        view: &CameraView,
        viewport: Viewport,
        budget: &Budget,
        min_time: Option<Duration>,
    ) -> Arc<SortedDraws> {
        let (started, eye) = (Stopwatch::start(), viewport.eye);
        if !self.take_inputs(&shared.meshes, view, viewport) && !self.draws.report.may_improve {
            Arc::make_mut(&mut self.draws).report.repeat();
            return Arc::clone(&self.draws);
        }
        let Shared {
            meshes,
            layers,
            islands,
            structures,
            scratch,
            strategy,
            budget: frame_budget,
        } = shared;
        let (visibility, has_budget) = (&self.visibility, budget.deadline().is_set());

        layers.update(meshes);
        let linked_pairs = structures.update(meshes).chain(layers.linked_pairs());
        islands.update(meshes, linked_pairs, *frame_budget);
        self.visible_islands
            .update(islands, meshes, visibility, &eye, has_budget);
        if view.wants_long_runs {
            self.visible_islands.regroup(islands, visibility);
        }
        structures.find_islands(islands, meshes);
        let details = &self.visible_islands.details;
        let visible: Vec<_> =
            (self.visible_islands.iter().chain(details.iter().copied())).collect();
        let in_order = &visible[..visible.len() - details.len()];
        let mut report = Report {
            islands: visible.len(),
            // They join the others again once all has come to rest.
            may_improve: islands.has_details(),
            grouping: started.elapsed(),
            ..Report::default()
        };

        let context = &mut SortContext {
            meshes,
            islands,
            visibility,
            layers: &layers.seen_by(view, &eye, meshes, visibility),
            structures,
            strategy: *strategy,
            eye,
            forward: -view.depth_plane.truncate().as_dvec3(),
            viewport,
            default_order: view.sort_key,
            hosts_time: min_time,
            has_budget,
            wants_long_runs: view.wants_long_runs,
        };
        let budget = &budget.restarted(budget.deadline().time_left().max(min_time));
        // However long placing the items takes, half of the time is left for sorting.
        let reserve = self
            .interleaving
            .min(budget.deadline().time_left().unwrap_or_default() / 2);
        let mut ranges = self.sorter.sort(
            &visible,
            context,
            scratch,
            &budget.leaving(reserve),
            &mut report,
        );
        let details: Vec<_> =
            (details.iter().copied().zip(ranges.drain(in_order.len()..))).collect();
        islands.note_overloaded(self.sorter.overloaded());
        report.refusal = structures.panic.take().or(report.refusal);
        let sorted_at = started.elapsed();
        report.ordering = (sorted_at - report.grouping).saturating_sub(report.batching);

        let mut draws =
            if view.items.is_empty() && visibility.degenerate.is_empty() && details.is_empty() {
                self.interleaver = Interleaver::default();
                SortedDraws {
                    ranges,
                    ..SortedDraws::default()
                }
            } else {
                let bounds: Vec<_> = in_order
                    .iter()
                    .map(|&island| islands[island].bounds.corners())
                    .collect();
                let projection = Projection::new(view, &eye);
                let sorted = SortedIslands {
                    ranges: &ranges,
                    bounds: &bounds,
                    meshes,
                    islands,
                    visibility,
                    projection,
                    sort_key: view.sort_key,
                };
                self.interleaver.interleave(&sorted, &details, view, budget)
            };
        for &slot in &visibility.degenerate {
            report.add_uncut(meshes[slot].mesh.triangle_count());
            report.inexact += meshes[slot].mesh.never_exact_triangles();
        }
        self.interleaving = started.elapsed() - sorted_at;

        draws.stamp = if draws.ranges == self.draws.ranges {
            self.draws.stamp
        } else {
            Stamp::fresh()
        };
        report.batching = started.elapsed() - report.grouping - report.ordering;
        self.draws = Arc::new(SortedDraws { report, ..draws });
        Arc::clone(&self.draws)
    }

    /// Returns whether anything has changed that the draws depend on.
    fn take_inputs(&mut self, meshes: &MeshTable, view: &CameraView, viewport: Viewport) -> bool {
        let inputs = Some(Inputs {
            revision: meshes.revision,
            viewport,
            depth_plane: view.depth_plane,
            items: view.items.to_vec(),
            wants_long_runs: view.wants_long_runs,
        });
        let last = std::mem::replace(&mut self.inputs, inputs);
        self.visibility.update(view.meshes, meshes) || last != self.inputs
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.sorter.memory_bytes() + self.interleaver.memory_bytes()
    }
}
