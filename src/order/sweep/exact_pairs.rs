//! Decides in `f64` the pairs that the filter could not: cuts at intersections, and links the pieces.

use std::{ops::Range, sync::Mutex};

use rustc_hash::FxHashSet;

use super::{
    SweepInput,
    faces::Faces,
    filter::Pairs,
    neighbours::Neighbours,
    pieces::{CutInput, Pieces, PiecesOf},
    triangles::Triangles,
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::predicates,
    order::{Graph, Strength, ViewedFaces, contacts::intersects, disjoint::smaller_first},
    work::{Budget, BudgetCheck, bytes_of, lock, reuse},
};

const NONE: u32 = u32::MAX;
/// Comparisons of pieces between checks of the budget and the limits.
const STRIDE: usize = 1024;

/// The cuts and links that come from one task's pairs.
#[derive(Default)]
struct TaskResult {
    task: usize,
    /// A face, and one along whose plane it is to be cut.
    cuts: Vec<[u32; 2]>,
    /// The slots of faces that intersect, and of which neither may be cut. They get no link, since
    /// either order is partly wrong.
    left_whole: Vec<[u32; 2]>,
    /// A node, and one behind it.
    links: Vec<[u32; 2]>,
    /// Triangles between whose copies another one ties.
    interleaved: Vec<u32>,
}

/// The input of this stage.
#[derive(Clone, Copy)]
pub(super) struct FilterResult<'a> {
    pub input: &'a SweepInput<'a>,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    /// The node of the first piece. The node of a triangle that is not cut is its slot.
    pub first_piece: u32,
}

#[derive(Default)]
pub(super) struct ExactPairs {
    pub pieces: Pieces,
    pub intersections: usize,
    /// For each slot its face, and for each of those faces its slot.
    face_in: Vec<u32>,
    slots: Vec<u32>,
    /// For each slot, whether pieces have taken its place.
    is_cut: Vec<bool>,
    /// The pieces of each face.
    piece_ranges: Vec<Range<u32>>,
    cutters: Graph,
    results: Vec<TaskResult>,
    task_count: usize,
}

impl ExactPairs {
    pub(super) fn clear(&mut self, neighbours: &Neighbours) {
        self.pieces.clear();
        self.intersections = 0;
        self.face_in.clear();
        self.face_in.resize(neighbours.slot_count(), NONE);
        self.slots.clear();
        self.is_cut.clear();
        self.is_cut.resize(neighbours.slot_count(), false);
        self.cutters.refill(0, [].iter());
        self.task_count = neighbours.pairs().len();
        for (task, result) in reuse(&mut self.results, self.task_count)
            .iter_mut()
            .enumerate()
        {
            result.task = task;
            result.cuts.clear();
            result.left_whole.clear();
            result.links.clear();
            result.interleaved.clear();
        }
    }

    #[inline]
    fn add_face(&mut self, faces: &mut Faces, from: FilterResult, slot: u32) {
        if self.face_in[slot as usize] == NONE {
            let triangle = from.neighbours.triangle(slot);
            self.face_in[slot as usize] = faces.add(from.triangles, from.input.parts, triangle);
            self.slots.push(slot);
        }
    }

    pub(super) async fn find_intersections(
        &mut self,
        faces: &mut Faces,
        from: FilterResult<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let tasks = from.neighbours.pairs();
        let mut check = BudgetCheck::every(8 * STRIDE, budget);
        for task in tasks {
            if check.is_spent_after(task.undecided.len()) {
                return Ok(());
            }
            (task.undecided.as_flattened().iter())
                .for_each(|&slot| self.add_face(faces, from, slot));
        }
        let find = |result: &mut TaskResult| {
            let mut check = BudgetCheck::every(STRIDE, budget);
            for &slots in &tasks[result.task].undecided {
                if check.is_spent_after(1) {
                    return;
                }
                let pair = slots.map(|slot| self.face_in[slot as usize]);
                let [a, b] = pair.map(|face| &faces.list[face as usize]);
                if !intersects(a.corners.iter().copied(), a, b) {
                    continue;
                }
                match a.may_be_cut || b.may_be_cut {
                    true => result.cuts.push(smaller_first(&faces.list, pair)),
                    false => result.left_whole.push(slots),
                }
            }
        };
        let result = &mut self.results[..self.task_count];
        let budget = budget.with_parallelism(budget.parallelism.only_if(self.slots.len() > 200));
        if !self.slots.is_empty() {
            budget.each(result, find).await;
        }
        let cuts = result.iter().flat_map(|result| &result.cuts);
        let copies = |face: u32| {
            from.triangles
                .with_copies(faces.list[face as usize].index)
                .count()
        };
        (Limit::Contacts.for_triangles(from.triangles.list.len())).check(cuts.clone().count())?;
        self.intersections = cuts.map(|&[a, b]| copies(a) * copies(b)).sum();
        Ok(())
    }

