//! Turns pieces into fragments without T-junctions, which would sparkle.
//!
//! The cuts are made again in `f64`, on the weights of each whole triangle, so that what is off screen is
//! covered too. Each edge of a piece lies on a *seam*: an edge of the mesh, or a cut. A seam is a chain of
//! *stops*, and the pieces on both sides get a vertex at each of them.

mod triangulate;

use std::ops::Range;

use glam::{DVec2, DVec3, DVec4, Vec4, Vec4Swizzles};
use rustc_hash::FxHashMap;

use super::{
    nodes::{Nodes, Outline},
    pieces::{Cut, PieceId, Pieces},
    polygon::NEGLIGIBLE_WIDTH,
};
use crate::{
    geometry::{CutVertex, IndexedFragment, Part},
    work::{Budget, bytes_of},
};

const NONE: u32 = u32::MAX;
/// Places along a seam are multiples of this, so that the weights of a vertex add up without rounding.
const GRAIN: f64 = 1.0 / (1_u64 << 40) as f64;
/// Two cuts that end within this many pixels of each other on an edge of the mesh share a vertex.
const SNAP: f32 = NEGLIGIBLE_WIDTH / 4.0;
/// The weights of a triangle's second and third corner, at each of its corners.
const CORNER_WEIGHTS: [DVec2; 3] = [DVec2::ZERO, DVec2::X, DVec2::Y];

#[derive(Clone, Copy)]
struct Stop {
    /// From 0 to 1 along its seam.
    place: f64,
    next: u32,
    /// Its vertex, and the ends of the side for which that was made. A neighbour with the same ends shares it.
    vertex: u32,
    made_for: [u32; 2],
}

/// A seam, as one triangle has it.
#[derive(Clone, Copy)]
struct Side {
    /// The weights at its two ends, and the stops there.
    weights: [DVec2; 2],
    stops: [u32; 2],
    ends: Ends,
    /// Stops this close are one.
    snap: f64,
}

/// What a side runs between.
#[derive(Clone, Copy)]
enum Ends {
    /// It is an edge of the mesh.
    Corners([u8; 2]),
    /// It is a cut, which ends on earlier sides.
    Stops([u32; 2]),
}

/// From a corner of a piece to its next.
#[derive(Clone, Copy)]
struct Edge {
    weights: DVec2,
    side: u32,
    stops: [u32; 2],
}

/// A triangle that is cut, or that borders on one.
struct Patch {
    node: u32,
    /// Its three edges, and then its cuts.
    sides: Range<u32>,
    leaves: Range<u32>,
}

/// What a part has gained.
pub(super) struct PartCuts {
    pub part: u32,
    pub vertices: Range<usize>,
    pub outline: Range<usize>,
}

#[derive(Default)]
pub(super) struct Welder {
    pub fragments: Vec<IndexedFragment>,
    /// For each piece. The numbers count through the nodes' own triangles, and then through `fragments`. A closed
    /// part has none.
    pub fragments_of: Vec<Range<u32>>,
    pub vertices: Vec<CutVertex>,
    pub outline: Vec<[u32; 2]>,
    pub parts: Vec<PartCuts>,
    stops: Vec<Stop>,
    sides: Vec<Side>,
    edges: Vec<Edge>,
    /// Each piece that was not cut further, and its edges.
    leaves: Vec<(PieceId, Range<u32>)>,
    open: Vec<(PieceId, Range<u32>)>,
    patches: Vec<Patch>,
    /// For each vertex a hash of its position, since triangles that meet need not share vertices.
    hashes: Vec<u32>,
    /// The first stop of each edge that a cut triangle has, by the hashes of its ends.
    seams: FxHashMap<u64, u32>,
    /// A bit is set for each of those seams that a cut ends on.
    cut_seams: Vec<u64>,
    /// The vertices around one piece, and which of them are its corners.
    ring: Vec<u32>,
    corners: Vec<usize>,
}

