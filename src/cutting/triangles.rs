//! The procedure for triangles, from the screens that they are seen on to their rejoined fragments.

use super::{
    count_crossings,
    curve::Segment,
    flattened::Flattened,
    hierarchy::{Hierarchy, Trapezoids, Triangles},
    plain_r,
    rejoin::{Offcut, rejoin},
    sensitive_r,
};
use crate::{
    Error, Limit,
    geometry::{Eye, Piece, Screen, Side, Split},
    order::{Disjoint, Fallback, Graph, OrderedPieces, ViewOrder, ViewedFaces},
    work::{Budget, bytes_of},
};

/// Which of the paper's two procedures to follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variant {
    Plain,
    Sensitive,
}

/// Takes over where greedy cutting passes the paper's n^(7/4). It is far slower.
pub(crate) const FALLBACK: Fallback = Fallback {
    cut_factor: 2.0,
    procedure: |viewed, pieces, budget| Variant::Plain.cut(viewed, pieces, pieces.len(), budget),
};

impl Variant {
    /// `None` if the budget is spent.
    pub(crate) fn order(
        self,
        disjoint: &Disjoint,
        eye: Eye,
        budget: &Budget,
    ) -> Result<Option<ViewOrder>, Error> {
        let viewed = checked_view(disjoint, eye)?;
        let budget = &budget.holding(disjoint.memory_bytes());
        let ordered = self.cut(&viewed, &disjoint.pieces, disjoint.faces.len(), budget)?;
        Ok(ordered.and_then(|ordered| disjoint.triangulate(&ordered, budget)))
    }

    /// Cuts disjoint pieces and orders them. `triangles` is the paper's n. `None` if the budget is
    /// spent.
    fn cut(
        self,
        viewed: &ViewedFaces,
        pieces: &[Piece],
        triangles: usize,
        budget: &Budget,
    ) -> Result<Option<OrderedPieces>, Error> {
        let result = self.cut_until_spent(viewed, pieces, triangles, budget);
        // Incomplete work can also end in a false error.
        (!budget.is_spent()).then_some(result).transpose()
    }

    fn cut_until_spent(
        self,
        viewed: &ViewedFaces,
        pieces: &[Piece],
        triangles: usize,
        budget: &Budget,
    ) -> Result<OrderedPieces, Error> {
        let allowed = Limit::PaperPieces.fixed().meter();
        let (mut offcuts, mut cycles) = (Vec::new(), 0);
        let batches = batches(viewed, pieces, budget).into_iter();
        for batch in batches.take_while(|_| !budget.is_spent()) {
            if batch.len() == 1 {
                offcuts.extend(batch);
                continue;
            }
            let setup = Setup::new(
                viewed,
                batch,
                triangles,
                &budget.holding(bytes_of(&offcuts)),
            );
            for flat in setup.flats.iter().take_while(|_| !budget.is_spent()) {
                let (fragments, cuts) = match self {
                    Self::Plain => flat.cut(setup.plain_hierarchy(flat), &allowed)?,
                    Self::Sensitive => flat.cut(setup.sensitive_hierarchy(flat)?, &allowed)?,
                };
                offcuts.extend(fragments.into_iter().map(|shard| shard.offcut));
                cycles += cuts;
            }
            // No ray hits these, but every triangle must be covered.
            offcuts.extend(setup.unseen);
        }
        Ok(OrderedPieces {
            pieces: rejoin(viewed, offcuts, budget),
            cycles,
        })
    }
}

/// The sets of pieces that go through the procedure together, back to front. Around the eye a set
/// is first cut into six screens, so there each cyclic component is a set, and so is each other piece.
fn batches(viewed: &ViewedFaces, pieces: &[Piece], budget: &Budget) -> Vec<Vec<Offcut>> {
    let allowed = Limit::Comparisons.fixed().meter();
    let links =
        (viewed.screens.len() > 1).then(|| viewed.links(&Vec::from_iter(pieces), &allowed, budget));
    let Some(Ok(links)) = links else {
        return vec![Offcut::uncut(pieces, 0..pieces.len() as u32)];
    };
    let components = Graph::new(pieces.len(), links.iter()).components();
    let batch = |members: &[u32]| Offcut::uncut(pieces, members.iter().copied());
    components.iter().map(batch).collect()
}

/// Looks at an input, unless it is too large for the procedure.
pub(super) fn checked_view(disjoint: &Disjoint, eye: Eye) -> Result<ViewedFaces<'_>, Error> {
    Limit::PaperInputPieces
        .fixed()
        .check(disjoint.pieces.len())?;
    Ok(ViewedFaces::new(&disjoint.faces, disjoint.bounds, eye))
}

/// What the procedure starts from, whether it is run or traced.
pub(super) struct Setup<'a> {
    /// One for each screen.
    pub flats: Vec<Flattened<'a>>,
    /// What is edge-on, or on no screen.
    unseen: Vec<Offcut>,
    triangles: usize,
}

impl<'a> Setup<'a> {
    pub(super) fn new(
        viewed: &'a ViewedFaces<'a>,
        pieces: Vec<Offcut>,
        triangles: usize,
        budget: &Budget,
    ) -> Self {
        let (edge_on, mut unseen): (Vec<Offcut>, Vec<Offcut>) = pieces
            .into_iter()
            .partition(|own| viewed.is_edge_on(&own.piece));
        let flats = viewed
            .screens
            .iter()
            .map(|screen| {
                Flattened::new(
                    viewed,
                    screen,
                    take_inside(viewed, screen, &mut unseen),
                    budget,
                )
            })
            .collect();
        unseen.extend(edge_on);
        Self {
            flats,
            unseen,
            triangles,
        }
    }

    /// The paper's n on one screen.
    fn n(&self, flat: &Flattened) -> f64 {
        self.triangles.min(flat.pieces.len()) as f64
    }

    pub(super) fn plain_hierarchy(&self, flat: &Flattened) -> Hierarchy<Triangles> {
        Hierarchy::undivided(Triangles::new(flat.edges.clone()), plain_r(self.n(flat)))
    }

    fn sensitive_hierarchy(
        &self,
        flat: &Flattened,
    ) -> Result<Hierarchy<Trapezoids<Segment>>, Error> {
        let r = sensitive_r(self.n(flat), count_crossings(&flat.edges, &flat.budget)?);
        Ok(Hierarchy::undivided(Trapezoids::new(flat.edges.clone()), r))
    }
}

/// Takes the parts that are on a screen out of `pieces`.
fn take_inside(viewed: &ViewedFaces, screen: &Screen, pieces: &mut Vec<Offcut>) -> Vec<Offcut> {
    let Some(sides) = &screen.sides else {
        return std::mem::take(pieces);
    };
    let is_seen = |own: &mut Offcut| screen.rectangle(own.piece.points()).is_some();
    let mut inside: Vec<Offcut> = pieces.extract_if(.., is_seen).collect();
    for side in sides {
        for own in std::mem::take(&mut inside) {
            match own.piece.split(side, viewed.fine_slack(&own.piece)) {
                Ok(Split { front, back }) => {
                    inside.push(own.with(front));
                    pieces.push(own.with(back));
                }
                Err(Side::Back) => pieces.push(own),
                Err(_) => inside.push(own),
            }
        }
    }
    pieces.extend(inside.extract_if(.., |own| {
        own.piece.points().any(|point| screen.local(point).z <= 0.0)
    }));
    inside
}
