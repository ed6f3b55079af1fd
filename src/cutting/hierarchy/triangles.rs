//! Cuttings of the lines through the edges, into triangles (section 2 of the paper).

use fastrand::Rng;
use glam::DVec2;
use smallvec::SmallVec;

use super::{Scheme, Straight};
use crate::{
    cutting::curve::{Line, Segment, Span, frame},
    geometry::predicates::Reach,
};

/// Crossing lines that are tried as the next wall.
const SAMPLED_LINES: usize = 3;

/// Anticlockwise. A triangle cut by a line leaves a quadrilateral, which is divided next.
pub(in crate::cutting) type Cell = SmallVec<[DVec2; 4]>;

pub(in crate::cutting) struct Triangles {
    edges: Vec<Segment>,
    lines: Vec<Line>,
    frame: (DVec2, DVec2),
    resolution: f64,
}

type Division = (Line, [Cell; 2]);

impl Triangles {
    pub(in crate::cutting) fn new(edges: Vec<Segment>) -> Self {
        let (frame, resolution) = frame(&edges);
        Self {
            lines: edges.iter().map(Segment::line).collect(),
            edges,
            frame,
            resolution,
        }
    }

    fn crossings(&self, cell: &Cell, crossing: &[u32]) -> usize {
        crossing
            .iter()
            .filter(|&&edge| self.is_crossed(cell, edge))
            .count()
    }

    /// The cells that are still to come number about the square of a cell's crossings.
    fn cost(&self, cell: &Cell, crossing: &[u32]) -> usize {
        match cell.len() {
            3 => self.crossings(cell, crossing).pow(2),
            _ => self.by_diagonal(cell, crossing).0,
        }
    }

    fn costed(&self, division: Division, crossing: &[u32]) -> (usize, Division) {
        (
            division
                .1
                .iter()
                .map(|half| self.cost(half, crossing))
                .sum(),
            division,
        )
    }

    fn by_diagonal(&self, cell: &Cell, crossing: &[u32]) -> (usize, Division) {
        let from = |corner: usize| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|step| cell[(corner + step) % 4]);
            self.costed(
                (
                    Line::through(a, c),
                    [[a, b, c][..].into(), [c, d, a][..].into()],
                ),
                crossing,
            )
        };
        std::cmp::min_by_key(from(0), from(1), |&(cost, _)| cost)
    }

    fn by_line(&self, cell: &Cell, line: Line) -> Division {
        let mut halves = [Cell::new(), Cell::new()];
        let height = |point: DVec2| {
            Some(line.distance(point))
                .filter(|height| height.abs() > self.resolution)
                .unwrap_or(0.0)
        };
        for (&from, &to) in cell.iter().zip(cell.iter().cycle().skip(1)) {
            let (before, after) = (height(from), height(to));
            halves[0].extend((before <= 0.0).then_some(from));
            halves[1].extend((before >= 0.0).then_some(from));
            if before.signum() != after.signum() && before != 0.0 && after != 0.0 {
                halves
                    .iter_mut()
                    .for_each(|half| half.push(from.lerp(to, before / (before - after))));
            }
        }
        (line, halves)
    }

    /// From a corner to the median crossing of the opposite side, which keeps cells fat as measured
    /// in crossings. `None` if a half would keep them all.
    fn by_median(&self, cell: &Cell, corner: usize, crossing: &[u32]) -> Option<Division> {
        let [apex, from, to] = [0, 1, 2].map(|step| cell[(corner + step) % 3]);
        let share = |&edge: &u32| {
            let (before, after) = (
                self.lines[edge as usize].distance(from),
                self.lines[edge as usize].distance(to),
            );
            (before.min(after) < -self.resolution && before.max(after) > self.resolution)
                .then(|| before / (before - after))
        };
        let mut shares: SmallVec<[f64; 32]> = crossing.iter().filter_map(share).collect();
        let middle = shares.len().checked_sub(1)? / 2;
        let foot = from.lerp(to, *shares.select_nth_unstable_by(middle, f64::total_cmp).1);
        let halves: [Cell; 2] = [[apex, from, foot][..].into(), [apex, foot, to][..].into()];
        let makes_progress = halves
            .iter()
            .all(|half| self.crossings(half, crossing) < crossing.len());
        makes_progress.then(|| (Line::through(apex, foot), halves))
    }
}

impl Scheme for Triangles {
    type Curve = Segment;
    type Cell = Cell;
    type Wall = Line;

    fn edges(&self) -> &[Segment] {
        &self.edges
    }

    fn resolution(&self) -> f64 {
        self.resolution
    }

    fn root(&self) -> Cell {
        let (least, size) = (self.frame.0, self.frame.1 - self.frame.0);
        [
            least,
            least + 2.0 * size * DVec2::X,
            least + 2.0 * size * DVec2::Y,
        ][..]
            .into()
    }

    #[inline]
    fn is_crossed(&self, cell: &Cell, edge: u32) -> bool {
        let reach = Reach::of(
            cell.iter()
                .map(|&corner| self.lines[edge as usize].distance(corner)),
        );
        (reach.least < -self.resolution) & (reach.most > self.resolution)
    }

    fn spans_inside(&self, cell: &Cell, edge: u32) -> SmallVec<[Span; 2]> {
        if !self.is_crossed(cell, edge) {
            return SmallVec::new();
        }
        let Segment { left, right } = self.edges[edge as usize];
        let line = self.lines[edge as usize];
        let sides = cell.iter().zip(cell.iter().cycle().skip(1));
        let chord = Reach::of(sides.filter_map(|(&from, &to)| {
            let (before, after) = (line.distance(from), line.distance(to));
            ((before < 0.0) != (after < 0.0))
                .then(|| from.x + (to.x - from.x) * (before / (before - after)))
        }));
        let span = (chord.least.max(left.x), chord.most.min(right.x));
        (span.1 - span.0 > self.resolution)
            .then_some(span)
            .into_iter()
            .collect()
    }

    fn is_regular(&self, cell: &Cell) -> bool {
        cell.len() == 3
    }

    fn divide(&self, cell: &Cell, crossing: &[u32], random: &mut Rng) -> Division {
        if !self.is_regular(cell) {
            return self.by_diagonal(cell, crossing).1;
        }
        let mut sampled = || {
            self.by_line(
                cell,
                self.lines[crossing[random.usize(..crossing.len())] as usize],
            )
        };
        let first = self.costed(sampled(), crossing);
        let medians = (0..3).filter_map(|corner| self.by_median(cell, corner, crossing));
        let others = std::iter::repeat_with(sampled)
            .take(SAMPLED_LINES - 1)
            .chain(medians);
        others
            .fold(first, |best, other| {
                std::cmp::min_by_key(best, self.costed(other, crossing), |&(cost, _)| cost)
            })
            .1
    }

    fn centre(&self, cell: &Cell) -> DVec2 {
        cell.iter().sum::<DVec2>() / cell.len() as f64
    }

    fn vertical(x: f64) -> Line {
        Line::vertical(x)
    }
}

impl Straight for Triangles {
    fn line(&self, wall: &Line) -> Line {
        *wall
    }
}
