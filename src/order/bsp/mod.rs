//! A binary space partitioning (BSP) tree: cuts that are made once, and give an order for every view.
//!
//! Each node has a plane, the fragments that lie in it, and a subtree on either side. Drawing the
//! far side, the node and then the near side is right from any eye.
//! Building takes many frames, but each view then costs little, so it suits meshes that stay still.
//!
//! The same dividing also serves a single view, as [`Splitting`]. That chooses its planes quickly and
//! keeps no tree, so it suits meshes that move.
//!
//! | Step | For every view | For one view |
//! |---|---|---|
//! | the whole | this file | `one_view` |
//! | what is known about each face | | `face_table`, `layer` |
//! | faces that coincide, which `coplanar` then flattens | `order::contacts` | `coinciding` |
//! | the choice of a plane | `search`, `rating` | `quick_choice` |
//! | dividing a `problem` | `build` shares the subtrees among threads, and each has a `divider` | the same |
//! | a camera's order | `traversal` updates it, and `insertion` fits moving pieces in | |

mod build;
mod coinciding;
mod coplanar;
mod divider;
mod face_table;
mod insertion;
mod layer;
mod one_view;
mod problem;
mod quick_choice;
mod rating;
mod search;
mod split_input;
#[cfg(test)]
mod tests;
mod traversal;

use std::ops::Range;

use super::{Contacts, Counts};
use crate::{
    Limit,
    geometry::{Face, Fragments, Plane, TieRank},
    work::{Budget, bytes_of},
};
use build::Builder;
pub(super) use coinciding::may_coincide;
use coplanar::coplanar_groups;
use divider::Cell;
pub(crate) use insertion::DynamicPiece;
pub(crate) use one_view::Splitting;
use problem::{Goal, Problem};
pub(crate) use split_input::SplitInput;
pub(crate) use traversal::BspOrder;

/// Everyday models take one or two cuts a triangle. Far more is a sign of quadratic growth.
const CUTS_PER_TRIANGLE: usize = 3;
/// An intersection is cut whatever the method.
const CUTS_PER_INTERSECTION: usize = 8;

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
        let (intersections, count) = (contacts.intersections, faces.len());
        let most_cuts = (CUTS_PER_TRIANGLE * count + CUTS_PER_INTERSECTION * intersections)
            .min(Limit::Pieces.for_triangles(count).most());
        let coplanar_groups = coplanar_groups(faces, &contacts.coinciding);
        drop(contacts);
        let problem = Problem {
            goal: Goal::EveryView,
            faces,
            coplanar_groups: &coplanar_groups,
            pieces: Limit::Pieces
                .at_most(most_cuts.saturating_add(extra_cuts))
                .meter(),
            comparisons: Limit::Comparisons.for_triangles(count).meter(),
        };
        let (mut builder, dividing) = (
            Builder::default(),
            budget.holding(bytes_of(&coplanar_groups)),
        );
        if builder.divide(&problem, |_| true, &dividing).await != Ok(true) {
            return None;
        }
        drop(coplanar_groups);
        builder.shrink();
        let (fragments, cuts) = (builder.weld(faces, budget).await, builder.cut_count());
        let cells = builder.into_cells();
        budget.report_memory(bytes_of(&cells) + fragments.memory_bytes());
        budget.checkpoint().await;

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
                cuts,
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
            stack_position: 0,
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
fn link(cells: &[Cell], fragments: &Fragments) -> Vec<Node> {
    let mut pieces = 0;
    let mut nodes = Vec::with_capacity(cells.len() + 1);
    for own in cells.iter().map(|cell| cell.polygons as usize).chain([0]) {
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
