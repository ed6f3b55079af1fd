//! Merges the nodes of a graph for as long as it keeps an order.

use std::cell::Cell;

use crate::{Limit, work::bytes_of};

/// An order of an acyclic graph, kept up while nodes are merged.
pub(crate) struct Merging {
    /// For each node, those that must be drawn after it, and those before. They may name nodes that
    /// have since been merged into others.
    links: [Vec<Vec<u32>>; 2],
    merged_into: Vec<Cell<u32>>,
    /// The position of each node in the order. Ranks rise along every link.
    ranks: Vec<f64>,
    /// The last search that reached each node, times two, plus its direction.
    reached_by: Vec<usize>,
    searches: usize,
    /// How many more links may be followed.
    steps_left: usize,
}

/// Ranks that are closer than this are spread out anew.
const LEAST_STEP: f64 = 1e-7;

impl Merging {
    /// The nodes are numbered in drawing order. A link against that order is left out.
    pub(crate) fn new(nodes: usize, links: &[[u32; 2]]) -> Self {
        let [mut later, mut earlier] = [(); 2].map(|()| vec![Vec::new(); nodes]);
        for &[front, back] in links.iter().filter(|[front, back]| back < front) {
            later[back as usize].push(front);
            earlier[front as usize].push(back);
        }
        Self {
            links: [later, earlier],
            merged_into: (0..nodes as u32).map(Cell::new).collect(),
            ranks: (0..nodes as u32).map(f64::from).collect(),
            reached_by: vec![0; nodes],
            searches: 0,
            steps_left: Limit::Comparisons.for_triangles(nodes).most(),
        }
    }

    /// The node that one has been merged into.
    pub(crate) fn root_of(&self, mut node: u32) -> u32 {
        loop {
            let parent = self.merged_into[node as usize].get();
            let grandparent = self.merged_into[parent as usize].get();
            if parent == grandparent {
                return parent;
            }
            self.merged_into[node as usize].set(grandparent);
            node = grandparent;
        }
    }

    /// Whether it has done so much work that it merges no more.
    pub(crate) fn is_spent(&self) -> bool {
        self.steps_left == 0
    }

    fn spend(&mut self, steps: usize) {
        self.steps_left = self.steps_left.saturating_sub(steps);
    }

    /// Rises in the direction of a search.
    fn progress(&self, node: u32, direction: usize) -> f64 {
        self.ranks[node as usize] * [1.0, -1.0][direction]
    }

    /// Merges the roots of two nodes into the lesser, unless a path leads from one to the other.
    pub(crate) fn merge(&mut self, a: u32, b: u32) -> bool {
        let mut ends = [a, b].map(|node| self.root_of(node));
        let (keeper, other) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if keeper == other || self.is_spent() {
            return keeper == other;
        }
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
        self.merged_into[other as usize].set(keeper);
        for links in &mut self.links {
            if links[keeper as usize].len() < links[other as usize].len() {
                links.swap(keeper as usize, other as usize);
            }
            let fewer = std::mem::take(&mut links[other as usize]);
            links[keeper as usize].extend(fewer);
        }
        true
    }

    /// Names each node that one is linked to once, by its root.
    fn tidy(&mut self, node: u32, direction: usize) {
        let mut links = std::mem::take(&mut self.links[direction][node as usize]);
        self.spend(links.len() + 1);
        if links.iter().any(|&own| self.root_of(own) != own) || !links.is_sorted_by(|a, b| a < b) {
            links.iter_mut().for_each(|own| *own = self.root_of(*own));
            links.sort_unstable();
            links.dedup();
        }
        self.links[direction][node as usize] = links;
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
        let (mut done, mut followed) = ([0; 2], [0; 2]);
        loop {
            // Whichever search will then have done less goes on, so a node with many links is
            // seldom opened.
            let cost = |direction: usize| {
                let next = reached[direction].get(done[direction]);
                next.map_or(0, |&node| {
                    followed[direction] + self.links[direction][node as usize].len()
                })
            };
            let direction = usize::from(cost(1) < cost(0));
            let Some(&node) = reached[direction].get(done[direction]) else {
                return Some((
                    direction,
                    std::mem::take(&mut reached[direction]),
                    beyond[direction],
                ));
            };
            self.tidy(node, direction);
            let (links, goal) = (
                &self.links[direction][node as usize],
                self.progress(ends[1 - direction], direction),
            );
            (done[direction], followed[direction]) =
                (done[direction] + 1, followed[direction] + links.len());
            for &next in links {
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

    fn spread_ranks(&mut self) {
        self.spend(20 * self.ranks.len());
        for (rank, node) in (0_u32..).zip(self.sequence()) {
            self.ranks[node as usize] = rank.into();
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        let lists = self.links.iter().flatten();
        lists
            .map(|list| size_of_val(list) + bytes_of(list))
            .sum::<usize>()
            + bytes_of(&self.merged_into)
            + bytes_of(&self.ranks)
            + bytes_of(&self.reached_by)
    }

    /// The nodes that are left, in drawing order.
    pub(crate) fn sequence(&self) -> Vec<u32> {
        let is_left = |&node: &u32| self.merged_into[node as usize].get() == node;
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