impl Welder {
    pub(super) async fn weld(
        &mut self,
        nodes: &Nodes,
        pieces: &Pieces,
        parts: &[Part],
        budget: &Budget,
    ) {
        self.clear();
        (self.fragments_of).extend((0..nodes.count() as u32).map(|node| node..node + 1));
        self.fragments_of.resize(pieces.count(), 0..0);
        for part in nodes.parts.iter().filter(|part| part.is_closed) {
            self.fragments_of[part.first_node as usize] = 0..0;
        }
        if pieces.cut_count == 0 {
            return;
        }
        (self.hashes).extend(nodes.vertices.iter().map(|&vertex| hash_of(vertex)));
        self.cut_seams
            .resize(pieces.cut_count.next_power_of_two(), 0);
        let replay = |range: Range<usize>| {
            for node in
                (range.start as u32..range.end as u32).filter(|&id| pieces.cut_of(id).is_some())
            {
                self.replay(node, nodes, pieces, parts);
            }
        };
        budget.in_steps(nodes.count(), replay).await;

        let patches = std::mem::take(&mut self.patches);
        let mut cut_patches = patches.iter().peekable();
        let triangulate = |range: Range<usize>| {
            for node in range.start as u32..range.end as u32 {
                if let Some(patch) = cut_patches.next_if(|patch| patch.node == node) {
                    self.triangulate(patch, nodes, parts);
                } else if self.may_border_on_cut(node, nodes) && nodes.may_be_cut(node) {
                    let patch = self.whole_patch(node, nodes);
                    self.triangulate(&patch, nodes, parts);
                }
            }
        };
        budget.in_steps(nodes.count(), triangulate).await;
        self.patches = patches;
    }

    fn clear(&mut self) {
        self.fragments.clear();
        self.fragments_of.clear();
        self.vertices.clear();
        self.outline.clear();
        self.parts.clear();
        self.stops.clear();
        self.sides.clear();
        self.edges.clear();
        self.leaves.clear();
        self.open.clear();
        self.patches.clear();
        self.hashes.clear();
        self.seams.clear();
        self.cut_seams.clear();
    }

    /// A triangle's vertices, numbered through all parts.
    #[inline]
    fn vertices_of(node: u32, nodes: &Nodes) -> [u32; 3] {
        let (first, [a, b, c]) = (
            nodes.part_of(node).first_vertex,
            nodes.triangles[node as usize].indices,
        );
        [first + a, first + b, first + c]
    }

    #[inline]
    fn hashes_of(&self, node: u32, nodes: &Nodes) -> [u32; 3] {
        let [a, b, c] = Self::vertices_of(node, nodes);
        [
            self.hashes[a as usize],
            self.hashes[b as usize],
            self.hashes[c as usize],
        ]
    }

    /// The word and the bit in `cut_seams` for the seam between two hashes.
    #[inline]
    fn bit_of(&self, a: u32, b: u32) -> (usize, u64) {
        (
            ((a ^ b) as usize / 64) & (self.cut_seams.len() - 1),
            1 << ((a ^ b) % 64),
        )
    }

    #[inline]
    fn may_border_on_cut(&self, node: u32, nodes: &Nodes) -> bool {
        let [a, b, c] = self.hashes_of(node, nodes);
        let is_set = |(word, bit): (usize, u64)| self.cut_seams[word] & bit != 0;
        is_set(self.bit_of(a, b)) | is_set(self.bit_of(b, c)) | is_set(self.bit_of(c, a))
    }

    /// Returns the stop at its start. The next one is at its end.
    #[inline]
    fn add_seam(stops: &mut Vec<Stop>) -> u32 {
        let first = stops.len() as u32;
        let stop = |place, next| Stop {
            place,
            next,
            vertex: NONE,
            made_for: [NONE; 2],
        };
        stops.extend([stop(0.0, first + 1), stop(1.0, NONE)]);
        first
    }

