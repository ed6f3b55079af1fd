//! Intersection-sensitive cuttings of the edges themselves, into trapezoids (section 4 of the paper).
//!
//! A wall is vertical or part of an edge, so cells multiply only where edges really are.

use fastrand::Rng;
use glam::DVec2;
use smallvec::SmallVec;

use super::{Scheme, Straight};
use crate::cutting::curve::{Curve, Line, Segment, Span, frame};

/// Edges across the whole cell that are tried as the next wall.
const SAMPLED_EDGES: usize = 4;

/// What lies between two curves over a span.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::cutting) struct Trapezoid {
    pub span: Span,
    pub bottom: u32,
    pub top: u32,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::cutting) enum TrapezoidWall {
    Vertical(f64),
    Along(u32),
}

pub(in crate::cutting) struct Trapezoids<C> {
    /// The edges, and then the bottom and the top of the root.
    pub curves: Vec<C>,
    resolution: f64,
}

impl Trapezoid {
    pub(in crate::cutting) fn halves(self, wall: TrapezoidWall) -> [Self; 2] {
        match wall {
            TrapezoidWall::Vertical(x) => {
                [(self.span.0, x), (x, self.span.1)].map(|span| Self { span, ..self })
            }
            TrapezoidWall::Along(edge) => [
                Self { top: edge, ..self },
                Self {
                    bottom: edge,
                    ..self
                },
            ],
        }
    }
}

impl<C: Curve> Trapezoids<C> {
    pub(in crate::cutting) fn new(mut curves: Vec<C>) -> Self {
        let ((least, most), resolution) = frame(&curves);
        curves.extend([least.y, most.y].map(|y| C::level((least.x, most.x), y)));
        Self { curves, resolution }
    }

    /// Divides a span where `edge` crosses any of `others`.
    pub(in crate::cutting) fn spans_between_crossings(
        &self,
        (left, right): Span,
        edge: u32,
        others: &[u32],
    ) -> SmallVec<[Span; 4]> {
        // One pair must give the same bits whichever of them asks.
        let crossings = |&other: &u32| {
            self.curves[edge.min(other) as usize].crossings(&self.curves[edge.max(other) as usize])
        };
        let mut stops: SmallVec<[f64; 8]> = others
            .iter()
            .filter(|&&other| other != edge)
            .flat_map(crossings)
            .collect();
        stops.sort_unstable_by(f64::total_cmp);
        let (mut spans, mut from) = (SmallVec::new(), left);
        for x in stops {
            if x - from > self.resolution && right - x > self.resolution {
                spans.push((std::mem::replace(&mut from, x), x));
            }
        }
        spans.push((from, right));
        spans
    }

    /// Whether `upper` is above `lower` over a span in which they do not cross. They may touch, so
    /// one sample is not enough.
    pub(in crate::cutting) fn is_above(&self, upper: u32, lower: u32, (left, right): Span) -> bool {
        let gap = |share: f64| {
            let x = left + (right - left) * share;
            self.curves[upper as usize].y(x) - self.curves[lower as usize].y(x)
        };
        gap(0.382) + gap(0.618) > 2.0 * self.resolution
    }
}

impl<C: Curve> Scheme for Trapezoids<C> {
    type Curve = C;
    type Cell = Trapezoid;
    type Wall = TrapezoidWall;

    fn edges(&self) -> &[C] {
        &self.curves[..self.curves.len() - 2]
    }

    fn resolution(&self) -> f64 {
        self.resolution
    }

    fn root(&self) -> Trapezoid {
        let bottom = self.edges().len();
        Trapezoid {
            span: self.curves[bottom].span(),
            bottom: bottom as u32,
            top: bottom as u32 + 1,
        }
    }

    fn is_crossed(&self, cell: &Trapezoid, edge: u32) -> bool {
        !self.spans_inside(cell, edge).is_empty()
    }

    fn spans_inside(&self, cell: &Trapezoid, edge: u32) -> SmallVec<[Span; 2]> {
        let own = self.curves[edge as usize].span();
        let shared = (own.0.max(cell.span.0), own.1.min(cell.span.1));
        if shared.1 - shared.0 <= self.resolution || edge == cell.bottom || edge == cell.top {
            return SmallVec::new();
        }
        let spans = self
            .spans_between_crossings(shared, edge, &[cell.bottom, cell.top])
            .into_iter();
        spans
            .filter(|&span| {
                self.is_above(edge, cell.bottom, span) && self.is_above(cell.top, edge, span)
            })
            .collect()
    }

    fn is_regular(&self, _: &Trapezoid) -> bool {
        true
    }

    /// A wall along an edge is rid of that edge, and a vertical one of an end within the cell.
    fn divide(
        &self,
        cell: &Trapezoid,
        crossing: &[u32],
        random: &mut Rng,
    ) -> (TrapezoidWall, [Trapezoid; 2]) {
        let (mut ends, mut spanning) = (Vec::new(), Vec::new());
        for &edge in crossing {
            let before = ends.len();
            let own = self
                .spans_inside(cell, edge)
                .into_iter()
                .flat_map(<[f64; 2]>::from);
            ends.extend(own.filter(|&x| {
                x - cell.span.0 > self.resolution && cell.span.1 - x > self.resolution
            }));
            spanning.extend((ends.len() == before).then_some(edge));
        }
        random.shuffle(&mut spanning);
        let median = (!ends.is_empty()).then(|| {
            let middle = ends.len() / 2;
            TrapezoidWall::Vertical(*ends.select_nth_unstable_by(middle, f64::total_cmp).1)
        });
        let walls = spanning
            .into_iter()
            .take(SAMPLED_EDGES)
            .map(TrapezoidWall::Along)
            .chain(median);
        let cost = |&wall: &TrapezoidWall| {
            let crossings = |half: Trapezoid| {
                crossing
                    .iter()
                    .filter(|&&edge| self.is_crossed(&half, edge))
                    .count()
            };
            cell.halves(wall)
                .map(|half| crossings(half).pow(2))
                .iter()
                .sum::<usize>()
        };
        let wall = walls
            .min_by_key(cost)
            .unwrap_or(TrapezoidWall::Along(crossing[0]));
        (wall, cell.halves(wall))
    }

    fn centre(&self, cell: &Trapezoid) -> DVec2 {
        let x = cell.span.0.midpoint(cell.span.1);
        self.curves[cell.bottom as usize]
            .at(x)
            .midpoint(self.curves[cell.top as usize].at(x))
    }

    fn vertical(x: f64) -> TrapezoidWall {
        TrapezoidWall::Vertical(x)
    }
}

impl Straight for Trapezoids<Segment> {
    fn line(&self, wall: &TrapezoidWall) -> Line {
        match *wall {
            TrapezoidWall::Vertical(x) => Line::vertical(x),
            TrapezoidWall::Along(edge) => self.curves[edge as usize].line(),
        }
    }
}
