//! The procedure for triangles: maps a view to the paper's vertical one, and walls back to planes.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3};

use super::{
    count_crossings,
    curve::{Line, Segment},
    hierarchy::{Hierarchy, Straight, Trapezoids, Triangles},
    plain_r,
    procedure::{Procedure, Surfaces},
    sensitive_r,
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::{Eye, Piece, Plane, Screen, Side, Split, clip, predicates},
    order::{Disjoint, Fallback, Ordered, Sight, Silhouettes, Strength, Untangled},
};

/// Which of the paper's two procedures to follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variant {
    Plain,
    Sensitive,
}

/// Gives greedy cutting the paper's bound. The paper's procedure itself makes several times this
/// many pieces, so handing over earlier would only do harm.
pub(crate) const FALLBACK: Fallback = Fallback {
    patience: 2.0,
    procedure: |sight, pieces| Variant::Plain.cut(sight, pieces, pieces.len()),
};

impl Variant {
    pub(crate) fn order(self, disjoint: &Disjoint, eye: Eye) -> Result<Ordered, Error> {
        let sight = checked_sight(disjoint, eye)?;
        let untangled = self.cut(&sight, &disjoint.pieces, disjoint.faces.len())?;
        Ok(disjoint.triangulate(&untangled))
    }

    /// Cuts disjoint pieces and orders them. `triangles` is the paper's n.
    fn cut(self, sight: &Sight, pieces: &[Piece], triangles: usize) -> Result<Untangled, Error> {
        let setup = Setup::new(sight, pieces, triangles);
        let mut order = Untangled {
            pieces: Vec::new(),
            cycles: 0,
        };
        for flat in &setup.flats {
            let (fragments, cuts) = match self {
                Self::Plain => flat.cut(&setup.plain_hierarchy(flat), &setup.allowed)?,
                Self::Sensitive => flat.cut(&setup.sensitive_hierarchy(flat)?, &setup.allowed)?,
            };
            order
                .pieces
                .extend(fragments.into_iter().map(|shard| shard.piece));
            order.cycles += cuts;
        }
        // No ray hits these, but every triangle must be covered.
        order.pieces.extend(setup.unseen);
        Ok(order)
    }
}

/// Looks at an input, unless it is too large for the procedure.
pub(super) fn checked_sight(disjoint: &Disjoint, eye: Eye) -> Result<Sight<'_>, Error> {
    Limit::PaperInputPieces
        .fixed()
        .check(disjoint.pieces.len())?;
    Ok(Sight::new(&disjoint.faces, disjoint.bounds, eye))
}

/// What the procedure starts from, whether it is run or traced.
pub(super) struct Setup<'a> {
    /// One for each screen.
    pub flats: Vec<Flattened<'a>>,
    /// What is edge-on, or on no screen.
    unseen: Vec<Piece>,
    triangles: usize,
    pub allowed: Meter,
}

impl<'a> Setup<'a> {
    pub(super) fn new(sight: &'a Sight<'a>, pieces: &[Piece], triangles: usize) -> Self {
        let (edge_on, mut unseen): (Vec<Piece>, Vec<Piece>) = pieces
            .iter()
            .cloned()
            .partition(|piece| sight.is_edge_on(piece));
        let flats = sight
            .screens
            .iter()
            .map(|screen| Flattened::new(sight, screen, take_inside(sight, screen, &mut unseen)))
            .collect();
        unseen.extend(edge_on);
        Self {
            flats,
            unseen,
            triangles,
            allowed: Limit::PaperPieces.for_triangles(triangles).meter(),
        }
    }

    /// The paper's n on one screen.
    fn n(&self, flat: &Flattened) -> f64 {
        self.triangles.min(flat.pieces.len()) as f64
    }

    pub(super) fn plain_hierarchy(&self, flat: &Flattened) -> Hierarchy<Triangles> {
        Hierarchy::new(Triangles::new(flat.edges.clone()), plain_r(self.n(flat)))
    }

    fn sensitive_hierarchy(
        &self,
        flat: &Flattened,
    ) -> Result<Hierarchy<Trapezoids<Segment>>, Error> {
        let r = sensitive_r(self.n(flat), count_crossings(&flat.edges)?);
        Ok(Hierarchy::new(Trapezoids::new(flat.edges.clone()), r))
    }
}

/// Takes the parts that are on a screen out of `pieces`.
fn take_inside(sight: &Sight, screen: &Screen, pieces: &mut Vec<Piece>) -> Vec<Piece> {
    let Some(sides) = &screen.sides else {
        return std::mem::take(pieces);
    };
    let is_seen = |piece: &mut Piece| screen.rectangle(piece.points()).is_some();
    let mut inside: Vec<Piece> = pieces.extract_if(.., is_seen).collect();
    for side in sides {
        for piece in std::mem::take(&mut inside) {
            match piece.split(side, sight.fine_slack(&piece)) {
                Ok(Split { front, back }) => {
                    inside.push(front);
                    pieces.push(back);
                }
                Err(Side::Back) => pieces.push(piece),
                Err(_) => inside.push(piece),
            }
        }
    }
    pieces.extend(inside.extract_if(.., |piece| {
        piece.points().any(|point| screen.local(point).z <= 0.0)
    }));
    inside
}

