//! Cuts the triangles that intersect others, and prepares the undecided ones for tests in `f64`.

use std::ops::Range;

use super::{neighbours::Neighbours, triangles::Triangles};
use crate::{
    Error,
    error::Meter,
    geometry::{Aabb, Piece, Plane},
    order::{
        Graph, Silhouette, ViewedFaces,
        disjoint::{TESTS_PER_CHECK, cut_face},
    },
    work::{Budget, BudgetCheck, bytes_of, reuse},
};

const FACES_IN_A_TASK: usize = 64;

/// A piece, as the eye sees it.
pub(super) struct SeenPiece {
    pub piece: Piece,
    pub bounds: Aabb,
    pub depth: f32,
    slack: f64,
    edge_planes: Range<u32>,
}

/// The pieces of some consecutive faces.
#[derive(Default)]
struct Batch {
    faces: Range<usize>,
    /// Where the pieces of each face end.
    ends: Vec<u32>,
    pieces: Vec<SeenPiece>,
    edge_planes: Vec<Plane>,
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
    edge_planes: &'a [Plane],
}

impl<'a> PiecesOf<'a> {
    /// `None` if it is seen edge-on, and so covers no ray.
    #[inline]
    pub(super) fn silhouette(&self, seen: &'a SeenPiece) -> Option<Silhouette<'a>> {
        (!seen.edge_planes.is_empty()).then(|| Silhouette {
            piece: &seen.piece,
            edge_planes: &self.edge_planes
                [seen.edge_planes.start as usize..seen.edge_planes.end as usize],
            slack: seen.slack,
        })
    }

    pub(super) fn is_cut(&self) -> bool {
        self.pieces.len() > 1
    }
}

/// The input of cutting.
pub(super) struct CutInput<'a> {
    pub viewed: &'a ViewedFaces<'a>,
    pub triangles: &'a Triangles,
    pub neighbours: &'a Neighbours,
    /// The slot of each face.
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
    batch_of: Vec<u32>,
}

impl Pieces {
    pub(super) fn clear(&mut self) {
        self.done = 0;
        self.batch_of.clear();
    }

    pub(super) async fn cut(&mut self, input: &CutInput<'_>, budget: &Budget) -> Result<(), Error> {
        let count = input.slots.len();
        let batches = reuse(&mut self.batches, count.div_ceil(FACES_IN_A_TASK));
        for (batch, first) in batches.iter_mut().zip((0..).step_by(FACES_IN_A_TASK)) {
            batch.faces = first..count.min(first + FACES_IN_A_TASK);
        }
        let cut = |batch: &mut Batch| batch.error = batch.cut(input, budget).err();
        self.done = budget.each(batches, cut).await;
        for (index, batch) in (0..).zip(&mut batches[..self.done]) {
            batch.error.take().map_or(Ok(()), Err)?;
            batch.first = self.batch_of.len() as u32;
            self.batch_of
                .resize(self.batch_of.len() + batch.pieces.len(), index);
        }
        Ok(())
    }

    pub(super) fn count(&self) -> usize {
        self.batch_of.len()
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
            edge_planes: &batch.edge_planes,
        })
    }

    #[inline]
    pub(super) fn get(&self, piece: u32) -> &SeenPiece {
        let batch = &self.batches[self.batch_of[piece as usize] as usize];
        &batch.pieces[(piece - batch.first) as usize]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let batches = self.batches.iter();
        batches
            .map(|batch| {
                bytes_of(&batch.pieces) + bytes_of(&batch.edge_planes) + bytes_of(&batch.ends)
            })
            .sum::<usize>()
            + bytes_of(&self.batch_of)
    }
}

impl Batch {
    fn cut(&mut self, input: &CutInput, budget: &Budget) -> Result<(), Error> {
        self.ends.clear();
        self.pieces.clear();
        self.edge_planes.clear();
        let faces = input.viewed.faces;
        let (mut parts, mut check) = (Vec::new(), BudgetCheck::every(TESTS_PER_CHECK, budget));
        for index in self.faces.clone() {
            let (face, bounds) = (&faces[index], input.neighbours.bounds(input.slots[index]));
            let cutters = input.cutters.behind(index as u32);
            if !check.was_spent() && !cutters.is_empty() {
                cut_face(
                    faces,
                    index as u32,
                    cutters,
                    input.allowed,
                    &mut check,
                    &mut parts,
                )?;
            }
            if parts.len() < 2 {
                parts.clear();
                self.add(input.viewed, Piece::whole(index as u32, face), bounds, 0.0);
            }
            for piece in parts.drain(..) {
                let space = &input.triangles.space;
                let ties_within = face.tolerance + f64::from(face.layering.thickness);
                let own = space.bound(piece.points().map(|at| space.local(at)), ties_within);
                let own = own.intersection(&bounds);
                let centre = piece.points().sum::<glam::DVec3>() / piece.corner_count() as f64;
                let depth = space
                    .depth(space.local(centre))
                    .max(own.least.z)
                    .min(own.most.z);
                self.add(input.viewed, piece, own, depth);
            }
            self.ends.push(self.pieces.len() as u32);
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, viewed: &ViewedFaces, piece: Piece, bounds: Aabb, depth: f32) {
        let start = self.edge_planes.len() as u32;
        viewed.add_edge_planes(&piece, &mut self.edge_planes);
        self.pieces.push(SeenPiece {
            slack: viewed.slack(&piece),
            edge_planes: start..self.edge_planes.len() as u32,
            piece,
            bounds,
            depth,
        });
    }
}
