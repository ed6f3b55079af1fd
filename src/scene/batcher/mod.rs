//! Turns an order of fragments into indices, runs and layers.

mod catalogue;
mod stretch;

use std::sync::Arc;

use glam::{DVec4, Vec3A};
use rayon::prelude::*;

use super::{IslandOrder, Run, Stamp, task::LocalView};
use crate::{
    geometry::{Eye, side_by_side},
    order::runs::{Breaks, Tile, Tiles},
};
use catalogue::Places;
pub(super) use catalogue::{Catalogue, Source};
use stretch::Stretch;

/// An order with fewer runs than this is not worth regrouping.
const FEW_RUNS: usize = 64;
/// An order of more fragments is regrouped in two stretches at once. Each more would add runs.
const LONG_ORDER: usize = 16_384;
/// How many tiles a typical fragment covers when regrouping, and when sorting into layers.
const REGROUPING_TILES: f32 = 1.5;
const LAYERING_TILES: f32 = 0.25;

/// Depths at which an order is broken into layers.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layering {
    /// Gives the depth of a point in the frame of the fragments.
    pub depth_plane: DVec4,
    pub breaks: Vec<f32>,
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(super) struct Batcher {
    tiles: Tiles,
    /// The tile of every vertex of every member.
    seen_in: Vec<Vec<Tile>>,
    stretches: [Stretch; 2],
    /// The last order had so many runs that the next will need regrouping too.
    expects_many_runs: bool,
}

impl Batcher {
    /// Fills `order` with the fragments of `sequence`, and returns where the runs of each layer but
    /// the last end.
    pub(super) fn batch(
        &mut self,
        catalogue: Catalogue,
        sequence: &[u32],
        view: &LocalView,
        order: &mut IslandOrder,
    ) -> Vec<usize> {
        order.stamp = Stamp::fresh();
        order.cuts.clear();
        order.cuts.extend(
            catalogue
                .members()
                .map(|(drawable, part)| Arc::clone(&drawable.cuts[part])),
        );
        order.runs.clear();
        // Overwriting what is there saves clearing it.
        order
            .indices
            .reserve_exact((3 * sequence.len()).saturating_sub(order.indices.len()));
        order.indices.resize(3 * sequence.len(), 0);
        let mut is_seen = false;
        let mut layer_ends = Vec::new();
        match &view.layering {
            None => self.add_layer(catalogue, sequence, view, &mut is_seen, order),
            Some(layering) => {
                for layer in
                    self.sort_into_layers(&Places::new(catalogue), sequence, &view.eye, layering)
                {
                    self.add_layer(catalogue, &layer, view, &mut is_seen, order);
                    layer_ends.push(order.runs.len());
                }
                layer_ends.pop();
            }
        }
        order
            .indices
            .truncate(order.runs.last().map_or(0, |run| run.indices.end as usize));
        layer_ends
    }

    fn sort_into_layers(
        &mut self,
        places: &Places,
        sequence: &[u32],
        eye: &Eye,
        layering: &Layering,
    ) -> Vec<Vec<u32>> {
        let present: Vec<u32> = sequence
            .iter()
            .copied()
            .filter(|&fragment| places.catalogue.get(fragment).is_some())
            .collect();
        let centre = places.bounds.0.midpoint(places.bounds.1);
        let plane = layering.depth_plane;
        let breaks = Breaks {
            depth_plane: plane.with_w(plane.dot(centre.extend(1.0))).as_vec4(),
            depths: &layering.breaks,
        };
        self.tiles
            .fit(eye, places.bounds, places.samples(&present), LAYERING_TILES);
        let centred_eye = Eye {
            point: eye.seen_from(centre),
            ..*eye
        };
        let corners = |at: u32| places.corners(present[at as usize]).unwrap_or_default();
        let mut by_layer = vec![Vec::new(); layering.breaks.len() + 1];
        for (layer, &fragment) in breaks
            .layers(&self.tiles, &centred_eye, present.len() as u32, corners)
            .into_iter()
            .zip(&present)
        {
            by_layer[layer as usize].push(fragment);
        }
        by_layer
    }

