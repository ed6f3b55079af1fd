//! Settles in `f64` what the filter left open: cuts at piercings, and links the pieces.

use std::{ops::Range, sync::Mutex};

use super::{
    SweepInput,
    faces::Faces,
    filter::Pairs,
    neighbours::Neighbours,
    pieces::{CutOrders, Pieces, PiecesOf},
    triangles::Triangles,
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::predicates,
    order::{Graph, Sight, Strength, contacts::pierces, piercing::victim_first},
    work::{Budget, BudgetCheck, bytes_of, lock, reuse},
};

const NONE: u32 = u32::MAX;
/// Comparisons of pieces between checks of the budget and the limits.
const STRIDE: usize = 1024;

/// What becomes of one task's pairs.
#[derive(Default)]
struct Findings {
    task: usize,
    /// A face, and one along whose plane it is to be cut.
    cuts: Vec<[u32; 2]>,
    /// A node, and one behind it.
    links: Vec<[u32; 2]>,
    /// Triangles between whose copies another one ties.
    interleaved: Vec<u32>,
    /// Whether all pairs were tested for intersection.
    is_tested: bool,
    is_linked: bool,
}

/// What this stage works from.
#[derive(Clone, Copy)]
pub(super) struct Filtered<'a> {
    pub input: &'a SweepInput<'a>,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    /// The node of the first piece. The node of a triangle that is not cut is its slot.
    pub first_piece: u32,
}

#[derive(Default)]
pub(super) struct Contacts {
    pub pieces: Pieces,
    pub piercings: usize,
    /// For each slot its face, and for each of those faces its slot.
    face_in: Vec<u32>,
    slots: Vec<u32>,
    /// For each slot, whether pieces have taken its place.
    is_cut: Vec<bool>,
    /// For each face.
    piece_ranges: Vec<Range<u32>>,
    cutters: Graph,
    findings: Vec<Findings>,
    task_count: usize,
}

impl Contacts {
    pub(super) fn clear(&mut self, neighbours: &Neighbours) {
        self.pieces.clear();
        self.piercings = 0;
        self.face_in.clear();
        self.face_in.resize(neighbours.slot_count(), NONE);
        self.slots.clear();
        self.is_cut.clear();
        self.is_cut.resize(neighbours.slot_count(), false);
        self.cutters.refill(0, [].iter());
        self.task_count = neighbours.pairs().len();
        for (task, findings) in reuse(&mut self.findings, self.task_count)
            .iter_mut()
            .enumerate()
        {
            (findings.task, findings.is_tested, findings.is_linked) = (task, false, false);
            findings.cuts.clear();
            findings.links.clear();
            findings.interleaved.clear();
        }
    }

    #[inline]
    fn add_face(&mut self, faces: &mut Faces, from: Filtered, slot: u32) {
        if self.face_in[slot as usize] == NONE {
            let triangle = from.neighbours.triangle(slot);
            self.face_in[slot as usize] = faces.add(from.triangles, from.input.parts, triangle);
            self.slots.push(slot);
        }
    }

    /// Returns false if time ran out first.
    pub(super) async fn find_piercings(
        &mut self,
        faces: &mut Faces,
        from: Filtered<'_>,
        budget: &Budget,
    ) -> Result<bool, Error> {
        let tasks = from.neighbours.pairs();
        let mut check = BudgetCheck::every(8 * STRIDE, budget);
        for task in tasks {
            if check.is_spent_after(task.unsure.len()) {
                return Ok(false);
            }
            (task.unsure.as_flattened().iter()).for_each(|&slot| self.add_face(faces, from, slot));
        }
        let find = |findings: &mut Findings| {
            let mut check = BudgetCheck::every(STRIDE, budget);
            for pair in &tasks[findings.task].unsure {
                if check.is_spent_after(1) {
                    return;
                }
                let pair = pair.map(|slot| self.face_in[slot as usize]);
                let [a, b] = pair.map(|face| &faces.list[face as usize]);
                if pierces(a.corners.iter().copied(), a, b) {
                    findings.cuts.push(victim_first(&faces.list, pair));
                }
            }
            findings.is_tested = true;
        };
        let findings = &mut self.findings[..self.task_count];
        let budget = budget.with_parallelism(budget.parallelism.only_if(self.slots.len() > 200));
        if !self.slots.is_empty() {
            budget.each(findings, find).await;
            if !findings.iter().all(|own| own.is_tested) {
                return Ok(false);
            }
        }
        let cuts = findings.iter().flat_map(|findings| &findings.cuts);
        let copies = |face: u32| {
            from.triangles
                .with_copies(faces.list[face as usize].index)
                .count()
        };
        (Limit::Contacts.for_triangles(from.triangles.list.len())).check(cuts.clone().count())?;
        self.piercings = cuts.map(|&[a, b]| copies(a) * copies(b)).sum();
        Ok(true)
    }

