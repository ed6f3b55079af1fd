//! Divides polygons by planes, depth first, until each has its place.

use std::ops::Range;

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    coplanar::CoplanarGroup,
    problem::{DividingPlane, Goal, OneView, Problem},
    quick_choice::choose_quickly,
    search::PlaneSearch,
};
use crate::{
    Error,
    geometry::{Arena, CutLog, Plane, Polygon},
    work::bytes_of,
};

/// About this many polygons are compared with planes between checkpoints. A cell counts as some more.
const WORK_IN_A_STEP: usize = 4096;
const WORK_OF_A_CELL: usize = 32;

/// A node of the tree.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub plane: Plane,
    /// How many polygons lie in the plane.
    pub polygons: u32,
    /// Whether there is anything behind the plane, and in front.
    pub has_children: [bool; 2],
}

/// What is to be done with the polygons from `start` to the top of the stack.
#[derive(Clone, Copy)]
enum Step {
    Divide { start: usize, arena_end: usize },
    Finish { start: usize },
}

/// A subtree that is left to another thread.
pub(super) struct Deferred {
    polygons: Range<usize>,
    /// How many finished polygons, and how many cells, come before it.
    pub after_polygons: usize,
    pub after_cells: usize,
}

/// Reuses its memory from one tree to the next.
#[derive(Default)]
pub(super) struct Divider {
    pub arena: Arena,
    /// Depth first. A tree for one view keeps none.
    pub cells: Vec<Cell>,
    pub deferred: Vec<Deferred>,
    deferred_polygons: Vec<Polygon>,
    /// A set with this many polygons is deferred. The arena keeps all up to the last such.
    deferred_sizes: Range<usize>,
    least_arena_end: usize,
    steps: Vec<Step>,
    stack: Vec<Polygon>,
    /// Behind a plane, in it and in front. These only grow.
    sides: [Vec<Polygon>; 3],
    search: PlaneSearch,
}

impl Divider {
    /// Then [`add`](Self::add) polygons.
    pub(super) fn begin(&mut self, deferred_sizes: Range<usize>) {
        (self.deferred_sizes, self.least_arena_end) = (deferred_sizes, 0);
        self.arena.truncate(0);
        self.cells.clear();
        self.deferred.clear();
        self.deferred_polygons.clear();
        self.stack.clear();
        self.steps.clear();
        self.steps.push(Step::Divide {
            start: 0,
            arena_end: usize::MAX,
        });
    }

    #[inline]
    pub(super) fn add(&mut self, polygon: Polygon) {
        self.stack.push(polygon);
    }

