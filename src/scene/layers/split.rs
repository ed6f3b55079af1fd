//! Parts an island's stroke by the layers of its fragments.

use std::sync::Arc;

use crate::{
    geometry::Stamp,
    scene::{
        island_order::IslandOrder,
        listing::{Listing, Run},
        painting::Stroke,
    },
};

/// `layers` has one for each fragment, or one for all.
pub(super) fn split(whole: &Stroke, layers: &[u32], strokes: &mut Vec<Stroke>) {
    let range = |(least, most): (u32, u32), &layer: &u32| (least.min(layer), most.max(layer));
    let (first, last) = layers.iter().fold((u32::MAX, 0), range);
    if first >= last {
        let layer = last as usize;
        return strokes.push(Stroke {
            layer,
            ..whole.clone()
        });
    }

    // Each stretch of a run that stays in one layer.
    let mut pieces = Vec::new();
    let (mut rest, unparted) = (layers, whole.order.listing());
    for run in &unparted.runs {
        let (own, mut start) = (rest.split_off(..run.indices.len() / 3), run.indices.start);
        for alike in own.unwrap_or_default().chunk_by(|a, b| a == b) {
            let indices = start..start + 3 * alike.len() as u32;
            start = indices.end;
            pieces.push((alike[0], Run { indices, ..*run }));
        }
    }
    pieces.sort_by_key(|&(layer, _)| layer);

    let mut listing = Listing {
        indices: Vec::with_capacity(3 * layers.len()),
        runs: Vec::new(),
    };
    let mut parts = Vec::new();
    for layer in pieces.chunk_by(|a, b| a.0 == b.0) {
        let start = listing.indices.len() as u32;
        for run in layer.chunk_by(|a, b| a.1.member == b.1.member) {
            let indices = run
                .iter()
                .flat_map(|(_, piece)| unparted.triangles(piece).as_flattened());
            listing.push(run[0].1.member, indices.copied());
        }
        parts.push((layer[0].0 as usize, start..listing.indices.len() as u32));
    }
    // Equal while no fragment changes its layer, and then nothing is uploaded.
    let stamp = Stamp::of((whole.order.stamp, layers));
    let order = Arc::new(IslandOrder::listed(
        stamp,
        whole.order.cuts.clone(),
        listing,
    ));
    strokes.extend(parts.into_iter().map(|(layer, indices)| Stroke {
        order: Arc::clone(&order),
        bodies: Arc::clone(&whole.bodies),
        indices,
        layer,
    }));
}
