//! Triangles as surfaces for the paper's procedure: maps a view to the paper's vertical one, and walls
//! back to planes.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3};

use super::{
    curve::{Line, Segment},
    hierarchy::{Hierarchy, Straight, Triangles},
    plain_r,
    procedure::{Procedure, Surfaces},
    rejoin::Offcut,
};
use crate::{
    Error,
    error::Meter,
    geometry::{Piece, Plane, Screen, Side, Split, clip, predicates},
    order::{Silhouettes, Strength, ViewedFaces},
    work::{Budget, bytes_of},
};

pub(super) struct Shard {
    /// Which of the screen's pieces it is part of.
    whole: u32,
    pub offcut: Offcut,
}

/// Pieces on one screen.
pub(super) struct Flattened<'a> {
    viewed: &'a ViewedFaces<'a>,
    pub budget: Budget,
    pub screen: Screen,
    pub pieces: Vec<Offcut>,
    /// Even intersections within the tolerance are split.
    is_disjoint: bool,
    pub edges: Vec<Segment>,
    /// Where the edges of each piece start, and where the last ones end.
    first_edges: Vec<u32>,
}

impl<'a> Flattened<'a> {
    pub(super) fn new(
        viewed: &'a ViewedFaces<'a>,
        screen: &Screen,
        pieces: Vec<Offcut>,
        budget: &Budget,
    ) -> Self {
        let edges_on = |screen: &Screen| -> Vec<Segment> {
            let edges = pieces.iter().flat_map(|own| own.piece.edges());
            edges
                .map(|(from, to)| Segment::new(screen.project(from), screen.project(to)))
                .collect()
        };
        let turn =
            super::turn_from_vertical(edges_on(screen).iter().map(|edge| edge.right - edge.left));
        let screen = Screen {
            basis: DMat3::from_angle(turn) * screen.basis,
            ..screen.clone()
        };
        let ends = pieces.iter().scan(0, |end, own| {
            *end += own.piece.corner_count() as u32;
            Some(*end)
        });
        Self {
            viewed,
            budget: budget.clone(),
            edges: edges_on(&screen),
            screen,
            first_edges: std::iter::once(0).chain(ends).collect(),
            pieces,
            is_disjoint: false,
        }
    }

    pub(super) fn shards(&self) -> Vec<Shard> {
        let shard = |(whole, offcut): (u32, &Offcut)| Shard {
            whole,
            offcut: offcut.clone(),
        };
        (0..).zip(&self.pieces).map(shard).collect()
    }

    pub(super) fn cut<S: Straight>(
        &self,
        hierarchy: Hierarchy<S>,
        allowed: &Meter,
    ) -> Result<(Vec<Shard>, usize), Error> {
        let budget = self
            .budget
            .holding(bytes_of(&self.pieces) + 2 * bytes_of(&self.edges));
        Procedure::new(hierarchy, self, allowed, &budget).run(self.shards())
    }

    /// Splits each shard along the plane of every other that it intersects, by however little.
    fn split_intersections(&self, shards: &[Shard], allowed: &Meter) -> Result<Vec<Offcut>, Error> {
        let mut offcuts: Vec<Offcut> = shards.iter().map(|own| own.offcut.clone()).collect();
        let cutters = Silhouettes::new(self.viewed, shards.iter().map(|own| &own.offcut.piece));
        for cutter in (0..shards.len() as u32).map(|at| cutters.get(at)) {
            if self.budget.is_spent() {
                break;
            }
            let plane = &self.viewed.face(cutter.piece).plane;
            for at in 0..offcuts.len() {
                let own = &offcuts[at];
                let (slack, overlap) = (
                    self.viewed.fine_slack(&own.piece),
                    clip(own.piece.points(), cutter.edge_planes, 0.0),
                );
                let reach =
                    predicates::Reach::of(overlap.iter().map(|&point| plane.distance(point)));
                if reach.side(slack) == Side::Both
                    && let Ok(Split { front, back }) = own.piece.split(plane, slack)
                {
                    allowed.spend(1)?;
                    offcuts.push(own.with(front));
                    offcuts[at].piece = back;
                }
            }
        }
        Ok(offcuts)
    }

    /// The plane through the eye that appears as `line`.
    fn plane(&self, Line(line): Line) -> Plane {
        let Screen {
            basis,
            origin,
            perspective,
            ..
        } = self.screen;
        if perspective {
            return Plane::new(basis.transpose() * line, origin).unwrap_or(Plane::NOWHERE);
        }
        let normal = basis.transpose() * line.with_z(0.0);
        Plane {
            normal,
            offset: normal.dot(origin) - line.z,
        }
    }
}