    pub(super) async fn cut(
        &mut self,
        faces: &mut Faces,
        from: FilterResult<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        if self.intersections > 0 {
            self.add_partners_of_cut_faces(faces, from);
        }
        let cuts = self.results[..self.task_count]
            .iter()
            .flat_map(|result| &result.cuts);
        self.cutters.refill(self.slots.len(), cuts);
        let input = CutInput {
            viewed: &ViewedFaces::new(&faces.list, from.input.bounds, from.input.eye),
            triangles: from.triangles,
            neighbours: from.neighbours,
            slots: &self.slots,
            cutters: &self.cutters,
            allowed: &Limit::Pieces
                .for_triangles(from.triangles.list.len())
                .meter(),
        };
        self.pieces.cut(&input, budget).await?;
        self.piece_ranges.clear();
        for (face, &slot) in (0..).zip(&self.slots) {
            let own = self
                .pieces
                .of(face)
                .map_or(0..0, |own| own.first..own.first + own.pieces.len() as u32);
            self.is_cut[slot as usize] = own.len() > 1;
            self.piece_ranges.push(own);
        }
        Ok(())
    }

    /// A link to a face that is cut holds only for the pieces that overlap, which `f64` must find.
    fn add_partners_of_cut_faces(&mut self, faces: &mut Faces, from: FilterResult) {
        for result in &self.results[..self.task_count] {
            for &[target, _] in &result.cuts {
                self.is_cut[self.slots[target as usize] as usize] = true;
            }
        }
        for &[front, back] in from.neighbours.pairs().iter().flat_map(|task| &task.linked) {
            if self.is_cut[front as usize] | self.is_cut[back as usize] {
                self.add_face(faces, from, front);
                self.add_face(faces, from, back);
            }
        }
    }

    pub(super) async fn link(
        &mut self,
        faces: &Faces,
        from: FilterResult<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let mut result = std::mem::take(&mut self.results);
        let triangles = from.triangles.list.len();
        let linker = Linker {
            exact_pairs: self,
            from,
            viewed: ViewedFaces::new(&faces.list, from.input.bounds, from.input.eye),
            comparisons: Limit::Comparisons.for_triangles(triangles).meter(),
            // A pair of pieces is counted beside the pair of triangles that it comes from.
            overlaps: Limit::Overlaps
                .for_triangles(triangles + self.pieces.count())
                .meter(),
            budget,
        };
        let outcome = Mutex::new(Ok(()));
        let link = |result: &mut TaskResult| {
            if let Err(error) = linker.link(&from.neighbours.pairs()[result.task], result) {
                *lock(&outcome) = Err(error);
            }
        };
        let budget = budget.with_parallelism(budget.parallelism.only_if(self.slots.len() > 200));
        budget.each(&mut result[..self.task_count], link).await;
        self.results = result;
        lock(&outcome).clone()
    }

    pub(super) fn links(&self) -> impl Iterator<Item = &[u32; 2]> + Clone {
        self.results[..self.task_count]
            .iter()
            .flat_map(|result| &result.links)
    }

    /// How many triangles intersect another although neither may be cut.
    pub(super) fn count_left_whole(&self) -> usize {
        let results = self.results[..self.task_count].iter();
        let slots = results.flat_map(|result| result.left_whole.as_flattened());
        slots.collect::<FxHashSet<_>>().len()
    }

    pub(super) fn interleaved(&self) -> impl Iterator<Item = &u32> {
        self.results[..self.task_count]
            .iter()
            .flat_map(|result| &result.interleaved)
    }

    /// The pieces that have taken a slot's place, if any have.
    #[inline]
    pub(super) fn pieces_in(&self, slot: u32) -> Range<u32> {
        match self.is_cut[slot as usize] {
            true => self.piece_ranges[self.face_in[slot as usize] as usize].clone(),
            false => 0..0,
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let result = self.results.iter();
        self.pieces.memory_bytes()
            + bytes_of(&self.face_in)
            + bytes_of(&self.slots)
            + bytes_of(&self.is_cut)
            + bytes_of(&self.piece_ranges)
            + self.cutters.memory_bytes()
            + result
                .map(|own| bytes_of(&own.cuts) + bytes_of(&own.left_whole) + bytes_of(&own.links))
                .sum::<usize>()
    }
}

struct Linker<'a> {
    exact_pairs: &'a ExactPairs,
    from: FilterResult<'a>,
    viewed: ViewedFaces<'a>,
    comparisons: Meter,
    overlaps: Meter,
    budget: &'a Budget,
}

