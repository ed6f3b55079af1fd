//! Paints the pieces from far to near, each after those that are behind it.
//!
//! Only nodes whose ranges of depth overlap have links. All others are in order as long as each is painted at
//! a depth within its own range. A link can *pull* a node to an earlier turn than that, and it then looks up
//! what else is behind it.
//!
//! Links join whole nodes. Whether one holds for two of their pieces is worked out only when the walk gets
//! there, since by then most of what is behind has been painted.

use std::{cell::LazyCell, ops::Range, time::Duration};

use super::{
    ScreenInput,
    cycles::{self, Remedy, Step},
    faults::{Fault, FaultKind, WRONG_IF_SORTED},
    links::{Link, LinkKind},
    nodes::Nodes,
    pieces::{PieceId, Pieces},
    polygon::{NEGLIGIBLE_WIDTH, Polygon},
};
use crate::{
    Error, Limit,
    geometry::{Aabb, BoxTree, Keyed, Remaining},
    work::{Budget, bytes_of},
};

/// Links that are followed between checks of the budget and the limits.
const STRIDE: usize = 4096;
/// A lookup or a cycle takes about as long as following this many.
const SEARCH_COST: usize = 32;
/// The least that following a link takes on a desktop.
const MIN_LINK_COST: Duration = Duration::from_nanos(5);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Waiting,
    OnPath,
    /// It was on the path when a cycle was broken, and waits again.
    Interrupted,
    /// It has halves, of which some part is not painted yet.
    Cut,
    Painted,
}

/// A piece that waits for what is behind it.
#[derive(Clone, Copy)]
struct Frame {
    piece: PieceId,
    /// Where its links start among those that are pending. It follows the last of them.
    first_link: usize,
}

/// What the earlier stages have found.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub input: &'a ScreenInput<'a>,
    pub nodes: &'a Nodes,
    pub tree: &'a BoxTree,
}

#[derive(Default)]
pub(super) struct Walk {
    /// Back to front.
    pub order: Vec<PieceId>,
    pub faults: Vec<Fault>,
    pub cycles: usize,
    states: Vec<State>,
    path: Vec<Frame>,
    /// The links that the frames of the path have still to follow. Here they may lead to pieces.
    pending: Vec<Link>,
    /// The pieces of the node whose turn it is, and the depth of that turn.
    roots: Vec<PieceId>,
    depth: f32,
    /// For a piece that was interrupted, its links in `saved`.
    progress: Vec<Range<u32>>,
    saved: Vec<Link>,
    work: usize,
    /// It is brought up to date only for a lookup, with the pieces that were finished since the last.
    unpainted: Remaining,
    finished: Vec<PieceId>,
    has_looked_up: bool,
    found: Vec<u32>,
    cycle: Vec<Step>,
}

