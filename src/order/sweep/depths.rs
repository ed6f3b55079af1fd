//! The sweep itself: places the nodes from far to near, each after those that are linked behind it.
//!
//! Only nodes whose depth ranges overlap have links. All others are in order as long as each is placed
//! at a depth within its own range. A link can force a node to be placed earlier than that, and the
//! node is then called *pulled*. It searches for the unplaced nodes behind it, which are pulled too.

use super::nodes::Nodes;
use crate::{
    Error, Limit,
    geometry::{Aabb, KeySort, Keyed, LANES},
    order::{Graph, Placed, Walk, weakest_links::order_dropping_weakest_links},
    work::{Budget, BudgetCheck, bytes_of},
};

/// Nodes or links between checks of the budget.
const STRIDE: usize = 2048;
/// With a deadline, pulled nodes find at most this many others for each node that there is.
const FINDS_PER_NODE: usize = 8;
/// A search for what is behind a pulled node takes about as long as following this many links.
const SEARCH_COST: usize = 64;

/// Whether a graph has too many links to go through them after the deadline. Everyday scenes have
/// about five for each node. Long, thin triangles in cycles have dozens, and no order of those is
/// much better than a sort by depth unless they are cut.
pub(super) fn is_dense(nodes: usize, links: usize) -> bool {
    links > 8192 + 8 * nodes
}

#[derive(Default)]
pub(super) struct Depths {
    pub walk: Walk,
    /// For each node, the depth at which it is placed unless it is pulled.
    pub sort_depths: Vec<f32>,
    /// Pulled nodes for which there was no time to search what is behind them.
    pub skipped_searches: usize,
    /// For each node, the least and the greatest depth of its box.
    ranges: Vec<[f32; 2]>,
    /// Of the presorted parts and the pieces.
    boxes: Vec<Aabb>,
    graph: Graph,
    presorted_links: Vec<[u32; 2]>,
    roots: KeySort,
    found: Vec<u32>,
}

impl Depths {
    /// Returns false if it gave up for lack of time. There is then no order until
    /// [`sort_without_links`](Self::sort_without_links) is called.
    pub(super) async fn sweep(&mut self, nodes: Nodes<'_>, budget: &Budget) -> Result<bool, Error> {
        let links = nodes.exact_pairs.link_count()
            + nodes.presorted.links.len()
            + nodes.presorted.slot_links.len();
        let is_dense = is_dense(nodes.count(), links);
        if is_dense && budget.is_spent() {
            return Ok(false);
        }
        self.measure(nodes);
        self.link(nodes);
        budget.checkpoint().await;
        self.sort_nodes(nodes);
        self.walk.begin(nodes.count());
        self.skipped_searches = 0;
        let allowed = Limit::Overlaps.for_triangles(nodes.count());
        let (mut finds, mut most_finds) = (0, allowed.most());
        if budget.deadline().is_set() {
            most_finds = most_finds.min(STRIDE + FINDS_PER_NODE * nodes.count());
        }
        let (mut check, mut gives_up) = (BudgetCheck::every(STRIDE, budget), false);
        for roots in self.roots.entries.chunks(STRIDE) {
            budget.checkpoint().await;
            for root in roots {
                self.walk.place(root.item(), |node, placed, behind| {
                    let (linked, start) = (self.graph.behind(node), behind.len());
                    let is_late = check.is_spent_after(linked.len());
                    gives_up = finds > most_finds || is_late && is_dense;
                    if gives_up {
                        return;
                    }
                    behind.extend(linked.iter().filter(|&&back| !placed.contains(back)));
                    let is_pulled = self.ranges[node as usize][1] < root.depth();
                    if is_late {
                        // Pulling the farthest first makes up for most of the searches.
                        let by_depth =
                            |&back: &u32| Keyed::by_depth(self.sort_depths[back as usize], back);
                        behind[start..].sort_unstable_by_key(by_depth);
                        self.skipped_searches += usize::from(is_pulled);
                    } else if is_pulled {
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
                if gives_up {
                    return allowed.check(finds).map(|()| false);
                }
            }
        }
        allowed.check(finds)?;
        Ok(true)
    }

    /// Orders the nodes by depth alone.
    pub(super) fn sort_without_links(&mut self, nodes: Nodes) {
        self.measure(nodes);
        self.sort_nodes(nodes);
        self.walk.begin(nodes.count());
        let sorted = self.roots.entries.iter().map(|root| root.item());
        self.walk.order.extend(sorted);
    }

    /// Orders the members of a cyclic component without cutting them, and returns their indices in
    /// `members`. A sort by depth would break very many links, so only a dense component gets one.
    pub(super) fn order_uncut(
        &self,
        nodes: Nodes,
        members: &[u32],
        links: &[[u32; 2]],
    ) -> Vec<u32> {
        if is_dense(members.len(), links.len()) {
            let mut order: Vec<u32> = (0..members.len() as u32).collect();
            order.sort_unstable_by_key(|&at| {
                Keyed::by_depth(self.sort_depths[members[at as usize] as usize], at)
            });
            return order;
        }
        let boxes: Vec<Aabb> = members
            .iter()
            .map(|&node| box_of(node, nodes, &self.boxes))
            .collect();
        order_dropping_weakest_links(members.len(), links, |[a, b]| {
            let Aabb { least, most } = boxes[a as usize].intersection(&boxes[b as usize]);
            // The screen is at most a few units across.
            ((most.x - least.x) * (most.y - least.y) * 1e8) as u32
        })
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
        let presorted = nodes
            .presorted
            .boxes
            .iter()
            .map(|own| (own, own.least.z.midpoint(own.most.z)));
        let pieces = nodes.exact_pairs.pieces.iter();
        self.boxes.clear();
        for (bounds, depth) in presorted.chain(pieces.map(|piece| (&piece.bounds, piece.depth))) {
            self.sort_depths.push(depth);
            self.boxes.push(*bounds);
            self.ranges.push([bounds.least.z, bounds.most.z]);
        }
    }

    fn link(&mut self, nodes: Nodes) {
        let (first, links) = (nodes.numbering.first_presorted, &mut self.presorted_links);
        links.clear();
        links.extend(
            nodes
                .presorted
                .links
                .iter()
                .map(|link| link.map(|entry| first + entry)),
        );
        for &(entry, slot, is_in_front) in &nodes.presorted.slot_links {
            let link = |node| {
                if is_in_front {
                    [first + entry, node]
                } else {
                    [node, first + entry]
                }
            };
            links.extend(nodes.in_slot(slot).map(link));
        }
        let all = nodes.exact_pairs.links().chain(&*links);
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
            + bytes_of(&self.presorted_links)
            + bytes_of(&self.found)
    }
}

/// Of any node but an inactive triangle, which has no links.
#[inline]
fn box_of(node: u32, nodes: Nodes, boxes: &[Aabb]) -> Aabb {
    match node.checked_sub(nodes.numbering.first_presorted) {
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
        found.clear();
        self.nodes.presorted.tree.find(&region_behind, found);
        let presorted = found
            .iter()
            .map(|entry| self.nodes.numbering.first_presorted + entry);
        behind.extend(presorted.filter(is_waiting));
        behind.len() - before
    }
}
