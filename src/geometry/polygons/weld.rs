//! Turns finished polygons into triangles that have no T-junctions.
//!
//! The marks on each line are sorted, and become consecutive vertices. A polygon's edge then takes in
//! the range of vertices between its ends. Faces that have an edge in common share its marks.

use std::ops::Range;

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::log::{Cut, CutLog, Finished, LineId, Mark, PointId, Ring};
use crate::{
    geometry::{
        Face, Fragments, Triangle,
        fragments::VertexId,
        piece::FACE_CORNERS,
        weld::{EdgeKey, SAME_VERTEX, edge_keys, quantise},
    },
    work::{Budget, bytes_of, reuse},
};

/// Polygons that one task triangulates.
const TASK: usize = 1024;
const UNCUT: u32 = u32::MAX;

/// The log of a thread, whose polygons come after so many of the trunk's.
#[derive(Clone, Copy)]
pub(crate) struct Branch<'a> {
    pub log: &'a CutLog,
    pub after: usize,
}

/// What to add to the numbers of a log, to number all logs as one.
#[derive(Clone, Copy)]
struct Renumbering {
    first_point: PointId,
    first_cut: LineId,
    points: u32,
    lines: u32,
}

impl Renumbering {
    #[inline]
    fn point(&self, point: PointId) -> PointId {
        point + u32::from(point >= self.first_point) * self.points
    }

    #[inline]
    fn line(&self, line: LineId) -> LineId {
        line + u32::from(line >= self.first_cut) * self.lines
    }
}

/// Consecutive polygons of one log.
struct Stretch<'a> {
    finished: &'a [Finished],
    rings: &'a [Ring],
    renumbering: Renumbering,
}

/// The triangles of one stretch.
#[derive(Default)]
struct Output {
    triangles: Vec<Triangle>,
    /// Where those of each polygon end.
    ends: Vec<u32>,
    /// The boundary of one polygon.
    boundary: Vec<VertexId>,
}

/// Reuses its memory from one order to the next.
///
/// A *seam* is a cut, or a marked edge with all the faces that share it. The edges come first.
#[derive(Default)]
pub(crate) struct Welder {
    marks: Vec<Mark>,
    cuts: Vec<Cut>,
    seams_by_key: FxHashMap<EdgeKey, u32>,
    /// For each edge of each face, its seam times two, plus one if it runs along that backwards.
    edge_seams: Vec<u32>,
    /// Seam by seam, how far along it each mark is, and which it is.
    sorted: Vec<(f64, PointId)>,
    /// For each seam, its distinct marks in `sorted`.
    seams: Vec<Range<u32>>,
    /// For each point, its place along its seam.
    places: Vec<u32>,
    /// For each line, the range of the vertices on it, from its start to its end.
    line_vertices: Vec<[VertexId; 2]>,
    /// The vertex that each point is.
    vertices: Vec<VertexId>,
    outputs: Vec<Output>,
}

