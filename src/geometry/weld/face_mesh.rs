//! Triangulates the pieces of one face, so that they meet vertex to vertex.

use std::hint::select_unpredictable;

use glam::DVec2;

use super::weights::{SAME_VERTEX, quantise};
use crate::{
    geometry::{
        Piece,
        fragments::VertexId,
        piece::{FACE_CORNERS, Line},
    },
    work::bytes_of,
};

/// Up to this many points, comparing all with all is quicker than sorting them.
const FEW_POINTS: usize = 40;

/// The triangles of several faces, with cut vertices numbered from the patch's first.
#[derive(Default)]
pub(super) struct MeshedFaces {
    pub vertices: Vec<DVec2>,
    pub triangles: Vec<[VertexId; 3]>,
    /// The index of each piece, and how many of the triangles are its.
    pub pieces: Vec<(u32, u32)>,
    pub outline: Vec<(u32, [VertexId; 2])>,
}

impl MeshedFaces {
    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.vertices)
            + bytes_of(&self.triangles)
            + bytes_of(&self.pieces)
            + bytes_of(&self.outline)
    }
}

/// A vertex on a line.
#[derive(Clone, Copy)]
struct Mark {
    line: Line,
    along: f64,
    vertex: VertexId,
}

/// Holds scratch space, to mesh many faces without allocating.
#[derive(Default)]
pub(super) struct FaceMesher {
    meshed: MeshedFaces,
    /// The face's corners, its border vertices, and then the corners of all its pieces.
    points: Vec<(Line, DVec2)>,
    /// The vertex that each point became.
    vertices: Vec<VertexId>,
    cut_points: Vec<(Line, DVec2, VertexId)>,
    sorted: Vec<(f64, u32)>,
    marks: Vec<Mark>,
    /// The boundary of one piece. The flag is set where it runs straight on.
    ring: Vec<(VertexId, bool)>,
}

impl FaceMesher {
    pub(super) fn mesh<'a>(
        &mut self,
        face: u32,
        borders: impl Iterator<Item = (usize, DVec2)>,
        pieces: impl Iterator<Item = (u32, &'a Piece)> + Clone,
    ) {
        self.points.clear();
        let on_borders = FACE_CORNERS.into_iter().enumerate().chain(borders);
        self.points
            .extend(on_borders.map(|(edge, weights)| (Line::border(edge), weights)));
        let mut first = self.points.len();
        let corners = pieces.clone().flat_map(|(_, piece)| &piece.corners);
        self.points
            .extend(corners.map(|corner| (corner.line, corner.weights)));
        if self.points.len() <= FEW_POINTS {
            self.merge_few_points();
            self.list_cut_points();
        } else {
            self.merge_points();
            self.mark_lines();
        }
        for (index, piece) in pieces {
            let end = first + piece.corner_count();
            self.ring.clear();
            for from in first..end {
                self.trace_edge(face, from, if from + 1 == end { first } else { from + 1 });
            }
            let before = self.meshed.triangles.len();
            triangulate(&mut self.ring, &mut self.meshed.triangles);
            self.meshed
                .pieces
                .push((index, (self.meshed.triangles.len() - before) as u32));
            first = end;
        }
    }

    pub(super) fn finish(self) -> MeshedFaces {
        self.meshed
    }

    fn weights(&self, vertex: VertexId) -> DVec2 {
        match vertex.cut_or_corner() {
            Ok(cut) => self.meshed.vertices[cut],
            Err(corner) => FACE_CORNERS[corner],
        }
    }

    /// Like [`merge_points`](Self::merge_points).
    fn merge_few_points(&mut self) {
        self.vertices.clear();
        self.vertices.extend(VertexId::FACE);
        for (point, &(_, weights)) in self.points.iter().enumerate().skip(3) {
            let mut twin = point;
            for (other, (_, earlier)) in self.points[..point].iter().enumerate().rev() {
                twin = select_unpredictable(is_same(weights, *earlier), other, twin);
            }
            let known = self.vertices.get(twin).copied();
            (self.vertices)
                .push(known.unwrap_or_else(|| add_vertex(&mut self.meshed.vertices, weights)));
        }
    }

    /// Only a cut vertex can lie between two corners, and most are listed several times.
    fn list_cut_points(&mut self) {
        self.cut_points.clear();
        for (&(line, weights), &vertex) in self.points.iter().zip(&self.vertices) {
            let is_same = |own: &(Line, DVec2, VertexId)| (own.0 == line) & (own.2 == vertex);
            if vertex.cut_or_corner().is_ok() && !self.cut_points.iter().any(is_same) {
                self.cut_points.push((line, weights, vertex));
            }
        }
    }

    /// Gives points that coincide one vertex, placed at the earliest: other faces share those.
    fn merge_points(&mut self) {
        // No edge is likely to run at this slope, so few points have the same key.
        let key = |weights: DVec2| weights.x + 0.618_034 * weights.y;
        self.sorted.clear();
        self.sorted.extend(
            self.points
                .iter()
                .zip(0..)
                .map(|(point, at)| (key(point.1), at)),
        );
        self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.vertices.clear();
        self.vertices.resize(self.points.len(), VertexId(0));
        for close in self
            .sorted
            .chunk_by_mut(|a, b| b.0 - a.0 < 4.0 * SAME_VERTEX)
        {
            close.sort_unstable_by_key(|&(_, point)| point);
            for (rank, &(_, point)) in close.iter().enumerate() {
                let weights = self.points[point as usize].1;
                let twin = close[..rank]
                    .iter()
                    .find(|&&(_, other)| is_same(weights, self.points[other as usize].1));
                self.vertices[point as usize] = match twin {
                    Some(&(_, other)) => self.vertices[other as usize],
                    None if point < 3 => VertexId(point),
                    None => add_vertex(&mut self.meshed.vertices, weights),
                };
            }
        }
    }

