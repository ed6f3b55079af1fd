//! Links all pairs of pieces that overlap on screen, whatever their depths.

use super::{Silhouettes, ViewedFaces};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::{Bounds, Piece, box_pairs_in_steps},
    work::Budget,
};

/// Up to this many pieces, trying every pair is quicker than an index.
const FEW: usize = 48;

impl ViewedFaces<'_> {
    /// Each link is a piece and one that is behind it. The pieces must not intersect each other.
    /// `comparisons` is charged for every pair that is tried. If the budget is spent, some links
    /// are missing.
    pub(crate) fn links(
        &self,
        pieces: &[&Piece],
        comparisons: &Meter,
        budget: &Budget,
    ) -> Result<Vec<[u32; 2]>, Error> {
        if budget.is_spent() {
            return Ok(Vec::new());
        }
        let silhouettes = Silhouettes::new(self, pieces.iter().copied());
        let link = |a: u32, b: u32| {
            // A tie must fall the same way whichever of the two is asked first.
            let (a, b) = (a.max(b), a.min(b));
            let is_behind = self.is_behind(&silhouettes.get(a), &silhouettes.get(b))?;
            Some(if is_behind { [b, a] } else { [a, b] })
        };
        let seen = || {
            (0..)
                .zip(pieces)
                .filter(|(_, piece)| !self.is_edge_on(piece))
        };
        if pieces.len() <= FEW {
            comparisons.spend(pieces.len().pow(2) / 2)?;
            let pairs = seen().flat_map(|(a, _)| {
                seen()
                    .take_while(move |&(b, _)| b < a)
                    .map(move |(b, _)| (a, b))
            });
            return Ok(pairs.filter_map(|(a, b)| link(a, b)).collect());
        }
        let allowed = Limit::Overlaps.for_triangles(pieces.len()).meter();
        let mut links = Vec::new();
        for screen in &self.screens {
            let bounds = |(index, piece): (u32, &&Piece)| {
                let (least, most) = screen.rectangle(piece.points())?;
                Some(Bounds::new(index, least.extend(0.0), most.extend(0.0)))
            };
            let boxes: Vec<Bounds> = seen().filter_map(bounds).collect();
            let test = |first: u32, partners: &[u32], found: &mut Vec<_>| {
                if comparisons.spend(partners.len()).is_ok() {
                    found.extend(partners.iter().filter_map(|&second| link(first, second)));
                }
            };
            let pairs =
                async |budget: &Budget| box_pairs_in_steps(&boxes, &allowed, test, budget).await;
            let Some(found) = budget.run_or_abort(pairs).transpose()? else {
                break;
            };
            comparisons.spend(0)?;
            links.extend(found.into_iter().flatten());
        }
        Ok(links)
    }
}
