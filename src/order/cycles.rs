//! Cuts the pieces of one strongly connected component until they have an order.
//!
//! A depth-first walk paints each piece once all behind it are painted. When it meets its own
//! path, it cuts one piece of that cycle along the outline of a neighbour in the cycle.
//!
//! That ends: every cut lies on the outline of an uncut piece, and there are finitely many. And
//! if no outline in a cycle cuts any neighbour, all its pieces cover the same rays. Along one ray
//! there is no cycle except among ties, so then a link may be dropped. A link between
//! pieces that only touch is dropped at once, since cutting around it would shave off slivers.

use std::cell::LazyCell;

use rustc_hash::FxHashMap;

use super::{
    Graph, ViewedFaces,
    occlusion::{Silhouette, Strength},
};
use crate::{
    Error,
    error::Meter,
    geometry::{Clipped, Piece, Plane, Side, clip},
    work::{Budget, BudgetCheck, bytes_of},
};

/// Links that are copied between checks of the budget.
const STRIDE: usize = 2048;

pub(crate) struct OrderedPieces {
    /// Back to front.
    pub pieces: Vec<Piece>,
    pub cycles: usize,
}

/// What takes over a component when greedy cutting goes on for too long.
#[derive(Clone, Copy)]
pub(crate) struct Fallback {
    /// A component of m pieces may take this many times m^(7/4) cuts, or as many as the limit on
    /// pieces leaves, if those are fewer.
    pub cut_factor: f64,
    pub procedure: CycleCutter,
}

/// Cuts disjoint pieces until they have an order. `None` if the budget is spent.
type CycleCutter = fn(&ViewedFaces, &[Piece], &Budget) -> Result<Option<OrderedPieces>, Error>;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Waiting,
    /// At this place on the walk's path.
    OnPath(usize),
    /// Painted, or replaced by its halves.
    Gone,
}

struct Node {
    piece: Piece,
    edge_planes: Vec<Plane>,
    state: State,
    /// Links may still name nodes that are gone.
    behind: Vec<u32>,
    in_front: Vec<u32>,
}

struct CutGraph<'a> {
    viewed: &'a ViewedFaces<'a>,
    nodes: Vec<Node>,
    path: Vec<u32>,
}

/// What the cutting of all components of one view shares.
pub(crate) struct GreedyCutting<'a> {
    pub viewed: &'a ViewedFaces<'a>,
    /// Is charged for every cut.
    pub allowed: &'a Meter,
    pub fallback: Fallback,
    pub budget: &'a Budget,
}

impl GreedyCutting<'_> {
    /// Cuts and orders the `members` of `pieces`, which `graph` links. `None` if the budget is spent.
    pub(crate) async fn cut(
        &self,
        pieces: &[Piece],
        graph: &Graph,
        members: &[u32],
    ) -> Result<Option<OrderedPieces>, Error> {
        let Self {
            viewed,
            allowed,
            fallback,
            budget,
        } = *self;
        let Some(mut cut_graph) = CutGraph::new(viewed, pieces, graph, members, budget) else {
            return Ok(None);
        };
        let mut ordered = OrderedPieces {
            pieces: Vec::new(),
            cycles: 0,
        };
        let (mut root, mut spent, mut next_report) = (0, 0, 0);
        let most_cuts = fallback.cut_factor * (members.len() as f64).powf(1.75);
        while let Some(cycle) = cut_graph.paint_until_cycle(&mut root, &mut ordered.pieces) {
            budget.checkpoint().await;
            spent += 1;
            let is_at_limit = allowed.spend(1).is_err();
            ordered.cycles += usize::from(cut_graph.break_cycle(&cycle));
            // Counting visits every node, so it is done only when they have grown by an eighth.
            if cut_graph.nodes.len() > next_report {
                next_report = cut_graph.nodes.len() * 9 / 8 + 1024;
                budget.report_memory(cut_graph.memory_bytes() + bytes_of(&ordered.pieces));
            }
            let hands_over = is_at_limit || ordered.cycles as f64 > most_cuts;
            // The fallback is too slow for any deadline.
            if budget.is_spent() || hands_over && budget.deadline().is_set() {
                return Ok(None);
            }
            if hands_over {
                allowed.refund(spent);
                drop((cut_graph, ordered));
                let uncut: Vec<Piece> = members
                    .iter()
                    .map(|&member| pieces[member as usize].clone())
                    .collect();
                return (fallback.procedure)(viewed, &uncut, budget);
            }
        }
        Ok(Some(ordered))
    }
}

