//! Builds a tree on several threads or in slices of time, and welds its polygons.
//!
//! One divider makes the trunk, and leaves each subtree of a middling size to a divider of its own.
//! Those sizes are fixed, so the tree does not depend on the threads.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{
    divider::{Cell, Deferred, Divider},
    problem::{Goal, Problem},
};
use crate::{
    Error,
    geometry::{Branch, CutLog, Face, Fragments, Welder},
    work::{Budget, block_on, reuse},
};

/// A subtree is left to another thread once it has at most one in this many of the faces.
const BRANCHES: usize = 6;
/// Fewer polygons are divided sooner than they are handed over.
const FEWEST_IN_A_BRANCH: usize = 48;

/// Reuses its memory from one tree to the next.
#[derive(Default)]
pub(super) struct Builder {
    trunk: Divider,
    branches: Vec<Divider>,
    welder: Welder,
}

impl Builder {
    /// Returns false if the budget is spent first. Faces without area are left out, and those that
    /// need no order come before all others.
    pub(super) async fn divide(
        &mut self,
        problem: &Problem<'_>,
        needs_order: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<bool, Error> {
        self.add_faces(problem, needs_order, budget).await;
        let memory = AtomicUsize::new(0);
        let run = async |divider: &mut Divider, trunk: &CutLog| {
            let mut reported = 0;
            while !divider.is_done() && !budget.is_spent() {
                divider.advance(problem, trunk)?;
                let change = divider.memory_bytes().wrapping_sub(reported);
                reported = divider.memory_bytes();
                budget.report_memory(memory.fetch_add(change, Relaxed).wrapping_add(change));
                if budget.is_sliced() {
                    budget.checkpoint().await;
                }
            }
            Ok(divider.is_done())
        };
        if !run(&mut self.trunk, &CutLog::default()).await? {
            return Ok(false);
        }

        let trunk = &self.trunk;
        let branches = reuse(&mut self.branches, trunk.deferred.len()).iter_mut();
        let mut tasks: Vec<_> = branches
            .zip(&trunk.deferred)
            .map(|own| (own, Ok(false)))
            .collect();
        let grow = async |((divider, deferred), outcome): &mut (
            (&mut Divider, &Deferred),
            Result<bool, Error>,
        )| {
            divider.take_over(trunk, deferred);
            *outcome = run(divider, &trunk.arena.log).await;
            if let Goal::EveryView = problem.goal {
                let before = divider.memory_bytes();
                divider.shrink();
                memory.fetch_sub(before - divider.memory_bytes(), Relaxed);
            }
        };
        if budget.is_sliced() {
            for task in &mut tasks {
                grow(task).await;
            }
        } else {
            (budget.parallelism).until(
                || budget.is_spent(),
                &mut tasks,
                |task| block_on(grow(task)),
            );
        }
        (tasks.into_iter()).try_fold(true, |are_done, (_, is_done)| Ok(is_done? && are_done))
    }

    async fn add_faces(
        &mut self,
        problem: &Problem<'_>,
        needs_order: impl Fn(usize) -> bool,
        budget: &Budget,
    ) {
        let (faces, trunk) = (problem.faces, &mut self.trunk);
        trunk.begin(
            FEWEST_IN_A_BRANCH
                ..(faces.len() / BRANCHES)
                    .max(4 * FEWEST_IN_A_BRANCH)
                    .min(faces.len()),
        );
        trunk.arena.log.begin_trunk(faces.len());
        trunk.arena.reserve(faces.len());
        let add = |range: Range<usize>| {
            for face in faces[range].iter().filter(|face| face.has_area()) {
                let corners = match problem.group(face.index) {
                    Some(group) => face.corners.map(|corner| group.flatten(corner)),
                    None => face.corners,
                };
                let polygon = trunk.arena.add_face(face.index, corners, face.tolerance);
                match needs_order(face.index as usize) {
                    true => trunk.add(polygon),
                    false => trunk.arena.finish(polygon),
                }
            }
        };
        budget.in_steps(faces.len(), add).await;
    }

    /// The trunk first.
    fn dividers(&self) -> impl Iterator<Item = &Divider> {
        std::iter::once(&self.trunk).chain(&self.branches[..self.trunk.deferred.len()])
    }

    pub(super) fn cut_count(&self) -> usize {
        self.dividers().map(|own| own.arena.log.cut_count()).sum()
    }

    /// The polygons of the last tree, in their order.
    pub(super) async fn weld(&mut self, faces: &[Face], budget: &Budget) -> Fragments {
        let branches = self.branches.iter().zip(&self.trunk.deferred);
        let branches: Vec<_> = branches
            .map(|(own, deferred)| Branch {
                log: &own.arena.log,
                after: deferred.after_polygons,
            })
            .collect();
        let budget = &budget.holding(self.dividers().map(Divider::memory_bytes).sum());
        self.welder
            .weld(faces, &self.trunk.arena.log, &branches, budget)
            .await
    }

    /// Frees the polygons' corners, which welding does not need.
    pub(super) fn shrink(&mut self) {
        self.trunk.shrink();
    }

    /// Depth first.
    pub(super) fn into_cells(mut self) -> Vec<Cell> {
        self.welder = Welder::default();
        let mut cells = Vec::with_capacity(self.dividers().map(|own| own.cells.len()).sum());
        let mut done = 0;
        for (branch, deferred) in self.branches.into_iter().zip(&self.trunk.deferred) {
            cells.extend(
                &self.trunk.cells
                    [std::mem::replace(&mut done, deferred.after_cells)..deferred.after_cells],
            );
            cells.extend(branch.cells);
        }
        cells.extend(&self.trunk.cells[done..]);
        cells
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let branches = self.branches.iter().map(Divider::memory_bytes);
        self.trunk.memory_bytes() + branches.sum::<usize>() + self.welder.memory_bytes()
    }
}
