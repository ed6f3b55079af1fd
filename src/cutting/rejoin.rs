//! Joins the fragments of a piece again, wherever that closes no cycle.

use rustc_hash::FxHashSet;

use crate::{
    Limit,
    geometry::{Piece, joinable_pairs},
    order::Sight,
};

/// A part of one of the pieces that went into the procedure.
#[derive(Clone)]
pub(super) struct Offcut {
    pub origin: u32,
    pub piece: Piece,
}

impl Offcut {
    pub(super) fn wholes(pieces: &[Piece], chosen: impl Iterator<Item = u32>) -> Vec<Self> {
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

/// Takes offcuts back to front, and returns them so. If that gets too dear, the rest stay apart.
pub(super) fn rejoin(sight: &Sight, offcuts: Vec<Offcut>) -> Vec<Piece> {
    let mut by_origin: Vec<u32> = (0..offcuts.len() as u32).collect();
    by_origin.sort_by_key(|&at| offcuts[at as usize].origin);
    let is_kin = |a: &u32, b: &u32| offcuts[*a as usize].origin == offcuts[*b as usize].origin;
    let families = by_origin.chunk_by(is_kin).filter(|kin| kin.len() > 1);
    let mut families: Vec<Vec<u32>> = families.map(<[u32]>::to_vec).collect();
    let mut pieces: Vec<Piece> = offcuts.into_iter().map(|own| own.piece).collect();
    let allowed = Limit::Comparisons.for_triangles(pieces.len()).meter();
    let links = (!families.is_empty()).then(|| sight.links(&Vec::from_iter(&pieces), &allowed));
    let Some(Ok(links)) = links else {
        return pieces;
    };
    let (mut order, mut refused) = (Merging::new(pieces.len(), &links), FxHashSet::default());
    while !families.is_empty() {
        let mut pairs = Vec::new();
        families.retain_mut(|kin| {
            kin.retain(|&node| order.root_of(node) == node);
            let own: Vec<&Piece> = kin.iter().map(|&node| &pieces[node as usize]).collect();
            let (before, found) = (pairs.len(), joinable_pairs(&own));
            let found = found.into_iter().map(|pair| pair.map(|at| kin[at]));
            pairs.extend(found.filter(|pair| !refused.contains(pair)));
            pairs.len() > before
        });
        // The searches between nodes that are near in the order are short, and later cuts go first.
        pairs.sort_by_key(|[a, b]| a.abs_diff(*b));
        for pair in pairs {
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
            if allowed.spend(std::mem::take(&mut order.steps)).is_err() {
                families.clear();
                break;
            }
        }
    }
    let sequence = order.sequence().into_iter();
    sequence.map(|node| pieces[node as usize].clone()).collect()
}

/// An order of an acyclic graph, kept up while nodes are merged.
struct Merging {
    /// For each node, those that must be drawn after it, and those before. They may name nodes that
    /// have since been merged into others.
    links: [Vec<Vec<u32>>; 2],
    merged_into: Vec<u32>,
    /// They rise along every link.
    ranks: Vec<f64>,
    /// The last search that reached each node, times two, plus its direction.
    reached_by: Vec<usize>,
    searches: usize,
    /// Links that were followed.
    steps: usize,
}

/// Ranks that are closer than this are spread out anew.
const LEAST_STEP: f64 = 1e-7;

impl Merging {
    /// The nodes are numbered in drawing order. A link against that has given way, and is left out.
    fn new(nodes: usize, links: &[[u32; 2]]) -> Self {
        let [mut later, mut earlier] = [(); 2].map(|()| vec![Vec::new(); nodes]);
        for &[front, back] in links.iter().filter(|[front, back]| back < front) {
            later[back as usize].push(front);
            earlier[front as usize].push(back);
        }
        Self {
            links: [later, earlier],
            merged_into: (0..nodes as u32).collect(),
            ranks: (0..nodes as u32).map(f64::from).collect(),
            reached_by: vec![0; nodes],
            searches: 0,
            steps: 0,
        }
    }

    fn root_of(&self, mut node: u32) -> u32 {
        while self.merged_into[node as usize] != node {
            node = self.merged_into[node as usize];
        }
        node
    }

    /// Rises in the direction of a search.
    fn progress(&self, node: u32, direction: usize) -> f64 {
        self.ranks[node as usize] * [1.0, -1.0][direction]
    }

    /// Merges `other` into `keeper`, unless a path leads from one to the other.
    fn merge(&mut self, keeper: u32, other: u32) -> bool {
        let mut ends = [keeper, other];
        ends.sort_by(|&a, &b| self.progress(a, 0).total_cmp(&self.progress(b, 0)));
        let Some((direction, mut between, beyond)) = self.search(ends) else {
            return false;
        };
        // All that must follow one end moves past the other, where the two are then merged.
        let goal = self.progress(ends[1 - direction], direction);
        let step = ((beyond - goal) / between.len() as f64).min(1.0);
        if step < LEAST_STEP {
            self.spread_ranks();
            return self.merge(keeper, other);
        }
        between.sort_by(|&a, &b| {
            self.progress(a, direction)
                .total_cmp(&self.progress(b, direction))
        });
        between[0] = keeper;
        for (count, node) in (0_u32..).zip(between) {
            self.ranks[node as usize] = (goal + step * f64::from(count)) * [1.0, -1.0][direction];
        }
        self.merged_into[other as usize] = keeper;
        for direction in 0..2 {
            let mut all = std::mem::take(&mut self.links[direction][other as usize]);
            all.append(&mut self.links[direction][keeper as usize]);
            all.iter_mut().for_each(|node| *node = self.root_of(*node));
            all.sort_unstable();
            all.dedup();
            self.steps += all.len();
            self.links[direction][keeper as usize] = all;
        }
        true
    }

    /// Searches from both ends toward each other, and gives `None` if the searches meet. Otherwise
    /// it gives the direction of the one that ended first, the nodes that it reached, and the least
    /// progress of those that they lead to beyond the other end.
    fn search(&mut self, ends: [u32; 2]) -> Option<(usize, Vec<u32>, f64)> {
        self.searches += 1;
        let marks = [2 * self.searches, 2 * self.searches + 1];
        (
            self.reached_by[ends[0] as usize],
            self.reached_by[ends[1] as usize],
        ) = marks.into();
        let (mut reached, mut beyond) = (ends.map(|end| vec![end]), [f64::INFINITY; 2]);
        for done in 0.. {
            for direction in 0..2 {
                let Some(&node) = reached[direction].get(done) else {
                    return Some((
                        direction,
                        std::mem::take(&mut reached[direction]),
                        beyond[direction],
                    ));
                };
                let goal = self.progress(ends[1 - direction], direction);
                self.steps += self.links[direction][node as usize].len();
                for &next in &self.links[direction][node as usize] {
                    let next = self.root_of(next);
                    let (mark, progress) = (
                        self.reached_by[next as usize],
                        self.progress(next, direction),
                    );
                    if mark == marks[1 - direction] {
                        return None;
                    } else if progress > goal {
                        beyond[direction] = beyond[direction].min(progress);
                    } else if mark != marks[direction] {
                        self.reached_by[next as usize] = marks[direction];
                        reached[direction].push(next);
                    }
                }
            }
        }
        None
    }

    fn spread_ranks(&mut self) {
        self.steps += 20 * self.ranks.len();
        for (rank, node) in (0_u32..).zip(self.sequence()) {
            self.ranks[node as usize] = rank.into();
        }
    }

    /// The nodes that are left, in drawing order.
    fn sequence(&self) -> Vec<u32> {
        let is_left = |&node: &u32| self.merged_into[node as usize] == node;
        let mut nodes: Vec<u32> = (0..self.ranks.len() as u32).filter(is_left).collect();
        nodes.sort_by(|&a, &b| self.progress(a, 0).total_cmp(&self.progress(b, 0)));
        nodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::order::Graph;

    #[test]
    fn nodes_merge_exactly_when_that_closes_no_cycle() {
        let (random, mut outcomes) = (&mut fastrand::Rng::with_seed(1), [0; 2]);
        for _ in 0..100 {
            let link = |_| {
                let back = random.u32(..39);
                [random.u32(back + 1..40), back]
            };
            let links: Vec<[u32; 2]> = (0..60).map(link).collect();
            let mut order = Merging::new(40, &links);
            for _ in 0..60 {
                let [a, b] = [(); 2].map(|()| order.root_of(random.u32(..40)));
                let rename = |node| {
                    Some(order.root_of(node))
                        .filter(|&own| own != b)
                        .unwrap_or(a)
                };
                let merged: Vec<[u32; 2]> = links.iter().map(|link| link.map(rename)).collect();
                let labels = Graph::new(40, merged.iter()).components().labels();
                let is_acyclic = merged
                    .iter()
                    .all(|&[x, y]| labels[x as usize] != labels[y as usize]);
                if a != b {
                    assert_eq!(order.merge(a, b), is_acyclic);
                    outcomes[usize::from(is_acyclic)] += 1;
                }
                let rank = |node| order.ranks[order.root_of(node) as usize];
                assert!(links.iter().all(|&[front, back]| rank(back) < rank(front)));
            }
        }
        assert!(outcomes[0] > 500 && outcomes[1] > 500, "{outcomes:?}");
    }
}