    /// Adds the three sides and edges of a triangle. `is_cut` has it make the seams that do not exist yet.
    #[inline]
    fn add_triangle(&mut self, node: u32, nodes: &Nodes, is_cut: bool) -> Range<u32> {
        let (hashes, vertices) = (self.hashes_of(node, nodes), Self::vertices_of(node, nodes));
        // Triangles can share a seam by a collision of hashes, but two sides of one triangle cannot.
        let [a, b, c] = hashes;
        let has_collision = a == b || b == c || c == a;
        for (from, to) in [(0, 1), (1, 2), (2, 0)] {
            let is_forward = hashes[from] < hashes[to];
            let [start, end] = std::hint::select_unpredictable(is_forward, [from, to], [to, from]);
            let key = u64::from(hashes[start]) << 32 | u64::from(hashes[end]);
            let (stops, mut snap) = (&mut self.stops, 0.0);
            let first = match is_cut {
                _ if has_collision => Self::add_seam(stops),
                true => *(self.seams.entry(key)).or_insert_with(|| Self::add_seam(stops)),
                false => (self.seams.get(&key).copied()).unwrap_or_else(|| Self::add_seam(stops)),
            };
            if is_cut && nodes.outlines[node as usize] == Outline::Triangle {
                let vertex = |corner: usize| nodes.vertices[vertices[corner] as usize];
                let (a, b) = (vertex(from), vertex(to));
                // Perspective crowds the far end of an edge.
                snap = SNAP * a.w.min(b.w) / ((a - b).xy().abs().element_sum() * a.w.max(b.w));
            }
            self.edges.push(Edge {
                weights: CORNER_WEIGHTS[from],
                side: self.sides.len() as u32,
                stops: [
                    first + u32::from(!is_forward),
                    first + u32::from(is_forward),
                ],
            });
            self.sides.push(Side {
                weights: [CORNER_WEIGHTS[start], CORNER_WEIGHTS[end]],
                stops: [first, first + 1],
                ends: Ends::Corners([start as u8, end as u8]),
                snap: snap.into(),
            });
        }
        self.edges.len() as u32 - 3..self.edges.len() as u32
    }

    fn whole_patch(&mut self, node: u32, nodes: &Nodes) -> Patch {
        let (first_side, first_leaf) = (self.sides.len() as u32, self.leaves.len() as u32);
        let edges = self.add_triangle(node, nodes, false);
        self.leaves.push((node, edges));
        Patch {
            node,
            sides: first_side..first_side + 3,
            leaves: first_leaf..first_leaf + 1,
        }
    }

    /// Makes the cuts of a node again.
    fn replay(&mut self, node: u32, nodes: &Nodes, pieces: &Pieces, parts: &[Part]) {
        let (first_side, first_leaf) = (self.sides.len() as u32, self.leaves.len() as u32);
        let (edges, corners) = (
            self.add_triangle(node, nodes, true),
            nodes.clip_corners(node, parts),
        );
        self.open.push((node, edges));
        while let Some((id, edges)) = self.open.pop() {
            let Some(&Cut { line, halves }) = pieces.cut_of(id) else {
                self.leaves.push((id, edges));
                continue;
            };
            let line = DVec4::new(
                line.slope.x.into(),
                line.slope.y.into(),
                0.0,
                line.offset.into(),
            );
            let [a, b, c] = corners.map(|corner| line.dot(corner));
            let parts = self.split(edges, DVec3::new(b - a, c - a, a));
            self.open.extend(halves.into_iter().zip(parts));
        }
        let hashes = self.hashes_of(node, nodes);
        for (side, (from, to)) in (first_side..).zip([(0, 1), (1, 2), (2, 0)]) {
            let [first, last] = self.sides[side as usize].stops;
            let (word, bit) = self.bit_of(hashes[from], hashes[to]);
            self.cut_seams[word] |= bit * u64::from(self.stops[first as usize].next != last);
        }
        self.patches.push(Patch {
            node,
            sides: first_side..self.sides.len() as u32,
            leaves: first_leaf..self.leaves.len() as u32,
        });
    }

