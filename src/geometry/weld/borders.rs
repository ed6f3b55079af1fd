//! The cut vertices on the edges of faces, gathered from every face that shares the edge.

use std::ops::Range;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{SAME_VERTEX, quantise};
use crate::geometry::{Face, Piece, piece::FACE_CORNERS};

/// An edge, named by a hash of its ends. A collision only adds a harmless vertex.
type EdgeKey = u64;

pub(super) struct Borders {
    /// Ascending shares of the way along each edge, from the end with the lesser hash.
    shares: Vec<f64>,
    edges: FxHashMap<EdgeKey, Range<u32>>,
}

/// The key of each edge of a face, and whether the face runs along it backwards.
#[inline]
fn edge_keys(face: &Face) -> [(EdgeKey, bool); 3] {
    let mix = |a: u64, b: u64| {
        let product = u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xd1b5_4a32_d192_ed03);
        product as u64 ^ (product >> 64) as u64
    };
    let ends = face.corners.map(|corner| {
        // Adding zero turns -0 into 0.
        let [x, y, z] = (corner + DVec3::ZERO).to_array().map(f64::to_bits);
        mix(mix(x, y), z)
    });
    [0, 1, 2].map(|edge| {
        let (from, to) = (ends[edge], ends[(edge + 1) % 3]);
        (mix(from.min(to), from.max(to)), from > to)
    })
}

impl Borders {
    pub(super) fn new(faces: &[Face], pieces: &[&Piece]) -> Self {
        let mut marks: Vec<(EdgeKey, u64)> = Vec::new();
        for piece in pieces.iter().filter(|piece| !piece.is_whole()) {
            let keys = edge_keys(&faces[piece.face as usize]);
            for corner in &piece.corners {
                let Some(edge) = corner.line.as_border() else {
                    continue;
                };
                let DVec2 { x, y } = corner.weights;
                let share = quantise([x, y, 1.0 - y][edge]);
                if share > SAME_VERTEX && share < 1.0 - SAME_VERTEX {
                    let (key, backwards) = keys[edge];
                    // The bits of a positive number sort as it does.
                    marks.push((key, if backwards { 1.0 - share } else { share }.to_bits()));
                }
            }
        }
        marks.par_sort_unstable();
        marks.dedup_by(|next, kept| {
            next.0 == kept.0 && f64::from_bits(next.1) - f64::from_bits(kept.1) < SAME_VERTEX
        });
        let mut end = 0;
        let edges = marks.chunk_by(|a, b| a.0 == b.0).map(|edge| {
            end += edge.len() as u32;
            (edge[0].0, end - edge.len() as u32..end)
        });
        Self {
            edges: edges.collect(),
            shares: marks.iter().map(|mark| f64::from_bits(mark.1)).collect(),
        }
    }

    pub(super) fn touch(&self, face: &Face) -> bool {
        !self.edges.is_empty()
            && edge_keys(face)
                .iter()
                .any(|(key, _)| self.edges.contains_key(key))
    }

    /// The cut vertices around a face: the edge of each, and its weights.
    pub(super) fn around(&self, face: &Face) -> impl Iterator<Item = (usize, DVec2)> {
        edge_keys(face)
            .into_iter()
            .enumerate()
            .flat_map(|(edge, (key, backwards))| {
                let range = self.edges.get(&key).cloned().unwrap_or_default();
                let (from, to) = (FACE_CORNERS[edge], FACE_CORNERS[(edge + 1) % 3]);
                let (from, to) = if backwards { (to, from) } else { (from, to) };
                let shares = &self.shares[range.start as usize..range.end as usize];
                shares
                    .iter()
                    .map(move |&share| (edge, from + (to - from) * share))
            })
    }
}
