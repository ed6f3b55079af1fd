//! Divides the pieces of a triangle into fragments, with a vertex at every stop on their edges.

use std::ops::Range;

use super::{Edge, Ends, PartCuts, Patch, Welder};
use crate::{
    geometry::{CutVertex, IndexedFragment, Part},
    order::screen_sweep::nodes::Nodes,
};

impl Welder {
    /// Gives a patch's stops their vertices, and its pieces their fragments.
    pub(super) fn triangulate(&mut self, patch: &Patch, nodes: &Nodes, parts: &[Part]) {
        let IndexedFragment { indices, part } = nodes.triangles[patch.node as usize];
        if self.parts.last().is_none_or(|last| last.part != part) {
            let (vertices, outline) = (self.vertices.len(), self.outline.len());
            self.parts.push(PartCuts {
                part,
                vertices: vertices..vertices,
                outline: outline..outline,
            });
        }
        let last = self.parts.len() - 1;
        let own_count = parts[part as usize].shape.positions().len();
        let first_index = own_count.wrapping_sub(self.parts[last].vertices.start);
        let numbers = Self::vertices_of(patch.node, nodes);
        for at in patch.sides.clone() {
            let side = self.sides[at as usize];
            let (ends, made_for) = match side.ends {
                Ends::Corners(corners) => (
                    corners.map(|corner| indices[usize::from(corner)]),
                    corners.map(|corner| numbers[usize::from(corner)]),
                ),
                Ends::Stops(stops) => {
                    let ends = stops.map(|stop| self.stops[stop as usize].vertex);
                    self.outline.push(ends);
                    (ends, [0; 2])
                }
            };
            for (stop, vertex) in side.stops.into_iter().zip(ends) {
                self.stops[stop as usize].vertex = vertex;
            }
            let mut next = self.stops[side.stops[0] as usize].next;
            while next != side.stops[1] {
                let stop = &mut self.stops[next as usize];
                if std::mem::replace(&mut stop.made_for, made_for) != made_for {
                    stop.vertex = first_index.wrapping_add(self.vertices.len()) as u32;
                    self.vertices.push(CutVertex {
                        corners: indices,
                        later_weights: side.weights_at(stop.place),
                    });
                }
                next = stop.next;
            }
        }
        for at in patch.leaves.clone() {
            let (id, edges) = self.leaves[at as usize].clone();
            self.find_ring(edges);
            let first = (nodes.count() + self.fragments.len()) as u32;
            triangulate_ring(&self.ring, &self.corners, |indices| {
                self.fragments.push(IndexedFragment { indices, part })
            });
            self.fragments_of[id as usize] = first..(nodes.count() + self.fragments.len()) as u32;
        }
        self.parts[last].vertices.end = self.vertices.len();
        self.parts[last].outline.end = self.outline.len();
    }

    #[inline]
    fn find_ring(&mut self, edges: Range<u32>) {
        self.ring.clear();
        self.corners.clear();
        for &Edge {
            stops: [from, to], ..
        } in &self.edges[edges.start as usize..edges.end as usize]
        {
            if from == to {
                continue;
            }
            self.corners.push(self.ring.len());
            self.ring.push(self.stops[from as usize].vertex);
            let is_forward = self.stops[from as usize].place < self.stops[to as usize].place;
            let [first, last] = std::hint::select_unpredictable(is_forward, [from, to], [to, from]);
            let (start, mut next) = (self.ring.len(), self.stops[first as usize].next);
            while next != last {
                self.ring.push(self.stops[next as usize].vertex);
                next = self.stops[next as usize].next;
            }
            if self.ring.len() > start + 1 && !is_forward {
                self.ring[start..].reverse();
            }
        }
    }
}

/// Divides a convex polygon whose edges may have vertices besides its `corners`. Two corners part its ring
/// into two chains, and each triangle spans both, so none has all its vertices on one edge.
#[inline]
fn triangulate_ring(ring: &[u32], corners: &[usize], mut add: impl FnMut([u32; 3])) {
    let count = ring.len();
    let (start, end) = match *corners {
        [_, _, _] if count == 3 => return add([ring[0], ring[1], ring[2]]),
        [a, b, _] if b - a > 1 => (a, b),
        [_, b, c] if c - b > 1 => (b, c),
        [a, _, c] | [a, _, c, ..] => (a, c),
        _ => return,
    };
    let at = |index: usize| ring[if index < count { index } else { index - count }];
    let (last, pivot) = (start + count - 1, end - 1);
    (start..pivot).for_each(|index| add([at(index), at(index + 1), at(last)]));
    (end..last).for_each(|index| add([at(index), at(index + 1), at(pivot)]));
}