impl Linker<'_> {
    fn link(&self, task: &Pairs, result: &mut TaskResult) -> Result<(), Error> {
        let ExactPairs {
            is_cut,
            face_in,
            pieces,
            ..
        } = self.exact_pairs;
        let (mut compared, mut reported) = (0, 0);
        let mut check = BudgetCheck::every(STRIDE, self.budget);
        let linked = task.linked.iter().map(|&pair| (pair, true));
        let mut next_left_whole = 0;
        for (slots, is_linked) in linked.chain(task.undecided.iter().map(|&pair| (pair, false))) {
            if result.left_whole.get(next_left_whole) == Some(&slots) {
                next_left_whole += 1;
                continue;
            }
            if is_linked && !is_cut[slots[0] as usize] && !is_cut[slots[1] as usize] {
                result.links.push(slots);
                continue;
            }
            let [Some(a), Some(b)] = slots.map(|slot| pieces.of(face_in[slot as usize])) else {
                return Ok(());
            };
            compared += self.link_pieces(slots, [a, b], is_linked, result, &mut check);
            if check.was_spent() {
                return Ok(());
            }
            if compared > STRIDE {
                self.comparisons.spend(std::mem::take(&mut compared))?;
                self.overlaps.spend(result.links.len() - reported)?;
                reported = result.links.len();
            }
        }
        self.overlaps.spend(result.links.len() - reported)
    }

    /// Returns how many pairs it looked at. `is_linked` says that the second face is behind.
    #[inline]
    fn link_pieces(
        &self,
        slots: [u32; 2],
        [ours, theirs]: [PiecesOf; 2],
        is_linked: bool,
        result: &mut TaskResult,
        check: &mut BudgetCheck,
    ) -> usize {
        let node = |own: &PiecesOf, slot: u32, at: u32| match own.is_cut() {
            true => self.from.first_piece + own.first + at,
            false => slot,
        };
        let (their_bounds, mut compared) = (self.from.neighbours.bounds(slots[1]), 0);
        let may_interleave = !is_linked && self.have_interleaved_copies(slots);
        for (at, a) in (0..)
            .zip(ours.pieces)
            .filter(|(_, a)| a.bounds.meets(&their_bounds))
        {
            compared += theirs.pieces.len();
            if check.is_spent_after(theirs.pieces.len()) {
                break;
            }
            for (other, b) in (0..)
                .zip(theirs.pieces)
                .filter(|(_, b)| a.bounds.meets(&b.bounds))
            {
                let (Some(a), Some(b)) = (ours.silhouette(a), theirs.silhouette(b)) else {
                    return compared;
                };
                let is_behind = match is_linked {
                    true => self.viewed.overlap(&a, &b).then_some(true),
                    false => self.viewed.is_behind(&b, &a),
                };
                let Some(is_behind) = is_behind else {
                    continue;
                };
                let (front, back) = (node(&ours, slots[0], at), node(&theirs, slots[1], other));
                result.links.push(if is_behind {
                    [front, back]
                } else {
                    [back, front]
                });
                if may_interleave && self.viewed.strength(&a, &b) == Strength::Tie {
                    result
                        .interleaved
                        .extend(slots.map(|slot| self.from.neighbours.triangle(slot)));
                }
            }
        }
        compared
    }

    /// Whether, if the two tied, the rule for ties would put one between copies of the other.
    #[inline]
    fn have_interleaved_copies(&self, slots: [u32; 2]) -> bool {
        if !self.from.triangles.has_copies() {
            return false;
        }
        let [a, b] =
            slots.map(|slot| &self.viewed.faces[self.exact_pairs.face_in[slot as usize] as usize]);
        let last = |first: u32| {
            self.from
                .triangles
                .with_copies(first)
                .last()
                .unwrap_or(first)
        };
        let [ours, theirs] = [a, b].map(|face| self.viewed.tie_rank(face));
        predicates::nearly_parallel(&a.plane, &b.plane)
            && (ours.depth_bias, ours.turned_away) == (theirs.depth_bias, theirs.turned_away)
            && a.index.max(b.index) < last(a.index.min(b.index))
    }
}
