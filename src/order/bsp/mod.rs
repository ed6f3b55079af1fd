//! A binary space partitioning (BSP) tree: cuts that are made once, and give an order for every view.
//!
//! Each node has a plane, the fragments that lie in it, and a subtree on either side. Drawing the
//! far side, the node and then the near side is right from any eye.
//! Building takes many frames, but each view then costs little, so it suits meshes that stay still.
//!
//! `coplanar` flattens coinciding faces. `build` divides the pieces by the planes that `splitter` picks
//! with the help of `rating`. `traversal` keeps one camera's order up to date, and `insertion` fits
//! the pieces of moving meshes into that order.

mod build;
mod coplanar;
mod insertion;
mod rating;
mod splitter;
mod traversal;

use std::ops::Range;

use super::{Contacts, Counts};
use crate::{
    geometry::{Face, Fragments, Plane, TieRank, weld},
    work::{Budget, bytes_of},
};
pub(crate) use insertion::DynamicPiece;
pub(crate) use traversal::BspOrder;

/// Nodes are stored depth first: a node, all that is behind its plane, all that is in front.
/// Fragments are numbered in the same order.
#[derive(Debug, Clone, Copy)]
struct Node {
    /// The first node in front of the plane. Those behind it start right after this one.
    front: u32,
    /// One past the last node below this one.
    end: u32,
    first_fragment: u32,
}

#[derive(Debug)]
pub(crate) struct Bsp {
    planes: Vec<Plane>,
    /// One more than there are planes, to end the last range of fragments.
    nodes: Vec<Node>,
    /// For each fragment, its face shifted left by one, plus one if it is turned away from an eye
    /// in front of its node's plane.
    ties: Vec<u32>,
    /// Of each face; empty if all are equal.
    depth_biases: Vec<f32>,
    pub counts: Counts,
}

impl Bsp {
    /// `None` if the budget is spent, or there would be so many pieces that cutting per view is
    /// better. `extra_cuts` is added to the number of cuts after which it gives up.
    pub(crate) async fn build(
        faces: &[Face],
        extra_cuts: usize,
        budget: &Budget,
    ) -> Option<(Self, Fragments)> {
        let budget = &budget.holding(size_of_val(faces));
        let contacts = Contacts::all(faces, budget).await.ok()?;
        if budget.is_spent() {
            return None;
        }
        let mut tree = build::divide(faces, &contacts, extra_cuts, budget).await?;
        let intersections = contacts.intersections;
        drop(contacts);
        tree.cells.shrink_to_fit();
        let pieces = tree.pieces();
        let piece_count = pieces.len();
        let welding = budget.holding(tree.memory_bytes() + bytes_of(&pieces));
        let fragments = weld(faces, &pieces, &welding).await;
        // The pieces are most of the memory, so they go before the nodes come.
        drop(pieces);
        let cells = tree.into_cells();
        budget.report_memory(bytes_of(&cells) + fragments.memory_bytes());
        budget.checkpoint().await;
        let uncut = faces.iter().filter(|face| face.has_area()).count();
        let biased = faces
            .windows(2)
            .any(|pair| pair[0].depth_bias != pair[1].depth_bias);
        let mut bsp = Self {
            planes: cells.iter().map(|cell| cell.plane).collect(),
            nodes: link(&cells, &fragments),
            ties: Vec::with_capacity(fragments.triangles.len()),
            depth_biases: if biased {
                faces.iter().map(|face| face.depth_bias).collect()
            } else {
                Vec::new()
            },
            counts: Counts {
                triangles: faces.len(),
                fragments: fragments.triangles.len(),
                piercings: intersections,
                cycles: 0,
                cuts: piece_count - uncut,
            },
        };
        budget.checkpoint().await;
        drop(cells);
        budget.report_memory(bsp.memory_bytes() + fragments.memory_bytes());
        let count = bsp.planes.len();
        let rank_ties = |nodes: Range<usize>| {
            for node in nodes {
                for fragment in bsp.own(node) {
                    let index = fragments.triangles[fragment as usize].face;
                    let face = &faces[index as usize];
                    let aligned = face.plane.normal.dot(bsp.planes[node].normal) > 0.0;
                    bsp.ties
                        .push(index << 1 | u32::from(face.tie_rank(aligned).turned_away));
                }
            }
        };
        budget.in_steps(count, rank_ties).await;
        Some((bsp, fragments))
    }

    fn fragments_of(&self, nodes: Range<usize>) -> Range<u32> {
        self.nodes[nodes.start].first_fragment..self.nodes[nodes.end].first_fragment
    }

    /// The fragments that lie in a node's plane.
    fn own(&self, node: usize) -> Range<u32> {
        self.fragments_of(node..node + 1)
    }

    /// The nodes on the far and on the near side of a node's plane.
    fn far_and_near(&self, node: usize, eye_in_front: bool) -> [Range<usize>; 2] {
        let Node { front, end, .. } = self.nodes[node];
        let (back, front) = (node + 1..front as usize, front as usize..end as usize);
        if eye_in_front {
            [back, front]
        } else {
            [front, back]
        }
    }

    /// Whether fragments of several faces lie in a node's plane.
    #[inline]
    fn has_ties(&self, node: usize) -> bool {
        let own = self.own(node);
        self.ties[own.start as usize..own.end as usize]
            .windows(2)
            .any(|pair| pair[0] != pair[1])
    }

    fn tie_rank(&self, fragment: u32, eye_in_front: bool) -> TieRank {
        let tie = self.ties[fragment as usize];
        TieRank {
            depth_bias: self
                .depth_biases
                .get(tie as usize >> 1)
                .copied()
                .unwrap_or_default(),
            turned_away: (tie & 1 == 1) == eye_in_front,
            index: tie >> 1,
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.planes[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.ties[..])
            + size_of_val(&self.depth_biases[..])
    }
}

/// Works out the links between cells that are listed depth first.
fn link(cells: &[build::Cell], fragments: &Fragments) -> Vec<Node> {
    let mut pieces = 0;
    let mut nodes = Vec::with_capacity(cells.len() + 1);
    for own in cells.iter().map(|cell| cell.pieces as usize).chain([0]) {
        let first_fragment = fragments.of_pieces(pieces..pieces).start;
        nodes.push(Node {
            front: 0,
            end: 0,
            first_fragment,
        });
        pieces += own;
    }
    for (index, cell) in cells.iter().enumerate().rev() {
        let mut next = index as u32 + 1;
        let [front, end] = cell.has_children.map(|has_child| {
            if has_child {
                next = nodes[next as usize].end;
            }
            next
        });
        (nodes[index].front, nodes[index].end) = (front, end);
    }
    nodes
}