    /// Lists the vertices of each line in order along it.
    fn mark_lines(&mut self) {
        let mut marks = std::mem::take(&mut self.marks);
        marks.clear();
        let points = self.points.iter().zip(&self.vertices);
        marks.extend(points.map(|(&(line, _), &vertex)| Mark {
            line,
            along: 0.0,
            vertex,
        }));
        marks.sort_unstable_by_key(|mark| (mark.line, mark.vertex));
        marks.dedup_by_key(|mark| (mark.line, mark.vertex));
        for line in marks
            .chunk_by_mut(|a, b| a.line == b.line)
            .filter(|line| line.len() > 1)
        {
            let direction = self.weights(line[1].vertex) - self.weights(line[0].vertex);
            for mark in &mut *line {
                mark.along = self.weights(mark.vertex).dot(direction);
            }
            line.sort_unstable_by(|a, b| a.along.total_cmp(&b.along));
        }
        self.marks = marks;
    }

    /// Adds an edge's first corner to the ring, and the vertices that others put on the edge.
    fn trace_edge(&mut self, face: u32, from: usize, to: usize) {
        let (line, ends) = (
            self.points[from].0,
            [self.vertices[from], self.vertices[to]],
        );
        if ends[0] == ends[1] {
            return;
        }
        self.ring.push((ends[0], false));
        if line.as_border().is_none() && ends[0] < ends[1] {
            self.meshed.outline.push((face, ends));
        }
        if self.points.len() <= FEW_POINTS {
            self.add_between_of_few(line, ends, [from, to].map(|end| self.points[end].1));
        } else {
            self.add_between(line, ends);
        }
    }

    fn add_between_of_few(&mut self, line: Line, ends: [VertexId; 2], [start, end]: [DVec2; 2]) {
        let along = end - start;
        self.sorted.clear();
        for &(own, weights, vertex) in &self.cut_points {
            let past = (weights - start).dot(along);
            let is_between = (past > 0.0) & (past < along.length_squared());
            if (own == line) & is_between & (vertex != ends[0]) & (vertex != ends[1]) {
                self.sorted.push((past, vertex.0));
            }
        }
        if !self.sorted.is_empty() {
            self.sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            self.sorted.dedup_by_key(|&mut (_, vertex)| vertex);
            (self.ring).extend(
                self.sorted
                    .iter()
                    .map(|&(_, vertex)| (VertexId(vertex), true)),
            );
        }
    }

    fn add_between(&mut self, line: Line, ends: [VertexId; 2]) {
        let marks = &self.marks[self.marks.partition_point(|mark| mark.line < line)..];
        let marks = &marks[..marks.partition_point(|mark| mark.line == line)];
        let (start, end) = (self.weights(ends[0]), self.weights(ends[1]));
        let span = self.weights(marks[marks.len() - 1].vertex) - self.weights(marks[0].vertex);
        let forward = span.dot(end - start) >= 0.0;
        let (low, high) = if forward { (start, end) } else { (end, start) };
        let past = |mark: &Mark, point: DVec2| (self.weights(mark.vertex) - point).dot(high - low);
        let marks = &marks[marks.partition_point(|mark| past(mark, low) <= 0.0)..];
        let between = &marks[..marks.partition_point(|mark| past(mark, high) < 0.0)];
        let added = self.ring.len();
        self.ring
            .extend(between.iter().map(|mark| (mark.vertex, true)));
        if !forward {
            self.ring[added..].reverse();
        }
    }
}

/// Adds a cut vertex to those of some faces.
#[inline]
pub(super) fn add_vertex(vertices: &mut Vec<DVec2>, weights: DVec2) -> VertexId {
    let x = quantise(weights.x);
    vertices.push(DVec2::new(x, quantise(weights.y).min(1.0 - x)));
    VertexId(vertices.len() as u32 + 2)
}

#[inline]
fn is_same(a: DVec2, b: DVec2) -> bool {
    let DVec2 { x, y } = (a - b).abs();
    (x <= 1.5 * SAME_VERTEX) & (y <= 1.5 * SAME_VERTEX)
}

/// Clips ears off a convex ring. An ear next to a straight vertex goes first, so that neither the
/// ear nor what is left is ever flat.
fn triangulate(ring: &mut Vec<(VertexId, bool)>, triangles: &mut Vec<[VertexId; 3]>) {
    if ring.iter().all(|&(_, is_straight)| !is_straight) {
        let fan = |ear: usize| [ring[ear - 1].0, ring[ear].0, ring[ring.len() - 1].0];
        return triangles.extend((1..ring.len().saturating_sub(1)).rev().map(fan));
    }
    while ring.len() >= 3 {
        let count = ring.len();
        let around = |at: usize| [(at + count - 1) % count, (at + 1) % count];
        let beside_straight =
            |&at: &usize| !ring[at].1 && around(at).iter().any(|&next| ring[next].1);
        let ear = (0..count).rev().find(beside_straight).unwrap_or(count - 2);
        let [before, after] = around(ear);
        triangles.push([ring[before].0, ring[ear].0, ring[after].0]);
        (ring[before].1, ring[after].1) = (false, false);
        ring.remove(ear);
    }
}
