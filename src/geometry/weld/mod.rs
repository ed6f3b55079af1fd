//! Turns pieces into triangles that have no T-junctions.
//!
//! A vertex that lies on a neighbour's edge is rounded off that edge by the rasteriser, and the
//! crack sparkles. So every vertex is added to both sides of its edge, within a face and between
//! faces whose corners are equal.

mod borders;
mod face_mesh;

use rayon::prelude::*;

use super::{
    Face, Fragments, Piece,
    fragments::{Triangle, VertexId},
};
use borders::Borders;
use face_mesh::{FaceMesher, Patch};

/// Vertices of a face whose weights differ by less than this are one vertex, reached twice.
const SAME_VERTEX: f64 = 1e-10;
/// Faces meshed by one task.
const TASK: usize = 1024;

/// Rounds a weight so that sums of weights are exact, and both sides of an edge blend alike.
fn quantise(weight: f64) -> f64 {
    // Adding 16 leaves 48 bits after the point.
    (weight.clamp(0.0, 1.0) + 16.0) - 16.0
}

/// Triangulates `pieces`, which must cover their faces, and keeps their order.
pub(crate) fn weld(faces: &[Face], pieces: &[&Piece]) -> Fragments {
    let borders = Borders::new(faces, pieces);
    let mut touched: Vec<(u32, u32)> = pieces
        .par_iter()
        .enumerate()
        .with_min_len(4 * TASK)
        .filter(|(_, piece)| !piece.is_whole() || borders.touch(&faces[piece.face as usize]))
        .map(|(index, piece)| (piece.face, index as u32))
        .collect();
    touched.par_sort_unstable();
    let by_face: Vec<&[(u32, u32)]> = touched.chunk_by(|a, b| a.0 == b.0).collect();
    let patches: Vec<Patch> = by_face
        .par_chunks(TASK)
        .map(|task| {
            let mut mesher = FaceMesher::default();
            for members in task {
                let face = members[0].0;
                let own = members
                    .iter()
                    .map(|&(_, index)| (index, pieces[index as usize]));
                mesher.mesh(face, borders.around(&faces[face as usize]), own);
            }
            mesher.finish()
        })
        .collect();
    join(pieces, &patches)
}

fn join(pieces: &[&Piece], patches: &[Patch]) -> Fragments {
    let mut piece_starts = vec![1_u32; pieces.len() + 1];
    for &(piece, count) in patches.iter().flat_map(|patch| &patch.pieces) {
        piece_starts[piece as usize] = count;
    }
    let mut total = 0;
    for start in &mut piece_starts {
        total += std::mem::replace(start, total);
    }
    let mut triangles = Vec::with_capacity(total as usize);
    for (piece, &end) in pieces.iter().zip(&piece_starts[1..]) {
        triangles.resize(
            end as usize,
            Triangle {
                face: piece.face,
                corners: VertexId::FACE,
            },
        );
    }
    let mut cut_vertices =
        Vec::with_capacity(patches.iter().map(|patch| patch.vertices.len()).sum());
    let mut outline = Vec::with_capacity(patches.iter().map(|patch| patch.outline.len()).sum());
    for patch in patches {
        let base = cut_vertices.len() as u32;
        let shift = |vertex: VertexId| VertexId(vertex.0 + if vertex.0 < 3 { 0 } else { base });
        let slots = patch.pieces.iter().flat_map(|&(piece, count)| {
            let start = piece_starts[piece as usize];
            start..start + count
        });
        for (slot, corners) in slots.zip(&patch.triangles) {
            triangles[slot as usize].corners = corners.map(shift);
        }
        outline.extend(
            patch
                .outline
                .iter()
                .map(|&(face, ends)| (face, ends.map(shift))),
        );
        cut_vertices.extend(&patch.vertices);
    }
    Fragments {
        triangles,
        cut_vertices,
        outline,
        piece_starts,
    }
}