impl<S: Straight> Surfaces<S> for Flattened<'_> {
    type Shard = Shard;

    fn source(&self, shard: &Shard) -> usize {
        shard.offcut.piece.face as usize
    }

    fn edges(&self, shard: &Shard) -> Range<u32> {
        self.first_edges[shard.whole as usize]..self.first_edges[shard.whole as usize + 1]
    }

    fn fills(&self, scheme: &S, shard: &Shard, cell: &S::Cell) -> bool {
        let centre = scheme.centre(cell);
        let side = |(from, to): (DVec3, DVec3)| {
            predicates::orientation(self.screen.project(from), self.screen.project(to), centre)
        };
        let sides =
            predicates::Reach::of(self.pieces[shard.whole as usize].piece.edges().map(side));
        sides.is_clear(0.0)
    }

    fn split(&self, scheme: &S, shard: Shard, wall: &S::Wall, sides: &mut [Vec<Shard>; 2]) {
        let (plane, own) = (self.plane(scheme.line(wall)), &shard.offcut);
        match own.piece.split(&plane, self.viewed.fine_slack(&own.piece)) {
            Ok(Split { front, back }) => {
                for (side, half) in sides.iter_mut().zip([back, front]) {
                    side.push(Shard {
                        whole: shard.whole,
                        offcut: own.with(half),
                    });
                }
            }
            Err(side) => sides[usize::from(side == Side::Front)].push(shard),
        }
    }

    fn lead_over(&self, _: &S, shard: &Shard, cover: &Shard) -> f64 {
        self.viewed
            .lead_over(&shard.offcut.piece, &cover.offcut.piece)
    }

    /// Triangles are open, so edges that touch cross as the triangles beside them overlap.
    fn is_under(&self, a: &Shard, b: &Shard, _: DVec2) -> Option<bool> {
        let pair = Silhouettes::new(self.viewed, [&a.offcut.piece, &b.offcut.piece]);
        self.viewed.is_behind(&pair.get(0), &pair.get(1))
    }

    fn links(&self, _: &S, shards: &[Shard], comparisons: &Meter) -> Result<Vec<[u32; 2]>, Error> {
        let pieces: Vec<&Piece> = shards.iter().map(|shard| &shard.offcut.piece).collect();
        // Only the first search, among all pieces, is large beside the procedure's own memory.
        let is_first = shards.len() == self.pieces.len();
        let muted = (!is_first).then(|| self.budget.without_memory_reports());
        (self.viewed).links(&pieces, comparisons, muted.as_ref().unwrap_or(&self.budget))
    }

    /// An intersection within the tolerance is left unsplit, and has one order for both its sides.
    /// A third surface that ends in the wedge on the wrong side then closes a cycle along a single
    /// ray.
    fn make_disjoint(
        &self,
        shards: Vec<Shard>,
        allowed: &Meter,
    ) -> Option<Result<Vec<Shard>, Error>> {
        let offcuts = match self.split_intersections(&shards, allowed) {
            Ok(offcuts) if self.is_disjoint || offcuts.len() == shards.len() => return None,
            Ok(offcuts) => offcuts,
            Err(error) => return Some(Err(error)),
        };
        let flat = Flattened {
            is_disjoint: true,
            ..Flattened::new(self.viewed, &self.screen, offcuts, &self.budget)
        };
        let r = plain_r(flat.pieces.len() as f64);
        let hierarchy = Hierarchy::undivided(Triangles::new(flat.edges.clone()), r);
        Some(flat.cut(hierarchy, allowed).map(|(shards, _)| shards))
    }

    fn strength(&self, _: &S, a: &Shard, b: &Shard) -> Strength {
        let pair = Silhouettes::new(self.viewed, [&a.offcut.piece, &b.offcut.piece]);
        let (a, b) = (pair.get(0), pair.get(1));
        // The paper's triangles are disjoint. Ours may intersect by the tolerance, and so form cycles
        // through overlaps no wider than that.
        let margin = self
            .viewed
            .face(a.piece)
            .tolerance
            .min(self.viewed.face(b.piece).tolerance);
        let is_sliver = clip(a.piece.points(), b.edge_planes, margin).is_empty()
            || clip(b.piece.points(), a.edge_planes, margin).is_empty();
        if is_sliver {
            Strength::Contact
        } else {
            self.viewed.strength(&a, &b)
        }
    }
}
