//! The sweep itself: places the nodes from far to near, each after those that are linked behind it.
//!
//! Only nodes whose depth ranges overlap have links. All others are in order as long as each is placed
//! at a depth within its own range. A link can force a node to be placed earlier than that, and the
//! node is then called *pulled*. It searches for the unplaced nodes behind it, which are pulled too.

use super::nodes::Nodes;
use crate::{
    Error, Limit,
    geometry::{Aabb, KeySort, Keyed, LANES},
    order::{Graph, Placed, Walk},
    work::{Budget, BudgetCheck, bytes_of},
};

/// Nodes or links between checks of the budget.
const STRIDE: usize = 2048;
/// A search for what is behind a pulled node takes about as long as following this many links.
const SEARCH_COST: usize = 64;

#[derive(Default)]
pub(super) struct Depths {
    pub walk: Walk,
    /// For each node, the depth at which it is placed unless it is pulled.
    sort_depths: Vec<f32>,
    /// For each node, the least and the greatest depth of its box.
    ranges: Vec<[f32; 2]>,
    /// Of the pieces.
    boxes: Vec<Aabb>,
    graph: Graph,
    roots: KeySort,
    found: Vec<u32>,
}

impl Depths {
    pub(super) async fn sweep(&mut self, nodes: Nodes<'_>, budget: &Budget) -> Result<(), Error> {
        self.measure(nodes);
        self.link(nodes);
        budget.checkpoint().await;
        self.sort_nodes(nodes);
        self.walk.begin(nodes.count());
        let allowed = Limit::Overlaps.for_triangles(nodes.count());
        let (mut finds, mut check) = (0, BudgetCheck::every(STRIDE, budget));
        for roots in self.roots.entries.chunks(STRIDE) {
            budget.checkpoint().await;
            for root in roots {
                self.walk.place(root.item(), |node, placed, behind| {
                    let linked = self.graph.behind(node);
                    if check.is_spent_after(linked.len()) || finds > allowed.most() {
                        return;
                    }
                    behind.extend(linked.iter().filter(|&&back| !placed.contains(back)));
                    if self.ranges[node as usize][1] < root.depth() {
                        let pull = Pull {
                            nodes,
                            ranges: &self.ranges,
                            boxes: &self.boxes,
                            placed,
                        };
                        let found = pull.add_behind(node, root.depth(), &mut self.found, behind);
                        finds += found;
                        check.is_spent_after(SEARCH_COST + found);
                    }
                });
                allowed.check(finds)?;
                if check.was_spent() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Whether a link between two nodes was made in `f64`, and so needs no second look.
    pub(super) fn is_certain(&self, nodes: Nodes, link: [u32; 2]) -> bool {
        let [front, back] = link.map(|node| self.ranges[node as usize]);
        link.iter().any(|&node| node >= nodes.numbering.first_piece) && back[0] <= front[1]
    }

    fn measure(&mut self, nodes: Nodes) {
        self.sort_depths.clear();
        self.ranges.clear();
        for block in &nodes.neighbours.tree.leaves {
            self.ranges
                .extend((0..LANES).map(|lane| [block.least[2][lane], block.most[2][lane]]));
            self.sort_depths
                .extend(block.items.iter().map(|&triangle| match triangle {
                    u32::MAX => 0.0,
                    _ => nodes.triangles.depth(triangle),
                }));
        }
        (self.sort_depths).extend(
            nodes
                .triangles
                .inactive
                .iter()
                .map(|&inactive| nodes.triangles.depth(inactive)),
        );
        self.ranges
            .resize(self.sort_depths.len(), [f32::MIN, f32::MAX]);
        self.boxes.clear();
        for piece in nodes.exact_pairs.pieces.iter() {
            self.sort_depths.push(piece.depth);
            self.boxes.push(piece.bounds);
            self.ranges
                .push([piece.bounds.least.z, piece.bounds.most.z]);
        }
    }

    fn link(&mut self, nodes: Nodes) {
        let all = nodes.exact_pairs.links();
        self.graph.refill(nodes.count(), all.clone());
        // Delaying a node until those behind it are placed saves pulling them.
        all.for_each(|&[front, back]| {
            let (sort_depth, earliest) = (
                &mut self.sort_depths[front as usize],
                self.ranges[back as usize][1],
            );
            *sort_depth = sort_depth.min(earliest).max(self.ranges[front as usize][0]);
        });
    }

    fn sort_nodes(&mut self, nodes: Nodes) {
        let (roots, numbering) = (&mut self.roots.entries, nodes.numbering);
        let root = |node: u32| Keyed::by_depth(self.sort_depths[node as usize], node);
        roots.clear();
        for slot in (0..numbering.first_inactive)
            .filter(|&slot| nodes.neighbours.triangle_in(slot).is_some())
        {
            nodes.in_slot(slot).for_each(|node| roots.push(root(node)));
        }
        roots.extend((numbering.first_inactive..numbering.first_piece).map(root));
        self.roots.sort();
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.walk.memory_bytes()
            + bytes_of(&self.sort_depths)
            + bytes_of(&self.ranges)
            + bytes_of(&self.boxes)
            + self.graph.memory_bytes()
            + self.roots.memory_bytes()
            + bytes_of(&self.found)
    }
}

/// Of any node but an inactive triangle, which has no links.
#[inline]
fn box_of(node: u32, nodes: Nodes, boxes: &[Aabb]) -> Aabb {
    match node.checked_sub(nodes.numbering.first_piece) {
        Some(at) => boxes[at as usize],
        None => nodes.neighbours.bounds(node),
    }
}

struct Pull<'a> {
    nodes: Nodes<'a>,
    ranges: &'a [[f32; 2]],
    boxes: &'a [Aabb],
    placed: Placed<'a>,
}

impl Pull<'_> {
    /// Adds the unpainted nodes whose boxes lie wholly behind that of `node`, and returns how many
    /// were looked at. All that start beyond `depth` are painted.
    #[cold]
    fn add_behind(
        &self,
        node: u32,
        depth: f32,
        found: &mut Vec<u32>,
        behind: &mut Vec<u32>,
    ) -> usize {
        let Aabb { least, most } = box_of(node, self.nodes, self.boxes);
        let region_behind = Aabb {
            least: least.with_z(most.z),
            most: most.with_z(depth),
        };
        let is_waiting =
            |&other: &u32| !self.placed.contains(other) && self.ranges[other as usize][0] > most.z;
        let before = behind.len();
        found.clear();
        self.nodes.neighbours.tree.find_slots(&region_behind, found);
        for &slot in found
            .iter()
            .filter(|&&slot| self.ranges[slot as usize][1] > most.z)
        {
            let waiting = self.nodes.in_slot(slot).filter(is_waiting);
            behind.extend(waiting.filter(|&other| {
                other == slot || box_of(other, self.nodes, self.boxes).meets(&region_behind)
            }));
        }
        behind.len() - before
    }
}
