//! Hierarchical cuttings, as a binary tree of walls in which some nodes are the cells of a level.

mod trapezoids;
mod triangles;

use std::ops::Range;

use fastrand::Rng;
use glam::DVec2;
use smallvec::SmallVec;

use super::curve::{Curve, Line, Span};
pub(super) use trapezoids::{Trapezoid, TrapezoidWall, Trapezoids};
pub(super) use triangles::Triangles;

/// Each level divides the crossings by at most this: the paper's ρ.
const LARGEST_RATIO: f64 = 3.0;
const SEED: u64 = 0x6465_4265_7267;

/// A shape of cell, and a way to divide it.
pub(super) trait Scheme: Sync {
    type Curve: Curve;
    type Cell: Send + Sync;
    type Wall: Send + Sync;

    fn edges(&self) -> &[Self::Curve];

    /// The distance that counts as none.
    fn resolution(&self) -> f64;

    /// Stands for the whole plane: it holds all edges.
    fn root(&self) -> Self::Cell;

    /// Whether an edge counts toward the crossings of a cell.
    fn is_crossed(&self, cell: &Self::Cell, edge: u32) -> bool;

    /// The parts of an edge that run through the interior of a cell.
    fn spans_inside(&self, cell: &Self::Cell, edge: u32) -> SmallVec<[Span; 2]>;

    /// Whether a cell has the shape that the cells of a level must have.
    fn is_regular(&self, cell: &Self::Cell) -> bool;

    /// Divides a cell so that, done again and again, no crossing is left. The first half lies to
    /// the left of the wall or below it.
    fn divide(
        &self,
        cell: &Self::Cell,
        crossing: &[u32],
        random: &mut Rng,
    ) -> (Self::Wall, [Self::Cell; 2]);

    fn centre(&self, cell: &Self::Cell) -> DVec2;

    /// The paper's plane parallel to the yz-plane.
    fn vertical(x: f64) -> Self::Wall;
}

/// A scheme whose walls are straight.
pub(super) trait Straight: Scheme {
    /// The second half of a divided cell is on its positive side.
    fn line(&self, wall: &Self::Wall) -> Line;
}

pub(super) struct Node<S: Scheme> {
    pub cell: S::Cell,
    /// The levels that it is a cell of: none for a step between two levels, and several if it needed
    /// no dividing.
    pub levels: Range<u8>,
    /// The wall, and the first of the two halves, once it has been divided.
    pub halves: Option<(S::Wall, u32)>,
    /// If it is yet to be divided: the edges that cross it, and the seed to sample them with.
    pending: Option<(Vec<u32>, u64)>,
}

pub(super) struct Hierarchy<S: Scheme> {
    pub scheme: S,
    /// The root comes first, and every node before its halves.
    pub nodes: Vec<Node<S>>,
    /// The paper's k.
    pub last_level: u8,
    /// The paper's ρ.
    ratio: f64,
}

/// The paper's k and ρ. With ρ^k equal to r, the size grows smoothly with r.
pub(super) fn levels_and_ratio(r: f64) -> (u8, f64) {
    let levels = r.max(1.0).log(LARGEST_RATIO).ceil();
    (levels as u8, r.max(1.0).powf(levels.max(1.0).recip()))
}

impl<S: Scheme> Hierarchy<S> {
    /// A hierarchical (1/r)-cutting: a cell of level i is crossed by at most 1/ρ^i of the edges,
    /// unless no edge itself runs through it.
    pub(super) fn new(scheme: S, r: f64) -> Self {
        Self::undivided(scheme, r).completed()
    }

    /// The same, but a cell is divided only on demand. It comes out as it would in the whole.
    pub(super) fn undivided(scheme: S, r: f64) -> Self {
        let (last_level, ratio) = levels_and_ratio(r);
        let mut hierarchy = Self {
            scheme,
            nodes: Vec::new(),
            last_level,
            ratio,
        };
        let edges: Vec<u32> = (0..hierarchy.scheme.edges().len() as u32).collect();
        hierarchy.add(hierarchy.scheme.root(), 0, &edges, SEED);
        hierarchy
    }

    pub(super) fn completed(mut self) -> Self {
        let mut open = vec![0];
        while let Some(node) = open.pop() {
            self.divide(node);
            let first = self.nodes[node as usize]
                .halves
                .as_ref()
                .map(|halves| halves.1);
            open.extend(first.into_iter().flat_map(|first| [first, first + 1]));
        }
        self
    }

    /// Gives a node its halves, unless it has them or is a cell of the last level.
    pub(super) fn divide(&mut self, node: u32) {
        let first = self.nodes.len() as u32;
        let node = &mut self.nodes[node as usize];
        let Some((crossing, seed)) = node.pending.take() else {
            return;
        };
        let (mut random, level) = (Rng::with_seed(seed), node.levels.end);
        let (wall, halves) = self.scheme.divide(&node.cell, &crossing, &mut random);
        node.halves = Some((wall, first));
        for cell in halves {
            self.add(cell, level, &crossing, random.u64(..));
        }
    }

    /// `edges` has all that may cross the cell.
    fn add(&mut self, cell: S::Cell, first_level: u8, edges: &[u32], seed: u64) {
        let scheme = &self.scheme;
        let allowed = |level: u8| scheme.edges().len() as f64 / self.ratio.powi(level.into());
        let mut crossing = edges.to_vec();
        crossing.retain(|&edge| scheme.is_crossed(&cell, edge));
        let mut level = first_level;
        if scheme.is_regular(&cell) {
            let is_empty =
                (crossing.iter()).all(|&edge| scheme.spans_inside(&cell, edge).is_empty());
            while level <= self.last_level && (is_empty || crossing.len() as f64 <= allowed(level))
            {
                level += 1;
            }
        }
        self.nodes.push(Node {
            cell,
            levels: first_level..level,
            halves: None,
            pending: (level <= self.last_level).then_some((crossing, seed)),
        });
    }

    pub(super) fn cells(&self, level: u8) -> impl Iterator<Item = &S::Cell> {
        self.nodes
            .iter()
            .filter(move |node| node.levels.contains(&level))
            .map(|node| &node.cell)
    }
}

impl<S: Straight> Hierarchy<S> {
    /// The node of the last level that holds a point. One on a wall goes to either side.
    pub(super) fn locate(&self, point: DVec2) -> u32 {
        let mut node = 0;
        while let Some((wall, first)) = &self.nodes[node as usize].halves {
            node = first + u32::from(self.scheme.line(wall).distance(point) > 0.0);
        }
        node
    }
}