    pub(super) async fn cut(
        &mut self,
        faces: &mut Faces,
        from: Filtered<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        if self.piercings > 0 {
            self.add_partners_of_victims(faces, from);
        }
        let cuts = self.findings[..self.task_count]
            .iter()
            .flat_map(|findings| &findings.cuts);
        self.cutters.refill(self.slots.len(), cuts);
        let orders = CutOrders {
            sight: &Sight::new(&faces.list, from.input.bounds, from.input.eye),
            triangles: from.triangles,
            neighbours: from.neighbours,
            slots: &self.slots,
            cutters: &self.cutters,
            allowed: &Limit::Pieces
                .for_triangles(from.triangles.list.len())
                .meter(),
        };
        self.pieces.cut(&orders, budget).await?;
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
    fn add_partners_of_victims(&mut self, faces: &mut Faces, from: Filtered) {
        for findings in &self.findings[..self.task_count] {
            for &[victim, _] in &findings.cuts {
                self.is_cut[self.slots[victim as usize] as usize] = true;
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
        from: Filtered<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let mut findings = std::mem::take(&mut self.findings);
        let triangles = from.triangles.list.len();
        let linker = Linker {
            contacts: self,
            from,
            sight: Sight::new(&faces.list, from.input.bounds, from.input.eye),
            comparisons: Limit::Comparisons.for_triangles(triangles).meter(),
            // A pair of pieces is counted beside the pair of triangles that it comes from.
            overlaps: Limit::Overlaps
                .for_triangles(triangles + self.pieces.count())
                .meter(),
            budget,
        };
        let outcome = Mutex::new(Ok(()));
        let link = |findings: &mut Findings| match linker
            .link(&from.neighbours.pairs()[findings.task], findings)
        {
            Ok(is_linked) => findings.is_linked = is_linked,
            Err(error) => *lock(&outcome) = Err(error),
        };
        let budget = budget.with_parallelism(budget.parallelism.only_if(self.slots.len() > 200));
        budget.each(&mut findings[..self.task_count], link).await;
        self.findings = findings;
        lock(&outcome).clone()
    }

    /// Gives the tasks that there was no time for the links that need no `f64`, and marks the slots
    /// whose order is then in doubt.
    pub(super) fn make_do(&mut self, neighbours: &Neighbours, mut doubt: impl FnMut(u32)) {
        for (findings, task) in self.findings.iter_mut().zip(neighbours.pairs()) {
            for &[victim, cutter] in &findings.cuts {
                let slots = [victim, cutter].map(|face| self.slots[face as usize]);
                if !self.is_cut[slots[0] as usize] {
                    slots.into_iter().for_each(&mut doubt);
                }
            }
            if findings.is_linked {
                continue;
            }
            findings.links.clear();
            task.unsure
                .as_flattened()
                .iter()
                .copied()
                .for_each(&mut doubt);
            for &[front, back] in &task.linked {
                if self.is_cut[front as usize] | self.is_cut[back as usize] {
                    [front, back].into_iter().for_each(&mut doubt);
                } else {
                    findings.links.push([front, back]);
                }
            }
        }
    }

    pub(super) fn links(&self) -> impl Iterator<Item = &[u32; 2]> + Clone {
        self.findings[..self.task_count]
            .iter()
            .flat_map(|findings| &findings.links)
    }

    pub(super) fn link_count(&self) -> usize {
        let findings = self.findings[..self.task_count].iter();
        findings.map(|findings| findings.links.len()).sum()
    }

    pub(super) fn interleaved(&self) -> impl Iterator<Item = &u32> {
        self.findings[..self.task_count]
            .iter()
            .flat_map(|findings| &findings.interleaved)
    }

    /// The slot of the triangle that a piece was cut from.
    pub(super) fn slot_of_piece(&self, piece: u32) -> u32 {
        self.slots[self.pieces.get(piece).piece.face as usize]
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
        let findings = self.findings.iter();
        self.pieces.memory_bytes()
            + bytes_of(&self.face_in)
            + bytes_of(&self.slots)
            + bytes_of(&self.is_cut)
            + bytes_of(&self.piece_ranges)
            + self.cutters.memory_bytes()
            + findings
                .map(|own| bytes_of(&own.cuts) + bytes_of(&own.links))
                .sum::<usize>()
    }
}

struct Linker<'a> {
    contacts: &'a Contacts,
    from: Filtered<'a>,
    sight: Sight<'a>,
    comparisons: Meter,
    overlaps: Meter,
    budget: &'a Budget,
}

impl Linker<'_> {
    /// Returns false if some pair was left out for lack of time.
    fn link(&self, task: &Pairs, findings: &mut Findings) -> Result<bool, Error> {
        let Contacts {
            is_cut,
            face_in,
            pieces,
            ..
        } = self.contacts;
        let (mut compared, mut reported) = (0, 0);
        let mut check = BudgetCheck::every(STRIDE, self.budget);
        let linked = task.linked.iter().map(|&pair| (pair, true));
        for (slots, is_linked) in linked.chain(task.unsure.iter().map(|&pair| (pair, false))) {
            if is_linked && !is_cut[slots[0] as usize] && !is_cut[slots[1] as usize] {
                findings.links.push(slots);
                continue;
            }
            let [Some(a), Some(b)] = slots.map(|slot| pieces.of(face_in[slot as usize])) else {
                return Ok(false);
            };
            compared += self.link_pieces(slots, [a, b], is_linked, findings, &mut check);
            if check.was_spent() {
                return Ok(false);
            }
            if compared > STRIDE {
                self.comparisons.spend(std::mem::take(&mut compared))?;
                self.overlaps.spend(findings.links.len() - reported)?;
                reported = findings.links.len();
            }
        }
        self.overlaps.spend(findings.links.len() - reported)?;
        Ok(true)
    }

    /// Returns how many pairs it looked at. `is_linked` says that the second face is behind.
    #[inline]
    fn link_pieces(
        &self,
        slots: [u32; 2],
        [ours, theirs]: [PiecesOf; 2],
        is_linked: bool,
        findings: &mut Findings,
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
                    true => self.sight.overlap(&a, &b).then_some(true),
                    false => self.sight.is_behind(&b, &a),
                };
                let Some(is_behind) = is_behind else {
                    continue;
                };
                let (front, back) = (node(&ours, slots[0], at), node(&theirs, slots[1], other));
                findings.links.push(if is_behind {
                    [front, back]
                } else {
                    [back, front]
                });
                if may_interleave && self.sight.strength(&a, &b) == Strength::Tie {
                    findings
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
            slots.map(|slot| &self.sight.faces[self.contacts.face_in[slot as usize] as usize]);
        let last = |first: u32| {
            self.from
                .triangles
                .with_copies(first)
                .last()
                .unwrap_or(first)
        };
        let [ours, theirs] = [a, b].map(|face| self.sight.tie_rank(face));
        predicates::nearly_parallel(&a.plane, &b.plane)
            && (ours.depth_bias, ours.turned_away) == (theirs.depth_bias, theirs.turned_away)
            && a.index.max(b.index) < last(a.index.min(b.index))
    }
}