    /// `is_seen` tells whether an earlier layer has found the tiles of the vertices for this view.
    fn add_layer(
        &mut self,
        catalogue: Catalogue,
        layer: &[u32],
        view: &LocalView,
        is_seen: &mut bool,
        order: &mut IslandOrder,
    ) {
        let (first_run, few) = (order.runs.len(), FEW_RUNS.max(2 * order.cuts.len()));
        if !(view.wants_long_runs && self.expects_many_runs && layer.len() > few) {
            copy_in_order(catalogue, layer, order);
            self.expects_many_runs = view.wants_long_runs && order.runs.len() - first_run > few;
            if !self.expects_many_runs {
                return;
            }
            order.runs.truncate(first_run);
        }
        let places = Places::new(catalogue);
        if !std::mem::replace(is_seen, true) {
            self.tiles.fit(
                &view.eye,
                places.bounds,
                places.samples(layer),
                REGROUPING_TILES,
            );
            self.find_tiles(&places);
        }
        self.regroup(&places, layer, order);
    }

    fn find_tiles(&mut self, places: &Places) {
        self.seen_in.resize_with(places.members.len(), Vec::new);
        self.seen_in
            .par_iter_mut()
            .zip(&places.members)
            .for_each(|(seen_in, &(points, shift))| {
                let tiles = points
                    .par_iter()
                    .with_min_len(LONG_ORDER)
                    .map(|&point| self.tiles.tile_at(Vec3A::from(point) + shift));
                tiles.collect_into_vec(seen_in);
            });
    }

    fn regroup(&mut self, places: &Places, layer: &[u32], order: &mut IslandOrder) {
        let halves = layer.split_at(if layer.len() > LONG_ORDER {
            layer.len() / 2
        } else {
            layer.len()
        });
        let [far, near] = &mut self.stretches;
        let regroup = |stretch: &mut Stretch, fragments| {
            stretch.regroup(fragments, places, &self.tiles, &self.seen_in)
        };
        side_by_side(
            halves.1.len(),
            || regroup(far, halves.0),
            || regroup(near, halves.1),
        );
        let start = order.runs.last().map_or(0, |run| run.indices.end as usize);
        let outputs = order.indices[start..]
            .as_chunks_mut()
            .0
            .split_at_mut(far.triangle_count());
        side_by_side(
            halves.1.len(),
            || far.write(outputs.0),
            || near.write(outputs.1),
        );
        far.list_runs(&mut order.runs);
        near.list_runs(&mut order.runs);
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let seen_in = self.seen_in.iter().map(|seen_in| size_of_val(&seen_in[..]));
        self.stretches
            .iter()
            .map(Stretch::memory_bytes)
            .chain(seen_in)
            .sum()
    }
}

/// Adds the fragments as they come, in new runs.
fn copy_in_order(catalogue: Catalogue, fragments: &[u32], order: &mut IslandOrder) {
    let start = order.runs.last().map_or(0, |run| run.indices.end);
    // Where the second half goes is known only if no fragment is left out.
    let is_shared = fragments.len() > LONG_ORDER && !catalogue.host.members.contains(&None);
    let (far, near) = fragments.split_at(if is_shared {
        fragments.len() / 2
    } else {
        fragments.len()
    });
    let outputs = order.indices[start as usize..]
        .as_chunks_mut()
        .0
        .split_at_mut(far.len());
    let mut near_runs = Vec::new();
    side_by_side(
        near.len(),
        || copy(catalogue, far, outputs.0, start, &mut order.runs),
        || {
            copy(
                catalogue,
                near,
                outputs.1,
                start + 3 * far.len() as u32,
                &mut near_runs,
            )
        },
    );
    order.runs.append(&mut near_runs);
}

/// `start` is the index at which `output` starts.
fn copy(
    catalogue: Catalogue,
    fragments: &[u32],
    output: &mut [[u32; 3]],
    start: u32,
    runs: &mut Vec<Run>,
) {
    let (mut open, mut written) = (
        Run {
            member: 0,
            indices: start..start,
        },
        0,
    );
    for &fragment in fragments {
        let Some((member, indices)) = catalogue.get(fragment) else {
            continue;
        };
        output[written] = *indices;
        written += 1;
        if member != open.member {
            let next = Run {
                member,
                indices: open.indices.end..open.indices.end,
            };
            runs.extend(
                Some(std::mem::replace(&mut open, next)).filter(|run| !run.indices.is_empty()),
            );
        }
        open.indices.end += 3;
    }
    runs.extend(Some(open).filter(|run| !run.indices.is_empty()));
}
