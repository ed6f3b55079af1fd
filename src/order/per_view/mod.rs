//! Orders pieces for one view, and cuts only where they overlap in a cycle.

mod behind;
mod cycles;
mod graph;

use rayon::prelude::*;

use super::{Disjoint, PieceOrder};
use crate::{
    Error, Limit,
    geometry::{Bounds, Eye, box_pairs},
};
pub(crate) use behind::{Sight, Silhouettes};
use cycles::{Untangled, untangle};
pub(crate) use graph::Graph;

pub(crate) fn fewest_cuts(disjoint: &Disjoint, eye: Eye) -> Result<PieceOrder, Error> {
    let Disjoint { faces, pieces, .. } = disjoint;
    let sight = Sight::new(faces, eye);
    let silhouettes = Silhouettes::new(&sight, pieces);
    let graph = behind_graph(&sight, &silhouettes)?;
    let mut components = graph.components();
    components.keep_groups_together(&graph, |piece| {
        faces[pieces[piece as usize].face as usize].group
    });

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

/// Links each piece to those that are behind it along some ray.
pub(crate) fn behind_graph(sight: &Sight, silhouettes: &Silhouettes) -> Result<Graph, Error> {
    let allowed = Limit::Overlaps.for_triangles(sight.faces.len()).meter();
    let mut links = Vec::new();
    for screen in &sight.screens {
        let boxes: Vec<Bounds> = silhouettes
            .visible()
            .filter_map(|(index, piece)| {
                Some(Bounds::flat(index, screen.rectangle(piece.points())?))
            })
            .collect();
        links.extend(box_pairs(&boxes, &allowed, |first, partners, links| {
            let a = silhouettes.get(first);
            for &second in partners {
                match sight.is_behind(&a, &silhouettes.get(second)) {
                    Some(true) => links.push([second, first]),
                    Some(false) => links.push([first, second]),
                    None => {}
                }
            }
        })?);
    }
    Ok(Graph::new(silhouettes.len(), links.iter().flatten()))
}
