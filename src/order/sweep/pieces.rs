//! Cuts the triangles that pierce others, and gets all that the filter left open ready for `f64`.

use std::ops::Range;

use super::{neighbours::Neighbours, triangles::Triangles};
use crate::{
    Error,
    error::Meter,
    geometry::{Aabb, Piece, Plane},
    order::{
        Graph, Sight, Silhouette,
        piercing::{TESTS_PER_CHECK, cut_face},
    },
    work::{Budget, BudgetCheck, bytes_of, reuse},
};

const FACES_IN_A_TASK: usize = 64;
/// Linking, welding and writing pieces cannot be left out, and takes longer than cutting them. So
/// cutting gets one part in this many of the time that is left.
const SHARE_OF_TIME: u32 = 3;

/// A piece, as the eye sees it.
pub(super) struct SeenPiece {
    pub piece: Piece,
    pub bounds: Aabb,
    pub depth: f32,
    slack: f64,
    walls: Range<u32>,
}

/// The pieces of some consecutive faces.
#[derive(Default)]
struct Batch {
    faces: Range<usize>,
    /// Where the pieces of each face end.
    ends: Vec<u32>,
    pieces: Vec<SeenPiece>,
    walls: Vec<Plane>,
    /// How many pieces the earlier batches have.
    first: u32,
    error: Option<Error>,
}

/// The pieces of one face.
#[derive(Clone, Copy)]
pub(super) struct PiecesOf<'a> {
    pub pieces: &'a [SeenPiece],
    /// The number of the first.
    pub first: u32,
    walls: &'a [Plane],
}

impl<'a> PiecesOf<'a> {
    /// `None` if it is seen edge-on, and so covers no ray.
    #[inline]
    pub(super) fn silhouette(&self, seen: &'a SeenPiece) -> Option<Silhouette<'a>> {
        (!seen.walls.is_empty()).then(|| Silhouette {
            piece: &seen.piece,
            walls: &self.walls[seen.walls.start as usize..seen.walls.end as usize],
            slack: seen.slack,
        })
    }

    pub(super) fn is_cut(&self) -> bool {
        self.pieces.len() > 1
    }
}

/// What cutting works from.
pub(super) struct CutOrders<'a> {
    pub sight: &'a Sight<'a>,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    /// Of each face.
    pub slots: &'a [u32],
    /// For each face, those along whose planes it is cut.
    pub cutters: &'a Graph,
    pub allowed: &'a Meter,
}

#[derive(Default)]
pub(super) struct Pieces {
    batches: Vec<Batch>,
    done: usize,
    /// For each piece, its batch.
    homes: Vec<u32>,
}

impl Pieces {
    pub(super) fn clear(&mut self) {
        self.done = 0;
        self.homes.clear();
    }

    /// Once time is up, faces are left in one piece.
    pub(super) async fn cut(
        &mut self,
        orders: &CutOrders<'_>,
        budget: &Budget,
    ) -> Result<(), Error> {
        let count = orders.slots.len();
        let batches = reuse(&mut self.batches, count.div_ceil(FACES_IN_A_TASK));
        for (batch, first) in batches.iter_mut().zip((0..).step_by(FACES_IN_A_TASK)) {
            batch.faces = first..count.min(first + FACES_IN_A_TASK);
        }
        let cutting = budget.with_grace().for_one_part_in(SHARE_OF_TIME);
        let cut = |batch: &mut Batch| batch.error = batch.cut(orders, &cutting).err();
        self.done = budget.with_grace().each(batches, cut).await;
        for (index, batch) in (0..).zip(&mut batches[..self.done]) {
            batch.error.take().map_or(Ok(()), Err)?;
            batch.first = self.homes.len() as u32;
            self.homes
                .resize(self.homes.len() + batch.pieces.len(), index);
        }
        Ok(())
    }

    pub(super) fn count(&self) -> usize {
        self.homes.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &SeenPiece> {
        self.batches[..self.done]
            .iter()
            .flat_map(|batch| &batch.pieces)
    }

    /// `None` if there was no time for the face.
    #[inline]
    pub(super) fn of(&self, face: u32) -> Option<PiecesOf<'_>> {
        let batch = self.batches[..self.done].get(face as usize / FACES_IN_A_TASK)?;
        let at = face as usize % FACES_IN_A_TASK;
        let start = at
            .checked_sub(1)
            .map_or(0, |before| batch.ends.get(before).copied().unwrap_or(0));
        Some(PiecesOf {
            pieces: &batch.pieces[start as usize..*batch.ends.get(at)? as usize],
            first: batch.first + start,
            walls: &batch.walls,
        })
    }

    #[inline]
    pub(super) fn get(&self, piece: u32) -> &SeenPiece {
        let batch = &self.batches[self.homes[piece as usize] as usize];
        &batch.pieces[(piece - batch.first) as usize]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let batches = self.batches.iter();
        batches
            .map(|batch| bytes_of(&batch.pieces) + bytes_of(&batch.walls) + bytes_of(&batch.ends))
            .sum::<usize>()
            + bytes_of(&self.homes)
    }
}

impl Batch {
    fn cut(&mut self, orders: &CutOrders, budget: &Budget) -> Result<(), Error> {
        self.ends.clear();
        self.pieces.clear();
        self.walls.clear();
        let (faces, is_late) = (orders.sight.faces, budget.is_spent());
        let (mut parts, mut check) = (Vec::new(), BudgetCheck::every(TESTS_PER_CHECK, budget));
        for index in self.faces.clone() {
            let (face, bounds) = (&faces[index], orders.neighbours.bounds(orders.slots[index]));
            let cutters = orders.cutters.behind(index as u32);
            if !is_late && !check.was_spent() && !cutters.is_empty() {
                cut_face(
                    faces,
                    index as u32,
                    cutters,
                    orders.allowed,
                    &mut check,
                    &mut parts,
                )?;
            }
            if parts.len() < 2 {
                parts.clear();
                self.add(orders.sight, Piece::whole(index as u32, face), bounds, 0.0);
            }
            for piece in parts.drain(..) {
                let space = &orders.triangles.space;
                let own = space.bound(piece.points().map(|at| space.local(at)), face.tolerance);
                let own = own.intersection(&bounds);
                let centre = piece.points().sum::<glam::DVec3>() / piece.corner_count() as f64;
                let depth = space
                    .depth(space.local(centre))
                    .max(own.least.z)
                    .min(own.most.z);
                self.add(orders.sight, piece, own, depth);
            }
            self.ends.push(self.pieces.len() as u32);
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, sight: &Sight, piece: Piece, bounds: Aabb, depth: f32) {
        let start = self.walls.len() as u32;
        sight.add_walls(&piece, &mut self.walls);
        self.pieces.push(SeenPiece {
            slack: sight.slack(&piece),
            walls: start..self.walls.len() as u32,
            piece,
            bounds,
            depth,
        });
    }
}
