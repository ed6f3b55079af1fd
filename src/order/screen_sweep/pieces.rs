//! The convex pieces that nodes are cut into. Those of one node are the leaves of a binary tree of lines.

use std::ops::Range;

use glam::Vec2;

use super::{
    links::Links,
    nodes::{Nodes, Outline},
    polygon::{NEGLIGIBLE_WIDTH, Polygon, Ramp},
};
use crate::{geometry::Part, work::bytes_of};

const NONE: u32 = u32::MAX;
/// The halves of a piece share its links, unless it has more than this. Then each gets those on its side.
const MAX_SHARED_LINKS: usize = 48;

/// A piece's number. A whole node is the piece with the node's own number, and those that cuts make follow.
pub(super) type PieceId = u32;

/// How a piece was cut in two.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub line: Ramp,
    /// The one on the negative side, and the one on the positive.
    pub halves: [PieceId; 2],
}

/// What is kept for a piece that is not simply its node's triangle.
pub(super) struct Piece {
    pub polygon: Polygon,
    pub node: u32,
    pub parent: Option<PieceId>,
    pub links: Range<u32>,
    pub cut: Option<Cut>,
}

#[derive(Default)]
pub(super) struct Pieces {
    pub links: Links,
    /// For each piece, its place in `list`, if it has one.
    places: Vec<u32>,
    list: Vec<Piece>,
    pub cut_count: usize,
    /// The parts of a crossing that are still to be cut in, and the piece that each lies on.
    open: Vec<(PieceId, [Vec2; 2])>,
}

impl Pieces {
    /// Each node starts as one piece. The links must have been filled.
    pub(super) fn begin(&mut self, nodes: &Nodes, parts: &[Part]) {
        self.places.clear();
        self.places.resize(nodes.count(), NONE);
        self.list.clear();
        self.cut_count = 0;
        for (node, outline) in (0..).zip(&nodes.outlines) {
            if matches!(outline, Outline::Clipped | Outline::Rectangle) {
                self.add_whole(node, nodes.polygon(node, parts));
            }
        }
    }

    #[inline]
    fn add_whole(&mut self, node: u32, polygon: Polygon) {
        self.places[node as usize] = self.list.len() as u32;
        self.list.push(Piece {
            polygon,
            node,
            parent: None,
            links: self.links.of(node),
            cut: None,
        });
    }

    pub(super) fn count(&self) -> usize {
        self.places.len()
    }

    /// `None` for a whole triangle.
    #[inline]
    pub(super) fn get(&self, id: PieceId) -> Option<&Piece> {
        self.list.get(self.places[id as usize] as usize)
    }

    #[inline]
    pub(super) fn node_of(&self, id: PieceId) -> u32 {
        self.get(id).map_or(id, |piece| piece.node)
    }

    #[inline]
    pub(super) fn cut_of(&self, id: PieceId) -> Option<&Cut> {
        self.get(id)?.cut.as_ref()
    }

    #[inline]
    pub(super) fn polygon(&self, id: PieceId, nodes: &Nodes) -> Polygon {
        (self.get(id)).map_or_else(|| nodes.triangle(id), |piece| piece.polygon)
    }

    /// Cuts a node wherever it passes through another.
    #[inline]
    pub(super) fn cut_crossing(&mut self, pair @ [node, other]: [u32; 2], nodes: &Nodes) {
        let line = nodes.gap(pair).normalised();
        if self.get(node).is_none() {
            self.cut(node, line, nodes);
            return;
        }
        let chord = |id: PieceId| match self.get(id) {
            Some(piece) => piece.polygon.chord(line),
            None => nodes.triangle(id).chord(line),
        };
        let (Some(ours), Some(theirs)) = (chord(node), chord(other)) else {
            return;
        };
        let along = |point: Vec2| line.slope.perp_dot(-point);
        let later = |a: Vec2, b: Vec2| if along(a) > along(b) { [b, a] } else { [a, b] };
        let ends = [later(ours[0], theirs[0])[1], later(ours[1], theirs[1])[0]];
        self.open.push((node, ends));
        while let Some((id, [from, to])) = self.open.pop() {
            if along(to) - along(from) < NEGLIGIBLE_WIDTH {
                continue;
            }
            let Some(&Cut {
                line: divider,
                halves,
            }) = self.cut_of(id)
            else {
                if self.polygon(id, nodes).straddles(line, NEGLIGIBLE_WIDTH)
                    && !self.cut(id, line, nodes)
                {
                    self.open.push((id, [from, to]));
                }
                continue;
            };
            let (start, end) = (divider.at(from), divider.at(to));
            let half = |height: f32| halves[usize::from(height > 0.0)];
            if half(start) == half(end) {
                self.open.push((half(start), [from, to]));
            } else {
                let middle = from.lerp(to, start / (start - end));
                self.open.push((half(start), [from, middle]));
                self.open.push((half(end), [middle, to]));
            }
        }
    }

    /// Returns false if the piece had so many corners that it was halved instead.
    pub(super) fn cut(&mut self, id: PieceId, wanted: Ramp, nodes: &Nodes) -> bool {
        if self.get(id).is_none() {
            self.add_whole(id, nodes.triangle(id));
        }
        let (place, first) = (self.places[id as usize] as usize, self.count() as PieceId);
        let whole = &mut self.list[place];
        let halved = whole.polygon.halve_if_full();
        let is_as_wanted = halved.is_none();
        let (line, polygons) = halved.unwrap_or_else(|| (wanted, whole.polygon.split(wanted)));
        let halves = [first, first + 1];
        whole.cut = Some(Cut { line, halves });
        let (node, links) = (whole.node, whole.links.clone());
        for (polygon, side) in polygons.into_iter().zip([-1.0, 1.0]) {
            let links = match links.len() > MAX_SHARED_LINKS {
                true => self.links_within(links.clone(), line.times(side), nodes),
                false => links.clone(),
            };
            self.places.push(self.list.len() as u32);
            self.list.push(Piece {
                polygon,
                node,
                parent: Some(id),
                links,
                cut: None,
            });
        }
        self.cut_count += 1;
        is_as_wanted
    }

    /// Copies the links whose nodes reach to the positive side of a line.
    fn links_within(&mut self, links: Range<u32>, line: Ramp, nodes: &Nodes) -> Range<u32> {
        let all = &mut self.links.all;
        let start = all.len() as u32;
        for at in links {
            let link = all[at as usize];
            let corners = nodes.records[link.node as usize].corners();
            if corners
                .iter()
                .any(|&corner| line.at(corner) > NEGLIGIBLE_WIDTH)
            {
                all.push(link);
            }
        }
        start..all.len() as u32
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.links.memory_bytes()
            + bytes_of(&self.places)
            + bytes_of(&self.list)
            + bytes_of(&self.open)
    }
}
