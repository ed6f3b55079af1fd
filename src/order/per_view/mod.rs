//! Orders pieces for one view, and cuts only where they overlap in a cycle.

mod behind;
mod blockers;
mod cycles;
mod graph;
mod outline;

use rayon::prelude::*;

use super::{Disjoint, PieceOrder};
use crate::{Error, Limit, geometry::Eye};
pub(crate) use behind::{Sight, Silhouettes};
use blockers::Blockers;
use cycles::{Untangled, untangle};
pub(crate) use graph::Graph;

pub(crate) fn fewest_cuts(disjoint: &Disjoint, eye: Eye) -> Result<PieceOrder, Error> {
    let Disjoint { faces, pieces, .. } = disjoint;
    let sight = Sight::new(faces, disjoint.bounds, eye);
    let silhouettes = Silhouettes::new(&sight, pieces);
    let (mut blockers, by_depth) = Blockers::new(&sight, &silhouettes, pieces);
    let (graph, components) = Graph::explore(by_depth.into_iter(), |piece, placed, found| {
        blockers.find(piece, |other| placed.contains(other), found)
    })?;

    let tangles: Vec<&[u32]> = components
        .iter()
        .filter(|members| members.len() > 1)
        .collect();
    let allowed = Limit::Pieces.for_triangles(faces.len()).meter();
    let untangled: Vec<Untangled> = tangles
        .par_iter()
        .map(|members| untangle(&sight, pieces, &graph, members, &allowed))
        .collect::<Result<_, _>>()?;
    let mut order = PieceOrder::default();
    let mut untangled = untangled.into_iter();
    for members in components.iter() {
        if let &[alone] = members {
            order.sequence.push(alone);
        } else if let Some(tangle) = untangled.next() {
            order.cycles += tangle.cycles;
            order.extend(disjoint, tangle.pieces);
        }
    }
    Ok(order)
}
