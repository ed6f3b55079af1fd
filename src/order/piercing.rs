//! Cuts faces until no two pieces pass through each other.

use std::sync::{Arc, OnceLock};

use glam::DVec3;
use rayon::prelude::*;

use super::{Contacts, Counts, Ordered, PieceOrder, contacts::pierces};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::{Face, Fragments, Piece, Split, box_around, weld},
};

/// Faces, and pieces of them that at most touch. Every per-view method starts from these.
#[derive(Debug)]
pub(crate) struct Disjoint {
    pub faces: Arc<Vec<Face>>,
    pub pieces: Vec<Piece>,
    pub bounds: (DVec3, DVec3),
    counts: Counts,
    /// What the pieces become in every view that needs no further cut.
    welded: OnceLock<Arc<Fragments>>,
}

impl Disjoint {
    pub(crate) fn new(faces: Arc<Vec<Face>>) -> Result<Self, Error> {
        let piercing = Contacts::piercing_only(&faces)?.piercing;
        let mut cuts: Vec<[u32; 2]> = piercing
            .iter()
            .map(|&pair| victim_first(&faces, pair))
            .collect();
        cuts.sort_unstable();
        let allowed = Limit::Pieces.for_triangles(faces.len()).meter();
        let by_victim: Vec<&[[u32; 2]]> = cuts.chunk_by(|a, b| a[0] == b[0]).collect();
        let parts: Vec<Vec<Piece>> = by_victim
            .par_iter()
            .with_min_len(64)
            .map(|cuts| cut_face(&faces, cuts, &allowed))
            .collect::<Result<_, _>>()?;
        let added = parts.iter().map(|parts| parts.len() - 1).sum();
        let mut pieces = Vec::with_capacity(faces.len() + added);
        let mut parts = parts.into_iter().peekable();
        for whole in Piece::all(&faces) {
            match parts.next_if(|parts| parts[0].face == whole.face) {
                Some(parts) => pieces.extend(parts),
                None => pieces.push(whole),
            }
        }
        let counts = Counts {
            triangles: faces.len(),
            piercings: piercing.len(),
            cuts: added,
            ..Counts::default()
        };
        Ok(Self {
            bounds: box_around(faces.iter().flat_map(|face| face.corners)),
            faces,
            pieces,
            counts,
            welded: OnceLock::new(),
        })
    }

    /// Turns ordered pieces into ordered triangles.
    pub(crate) fn triangulate(&self, order: &PieceOrder) -> Ordered {
        let (fragments, sequence) = if order.cut.is_empty() {
            let fragments = self.welded();
            let mut sequence = Vec::with_capacity(fragments.triangles.len());
            for &piece in &order.sequence {
                sequence.extend(fragments.of_pieces(piece as usize..piece as usize + 1));
            }
            (fragments, sequence)
        } else {
            let fragments = weld(&self.faces, &order.pieces(self).collect::<Vec<_>>());
            let sequence = (0..fragments.triangles.len() as u32).collect();
            (Arc::new(fragments), sequence)
        };
        let counts = Counts {
            fragments: sequence.len(),
            ..self.counts_with(order)
        };
        Ordered {
            fragments,
            sequence,
            counts,
        }
    }

    /// All counts but that of the fragments.
    pub(crate) fn counts_with(&self, order: &PieceOrder) -> Counts {
        Counts {
            cycles: order.cycles,
            cuts: self.counts.cuts + order.sequence.len().saturating_sub(self.pieces.len()),
            ..self.counts
        }
    }

    fn welded(&self) -> Arc<Fragments> {
        if let Some(welded) = self.welded.get() {
            return Arc::clone(welded);
        }
        // Welding runs on the pool, so doing it inside `get_or_init` could meet this call again.
        let welded = if self.counts.cuts == 0 {
            Fragments::uncut(&self.faces)
        } else {
            weld(&self.faces, &self.pieces.iter().collect::<Vec<_>>())
        };
        Arc::clone(self.welded.get_or_init(|| Arc::new(welded)))
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.faces[..]) + size_of_val(&self.pieces[..])
    }
}

/// Cutting one face of a pair is enough. The smaller one is more often cut right across, and then
/// shares the ends of the cut with its neighbours.
fn victim_first(faces: &[Face], [a, b]: [u32; 2]) -> [u32; 2] {
    let size = |face: u32| faces[face as usize].area_vector().length_squared();
    if size(a) <= size(b) { [a, b] } else { [b, a] }
}

/// Cuts a face along the planes of those that pierce it, each only where it does.
fn cut_face(faces: &[Face], cuts: &[[u32; 2]], allowed: &Meter) -> Result<Vec<Piece>, Error> {
    let face = &faces[cuts[0][0] as usize];
    let mut cutters: Vec<&Face> = cuts.iter().map(|cut| &faces[cut[1] as usize]).collect();
    // In a random order the cuts halve the face, whatever the order of the input.
    fastrand::Rng::with_seed(0).shuffle(&mut cutters);
    let mut done = Vec::new();
    let mut open = vec![(Piece::whole(cuts[0][0], face), cutters)];
    while let Some((piece, mut cutters)) = open.pop() {
        let Some(cutter) = cutters.pop() else {
            done.push(piece);
            continue;
        };
        let Ok(Split { front, back }) =
            piece.split(&cutter.plane, face.tolerance.max(cutter.tolerance))
        else {
            open.push((piece, cutters));
            continue;
        };
        allowed.spend(1)?;
        for half in [front, back] {
            let piercing = cutters
                .iter()
                .filter(|cutter| pierces(half.points(), face, cutter));
            let piercing = piercing.copied().collect();
            open.push((half, piercing));
        }
    }
    Ok(done)
}