pub(super) struct Shard {
    /// The piece that it is part of.
    origin: u32,
    piece: Piece,
}

/// Pieces on one screen.
pub(super) struct Flattened<'a> {
    sight: &'a Sight<'a>,
    pub screen: Screen,
    pieces: Vec<Piece>,
    pub edges: Vec<Segment>,
    /// Where the edges of each piece start, and where the last ones end.
    first_edges: Vec<u32>,
}

impl<'a> Flattened<'a> {
    pub(super) fn new(sight: &'a Sight<'a>, screen: &Screen, pieces: Vec<Piece>) -> Self {
        let edges_on = |screen: &Screen| -> Vec<Segment> {
            let edges = pieces.iter().flat_map(Piece::edges);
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
        let ends = pieces.iter().scan(0, |end, piece| {
            *end += piece.corner_count() as u32;
            Some(*end)
        });
        Self {
            sight,
            edges: edges_on(&screen),
            screen,
            first_edges: std::iter::once(0).chain(ends).collect(),
            pieces,
        }
    }

    pub(super) fn shards(&self) -> Vec<Shard> {
        (0..)
            .zip(&self.pieces)
            .map(|(origin, piece)| Shard {
                origin,
                piece: piece.clone(),
            })
            .collect()
    }

    fn cut<S: Straight>(
        &self,
        hierarchy: &Hierarchy<S>,
        allowed: &Meter,
    ) -> Result<(Vec<Shard>, usize), Error> {
        Procedure {
            hierarchy,
            surfaces: self,
            allowed,
        }
        .run(self.shards())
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
        shard.piece.face as usize
    }

    fn edges(&self, shard: &Shard) -> Range<u32> {
        self.first_edges[shard.origin as usize]..self.first_edges[shard.origin as usize + 1]
    }

    fn fills(&self, scheme: &S, shard: &Shard, cell: &S::Cell) -> bool {
        let centre = scheme.centre(cell);
        let side = |(from, to): (DVec3, DVec3)| {
            predicates::orientation(self.screen.project(from), self.screen.project(to), centre)
        };
        let sides = predicates::Reach::of(self.pieces[shard.origin as usize].edges().map(side));
        sides.is_clear(0.0)
    }

    fn split(
        &self,
        scheme: &S,
        Shard { origin, piece }: Shard,
        wall: &S::Wall,
        sides: &mut [Vec<Shard>; 2],
    ) {
        let plane = self.plane(scheme.line(wall));
        match piece.split(&plane, self.sight.fine_slack(&piece)) {
            Ok(Split { front, back }) => {
                sides[0].push(Shard {
                    origin,
                    piece: back,
                });
                sides[1].push(Shard {
                    origin,
                    piece: front,
                });
            }
            Err(side) => sides[usize::from(side == Side::Front)].push(Shard { origin, piece }),
        }
    }

    fn lead_over(&self, _: &S, shard: &Shard, cover: &Shard) -> f64 {
        self.sight.lead_over(&shard.piece, &cover.piece)
    }

    /// Triangles are open, so edges that touch cross as the triangles beside them overlap.
    fn is_under(&self, a: &Shard, b: &Shard, _: DVec2) -> Option<bool> {
        let pair = Silhouettes::new(self.sight, [&a.piece, &b.piece]);
        self.sight.is_behind(&pair.get(0), &pair.get(1))
    }

    fn links(&self, _: &S, shards: &[Shard]) -> Vec<[u32; 2]> {
        let silhouettes = Silhouettes::new(self.sight, shards.iter().map(|shard| &shard.piece));
        let pairs = (0..shards.len() as u32).flat_map(|a| (0..a).map(move |b| (a, b)));
        let link = |(a, b)| {
            self.sight
                .is_behind(&silhouettes.get(a), &silhouettes.get(b))
                .map(|is_behind| if is_behind { [b, a] } else { [a, b] })
        };
        pairs.filter_map(link).collect()
    }

    fn strength(&self, _: &S, a: &Shard, b: &Shard) -> Strength {
        let pair = Silhouettes::new(self.sight, [&a.piece, &b.piece]);
        let (a, b) = (pair.get(0), pair.get(1));
        // The paper's triangles are disjoint. Ours may pierce by the tolerance, and so form cycles
        // through overlaps no wider than that.
        let margin = self
            .sight
            .face(a.piece)
            .tolerance
            .min(self.sight.face(b.piece).tolerance);
        let is_sliver = clip(a.piece.points(), b.walls, margin).is_empty()
            || clip(b.piece.points(), a.walls, margin).is_empty();
        if is_sliver {
            Strength::Contact
        } else {
            self.sight.strength(&a, &b)
        }
    }
}