impl<'a> CutGraph<'a> {
    /// `None` if the budget is spent.
    fn new(
        viewed: &'a ViewedFaces,
        pieces: &[Piece],
        graph: &Graph,
        members: &[u32],
        budget: &Budget,
    ) -> Option<Self> {
        if budget.is_spent() {
            return None;
        }
        let mut check = BudgetCheck::every(STRIDE, budget);
        let mut cut_graph = Self {
            viewed,
            nodes: Vec::new(),
            path: Vec::new(),
        };
        let local: FxHashMap<u32, u32> = members
            .iter()
            .take_while(|_| !check.is_spent_after(8))
            .map(|&member| (member, cut_graph.add(pieces[member as usize].clone())))
            .collect();
        for (front, &member) in (0..).zip(members) {
            if check.is_spent_after(graph.behind(member).len()) {
                return None;
            }
            let mut behind: Vec<u32> = graph
                .behind(member)
                .iter()
                .filter_map(|back| local.get(back).copied())
                .collect();
            behind.sort_unstable();
            behind.dedup();
            behind
                .into_iter()
                .for_each(|back| cut_graph.link(front, back));
        }
        Some(cut_graph)
    }

    fn memory_bytes(&self) -> usize {
        let lists = |node: &Node| {
            bytes_of(&node.edge_planes) + bytes_of(&node.behind) + bytes_of(&node.in_front)
        };
        bytes_of(&self.nodes) + self.nodes.iter().map(lists).sum::<usize>()
    }

    fn add(&mut self, piece: Piece) -> u32 {
        let mut edge_planes = Vec::with_capacity(piece.corner_count());
        self.viewed.add_edge_planes(&piece, &mut edge_planes);
        self.nodes.push(Node {
            piece,
            edge_planes,
            state: State::Waiting,
            behind: Vec::new(),
            in_front: Vec::new(),
        });
        self.nodes.len() as u32 - 1
    }

    fn link(&mut self, front: u32, back: u32) {
        self.nodes[front as usize].behind.push(back);
        self.nodes[back as usize].in_front.push(front);
    }

    fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    fn live<'b>(&'b self, nodes: &'b [u32]) -> impl Iterator<Item = u32> + 'b {
        nodes
            .iter()
            .copied()
            .filter(|&node| self.node(node).state != State::Gone)
    }