impl Walk {
    /// `turns` has all nodes, by falling depth. Returns false if it gave up, since a walk that skips its lookups
    /// and cycles to save time is far worse than a sort.
    ///
    /// It gives up once the budget is spent and it has done more than fits in `time_given`. By the clock alone,
    /// the picture would flip whenever the system held the thread up.
    pub(super) async fn run(
        &mut self,
        scene: Scene<'_>,
        pieces: &mut Pieces,
        turns: &[Keyed],
        time_given: Duration,
        budget: &Budget,
    ) -> Result<bool, Error> {
        self.begin(pieces);
        let [max_pieces, max_links, max_work] =
            [Limit::Pieces, Limit::Overlaps, Limit::Comparisons]
                .map(|limit| limit.for_triangles(scene.nodes.count()));
        let mut turns = turns.iter();
        while !self.advance(scene, pieces, &mut turns) {
            max_pieces.check(pieces.cut_count)?;
            max_links.check(self.saved.len().max(pieces.links.all.len()))?;
            max_work.check(self.work)?;
            budget.checkpoint().await;
            if MIN_LINK_COST * self.work as u32 > time_given && budget.is_spent() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn begin(&mut self, pieces: &Pieces) {
        let state = |id| pieces.cut_of(id).map_or(State::Waiting, |_| State::Cut);
        self.states.clear();
        (self.states).extend((0..pieces.count() as PieceId).map(state));
        self.progress.clear();
        self.progress.resize(pieces.count(), 0..0);
        self.finished.clear();
        self.has_looked_up = false;
        self.order.clear();
        self.faults.clear();
        self.path.clear();
        self.pending.clear();
        self.roots.clear();
        self.saved.clear();
        (self.cycles, self.work) = (0, 0);
    }

    /// Goes on for one stride. Returns whether all is painted.
    fn advance(
        &mut self,
        scene: Scene,
        pieces: &mut Pieces,
        turns: &mut std::slice::Iter<Keyed>,
    ) -> bool {
        let end = self.work + STRIDE;
        while self.work < end {
            self.work += 1;
            if let Some(&frame) = self.path.last() {
                self.step(frame, scene, pieces);
            } else if let Some(&root) = self.roots.last() {
                match self.states[root as usize] {
                    State::Waiting | State::Interrupted => self.enter(root, scene, pieces),
                    State::Cut => {
                        self.roots.pop();
                        (self.roots)
                            .extend(pieces.cut_of(root).into_iter().flat_map(|cut| cut.halves));
                    }
                    State::OnPath | State::Painted => _ = self.roots.pop(),
                }
            } else if let Some(turn) = self.paint_free_nodes(turns, pieces) {
                self.depth = turn.depth();
                self.roots.push(turn.item());
            } else {
                return true;
            }
        }
        false
    }

    /// Paints whole triangles in their turns, as most are, and stops at a node that may have to wait.
    #[inline(always)]
    fn paint_free_nodes(
        &mut self,
        turns: &mut std::slice::Iter<Keyed>,
        pieces: &Pieces,
    ) -> Option<Keyed> {
        for &turn in turns {
            let node = turn.item();
            let is_painted = |node: u32| self.states[node as usize] == State::Painted;
            if is_painted(node) {
                continue;
            }
            let links = slice(&pieces.links.all, &pieces.links.of(node));
            if pieces.get(node).is_some() || !links.iter().all(|link| is_painted(link.node)) {
                return Some(turn);
            }
            self.states[node as usize] = State::Painted;
            self.order.push(node);
            self.finished.push(node);
        }
        None
    }

    /// Paints a piece, or puts it on the path if it may have to wait.
    #[inline(always)]
    fn enter(&mut self, piece: PieceId, scene: Scene, pieces: &Pieces) {
        let first_link = self.pending.len();
        if self.states[piece as usize] == State::Interrupted {
            let links = slice(&self.saved, &self.progress[piece as usize]);
            self.work += push_waiting(&mut self.pending, links, &self.states);
        } else {
            let (node, links) = match pieces.get(piece) {
                Some(piece) => (piece.node, piece.links.clone()),
                None => (piece, pieces.links.of(piece)),
            };
            // Only a piece that another waits for can be pulled.
            if !self.path.is_empty()
                && scene.nodes.boxes[node as usize].most.z < self.depth
                && !scene.nodes.is_small(node)
            {
                // It is followed last, when little is left to find.
                let (area, kind) = (0.0, LinkKind::Lookup);
                self.pending.push(Link { node, area, kind });
            }
            self.work += push_waiting(
                &mut self.pending,
                slice(&pieces.links.all, &links),
                &self.states,
            );
        }
        if self.pending.len() == first_link {
            return self.paint(piece, pieces);
        }
        // Links back into the path are followed first, which finds the shortest cycles.
        let links = &mut self.pending[first_link..];
        let mut end = links.len();
        for at in (0..end).rev() {
            if self.states[links[at].node as usize] == State::OnPath {
                end -= 1;
                links.swap(at, end);
            }
        }
        self.states[piece as usize] = State::OnPath;
        self.path.push(Frame { piece, first_link });
    }

    /// Links a piece that was pulled to the waiting nodes whose boxes lie wholly behind that of its own node.
    fn look_up(&mut self, node: u32, outline: &Polygon, scene: Scene) {
        let ([min, max], far) = (outline.bounds(), scene.nodes.boxes[node as usize].most.z);
        if (max - min).max_element() < scene.input.thresholds.min_lookup_size {
            let (nodes, kind) = ([node; 2], FaultKind::Late);
            let pixels = WRONG_IF_SORTED * outline.area();
            return self.faults.push(Fault {
                nodes,
                pixels,
                kind,
            });
        }
        let behind = Aabb {
            least: min.extend(far).into(),
            most: max.extend(self.depth).into(),
        };
        let node_count = scene.nodes.count();
        if !std::mem::replace(&mut self.has_looked_up, true) {
            self.unpainted.reset(scene.tree, node_count);
        }
        let nodes = self
            .finished
            .drain(..)
            .filter(|&id| (id as usize) < node_count);
        nodes.for_each(|node| self.unpainted.cross_off(node));
        self.found.clear();
        (scene.tree).find_remaining(&self.unpainted, &behind, &mut self.found);
        self.work += SEARCH_COST + self.found.len();
        // The others have been compared with it.
        let distant =
            (self.found.iter()).filter(|&&other| scene.nodes.boxes[other as usize].least.z > far);
        let (area, kind) = (f32::MAX, LinkKind::Distant);
        (self.pending).extend(distant.map(|&node| Link { node, area, kind }));
    }

    #[inline(always)]
    fn paint(&mut self, mut piece: PieceId, pieces: &Pieces) {
        self.order.push(piece);
        self.states[piece as usize] = State::Painted;
        while let Some(parent) = pieces.get(piece).and_then(|piece| piece.parent)
            && let Some(cut) = pieces.cut_of(parent)
            && (cut.halves.iter()).all(|&half| self.states[half as usize] == State::Painted)
        {
            (self.states[parent as usize], piece) = (State::Painted, parent);
        }
        self.finished.push(piece);
    }

    /// Follows the links of the last frame until one leads to a piece that must come first.
    #[inline(always)]
    fn step(&mut self, frame: Frame, scene: Scene, pieces: &mut Pieces) {
        let nodes = scene.nodes;
        let front = pieces.get(frame.piece);
        // Most links are between whole triangles, and need no outline.
        let triangle = LazyCell::new(|| nodes.triangle(frame.piece));
        let outline = || front.map_or_else(|| &*triangle, |piece| &piece.polygon);
        while self.pending.len() > frame.first_link
            && let Some(link) = self.pending.pop()
        {
            let state = self.states[link.node as usize];
            if state == State::Painted {
                continue;
            }
            self.work += 1;
            if link.kind == LinkKind::Lookup {
                self.look_up(link.node, outline(), scene);
                continue;
            }
            let back = pieces.get(link.node);
            if let Some(cut) = back.and_then(|piece| piece.cut.as_ref()) {
                let [min, max] = outline().range(cut.line);
                for (node, reach) in cut.halves.into_iter().zip([-min, max]) {
                    if reach > NEGLIGIBLE_WIDTH {
                        self.pending.push(Link { node, ..link });
                    }
                }
                continue;
            }
            let mut area = link.area;
            if front.is_some()
                || back.is_some()
                || matches!(link.kind, LinkKind::Distant | LinkKind::Crossing)
            {
                let pair = [frame.piece, link.node].map(|id| pieces.node_of(id));
                let triangle = LazyCell::new(|| nodes.triangle(link.node));
                let other = back.map_or_else(|| &*triangle, |piece| &piece.polygon);
                let Some(shared) = area_in_front(pair, [outline(), other], link.kind, nodes) else {
                    continue;
                };
                area = area.min(shared);
            }
            self.pending.push(Link { area, ..link });
            if state == State::OnPath {
                return self.break_cycle(link.node, scene, pieces);
            }
            let height = self.path.len();
            self.enter(link.node, scene, pieces);
            if self.path.len() > height {
                return;
            }
        }
        self.path.pop();
        self.paint(frame.piece, pieces);
    }

    /// The last frame follows a link to `first`, which is on the path.
    #[inline(never)]
    fn break_cycle(&mut self, first: PieceId, scene: Scene, pieces: &mut Pieces) {
        let is_start = |frame: &Frame| frame.piece == first;
        let start = self.path.iter().rposition(is_start).unwrap_or_default();
        let ends = self.path[start + 1..].iter().map(|frame| frame.first_link);
        let links = ends
            .chain([self.pending.len()])
            .map(|end| self.pending[end - 1]);
        self.cycle.clear();
        (self.cycle).extend(
            self.path[start..]
                .iter()
                .zip(links)
                .map(|(frame, link)| Step {
                    piece: frame.piece,
                    link,
                }),
        );
        self.cycles += 1;
        self.work += SEARCH_COST + self.cycle.len();

        let min_width = scene.input.thresholds.min_cut_width;
        match cycles::remedy(&self.cycle, min_width, pieces, scene.nodes) {
            Remedy::Drop { step, fault } => {
                self.faults.extend(fault);
                self.unwind(start + step + 1);
                self.pending.pop();
            }
            Remedy::Cut { step, line } => {
                let piece = self.cycle[step].piece;
                self.unwind(start + step);
                pieces.cut(piece, line, scene.nodes);
                self.states[piece as usize] = State::Cut;
                // Each half goes on from where the whole was.
                let links = self.progress[piece as usize].clone();
                while self.states.len() < pieces.count() {
                    let start = self.saved.len() as u32;
                    (self.saved).extend_from_within(links.start as usize..links.end as usize);
                    self.progress.push(start..self.saved.len() as u32);
                    self.states.push(State::Interrupted);
                }
            }
        }
    }

    /// Leaves so many frames on the path. The pieces of the others wait again, with the links that they had left.
    fn unwind(&mut self, height: usize) {
        for frame in self.path.drain(height..).rev() {
            let (links, room) = (
                &self.pending[frame.first_link..],
                &mut self.progress[frame.piece as usize],
            );
            if links.len() > room.len() {
                room.start = self.saved.len() as u32;
                self.saved.extend_from_slice(links);
            } else {
                self.saved[room.start as usize..][..links.len()].copy_from_slice(links);
            }
            room.end = room.start + links.len() as u32;
            self.pending.truncate(frame.first_link);
            self.states[frame.piece as usize] = State::Interrupted;
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.order)
            + bytes_of(&self.faults)
            + bytes_of(&self.states)
            + bytes_of(&self.path)
            + bytes_of(&self.pending)
            + bytes_of(&self.progress)
            + self.unpainted.memory_bytes()
            + bytes_of(&self.saved)
            + bytes_of(&self.finished)
            + bytes_of(&self.found)
    }
}

#[inline(always)]
fn slice<'a>(links: &'a [Link], range: &Range<u32>) -> &'a [Link] {
    &links[range.start as usize..range.end as usize]
}

