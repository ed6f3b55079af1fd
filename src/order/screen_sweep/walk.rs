//! Paints the pieces from far to near, each after those that are behind it.
//!
//! Only nodes whose ranges of depth overlap have links. All others are in order as long as each is painted at
//! a depth within its own range. A link can *pull* a node to an earlier turn than that, and it then looks up
//! what else is behind it.
//!
//! Links join whole nodes. Whether one holds for two of their pieces is worked out only when the walk gets
//! there, since by then most of what is behind has been painted.

use super::{
    ScreenInput,
    cycles::{self, Remedy, Step},
    faults::{Fault, FaultKind},
    links::{Link, LinkKind},
    nodes::Nodes,
    pieces::{PieceId, Pieces},
    polygon::{NEGLIGIBLE_WIDTH, Polygon},
};
use crate::{
    Error, Limit,
    geometry::{Aabb, BoxTree, Keyed},
    work::{Budget, bytes_of},
};

/// Links that are followed between checks of the budget and the limits.
const STRIDE: usize = 4096;
/// A lookup or a cycle takes about as long as following this many.
const SEARCH_COST: usize = 32;
const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Waiting,
    OnPath,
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
    /// For each piece, the last of its links that gave way. Each of those names the one before it.
    last_dropped: Vec<u32>,
    dropped: Vec<(PieceId, u32)>,
    /// Time is up, so nothing more is looked up or cut.
    is_late: bool,
    work: usize,
    found: Vec<u32>,
    cycle: Vec<Step>,
}

impl Walk {
    /// `turns` has all nodes, by falling depth.
    pub(super) async fn run(
        &mut self,
        scene: Scene<'_>,
        pieces: &mut Pieces,
        turns: &[Keyed],
        budget: &Budget,
    ) -> Result<(), Error> {
        self.begin(pieces);
        let [max_pieces, max_work] = [Limit::Pieces, Limit::Comparisons]
            .map(|limit| limit.for_triangles(scene.nodes.count()));
        let mut turns = turns.iter();
        while !self.advance(scene, pieces, &mut turns) {
            max_pieces.check(pieces.cut_count)?;
            max_work.check(self.work)?;
            budget.checkpoint().await;
            self.is_late = budget.is_spent();
        }
        Ok(())
    }

