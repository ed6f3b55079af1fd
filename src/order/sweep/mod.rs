//! Orders triangles along every ray from an eye without any preparation, and cuts only at intersections and cycles.
//!
//! A sort by depth is already right for any two triangles whose depth ranges are disjoint, or which do
//! not overlap on screen. So only the few other pairs are compared, and their links correct the sort.
//! A BSP is cheaper for each view, but must be rebuilt whenever something moves.
//!
//! | Stage | What it does |
//! |---|---|
//! | `triangles` | moves the triangles into view space, and sets aside those that are not seen |
//! | `neighbours` | finds the pairs whose boxes meet, and has `filter` decide most of them in `f32` |
//! | `exact_pairs` | decides the rest in `f64`, and has `pieces` cut the triangles that intersect |
//! | `depths` | sorts the nodes by depth and by their links, and finds the cyclic components |
//! | `components` | cuts those until they have an order |
//! | `output` | turns the nodes into welded fragments |
//!
//! A *node* is anything that gets a place in the order: a triangle or a piece. A *slot* is a triangle's
//! position in the leaves of the box tree.
//!
//! Each stage stops where it is once the budget is spent, and there is then no order.

mod components;
mod depths;
mod exact_pairs;
mod faces;
mod filter;
mod input;
mod leaf;
mod neighbours;
mod nodes;
mod output;
mod pieces;
mod triangles;

use super::ViewOrder;
use crate::{Error, geometry::ViewSpace, work::Budget};
use components::CyclicComponents;
use depths::Depths;
use exact_pairs::{ExactPairs, FilterResult};
use faces::Faces;
pub(crate) use input::SweepInput;
use neighbours::Neighbours;
use nodes::{Nodes, Numbering};
use output::{Output, SweepResult};
use triangles::Triangles;

/// Fewer triangles than this are ordered sooner than a worker thread wakes.
const PARALLEL_FROM: usize = 2000;

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct Sweep {
    triangles: Triangles,
    neighbours: Neighbours,
    faces: Faces,
    exact_pairs: ExactPairs,
    depths: Depths,
    components: CyclicComponents,
    output: Output,
}

impl Sweep {
    /// The order, and how many triangles intersect another although neither may be cut.
    pub(crate) async fn run(
        &mut self,
        input: &SweepInput<'_>,
        budget: &Budget,
    ) -> Result<Option<(ViewOrder, usize)>, Error> {
        self.triangles.space = ViewSpace::new(&input.eye, input.bounds);
        self.triangles.separate_copies.clear();
        // Copies between which another triangle ties are ordered one by one, in the next try.
        let (numbering, budget) = loop {
            self.triangles.place(input);
            let is_large = self.triangles.active.entries.len() >= PARALLEL_FROM;
            let budget = budget.with_parallelism(budget.parallelism.only_if(is_large));
            self.neighbours.build_tree(&self.triangles, &budget).await;
            let numbering = Numbering::new(&self.triangles, &self.neighbours);
            self.link(input, numbering, &budget).await?;
            if budget.is_spent() {
                return Ok(None);
            }
            let separate = &mut self.triangles.separate_copies;
            let known = separate.len();
            separate.extend(self.exact_pairs.interleaved());
            if separate.len() == known {
                break (numbering, budget);
            }
        };
        let budget = &budget.holding(self.memory_bytes());
        let nodes = Nodes {
            numbering,
            triangles: &self.triangles,
            neighbours: &self.neighbours,
            exact_pairs: &self.exact_pairs,
        };
        self.depths.sweep(nodes, budget).await?;
        (self
            .components
            .resolve(&mut self.faces, input, nodes, &self.depths, budget))
        .await?;
        if budget.is_spent() {
            return Ok(None);
        }
        let found = SweepResult {
            input,
            nodes,
            depths: &self.depths,
            components: &self.components,
        };
        self.output.gather(&mut self.faces, found);
        budget.checkpoint().await;
        let mut order = self.output.weld(&self.faces, budget).await;
        order.counts.triangles = self.triangles.list.len();
        order.counts.fragments = order.sequence.len();
        order.counts.piercings = self.exact_pairs.intersections;
        order.counts.cycles = self.components.all().iter().map(|own| own.cycles).sum();
        Ok(Some((order, self.exact_pairs.count_left_whole())))
    }

    async fn link(
        &mut self,
        input: &SweepInput<'_>,
        numbering: Numbering,
        budget: &Budget,
    ) -> Result<(), Error> {
        let count = self.triangles.list.len();
        let filtering = budget.holding(self.memory_bytes());
        let filtered = self.neighbours.find_pairs(count, &filtering).await;
        self.faces.clear(count);
        self.exact_pairs.clear(&self.neighbours);
        let from = FilterResult {
            input,
            triangles: &self.triangles,
            neighbours: &self.neighbours,
            first_piece: numbering.first_piece,
        };
        // Where there are too many pairs, intersections are the likelier cause and the better one
        // to name.
        (self
            .exact_pairs
            .find_intersections(&mut self.faces, from, budget))
        .await?;
        filtered?;
        if !budget.is_spent() {
            budget.report_memory(self.memory_bytes());
            self.exact_pairs.cut(&mut self.faces, from, budget).await?;
            budget.report_memory(self.memory_bytes());
            self.exact_pairs.link(&self.faces, from, budget).await?;
        }
        Ok(())
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.triangles.memory_bytes()
            + self.neighbours.memory_bytes()
            + self.faces.memory_bytes()
            + self.exact_pairs.memory_bytes()
            + self.depths.memory_bytes()
            + self.components.memory_bytes()
            + self.output.memory_bytes()
    }
}