impl Welder {
    /// The polygons must cover their faces. Their order is kept.
    pub(crate) async fn weld(
        &mut self,
        faces: &[Face],
        trunk: &CutLog,
        branches: &[Branch<'_>],
        budget: &Budget,
    ) -> Fragments {
        let stretches = self.join_logs(trunk, branches);
        self.find_seams(faces, budget).await;
        self.sort_marks(budget).await;
        let mut fragments = Fragments::default();
        self.add_vertices(&mut fragments, budget).await;

        let mut outputs = std::mem::take(&mut self.outputs);
        let mut tasks: Vec<_> = stretches
            .iter()
            .zip(reuse(&mut outputs, stretches.len()))
            .collect();
        budget
            .all(&mut tasks, |(stretch, output)| {
                self.triangulate(stretch, output)
            })
            .await;
        let count =
            |length: fn(&Output) -> usize| tasks.iter().map(|own| length(own.1)).sum::<usize>();
        fragments
            .triangles
            .reserve_exact(count(|own| own.triangles.len()));
        fragments
            .piece_starts
            .reserve_exact(1 + count(|own| own.ends.len()));
        fragments.piece_starts.push(0);
        for (_, output) in tasks {
            budget.checkpoint().await;
            let first = fragments.triangles.len() as u32;
            fragments.triangles.extend(&output.triangles);
            fragments
                .piece_starts
                .extend(output.ends.iter().map(|end| first + end));
        }
        self.outputs = outputs;
        budget.report_memory(self.memory_bytes() + fragments.memory_bytes());
        fragments
    }

    /// Gathers all marks and cuts, and returns the polygons in their order.
    fn join_logs<'a>(&mut self, trunk: &'a CutLog, branches: &[Branch<'a>]) -> Vec<Stretch<'a>> {
        self.marks.clear();
        self.cuts.clear();
        let mut append = |log: &'a CutLog| {
            let renumbering = Renumbering {
                first_point: log.first_point,
                first_cut: log.first_cut,
                points: self.marks.len() as u32 - log.first_point,
                lines: trunk.first_cut + self.cuts.len() as u32 - log.first_cut,
            };
            self.marks.extend(log.marks.iter().map(|&mark| Mark {
                line: renumbering.line(mark.line),
                ..mark
            }));
            self.cuts.extend(log.cuts.iter().map(|&cut| Cut {
                ends: cut.ends.map(|end| renumbering.point(end)),
                ..cut
            }));
            Stretch {
                finished: &log.finished,
                rings: &log.rings,
                renumbering,
            }
        };
        let (mut rest, mut stretches) = (append(trunk), Vec::new());
        for branch in branches {
            rest.take(
                branch.after - (trunk.finished.len() - rest.finished.len()),
                &mut stretches,
            );
            append(branch.log).take(usize::MAX, &mut stretches);
        }
        rest.take(usize::MAX, &mut stretches);
        stretches
    }

    async fn find_seams(&mut self, faces: &[Face], budget: &Budget) {
        self.seams_by_key.clear();
        self.edge_seams.clear();
        self.edge_seams.resize(3 * faces.len(), UNCUT);
        if self.cuts.is_empty() {
            return;
        }
        for mark in &self.marks {
            if let Some(seam) = self.edge_seams.get_mut(mark.line as usize) {
                *seam = 0;
            }
        }
        let all = self.edge_seams.as_chunks_mut::<3>().0;
        let name_marked = |range: Range<usize>| {
            for (face, seams) in faces[range.clone()].iter().zip(&mut all[range]) {
                if *seams == [UNCUT; 3] {
                    continue;
                }
                for (seam, (key, is_backwards)) in seams.iter_mut().zip(edge_keys(face)) {
                    if *seam != UNCUT {
                        let next = self.seams_by_key.len() as u32;
                        *seam = *self.seams_by_key.entry(key).or_insert(next) << 1
                            | u32::from(is_backwards);
                    }
                }
            }
        };
        budget.in_steps(faces.len(), name_marked).await;
        let mut tasks: Vec<_> = faces.chunks(TASK).zip(all.chunks_mut(TASK)).collect();
        let name_others = |(faces, all): &mut (&[Face], &mut [[u32; 3]])| {
            for (face, seams) in faces.iter().zip(&mut **all).filter(|own| own.0.has_area()) {
                for (seam, (key, is_backwards)) in seams.iter_mut().zip(edge_keys(face)) {
                    if *seam == UNCUT
                        && let Some(marked) = self.seams_by_key.get(&key)
                    {
                        *seam = marked << 1 | u32::from(is_backwards);
                    }
                }
            }
        };
        budget.all(&mut tasks, name_others).await;
    }

    /// A line's seam, and whether it runs along that backwards.
    #[inline]
    fn seam_of(&self, line: LineId) -> (usize, bool) {
        let (line, edges) = (line as usize, self.edge_seams.len());
        let of_cut = (self.seams_by_key.len() + line).wrapping_sub(edges) << 1;
        let both = std::hint::select_unpredictable(
            line < edges,
            self.edge_seams[line.min(edges - 1)] as usize,
            of_cut,
        );
        (both >> 1, both & 1 == 1)
    }

    async fn sort_marks(&mut self, budget: &Budget) {
        let count = self.marks.len() - 3;
        self.seams.clear();
        self.seams
            .resize(self.seams_by_key.len() + self.cuts.len(), 0..0);
        for point in 3..self.marks.len() {
            let (seam, _) = self.seam_of(self.marks[point].line);
            self.seams[seam].end += 1;
        }
        let mut total = 0;
        for seam in &mut self.seams {
            total += std::mem::replace(seam, total..total).end;
        }
        self.sorted.resize(count, (0.0, 0));
        let distribute = |range: Range<usize>| {
            for point in range.start + 3..range.end + 3 {
                let Mark { line, along } = self.marks[point];
                let ((seam, is_backwards), along) = (self.seam_of(line), quantise(along));
                let along = std::hint::select_unpredictable(is_backwards, 1.0 - along, along);
                self.sorted[self.seams[seam].end as usize] = (along, point as u32);
                self.seams[seam].end += 1;
            }
        };
        budget.in_steps(count, distribute).await;

        self.places.resize(self.marks.len(), 0);
        let count = self.seams.len();
        let sort = |range: Range<usize>| {
            for seam in self.seams[range]
                .iter_mut()
                .filter(|seam| seam.start < seam.end)
            {
                let marks = &mut self.sorted[seam.start as usize..seam.end as usize];
                // The bits of a positive number sort as it does.
                marks.sort_unstable_by_key(|mark| mark.0.to_bits());
                let mut place = 0;
                self.places[marks[0].1 as usize] = 0;
                for at in 1..marks.len() {
                    let (along, point) = marks[at];
                    let is_new = along - marks[place].0 >= SAME_VERTEX;
                    marks[place + 1].0 = along;
                    place += usize::from(is_new);
                    self.places[point as usize] = place as u32;
                }
                seam.end = seam.start + place as u32 + 1;
            }
        };
        budget.in_steps(count, sort).await;
    }

    /// Gives each line a vertex for each distinct mark on its seam.
    async fn add_vertices(&mut self, fragments: &mut Fragments, budget: &Budget) {
        let edges = self.edge_seams.len();
        self.line_vertices.clear();
        self.line_vertices
            .resize(edges + self.cuts.len(), [VertexId(3); 2]);
        fragments.cut_vertices.reserve(self.marks.len());
        fragments.outline.reserve_exact(self.cuts.len());
        let on_edges = |range: Range<usize>| {
            for line in range {
                if self.edge_seams[line] != UNCUT {
                    self.add_line(
                        line,
                        [FACE_CORNERS[line % 3], FACE_CORNERS[(line + 1) % 3]],
                        fragments,
                    );
                }
            }
        };
        budget.in_steps(edges, on_edges).await;
        // A cut ends on earlier lines.
        let count = self.cuts.len();
        let on_cuts = |range: Range<usize>| {
            for index in range {
                let Cut {
                    face,
                    ends: [from, to],
                } = self.cuts[index];
                let ends = [self.vertex_of(from), self.vertex_of(to)];
                fragments.outline.push((face, ends));
                if !self.seams[self.seams_by_key.len() + index].is_empty() {
                    let ends = [fragments.weights(ends[0]), fragments.weights(ends[1])];
                    self.add_line(edges + index, ends, fragments);
                }
            }
        };
        budget.in_steps(count, on_cuts).await;
        let mut vertices = std::mem::take(&mut self.vertices);
        vertices.clear();
        vertices.extend((0..self.marks.len() as u32).map(|point| self.vertex_of(point)));
        self.vertices = vertices;
    }

    #[inline]
    fn add_line(&mut self, line: usize, ends: [DVec2; 2], fragments: &mut Fragments) {
        let (seam, is_backwards) = self.seam_of(line as u32);
        let Range { start, end } = self.seams[seam];
        let (from, to) = (
            ends[usize::from(is_backwards)],
            ends[usize::from(!is_backwards)],
        );
        let first = fragments.cut_vertices.len() as u32 + 3;
        for step in 0..end - start {
            let at = if is_backwards {
                end - 1 - step
            } else {
                start + step
            };
            let weights = from + (to - from) * self.sorted[at as usize].0;
            let x = quantise(weights.x);
            fragments
                .cut_vertices
                .push(DVec2::new(x, quantise(weights.y).min(1.0 - x)));
        }
        self.line_vertices[line] = [VertexId(first), VertexId(first + end - start)];
    }

    #[inline]
    fn vertex_of(&self, point: PointId) -> VertexId {
        if point < 3 {
            return VertexId(point);
        }
        let (line, place) = (self.marks[point as usize].line, self.places[point as usize]);
        let [first, end] = self.line_vertices[line as usize];
        VertexId(std::hint::select_unpredictable(
            self.seam_of(line).1,
            end.0 - 1 - place,
            first.0 + place,
        ))
    }

    fn triangulate(&self, stretch: &Stretch, output: &mut Output) {
        let Output {
            triangles,
            ends,
            boundary,
        } = output;
        triangles.clear();
        ends.clear();
        let mut rings = stretch.rings;
        for &Finished { face, corners } in stretch.finished {
            let own;
            (own, rings) = rings.split_at(corners.div_ceil(4) as usize);
            if self.is_untouched(face) {
                triangles.push(Triangle::whole(face));
                ends.push(triangles.len() as u32);
                continue;
            }
            let between = self.trace(own, corners as usize, &stretch.renumbering, boundary);
            // Two fans from beside the last edge that has gained vertices, so that no triangle is flat.
            let count = boundary.len();
            let at = |place: usize| boundary[if place >= count { place - count } else { place }];
            let mut add = |corners: [VertexId; 3]| triangles.push(Triangle { face, corners });
            for place in between.clone() {
                add([at(between.start + count - 2), at(place - 1), at(place)]);
            }
            for place in between.end..between.start + count - 2 {
                add([at(between.end - 1), at(place), at(place + 1)]);
            }
            ends.push(triangles.len() as u32);
        }
    }

    /// Whether a face is whole, and has no vertex on its edges. Each cut leaves a mark on one of them.
    #[inline]
    fn is_untouched(&self, face: u32) -> bool {
        self.edge_seams.as_chunks().0[face as usize] == [UNCUT; 3]
    }

    /// Lists a polygon's corners, and the vertices that others have put between them. Returns where in
    /// that list the last edge with such vertices has them, or else `1..1`.
    #[inline]
    fn trace(
        &self,
        rings: &[Ring],
        corners: usize,
        renumbering: &Renumbering,
        boundary: &mut Vec<VertexId>,
    ) -> Range<usize> {
        let vertex =
            |at: usize| self.vertices[renumbering.point(rings[at / 4].points[at % 4]) as usize].0;
        let (mut from, mut between) = (vertex(0), 1..1);
        boundary.clear();
        for at in 0..corners {
            let (edge, to) = (
                rings[at / 4].edges[at % 4],
                vertex(if at + 1 == corners { 0 } else { at + 1 }),
            );
            let [VertexId(first), VertexId(end)] =
                self.line_vertices[renumbering.line(edge.line()) as usize];
            let (low, high) =
                std::hint::select_unpredictable(edge.is_backwards(), (to, from), (from, to));
            // A corner that is not among the line's vertices is one of its ends.
            let is_on_line = |vertex: u32| vertex.wrapping_sub(first) < end - first;
            let low = std::hint::select_unpredictable(is_on_line(low), low + 1, first);
            let high = std::hint::select_unpredictable(is_on_line(high), high, end);
            boundary.push(VertexId(from));
            if low < high {
                between = boundary.len()..boundary.len() + (high - low) as usize;
                for step in 0..high - low {
                    boundary.push(VertexId(if edge.is_backwards() {
                        high - 1 - step
                    } else {
                        low + step
                    }));
                }
            }
            from = to;
        }
        between
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        let outputs = self
            .outputs
            .iter()
            .map(|own| bytes_of(&own.triangles) + bytes_of(&own.ends));
        bytes_of(&self.marks)
            + bytes_of(&self.cuts)
            + self.seams_by_key.capacity() * size_of::<(EdgeKey, u32)>()
            + bytes_of(&self.edge_seams)
            + bytes_of(&self.sorted)
            + bytes_of(&self.seams)
            + bytes_of(&self.places)
            + bytes_of(&self.line_vertices)
            + bytes_of(&self.vertices)
            + outputs.sum::<usize>()
    }
}

impl Stretch<'_> {
    /// Moves its first `count` polygons, or all that it has, into tasks.
    fn take(&mut self, count: usize, tasks: &mut Vec<Self>) {
        let own;
        (own, self.finished) = self.finished.split_at(count.min(self.finished.len()));
        for finished in own.chunks(TASK) {
            let rings;
            let length = finished
                .iter()
                .map(|own| own.corners.div_ceil(4) as usize)
                .sum();
            (rings, self.rings) = self.rings.split_at(length);
            tasks.push(Self {
                finished,
                rings,
                ..*self
            });
        }
    }
}
