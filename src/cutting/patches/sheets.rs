//! Patches as surfaces for the paper's procedure. A shard is a trapezoid with curved top and bottom.

use std::ops::Range;

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use super::{arc::Arc, polynomial::Quadratic};
use crate::{
    Error, Limit,
    cutting::{
        curve::Curve,
        hierarchy::{Scheme, Trapezoid, TrapezoidWall, Trapezoids},
        procedure::Surfaces,
    },
    error::Meter,
    geometry::{Bounds, box_pairs},
    order::Strength,
};

pub(super) type Arcs = Trapezoids<Arc>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Shard {
    pub patch: u32,
    pub shape: Trapezoid,
}

/// The height and the arcs of each patch.
pub(super) struct Sheets(pub Vec<(Quadratic, Range<u32>)>);

impl Sheets {
    /// How far `a` is above `b`.
    pub(super) fn gap(&self, a: &Shard, b: &Shard) -> Quadratic {
        Quadratic(self.0[a.patch as usize].0.0 - self.0[b.patch as usize].0.0)
    }
}

/// A box around each shard, named by its place.
pub(super) fn boxes(arcs: &Arcs, shards: &[Shard]) -> Vec<Bounds> {
    let bounds = |(index, Shard { shape, .. }): (u32, &Shard)| {
        let heights = |edge: u32| arcs.curves[edge as usize].heights();
        let least = DVec3::new(shape.span.0, heights(shape.bottom).0, 0.0);
        Bounds::new(
            index,
            least,
            DVec3::new(shape.span.1, heights(shape.top).1, 0.0),
        )
    };
    (0..).zip(shards).map(bounds).collect()
}

/// The trapezoids that two have in common.
pub(super) fn overlaps(arcs: &Arcs, a: &Trapezoid, b: &Trapezoid) -> SmallVec<[Trapezoid; 2]> {
    let shared = (a.span.0.max(b.span.0), a.span.1.min(b.span.1));
    if shared.1 - shared.0 <= arcs.resolution() {
        return SmallVec::new();
    }
    let divide = |span, edge| arcs.spans_between_crossings(span, edge, &[b.bottom, b.top]);
    let spans = divide(shared, a.bottom)
        .into_iter()
        .flat_map(|span| divide(span, a.top));
    let common = spans.map(|span| Trapezoid {
        span,
        bottom: if arcs.is_above(b.bottom, a.bottom, span) {
            b.bottom
        } else {
            a.bottom
        },
        top: if arcs.is_above(a.top, b.top, span) {
            b.top
        } else {
            a.top
        },
    });
    common
        .filter(|common| arcs.is_above(common.top, common.bottom, common.span))
        .collect()
}

impl Surfaces<Arcs> for Sheets {
    type Shard = Shard;

    fn source(&self, shard: &Shard) -> usize {
        shard.patch as usize
    }

    fn edges(&self, shard: &Shard) -> Range<u32> {
        self.0[shard.patch as usize].1.clone()
    }

    fn fills(&self, arcs: &Arcs, Shard { shape, .. }: &Shard, cell: &Trapezoid) -> bool {
        let margin = (shape.span.0 - cell.span.0).max(cell.span.1 - shape.span.1);
        margin <= arcs.resolution() && arcs.contains(shape, arcs.centre(cell))
    }

    fn split(&self, arcs: &Arcs, shard: Shard, wall: &TrapezoidWall, sides: &mut [Vec<Shard>; 2]) {
        let Shard { patch, shape } = shard;
        match *wall {
            TrapezoidWall::Vertical(x) if shape.span.1 - x <= arcs.resolution() => {
                sides[0].push(shard)
            }
            TrapezoidWall::Vertical(x) if x - shape.span.0 <= arcs.resolution() => {
                sides[1].push(shard)
            }
            TrapezoidWall::Vertical(_) => sides
                .iter_mut()
                .zip(shape.halves(*wall))
                .for_each(|(side, shape)| side.push(Shard { patch, shape })),
            TrapezoidWall::Along(edge) => {
                for span in
                    arcs.spans_between_crossings(shape.span, edge, &[shape.bottom, shape.top])
                {
                    let part = Trapezoid { span, ..shape };
                    let halves = match (
                        arcs.is_above(edge, part.bottom, span),
                        arcs.is_above(part.top, edge, span),
                    ) {
                        (true, true) => part.halves(*wall).map(Some),
                        (true, false) => [Some(part), None],
                        (false, _) => [None, Some(part)],
                    };
                    sides.iter_mut().zip(halves).for_each(|(side, half)| {
                        side.extend(half.map(|shape| Shard { patch, shape }))
                    });
                }
            }
        }
    }

    fn lead_over(&self, arcs: &Arcs, shard: &Shard, cover: &Shard) -> f64 {
        self.gap(shard, cover).at(arcs.centre(&shard.shape))
    }

    fn is_under(&self, a: &Shard, b: &Shard, point: DVec2) -> Option<bool> {
        Some(self.gap(a, b).at(point) < 0.0)
    }

    /// Two shards may overlap in several places, and each place gives its own link.
    fn links(
        &self,
        arcs: &Arcs,
        shards: &[Shard],
        comparisons: &Meter,
    ) -> Result<Vec<[u32; 2]>, Error> {
        let allowed = Limit::Overlaps.fixed().meter();
        let found = box_pairs(&boxes(arcs, shards), &allowed, |a, partners, found| {
            let first = &shards[a as usize];
            let partners = partners.iter().filter(|_| comparisons.spend(1).is_ok());
            for (b, second) in partners
                .map(|&b| (b, &shards[b as usize]))
                .filter(|(_, second)| second.patch != first.patch)
            {
                let link = |common: &Trapezoid| {
                    if self.gap(first, second).at(arcs.centre(common)) > 0.0 {
                        [a, b]
                    } else {
                        [b, a]
                    }
                };
                found.extend(overlaps(arcs, &first.shape, &second.shape).iter().map(link));
            }
        })?;
        comparisons.spend(0)?;
        Ok(found.into_iter().flatten().collect())
    }

    /// Patches are disjoint, so no link is a matter of tolerance.
    fn strength(&self, _: &Arcs, _: &Shard, _: &Shard) -> Strength {
        Strength::Apart
    }
}

impl Arcs {
    /// Half open, so that a point on a wall is in just one of two neighbours.
    pub(super) fn contains(&self, shape: &Trapezoid, point: DVec2) -> bool {
        let y = |edge: u32| self.curves[edge as usize].y(point.x);
        (shape.span.0..shape.span.1).contains(&point.x)
            && (y(shape.bottom)..y(shape.top)).contains(&point.y)
    }
}