    /// The edges of the parts of a piece on which an affine function of the weights is negative, and positive.
    #[inline]
    fn split(&mut self, edges: Range<u32>, function: DVec3) -> [Range<u32>; 2] {
        let next = |at: u32| {
            if at + 1 == edges.end {
                edges.start
            } else {
                at + 1
            }
        };
        let height = |at: u32| function.dot(self.edges[at as usize].weights.extend(1.0));
        let (mut crossings, mut is_positive) = ([None; 2], false);
        for at in edges.clone() {
            let (start, end) = (height(at), height(next(at)));
            is_positive = start > 0.0;
            if is_positive != (end > 0.0) {
                crossings[usize::from(is_positive)] = Some((at, start / (start - end)));
            }
        }
        let [Some((rise, up)), Some((fall, down))] = crossings else {
            return if is_positive {
                [0..0, edges]
            } else {
                [edges, 0..0]
            };
        };
        let ends = [self.add_stop(rise, up), self.add_stop(fall, down)];
        let (first, side) = (Self::add_seam(&mut self.stops), self.sides.len() as u32);
        self.sides.push(Side {
            weights: [ends[0].1, ends[1].1],
            stops: [first, first + 1],
            ends: Ends::Stops([ends[0].0, ends[1].0]),
            snap: 0.0,
        });
        let mut part = |[start, end]: [usize; 2], [from, to]: [u32; 2]| {
            let begin = self.edges.len() as u32;
            let edge = self.edges[from as usize];
            self.edges.push(Edge {
                weights: ends[start].1,
                stops: [ends[start].0, edge.stops[1]],
                ..edge
            });
            let mut at = from;
            while at != to {
                at = next(at);
                self.edges.push(self.edges[at as usize]);
            }
            let last = self.edges.len() - 1;
            self.edges[last].stops[1] = ends[end].0;
            let stops = [first + end as u32, first + start as u32];
            self.edges.push(Edge {
                weights: ends[end].1,
                side,
                stops,
            });
            begin..self.edges.len() as u32
        };
        [part([1, 0], [fall, rise]), part([0, 1], [rise, fall])]
    }

    /// The stop at some share of an edge, and the weights there.
    #[inline]
    fn add_stop(&mut self, edge: u32, share: f64) -> (u32, DVec2) {
        let Edge {
            side,
            stops: [from, to],
            ..
        } = self.edges[edge as usize];
        let side = &self.sides[side as usize];
        let place_of = |stop: u32| self.stops[stop as usize].place;
        let (start, end) = (place_of(from), place_of(to));
        let place = ((start + share * (end - start)) / GRAIN) as i64 as f64 * GRAIN;
        let (mut before, last) = if start < end { (from, to) } else { (to, from) };
        while before != last && place_of(self.stops[before as usize].next) <= place + side.snap {
            before = self.stops[before as usize].next;
        }
        let mut stop = before;
        if before != last && place - place_of(before) > side.snap {
            stop = self.stops.len() as u32;
            let next = std::mem::replace(&mut self.stops[before as usize].next, stop);
            self.stops.push(Stop {
                place,
                next,
                vertex: NONE,
                made_for: [NONE; 2],
            });
        }
        (stop, side.weights_at(self.stops[stop as usize].place))
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.fragments)
            + bytes_of(&self.fragments_of)
            + bytes_of(&self.vertices)
            + bytes_of(&self.outline)
            + bytes_of(&self.stops)
            + bytes_of(&self.sides)
            + bytes_of(&self.edges)
            + bytes_of(&self.leaves)
            + bytes_of(&self.patches)
            + bytes_of(&self.hashes)
            + self.seams.capacity() * size_of::<(u64, u32)>()
    }
}

impl Side {
    #[inline]
    fn weights_at(&self, place: f64) -> DVec2 {
        self.weights[0] + (self.weights[1] - self.weights[0]) * place
    }
}

#[inline]
fn hash_of(vertex: Vec4) -> u32 {
    // Adding zero turns -0 into 0.
    let (vertex, bits) = (vertex + Vec4::ZERO, |value: f32| u64::from(value.to_bits()));
    let (x, y, z) = (bits(vertex.x), bits(vertex.y), bits(vertex.z));
    let mix = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mix(mix(x << 32 | y) ^ z) >> 32) as u32
}
