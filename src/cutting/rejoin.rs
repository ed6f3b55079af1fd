//! Joins the fragments of a piece again, wherever that closes no cycle.

use rustc_hash::FxHashSet;

use crate::{
    Limit,
    geometry::{Piece, joinable_pairs},
    order::{Merging, ViewedFaces},
    work::{Budget, bytes_of},
};

/// A part of one of the pieces that went into the procedure.
#[derive(Clone)]
pub(super) struct Offcut {
    pub origin: u32,
    pub piece: Piece,
}

impl Offcut {
    pub(super) fn uncut(pieces: &[Piece], chosen: impl Iterator<Item = u32>) -> Vec<Self> {
        let whole = |origin: u32| Self {
            origin,
            piece: pieces[origin as usize].clone(),
        };
        chosen.map(whole).collect()
    }

    /// The same origin, for a part of it.
    pub(super) fn with(&self, piece: Piece) -> Self {
        Self {
            origin: self.origin,
            piece,
        }
    }
}

/// Takes offcuts back to front, and returns them so. If that gets too costly, the rest stay apart.
pub(super) fn rejoin(viewed: &ViewedFaces, offcuts: Vec<Offcut>, budget: &Budget) -> Vec<Piece> {
    if budget.is_spent() {
        return Vec::new();
    }
    let mut by_origin: Vec<u32> = (0..offcuts.len() as u32).collect();
    by_origin.sort_by_key(|&at| offcuts[at as usize].origin);
    let is_sibling = |a: &u32, b: &u32| offcuts[*a as usize].origin == offcuts[*b as usize].origin;
    let families = by_origin
        .chunk_by(is_sibling)
        .filter(|siblings| siblings.len() > 1);
    let mut families: Vec<Vec<u32>> = families.map(<[u32]>::to_vec).collect();
    let mut pieces: Vec<Piece> = offcuts.into_iter().map(|own| own.piece).collect();
    let spilled: usize = pieces.iter().map(Piece::heap_bytes).sum();
    let budget = &budget.holding(bytes_of(&pieces) + spilled);
    let allowed = Limit::Comparisons.for_triangles(pieces.len()).meter();
    let links =
        (!families.is_empty()).then(|| viewed.links(&Vec::from_iter(&pieces), &allowed, budget));
    let Some(Ok(links)) = links.filter(|_| !budget.is_spent()) else {
        return pieces;
    };
    let (mut order, mut refused) = (Merging::new(pieces.len(), &links), FxHashSet::default());
    budget.report_memory(bytes_of(&links) + order.memory_bytes());
    while !families.is_empty() && !order.is_spent() {
        let mut pairs = Vec::new();
        families.retain_mut(|siblings| {
            if budget.is_spent() {
                return false;
            }
            siblings.retain(|&node| order.root_of(node) == node);
            let own: Vec<&Piece> = siblings
                .iter()
                .map(|&node| &pieces[node as usize])
                .collect();
            let (before, found) = (pairs.len(), joinable_pairs(&own));
            let found = found.into_iter().map(|pair| pair.map(|at| siblings[at]));
            pairs.extend(found.filter(|pair| !refused.contains(pair)));
            pairs.len() > before
        });
        // The searches between nodes that are near in the order are short, and later cuts go first.
        pairs.sort_by_key(|[a, b]| a.abs_diff(*b));
        for pair in pairs {
            if budget.is_spent() {
                return Vec::new();
            }
            let [a, b] = pair.map(|node| order.root_of(node));
            let (a, b) = (a.min(b), a.max(b));
            let is_open = a != b && !refused.contains(&[a, b]);
            match is_open
                .then(|| pieces[a as usize].joined(&pieces[b as usize]))
                .flatten()
            {
                Some(union) if order.merge(a, b) => pieces[a as usize] = union,
                Some(_) => _ = refused.insert([a, b]),
                None => {}
            }
        }
    }
    let sequence = order.sequence().into_iter();
    sequence.map(|node| pieces[node as usize].clone()).collect()
}