    fn silhouette(&self, node: u32) -> Silhouette<'_> {
        let Node {
            piece, edge_planes, ..
        } = self.node(node);
        Silhouette {
            piece,
            edge_planes,
            slack: self.viewed.slack(piece),
        }
    }

    /// Returns a cycle in which each node has the next behind it, or `None` when all is painted.
    fn paint_until_cycle(
        &mut self,
        root: &mut usize,
        painted: &mut Vec<Piece>,
    ) -> Option<Vec<u32>> {
        loop {
            let Some(&top) = self.path.last() else {
                *root += self.nodes[*root..]
                    .iter()
                    .position(|node| node.state != State::Gone)?;
                self.enter(*root as u32);
                continue;
            };
            let Some(&next) = self.node(top).behind.last() else {
                self.path.pop();
                painted.push(self.remove(top).piece);
                continue;
            };
            match self.node(next).state {
                State::Waiting => self.enter(next),
                State::OnPath(place) => return Some(self.short_cycle(place)),
                State::Gone => drop(self.nodes[top as usize].behind.pop()),
            }
        }
    }

    fn enter(&mut self, node: u32) {
        self.nodes[node as usize].state = State::OnPath(self.path.len());
        self.path.push(node);
    }

    fn remove(&mut self, node: u32) -> Node {
        let node = &mut self.nodes[node as usize];
        node.state = State::Gone;
        Node {
            piece: node.piece.clone(),
            edge_planes: std::mem::take(&mut node.edge_planes),
            state: State::Gone,
            behind: std::mem::take(&mut node.behind),
            in_front: std::mem::take(&mut node.in_front),
        }
    }

    /// The cycle that the path closes from `start` on, shortened until it has no chord. Only then
    /// do the two neighbours of a piece lie apart, so that one cut can come between them.
    fn short_cycle(&self, start: usize) -> Vec<u32> {
        let mut cycle = self.path[start..].to_vec();
        loop {
            let places: FxHashMap<u32, usize> = cycle.iter().copied().zip(0..).collect();
            let count = cycle.len();
            let links = cycle.iter().enumerate().flat_map(|(from, &node)| {
                let targets = self
                    .node(node)
                    .behind
                    .iter()
                    .filter_map(|back| places.get(back));
                targets.map(move |&to| ((from + count - to) % count + 1, to))
            });
            match links.min() {
                Some((length, first)) if length < count => {
                    cycle.rotate_left(first);
                    cycle.truncate(length);
                }
                _ => return cycle,
            }
        }
    }

    /// Returns whether that took a cut.
    fn break_cycle(&mut self, cycle: &[u32]) -> bool {
        let count = cycle.len();
        let links = (0..count).map(|at| {
            let [front, back] = [cycle[at], cycle[(at + 1) % count]];
            (
                self.viewed
                    .strength(&self.silhouette(front), &self.silhouette(back)),
                front,
                back,
            )
        });
        let Some((weakest, front, back)) = links.min() else {
            return false;
        };
        let cuts = (0..count)
            .filter(|_| weakest > Strength::Contact)
            .flat_map(|at| {
                self.cuts_of(
                    cycle[at],
                    [cycle[(at + count - 1) % count], cycle[(at + 1) % count]],
                )
            });
        let may_be_cut =
            |node: u32| self.viewed.faces[self.node(node).piece.face as usize].may_be_cut;
        let Some(cut) = cuts.max_by_key(|cut| (may_be_cut(cut.node), cut.score)) else {
            self.leave_path_from(front);
            self.nodes[front as usize]
                .behind
                .retain(|&node| node != back);
            self.nodes[back as usize]
                .in_front
                .retain(|&node| node != front);
            return false;
        };
        self.apply(cut);
        true
    }

    /// The ways to cut `node` along an edge plane of one of its two neighbours in a cycle.
    fn cuts_of(&self, node: u32, neighbours: [u32; 2]) -> impl Iterator<Item = Cut> {
        let own = self.silhouette(node);
        let (piece, slack) = (own.piece, own.slack);
        let shared_with =
            move |other: u32| clip(self.node(other).piece.points(), own.edge_planes, 0.0);
        let with_neighbours = neighbours.map(shared_with);
        let with_links = LazyCell::new(move || {
            let Node {
                behind, in_front, ..
            } = self.node(node);
            [behind, in_front].map(|others| self.live(others).map(shared_with).collect::<Vec<_>>())
        });
        let edge_planes = neighbours
            .into_iter()
            .flat_map(|neighbour| &self.node(neighbour).edge_planes);
        edge_planes.filter_map(move |edge_plane| {
            (piece.side(edge_plane, slack) == Side::Both).then_some(())?;
            let side = |shared: &Clipped| edge_plane.reach(shared.iter().copied()).side(slack);
            let separates = matches!(
                with_neighbours.each_ref().map(side),
                [Side::Front, Side::Back] | [Side::Back, Side::Front]
            );
            let tally = |shares: &Vec<Clipped>| {
                shares.iter().map(side).fold([0, 0], |[front, back], side| {
                    [
                        front + usize::from(side == Side::Front),
                        back + usize::from(side == Side::Back),
                    ]
                })
            };
            let parted = separates.then(|| {
                let [behind, in_front] = with_links.each_ref().map(tally);
                behind[0] * in_front[1] + behind[1] * in_front[0]
            });
            Some(Cut {
                node,
                edge_plane: *edge_plane,
                score: parted,
            })
        })
    }

    fn leave_path_from(&mut self, node: u32) {
        if let State::OnPath(place) = self.node(node).state {
            for left in self.path.drain(place..) {
                self.nodes[left as usize].state = State::Waiting;
            }
        }
    }

    /// Replaces a piece by its halves, each with the links to what it still overlaps.
    fn apply(
        &mut self,
        Cut {
            node, edge_plane, ..
        }: Cut,
    ) {
        let own = self.silhouette(node);
        let Ok(halves) = own.piece.split(&edge_plane, own.slack) else {
            return;
        };
        self.leave_path_from(node);
        let whole = self.remove(node);
        for half in [halves.front, halves.back] {
            let half = self.add(half);
            let overlapping = |nodes: &[u32]| -> Vec<u32> {
                let own = self.silhouette(half);
                self.live(nodes)
                    .filter(|&other| self.viewed.overlap(&own, &self.silhouette(other)))
                    .collect()
            };
            let (behind, in_front) = (overlapping(&whole.behind), overlapping(&whole.in_front));
            behind.into_iter().for_each(|back| self.link(half, back));
            in_front
                .into_iter()
                .for_each(|front| self.link(front, half));
        }
    }
}

struct Cut {
    node: u32,
    edge_plane: Plane,
    /// If the cut breaks the cycle: how many paths through the piece it interrupts.
    score: Option<usize>,
}