/// Adds the links that lead to what is not painted yet. Returns how many it looked at.
#[inline(always)]
fn push_waiting(pending: &mut Vec<Link>, links: &[Link], states: &[State]) -> usize {
    let mut end = pending.len();
    pending.resize(end + links.len(), Link::default());
    // Nothing predicts which are painted, so write each and advance without a branch.
    for link in links {
        pending[end] = *link;
        end += usize::from(states[link.node as usize] != State::Painted);
    }
    pending.truncate(end);
    links.len()
}

/// Roughly the area over which a piece of one node is in front of a piece of another, which a link leads to.
#[inline(always)]
fn area_in_front(
    pair: [u32; 2],
    [front, back]: [&Polygon; 2],
    kind: LinkKind,
    nodes: &Nodes,
) -> Option<f32> {
    let mut is_certain = kind != LinkKind::Crossing;
    let line = if is_certain {
        Default::default()
    } else {
        nodes.gap(pair).normalised()
    };
    if !is_certain {
        let ([front_min, front_max], [back_min, back_max]) = (front.range(line), back.range(line));
        if front_min.max(back_min) >= -NEGLIGIBLE_WIDTH {
            return None;
        }
        is_certain = front_max.min(back_max) <= NEGLIGIBLE_WIDTH;
    }
    let penetration = front.penetration(back);
    if penetration <= NEGLIGIBLE_WIDTH {
        return None;
    }
    if !is_certain {
        // The line passes both pieces, but not their overlap.
        let overlap = front.intersection(back);
        let [min, max] = overlap.range(line);
        if overlap.is_empty() || min + max >= 0.0 {
            return None;
        }
    }
    Some(penetration * penetration)
}