    pub(super) fn take_over(&mut self, trunk: &Self, deferred: &Deferred) {
        self.begin(0..0);
        self.arena.log.begin_branch(&trunk.arena.log);
        for &polygon in &trunk.deferred_polygons[deferred.polygons.clone()] {
            self.stack.push(self.arena.add_copy(polygon, &trunk.arena));
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.steps.is_empty() || self.stack.is_empty()
    }

    /// Does a little work. `trunk` is the log of the divider that this one took over from.
    pub(super) fn advance(&mut self, problem: &Problem, trunk: &CutLog) -> Result<(), Error> {
        let cuts_before = self.arena.log.cut_count();
        let work = dispatch!(Level::new(), simd => self.take_steps(simd, problem, trunk));
        problem
            .pieces
            .spend(self.arena.log.cut_count() - cuts_before)?;
        problem.comparisons.spend(work)
    }

    #[inline(always)]
    fn take_steps<S: Simd>(&mut self, simd: S, problem: &Problem, trunk: &CutLog) -> usize {
        let mut work = 0;
        while work < WORK_IN_A_STEP
            && let Some(step) = self.steps.pop()
        {
            let start = match step {
                Step::Finish { start } => {
                    self.finish_from(start);
                    continue;
                }
                Step::Divide { start, arena_end } => {
                    self.arena.truncate(arena_end.max(self.least_arena_end));
                    start
                }
            };
            let count = self.stack.len() - start;
            work += count + WORK_OF_A_CELL;
            match problem.goal {
                Goal::OneView(view) if count == 1 || view.is_leaf(&self.stack[start..]) => {
                    self.finish_leaf(start, &view)
                }
                Goal::OneView(view)
                    if count == 2 && self.finish_pair(simd, start, problem, &view) => {}
                _ if self.deferred_sizes.contains(&count) => self.defer_from(start),
                _ => self.divide_from(simd, start, problem, trunk),
            }
        }
        work
    }

    #[inline(always)]
    fn finish_from(&mut self, start: usize) {
        for &polygon in &self.stack[start..] {
            self.arena.finish(polygon);
        }
        self.stack.truncate(start);
    }

    /// Far faces, then near ones. Both keep their order, which is that of their faces.
    #[inline(always)]
    fn finish_leaf(&mut self, start: usize, view: &OneView) {
        let mut near = start;
        for at in start..self.stack.len() {
            let polygon = self.stack[at];
            if view.layer_of(polygon).is_near() {
                self.stack[near] = polygon;
                near += 1;
            } else {
                self.arena.finish(polygon);
            }
        }
        self.stack.truncate(near);
        self.finish_from(start);
    }

    /// Finishes two polygons, if the second lies on one side of the first. That is a third of all cells.
    #[inline(always)]
    fn finish_pair<S: Simd>(
        &mut self,
        simd: S,
        start: usize,
        problem: &Problem,
        view: &OneView,
    ) -> bool {
        let pair = [self.stack[start], self.stack[start + 1]];
        let plane = problem.plane_of(pair[0]);
        let [is_behind, is_in_front] =
            self.arena
                .sides(simd, pair[1], plane, thickness(problem, pair[1], plane));
        if is_behind == is_in_front {
            return false;
        }
        let far = usize::from(is_in_front != (view.eye.height_above(plane) > 0.0));
        self.arena.finish(pair[far]);
        self.arena.finish(pair[1 - far]);
        self.stack.truncate(start);
        true
    }

    fn defer_from(&mut self, start: usize) {
        let first = self.deferred_polygons.len();
        self.deferred_polygons.extend(self.stack.drain(start..));
        self.least_arena_end = self.arena.end();
        self.deferred.push(Deferred {
            polygons: first..self.deferred_polygons.len(),
            after_polygons: self.arena.log.finished_count(),
            after_cells: self.cells.len(),
        });
    }

    #[inline(always)]
    fn divide_from<S: Simd>(&mut self, simd: S, start: usize, problem: &Problem, trunk: &CutLog) {
        let polygons = &self.stack[start..];
        let mut dividing = match problem.goal {
            Goal::EveryView => self.search.choose(problem, &self.arena, polygons),
            Goal::OneView(view) => choose_quickly(simd, problem, &view, &self.arena, polygons),
        };
        // Every plane leaves fewer polygons on each side than there were, so dividing ends.
        if dividing.owner.is_none() && !self.parts_some(simd, polygons, &dividing.plane, problem) {
            dividing = problem.own_plane(polygons, 0);
        }
        let [back, on, front] = self.classify(simd, start, &dividing, problem, trunk);
        self.stack.truncate(start);

        // A kept tree needs a cell even for a single polygon.
        let most_finished = usize::from(matches!(problem.goal, Goal::OneView(_)));
        let sides = match problem.goal {
            Goal::EveryView => {
                self.cells.push(Cell {
                    plane: dividing.plane,
                    polygons: on as u32,
                    has_children: [back > 0, front > 0],
                });
                [(2, front), (0, back), (1, on)]
            }
            Goal::OneView(view) => {
                let is_in_front = view.eye.height_above(&dividing.plane) > 0.0;
                if on > 1 {
                    problem.sort_ties(&mut self.sides[1][..on], &dividing.plane, is_in_front);
                }
                let (near, far) = std::hint::select_unpredictable(
                    is_in_front,
                    ((2, front), (0, back)),
                    ((0, back), (2, front)),
                );
                [near, (1, on), far]
            }
        };
        // The last is drawn first. As long as it needs no dividing, it need not wait on the stack.
        let mut waiting = &sides[..];
        while let [earlier @ .., (side, count)] = waiting
            && (*side == 1 || *count <= most_finished)
        {
            for &polygon in &self.sides[*side][..*count] {
                self.arena.finish(polygon);
            }
            waiting = earlier;
        }
        for &(side, count) in waiting.iter().filter(|own| own.1 > 0) {
            let (start, arena_end) = (self.stack.len(), self.arena.end());
            self.steps.push(if side == 1 || count <= most_finished {
                Step::Finish { start }
            } else {
                Step::Divide { start, arena_end }
            });
            self.stack.extend_from_slice(&self.sides[side][..count]);
        }
    }

    /// Whether some polygon keeps out of each side of a plane.
    #[inline(always)]
    fn parts_some<S: Simd>(
        &self,
        simd: S,
        polygons: &[Polygon],
        plane: &Plane,
        problem: &Problem,
    ) -> bool {
        let mut all_reach = [true; 2];
        // Neighbours in the list tend to be on one side, so it is read from both ends.
        for (&first, &last) in polygons.iter().zip(polygons.iter().rev()) {
            for polygon in [first, last] {
                let [back, front] =
                    self.arena
                        .sides(simd, polygon, plane, thickness(problem, polygon, plane));
                all_reach = [all_reach[0] & back, all_reach[1] & front];
            }
            if all_reach == [false; 2] {
                return true;
            }
        }
        false
    }

    /// Fills `sides` in the order of the stack, and returns how many each has.
    #[inline(always)]
    fn classify<S: Simd>(
        &mut self,
        simd: S,
        start: usize,
        dividing: &DividingPlane,
        problem: &Problem,
        trunk: &CutLog,
    ) -> [usize; 3] {
        let (polygons, plane) = (&self.stack[start..], &dividing.plane);
        if self.sides[0].len() < polygons.len() {
            self.sides
                .iter_mut()
                .for_each(|side| side.resize(polygons.len(), Polygon::default()));
        }
        let [back, on, front] = &mut self.sides;
        let (back, on, front) = (
            &mut back[..polygons.len()],
            &mut on[..polygons.len()],
            &mut front[..polygons.len()],
        );
        let (owner, mut counts) = (dividing.owner.unwrap_or(usize::MAX), [0; 3]);
        for (index, &polygon) in polygons.iter().enumerate() {
            let thickness = std::hint::select_unpredictable(
                index == owner,
                f64::INFINITY,
                thickness(problem, polygon, plane),
            );
            let [is_behind, is_in_front] = self.arena.sides(simd, polygon, plane, thickness);
            // The sides are unpredictable, so all are written and only the counts differ.
            (back[counts[0]], on[counts[1]], front[counts[2]]) = (polygon, polygon, polygon);
            if is_behind & is_in_front {
                [back[counts[0]], front[counts[2]]] =
                    self.arena.split(simd, polygon, plane, thickness, trunk);
            }
            counts[0] += usize::from(is_behind);
            counts[1] += usize::from(!(is_behind | is_in_front));
            counts[2] += usize::from(is_in_front);
        }
        counts
    }

    /// Frees all but the log and the cells.
    pub(super) fn shrink(&mut self) {
        self.arena.shrink();
        (self.stack, self.sides, self.deferred_polygons, self.search) = Default::default();
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.arena.memory_bytes()
            + bytes_of(&self.cells)
            + bytes_of(&self.deferred_polygons)
            + bytes_of(&self.stack)
            + 3 * bytes_of(&self.sides[0])
    }
}

/// How thick a plane is to a polygon.
#[inline(always)]
fn thickness(problem: &Problem, polygon: Polygon, plane: &Plane) -> f64 {
    let of_group = |group: &CoplanarGroup| group.thickness_of(plane);
    problem
        .group(polygon.face)
        .map_or(f64::from(polygon.tolerance), of_group)
}
