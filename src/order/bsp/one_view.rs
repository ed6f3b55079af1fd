//! Splitting: orders triangles for one view by a BSP that is never stored.
//!
//! It paints the far side of each plane, what lies in the plane, and the near side. It makes several times
//! the fragments of a sweep, but its time hardly depends on how much crosses.

use super::{
    build::Builder,
    coinciding::CoincidingFaces,
    coplanar::coplanar_groups,
    face_table::FaceTable,
    problem::{Goal, OneView, Problem},
    split_input::SplitInput,
};
use crate::{
    Error, Limit,
    geometry::{Fragments, triangles_in},
    order::{Counts, contacts::Contacts},
    work::Budget,
};

/// Fewer triangles than this are divided sooner than a worker thread wakes.
const PARALLEL_FROM: usize = 2000;

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct Splitting {
    table: FaceTable,
    coinciding: CoincidingFaces,
    builder: Builder,
}

impl Splitting {
    /// The fragments back to front, without the triangles that have no area. `None` if the budget and
    /// its grace are spent before all are divided. Welding is not cut short.
    pub(crate) async fn run(
        &mut self,
        input: &SplitInput<'_>,
        budget: &Budget,
    ) -> Result<Option<(Fragments, Counts)>, Error> {
        let count = triangles_in(input.parts);
        let budget = &budget.with_parallelism(budget.parallelism.only_if(count >= PARALLEL_FROM));
        self.table.fill(input, budget).await;
        let (table, faces) = (&self.table, &self.table.faces[..]);
        let budget = &budget.holding(table.memory_bytes());
        let needs_order = |face: usize| table.needs_order[face];
        let found = self
            .coinciding
            .find(&table.plane_ranges, faces, budget)
            .await;
        let coinciding = match found {
            Some(pairs) => pairs,
            None => Contacts::coinciding(faces, needs_order, budget).await?,
        };
        if budget.is_spent() {
            return Ok(None);
        }
        let most_pieces = Limit::Pieces
            .for_triangles(count)
            .most()
            .min(input.most_cuts.saturating_add(count));
        let problem = Problem {
            goal: Goal::OneView(OneView {
                eye: input.eye,
                layers: &table.layers,
                areas: &table.areas,
            }),
            faces,
            coplanar_groups: &coplanar_groups(faces, &coinciding),
            pieces: Limit::Pieces.at_most(most_pieces).meter(),
            comparisons: Limit::Comparisons.for_triangles(count).meter(),
        };
        problem.pieces.spend(count)?;
        budget.parallelism.wake();
        if !self
            .builder
            .divide(&problem, needs_order, &budget.with_grace())
            .await?
        {
            return Ok(None);
        }
        let fragments = self.builder.weld(faces, budget).await;
        let counts = Counts {
            triangles: count,
            fragments: fragments.triangles.len(),
            cuts: self.builder.cut_count(),
            ..Counts::default()
        };
        Ok(Some((fragments, counts)))
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.table.memory_bytes() + self.coinciding.memory_bytes() + self.builder.memory_bytes()
    }
}