    fn begin(&mut self, pieces: &Pieces) {
        let state = |id| pieces.cut_of(id).map_or(State::Waiting, |_| State::Cut);
        self.states.clear();
        (self.states).extend((0..pieces.count() as PieceId).map(state));
        self.last_dropped.clear();
        self.last_dropped.resize(pieces.count(), NONE);
        self.order.clear();
        self.faults.clear();
        self.path.clear();
        self.pending.clear();
        self.roots.clear();
        self.dropped.clear();
        (self.cycles, self.work, self.is_late) = (0, 0, false);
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
                    State::Waiting => self.enter(root, scene, pieces),
                    State::Cut => {
                        self.roots.pop();
                        (self.roots)
                            .extend(pieces.cut_of(root).into_iter().flat_map(|cut| cut.halves));
                    }
                    State::OnPath | State::Painted => _ = self.roots.pop(),
                }
            } else if let Some(turn) = turns.next() {
                self.depth = turn.depth();
                if self.states[turn.item() as usize] == State::Waiting {
                    self.enter(turn.item(), scene, pieces);
                }
                if self.states[turn.item() as usize] != State::Painted {
                    self.roots.push(turn.item());
                }
            } else {
                return true;
            }
        }
        false
    }

    /// Paints a piece, or puts it on the path if it may have to wait.
    #[inline(always)]
    fn enter(&mut self, piece: PieceId, scene: Scene, pieces: &Pieces) {
        let (node, links) = match pieces.get(piece) {
            Some(piece) => (piece.node, piece.links.clone()),
            None => (piece, pieces.links.of(piece)),
        };
        let links = &pieces.links.all[links.start as usize..links.end as usize];
        let (first_link, states) = (self.pending.len(), &self.states);
        self.pending.extend(
            links
                .iter()
                .filter(|link| states[link.node as usize] != State::Painted),
        );
        self.work += links.len();
        // Only a piece that another waits for can be pulled.
        if !self.path.is_empty() && scene.nodes.boxes[node as usize].most.z < self.depth {
            self.look_up(node, scene);
        }
        if self.pending.len() == first_link {
            return self.paint(piece, pieces);
        }
        self.states[piece as usize] = State::OnPath;
        self.path.push(Frame { piece, first_link });
    }

    /// Links a node that was pulled to the waiting ones whose boxes lie wholly behind its own.
    fn look_up(&mut self, node: u32, scene: Scene) {
        if scene.nodes.is_small(node) {
            return;
        } else if self.is_late {
            let (nodes, kind) = ([node; 2], FaultKind::Late);
            return self.faults.push(Fault {
                nodes,
                pixels: 0.0,
                kind,
            });
        }
        let Aabb { least, most } = scene.nodes.boxes[node as usize];
        let behind = Aabb {
            least: least.with_z(most.z),
            most: most.with_z(self.depth),
        };
        self.found.clear();
        scene.tree.find(&behind, &mut self.found);
        self.work += SEARCH_COST + self.found.len();
        let waiting = self.found.iter().filter(|&&other| {
            self.states[other as usize] != State::Painted
                && scene.nodes.boxes[other as usize].least.z > most.z
        });
        let (area, kind) = (f32::MAX, LinkKind::Distant);
        (self.pending).extend(waiting.map(|&node| Link { node, area, kind }));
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
    }

    /// Follows the links of the last frame until one leads to a piece that must come first.
    #[inline(always)]
    fn step(&mut self, frame: Frame, scene: Scene, pieces: &mut Pieces) {
        let nodes = scene.nodes;
        let (front, triangle) = (
            pieces.get(frame.piece),
            nodes.triangle(pieces.node_of(frame.piece)),
        );
        let outline = front.map_or(&triangle, |piece| &piece.polygon);
        while self.pending.len() > frame.first_link
            && let Some(mut link) = self.pending.pop()
        {
            let state = self.states[link.node as usize];
            if state == State::Painted {
                continue;
            }
            self.work += 1;
            let back = pieces.get(link.node);
            if let Some(cut) = back.and_then(|piece| piece.cut.as_ref()) {
                let [min, max] = outline.range(cut.line);
                for (node, reach) in cut.halves.into_iter().zip([-min, max]) {
                    if reach > NEGLIGIBLE_WIDTH {
                        self.pending.push(Link { node, ..link });
                    }
                }
                continue;
            }
            if front.is_some()
                || back.is_some()
                || matches!(link.kind, LinkKind::Distant | LinkKind::Crossing)
            {
                let pair = [frame.piece, link.node].map(|id| pieces.node_of(id));
                let triangle = nodes.triangle(pair[1]);
                let other = back.map_or(&triangle, |piece| &piece.polygon);
                let Some(area) = area_in_front(pair, [outline, other], link.kind, nodes) else {
                    continue;
                };
                link.area = link.area.min(area);
            }
            if self.has_dropped(frame.piece, link.node) {
                continue;
            }
            self.pending.push(link);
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

    #[inline]
    fn has_dropped(&self, front: PieceId, back: PieceId) -> bool {
        let get = |at: u32| self.dropped.get(at as usize);
        let mut all =
            std::iter::successors(get(self.last_dropped[front as usize]), |link| get(link.1));
        all.any(|link| link.0 == back)
    }

    /// The last frame follows a link to `first`, which is on the path.
    #[inline(never)]
    fn break_cycle(&mut self, first: PieceId, scene: Scene, pieces: &mut Pieces) {
        // When time is up, the link that closes the cycle gives way.
        let is_start = |frame: &Frame| frame.piece == first || self.is_late;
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

        let min_width = match self.is_late {
            true => f32::INFINITY,
            false => scene.input.thresholds.min_cut_width,
        };
        match cycles::remedy(&self.cycle, min_width, pieces, scene.nodes) {
            Remedy::Drop { step, fault } => {
                let Step { piece, link } = self.cycle[step];
                let last = &mut self.last_dropped[piece as usize];
                let before = std::mem::replace(last, self.dropped.len() as u32);
                self.dropped.push((link.node, before));
                self.faults.extend(fault);
                self.unwind(start + step + 1);
                self.pending.pop();
            }
            Remedy::Cut { step, line } => {
                let piece = self.cycle[step].piece;
                self.unwind(start + step);
                pieces.cut(piece, line, scene.nodes);
                self.states[piece as usize] = State::Cut;
                self.states.resize(pieces.count(), State::Waiting);
                self.last_dropped.resize(pieces.count(), NONE);
            }
        }
    }

    /// Leaves so many frames on the path. The pieces of the others wait again.
    fn unwind(&mut self, height: usize) {
        if let Some(frame) = self.path.get(height) {
            self.pending.truncate(frame.first_link);
        }
        for frame in self.path.drain(height..) {
            self.states[frame.piece as usize] = State::Waiting;
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.order)
            + bytes_of(&self.faults)
            + bytes_of(&self.states)
            + bytes_of(&self.path)
            + bytes_of(&self.pending)
            + bytes_of(&self.last_dropped)
            + bytes_of(&self.dropped)
            + bytes_of(&self.found)
    }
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
