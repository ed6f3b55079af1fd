//! What cutting has done to some faces, without any coordinates.

use crate::work::bytes_of;

/// A straight line within a face. The faces' own edges come first, three for each, and then the cuts.
pub(super) type LineId = u32;
/// The corners of a face are 0, 1 and 2. Marks follow.
pub(super) type PointId = u32;

/// A polygon's edge: the line that it lies on, and whether it runs along that backwards.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge(u32);

impl Edge {
    #[inline]
    pub(super) fn new(line: LineId, is_backwards: bool) -> Self {
        Self(line << 1 | u32::from(is_backwards))
    }

    #[inline]
    pub(super) fn line(self) -> LineId {
        self.0 >> 1
    }

    #[inline]
    pub(super) fn is_backwards(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A point at which a cut ends.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub line: LineId,
    /// From 0 at the line's start to 1 at its end.
    pub along: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub face: u32,
    pub ends: [PointId; 2],
}

/// Four corners of a polygon, each with the edge that leaves it.
#[derive(Clone, Copy, Default)]
pub(super) struct Ring {
    pub points: [PointId; 4],
    pub edges: [Edge; 4],
}

/// A polygon that is cut no further. Its corners take up the next rings.
#[derive(Clone, Copy)]
pub(super) struct Finished {
    pub face: u32,
    pub corners: u32,
}

/// One log is the trunk. Each thread goes on in a branch, whose numbers start where the trunk's end.
#[derive(Default)]
pub(crate) struct CutLog {
    pub(super) first_point: PointId,
    pub(super) first_cut: LineId,
    pub(super) marks: Vec<Mark>,
    pub(super) cuts: Vec<Cut>,
    pub(super) finished: Vec<Finished>,
    pub(super) rings: Vec<Ring>,
}

impl CutLog {
    pub(crate) fn begin_trunk(&mut self, faces: usize) {
        self.begin(0, 3 * faces as u32);
        let on_no_line = Mark {
            line: LineId::MAX,
            along: 0.0,
        };
        self.marks.resize(3, on_no_line);
    }

    /// The trunk may not grow after this.
    pub(crate) fn begin_branch(&mut self, trunk: &Self) {
        self.begin(trunk.next_point(), trunk.next_line());
    }

    fn begin(&mut self, first_point: PointId, first_cut: LineId) {
        (self.first_point, self.first_cut) = (first_point, first_cut);
        self.marks.clear();
        self.cuts.clear();
        self.finished.clear();
        self.rings.clear();
    }

    #[inline]
    pub(super) fn next_point(&self) -> PointId {
        self.first_point + self.marks.len() as u32
    }

    #[inline]
    pub(super) fn next_line(&self) -> LineId {
        self.first_cut + self.cuts.len() as u32
    }

    /// Marks the point that lies a share of the way along an edge between two points.
    #[inline]
    pub(super) fn mark(
        &mut self,
        edge: Edge,
        ends: [PointId; 2],
        share: f64,
        trunk: &Self,
    ) -> PointId {
        let line = edge.line();
        // A point that is not a mark on the line is one of its ends.
        let along = |point: PointId, is_at_end: bool| {
            let log = if point < self.first_point {
                trunk
            } else {
                &*self
            };
            let mark = log.marks[(point - log.first_point) as usize];
            std::hint::select_unpredictable(mark.line == line, mark.along, f64::from(is_at_end))
        };
        let (from, to) = (
            along(ends[0], edge.is_backwards()),
            along(ends[1], !edge.is_backwards()),
        );
        self.marks.push(Mark {
            line,
            along: from + (to - from) * share,
        });
        self.next_point() - 1
    }

    pub(crate) fn cut_count(&self) -> usize {
        self.cuts.len()
    }

    pub(crate) fn finished_count(&self) -> usize {
        self.finished.len()
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.marks)
            + bytes_of(&self.cuts)
            + bytes_of(&self.finished)
            + bytes_of(&self.rings)
    }
}
