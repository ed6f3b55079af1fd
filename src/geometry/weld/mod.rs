//! Turns pieces into triangles that have no T-junctions.
//!
//! A vertex that lies on a neighbour's edge is rounded off that edge by the rasteriser, and the
//! crack sparkles. So every vertex is added to both sides of its edge, within a face and between
//! faces whose corners are equal.

mod borders;
mod face_mesh;
mod weights;

use std::{borrow::Borrow, ops::Range};

use super::{
    Face, Fragments, KeySort, Keyed, Piece,
    fragments::{Triangle, VertexId},
};
use crate::work::{Budget, bytes_of};
use borders::Borders;
use face_mesh::{FaceMesher, MeshedFaces};
pub(super) use {
    borders::{EdgeKey, edge_keys},
    weights::{SAME_VERTEX, quantise},
};

/// Faces meshed by one task.
const TASK: usize = 64;

/// Triangulates `pieces`, which must cover their faces, and keeps their order. The fragments name
/// their faces by [`Face::index`].
pub(crate) async fn weld<P: Borrow<Piece> + Sync>(
    faces: &[Face],
    pieces: &[P],
    budget: &Budget,
) -> Fragments {
    let borders = Borders::new(faces, pieces, budget).await;
    let mut touched = KeySort::default();
    let find_touched = |range: Range<usize>| {
        for (index, piece) in (range.start as u32..).zip(pieces[range].iter().map(P::borrow)) {
            let face = &faces[piece.face as usize];
            if !piece.is_whole() || borders.touch(face) {
                touched.entries.push(Keyed::new(face.index, index));
            }
        }
    };
    budget.in_steps(pieces.len(), find_touched).await;
    touched.sort();
    budget.checkpoint().await;
    let by_face: Vec<&[Keyed]> = touched
        .entries
        .chunk_by(|a, b| a.key() == b.key())
        .collect();
    let mut tasks: Vec<_> = by_face
        .chunks(TASK)
        .map(|task| (task, MeshedFaces::default()))
        .collect();
    let mesh = |(task, meshed): &mut (&[&[Keyed]], MeshedFaces)| {
        let mut mesher = FaceMesher::default();
        for members in *task {
            let own = (members.iter())
                .map(|entry| (entry.item(), pieces[entry.item() as usize].borrow()));
            let face = &faces[pieces[members[0].item() as usize].borrow().face as usize];
            mesher.mesh(face.index, borders.around(face), own);
        }
        *meshed = mesher.finish();
    };
    budget.all(&mut tasks, mesh).await;
    let meshes: Vec<MeshedFaces> = tasks.into_iter().map(|(_, meshed)| meshed).collect();
    let meshed = meshes.iter().map(MeshedFaces::memory_bytes).sum::<usize>();
    let budget = &budget.holding(meshed + bytes_of(&by_face) + touched.memory_bytes());
    join(faces, pieces, &meshes, budget).await
}

async fn join(
    faces: &[Face],
    pieces: &[impl Borrow<Piece>],
    meshes: &[MeshedFaces],
    budget: &Budget,
) -> Fragments {
    let mut piece_starts = vec![1_u32; pieces.len() + 1];
    for &(piece, count) in meshes.iter().flat_map(|meshed| &meshed.pieces) {
        piece_starts[piece as usize] = count;
    }
    let mut total = 0;
    for start in &mut piece_starts {
        total += std::mem::replace(start, total);
    }
    let mut triangles = Vec::with_capacity(total as usize);
    budget.report_memory(bytes_of(&triangles) + bytes_of(&piece_starts));
    let name_faces = |range: Range<usize>| {
        for (piece, &end) in pieces[range.clone()]
            .iter()
            .zip(&piece_starts[range.start + 1..])
        {
            triangles.resize(
                end as usize,
                Triangle {
                    face: faces[piece.borrow().face as usize].index,
                    corners: VertexId::FACE,
                },
            );
        }
    };
    budget.in_steps(pieces.len(), name_faces).await;
    let mut cut_vertices =
        Vec::with_capacity(meshes.iter().map(|meshed| meshed.vertices.len()).sum());
    let mut outline = Vec::with_capacity(meshes.iter().map(|meshed| meshed.outline.len()).sum());
    for meshed in meshes {
        budget.checkpoint().await;
        let base = cut_vertices.len() as u32;
        let shift = |vertex: VertexId| VertexId(vertex.0 + if vertex.0 < 3 { 0 } else { base });
        let slots = meshed.pieces.iter().flat_map(|&(piece, count)| {
            let start = piece_starts[piece as usize];
            start..start + count
        });
        for (slot, corners) in slots.zip(&meshed.triangles) {
            triangles[slot as usize].corners = corners.map(shift);
        }
        outline.extend(
            meshed
                .outline
                .iter()
                .map(|&(face, ends)| (face, ends.map(shift))),
        );
        cut_vertices.extend(&meshed.vertices);
    }
    Fragments {
        triangles,
        cut_vertices,
        outline,
        piece_starts,
    }
}
