//! Lays the orders of the islands that a camera sees end to end.

use std::{ops::Range, sync::Arc};

use super::painting::{BodyId, IslandOrder, Stroke};
use crate::order::Graph;

/// An island's order, ready to be laid.
pub(super) struct Laid {
    /// Its node in the graph of what hides what.
    pub node: u32,
    pub order: Arc<IslandOrder>,
    pub bodies: Arc<[BodyId]>,
    /// The breaks that fall within its depth.
    pub breaks: Range<usize>,
}

/// Adds the strokes of islands that come back to front, by ascending layer. `hidden` is needed only
/// if there are breaks.
pub(super) fn lay(
    islands: impl ExactSizeIterator<Item = Laid>,
    hidden: Option<&Graph>,
    strokes: &mut Vec<Stroke>,
) {
    let Some(hidden) = hidden else {
        return strokes.extend(islands.map(|laid| Stroke {
            runs: 0..laid.order.runs.len(),
            order: laid.order,
            bodies: laid.bodies,
            layer: 0,
        }));
    };
    let mut last_layers = vec![0; islands.len()];
    for laid in islands {
        // No part of an island may be drawn in a layer before what it hides.
        let behind = hidden.behind(laid.node).iter();
        let (mut start, mut last) = (
            0,
            behind
                .map(|&back| last_layers[back as usize])
                .max()
                .unwrap_or(0),
        );
        let ends = laid
            .order
            .layer_ends
            .iter()
            .copied()
            .chain([laid.order.runs.len()]);
        for (index, end) in ends.enumerate() {
            if start < end {
                last = last.max((laid.breaks.start + index).min(laid.breaks.end));
                strokes.push(Stroke {
                    order: Arc::clone(&laid.order),
                    bodies: Arc::clone(&laid.bodies),
                    runs: start..end,
                    layer: last,
                });
            }
            start = end;
        }
        last_layers[laid.node as usize] = last;
    }
    strokes.sort_by_key(|stroke| stroke.layer);
}
