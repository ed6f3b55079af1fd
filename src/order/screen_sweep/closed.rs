//! Keeps a part that has an order of its own *closed*: as one node, which is its box on the screen.
//!
//! That is right only while nothing reaches into the box. Otherwise the part is opened, and its triangles are
//! ordered one by one like any others.

use glam::{Vec2, Vec3Swizzles};

use super::{
    ScreenInput,
    nodes::{Nodes, Outline},
    polygon::Polygon,
};
use crate::{
    geometry::{Aabb, BoxTree, KeySort, triangles_in},
    work::bytes_of,
};

/// A part may stay closed inside another that is more than this many times as large.
const ENCLOSING_RATIO: f32 = 2.0;
/// Parts are closed only if they have this share of the triangles. Fewer save less than it costs to start
/// again when one has to be opened.
const MIN_SHARE: f64 = 0.25;
/// Parts whose boxes meet more than this many others are opened without looking at the rest.
const MAX_NEIGHBOURS: usize = 64;

#[derive(Default)]
pub(super) struct ClosedParts {
    /// Of the presorted parts.
    boxes: Vec<Aabb>,
    tree: BoxTree,
    order: KeySort,
    found: Vec<u32>,
}

impl ClosedParts {
    /// Closes the presorted parts that do not meet each other.
    pub(super) fn close(&mut self, nodes: &mut Nodes, input: &ScreenInput) {
        let count = |&part: &u32| input.parts[part as usize].triangle_count();
        let min_triangles = (MIN_SHARE * triangles_in(input.parts) as f64) as usize;
        if input.presorted.iter().map(count).sum::<usize>() < min_triangles {
            return;
        }
        let bounds = |&part: &u32| nodes.part_bounds(part, &input.parts[part as usize]);
        self.boxes.clear();
        (self.boxes).extend(
            input
                .presorted
                .iter()
                .map(|part| bounds(part).unwrap_or(Aabb::EMPTY)),
        );
        self.tree.fill(&self.boxes, &mut self.order);
        let size = |bounds: &Aabb| (bounds.most - bounds.least).xy().max_element();
        let (mut closed_triangles, mut crowded) = (0, 0);
        for (at, (part, bounds)) in (0..).zip(input.presorted.iter().zip(&self.boxes)) {
            if !bounds.least.is_finite() || crowded > MAX_NEIGHBOURS {
                continue;
            }
            self.found.clear();
            self.tree.find(bounds, &mut self.found);
            crowded += usize::from(self.found.len() > MAX_NEIGHBOURS);
            let is_peer = |&other: &u32| {
                other != at && size(&self.boxes[other as usize]) <= ENCLOSING_RATIO * size(bounds)
            };
            if !self.found.iter().any(is_peer) {
                nodes.parts[*part as usize].is_closed = true;
                closed_triangles += count(part);
            }
        }
        if closed_triangles < min_triangles {
            open_all(nodes);
        }
    }

    /// Opens the parts into whose boxes a node of `tree` reaches. Returns whether there were any.
    pub(super) fn open_touched(
        &mut self,
        nodes: &mut Nodes,
        tree: &BoxTree,
        input: &ScreenInput,
    ) -> bool {
        let mut has_opened = false;
        for &part in input.presorted {
            let node = nodes.parts[part as usize].first_node;
            if nodes.outlines[node as usize] != Outline::Rectangle {
                continue;
            }
            let bounds = nodes.boxes[node as usize];
            let rectangle = Polygon::rectangle(bounds.least.xy(), bounds.most.xy());
            self.found.clear();
            tree.find(&bounds, &mut self.found);
            let touches = |&other: &u32| {
                let overlap = nodes.polygon(other, input.parts).intersection(&rectangle);
                let record = &nodes.records[other as usize];
                let range = Vec2::from(overlap.range(record.depth()))
                    + Vec2::new(-1.0, 1.0) * record.tie_margin();
                let is_within =
                    !overlap.is_empty() && range.x <= bounds.most.z && range.y >= bounds.least.z;
                other != node && (is_within || nodes.outlines[other as usize] == Outline::Rectangle)
            };
            if self.found.iter().any(touches) {
                (nodes.parts[part as usize].is_closed, has_opened) = (false, true);
            }
        }
        has_opened
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.boxes)
            + self.tree.memory_bytes()
            + self.order.memory_bytes()
            + bytes_of(&self.found)
    }
}

pub(super) fn open_all(nodes: &mut Nodes) {
    nodes
        .parts
        .iter_mut()
        .for_each(|part| part.is_closed = false);
}
