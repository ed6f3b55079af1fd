//! Orders pieces for one view, and cuts only where they overlap in a cycle.

mod behind;
mod cycles;
mod depth_grid;
mod graph;
mod outline;

use rayon::prelude::*;

use super::{Disjoint, PieceOrder};
use crate::{
    Error, Limit,
    geometry::{Eye, Piece, Screen, side_by_side},
};
pub(crate) use behind::{Sight, Silhouettes, Strength};
use cycles::untangle;
pub(crate) use cycles::{Fallback, Untangled};
pub(crate) use depth_grid::DepthGrid;
pub(crate) use graph::{Components, Graph};
use outline::Outline;

pub(crate) fn fewest_cuts(
    disjoint: &Disjoint,
    eye: Eye,
    fallback: Fallback,
) -> Result<PieceOrder, Error> {
    let Disjoint { faces, pieces, .. } = disjoint;
    let sight = Sight::new(faces, disjoint.bounds, eye);
    let (graph, components) = behind_graph(&sight, pieces)?;

    let tangles: Vec<&[u32]> = components
        .iter()
        .filter(|members| members.len() > 1)
        .collect();
    let allowed = Limit::Pieces.for_triangles(faces.len()).meter();
    let untangled: Vec<Untangled> = tangles
        .par_iter()
        .map(|members| untangle(&sight, pieces, &graph, members, &allowed, fallback))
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

/// Links pieces to those that are behind them along some ray, as far as ordering them needs.
fn behind_graph(sight: &Sight, pieces: &[Piece]) -> Result<(Graph, Components), Error> {
    let outline = |piece| Outline::new(&sight.screens[0], piece);
    let shapes = || {
        (
            Silhouettes::new(sight, pieces),
            pieces.iter().map(outline).collect::<Vec<_>>(),
        )
    };
    let rectangle = |screen: &Screen, piece: u32| {
        let piece = &pieces[piece as usize];
        screen
            .rectangle(piece.points())
            .filter(|_| !sight.is_edge_on(piece))
    };
    let grid = || {
        DepthGrid::new(
            pieces.len() as u32,
            &sight.screens,
            |piece| sight.distances(&pieces[piece as usize]),
            rectangle,
        )
    };
    let ((mut grid, by_depth), (silhouettes, outlines)) = side_by_side(pieces.len(), grid, shapes);
    let (mut overlaps, allowed) = (0, Limit::Overlaps.for_triangles(sight.faces.len()));
    Graph::explore(by_depth.into_iter(), |piece, placed, found| {
        for &other in grid.candidates(piece, |other| placed.contains(other))? {
            if !outlines[piece as usize].is_apart_from(&outlines[other as usize])
                && let Some(is_behind) =
                    sight.is_behind(&silhouettes.get(other), &silhouettes.get(piece))
            {
                overlaps += 1;
                found.extend(is_behind.then_some(other));
            }
        }
        allowed.check(overlaps)
    })
}
