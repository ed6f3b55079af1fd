//! The cut vertices on the edges of faces, gathered from every face that shares the edge.

use std::{borrow::Borrow, ops::Range};

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::weights::{SAME_VERTEX, quantise};
use crate::{
    geometry::{Face, Piece, piece::FACE_CORNERS},
    work::Budget,
};

/// An edge, named by a hash of its ends. A collision only adds a harmless vertex.
pub(in crate::geometry) type EdgeKey = u64;

pub(super) struct Borders {
    /// Ascending shares of the way along each edge, from the end with the lesser hash.
    shares: Vec<f64>,
    edges: FxHashMap<EdgeKey, Range<u32>>,
}

/// The key of each edge of a face, and whether the face runs along it backwards.
#[inline]
pub(in crate::geometry) fn edge_keys(face: &Face) -> [(EdgeKey, bool); 3] {
    let mix = |a: u64, b: u64| {
        let product = u128::from(a ^ 0x9e37_79b9_7f4a_7c15) * u128::from(b ^ 0xd1b5_4a32_d192_ed03);
        product as u64 ^ (product >> 64) as u64
    };
    let name = |corner: usize| {
        // Adding zero turns -0 into 0.
        let DVec3 { x, y, z } = face.corners[corner] + DVec3::ZERO;
        mix(mix(x.to_bits(), y.to_bits()), z.to_bits())
    };
    let key = |from: u64, to: u64| (mix(from.min(to), from.max(to)), from > to);
    let (a, b, c) = (name(0), name(1), name(2));
    [key(a, b), key(b, c), key(c, a)]
}

impl Borders {
    pub(super) async fn new(
        faces: &[Face],
        pieces: &[impl Borrow<Piece>],
        budget: &Budget,
    ) -> Self {
        let mut marks: Vec<(EdgeKey, u64)> = Vec::new();
        let mut mark = |piece: &Piece| {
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
        };
        let mark_all = |range: Range<usize>| {
            let own = pieces[range].iter().map(Borrow::borrow);
            own.filter(|piece: &&Piece| !piece.is_whole())
                .for_each(&mut mark);
        };
        budget.in_steps(pieces.len(), mark_all).await;
        budget.sort(&mut marks).await;
        marks.dedup_by(|next, kept| {
            next.0 == kept.0 && f64::from_bits(next.1) - f64::from_bits(kept.1) < SAME_VERTEX
        });
        budget.checkpoint().await;
        let count = marks.chunk_by(|a, b| a.0 == b.0).count();
        let mut edges = FxHashMap::with_capacity_and_hasher(count, Default::default());
        let list_edges = |range: Range<usize>| {
            let mut at = range.start as u32;
            for edge in marks[range].chunk_by(|a, b| a.0 == b.0) {
                edges.entry(edge[0].0).or_insert(at..at).end += edge.len() as u32;
                at += edge.len() as u32;
            }
        };
        budget.in_steps(marks.len(), list_edges).await;
        Self {
            edges,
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
