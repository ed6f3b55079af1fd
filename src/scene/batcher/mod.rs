//! Turns an order of fragments into indices and runs.

mod stretch;
mod table;

use std::{sync::Arc, time::Duration};

use glam::Vec3A;

use super::painting::{IslandOrder, Run};
use crate::{
    geometry::{Eye, Stamp},
    order::runs::{Tile, Tiles},
    work::{Crew, Pace},
};
use stretch::Stretch;
use table::Places;
pub(super) use table::{FragmentTable, Source};

/// An order with fewer runs than this is not worth regrouping.
const FEW_RUNS: usize = 64;
/// An order of more fragments is written in two stretches at once. Each more would add runs.
const LONG_ORDER: usize = 8192;
/// How many tiles a typical fragment covers when regrouping.
const REGROUPING_TILES: f32 = 1.5;
/// Roughly what regrouping takes on a desktop.
const REGROUPING_PER_FRAGMENT: Duration = Duration::from_nanos(30);

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(super) struct Batcher {
    tiles: Tiles,
    /// The tile of every vertex of every member.
    seen_in: Vec<Vec<Tile>>,
    stretches: [Stretch; 2],
}

impl Batcher {
    /// Fills `order` with the fragments of `sequence`. Returns whether regrouping would save runs,
    /// but was not wanted or had no time.
    pub(super) fn batch(
        &mut self,
        table: FragmentTable,
        sequence: &[u32],
        (eye, wants_long_runs): (&Eye, bool),
        pace: &Pace,
        order: &mut IslandOrder,
    ) -> bool {
        order.stamp = Stamp::fresh();
        order.cuts.clear();
        (order.cuts).extend(
            table
                .members()
                .map(|(drawable, part)| Arc::clone(&drawable.cuts[part])),
        );
        order.runs.clear();
        // Overwriting what is there saves clearing it.
        order
            .indices
            .reserve_exact((3 * sequence.len()).saturating_sub(order.indices.len()));
        order.indices.resize(3 * sequence.len(), 0);
        let is_broken_up = estimate_runs(table, sequence) > FEW_RUNS.max(2 * order.cuts.len());
        let has_time = || {
            let needed = REGROUPING_PER_FRAGMENT * sequence.len() as u32;
            pace.with_grace()
                .deadline()
                .time_left()
                .is_none_or(|left| needed < left)
        };
        let regroups = is_broken_up && wants_long_runs && has_time();
        let crew = pace.crew.only_if(sequence.len() > LONG_ORDER);
        if regroups && sequence.len() > FEW_RUNS {
            let places = Places::new(table);
            (self.tiles).fit(
                eye,
                places.bounds,
                places.samples(sequence),
                REGROUPING_TILES,
            );
            self.find_tiles(&places, crew);
            self.regroup(&places, sequence, crew, order);
        } else {
            copy_in_order(table, sequence, crew, order);
        }
        order
            .indices
            .truncate(order.runs.last().map_or(0, |run| run.indices.end as usize));
        is_broken_up && !regroups
    }

    fn find_tiles(&mut self, places: &Places, crew: Crew) {
        self.seen_in.resize_with(places.members.len(), Vec::new);
        let mut members: Vec<_> = self.seen_in.iter_mut().zip(&places.members).collect();
        crew.all(&mut members, |(seen_in, (points, shift))| {
            seen_in.clear();
            seen_in.extend(
                points
                    .iter()
                    .map(|&point| self.tiles.tile_at(Vec3A::from(point) + *shift)),
            );
        });
    }

    fn regroup(&mut self, places: &Places, sequence: &[u32], crew: Crew, order: &mut IslandOrder) {
        let halves = sequence.split_at(if sequence.len() > LONG_ORDER {
            sequence.len() / 2
        } else {
            sequence.len()
        });
        let [far, near] = &mut self.stretches;
        let regroup = |stretch: &mut Stretch, fragments| {
            stretch.regroup(fragments, places, &self.tiles, &self.seen_in)
        };
        crew.both(|| regroup(far, halves.0), || regroup(near, halves.1));
        let outputs = order
            .indices
            .as_chunks_mut()
            .0
            .split_at_mut(far.triangle_count());
        crew.both(|| far.write(outputs.0), || near.write(outputs.1));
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

/// How many runs a sequence has, going by some stretches of it.
fn estimate_runs(table: FragmentTable, sequence: &[u32]) -> usize {
    const STRETCH: usize = 32;
    let stride = sequence.len() / (32 * STRETCH) + 1;
    let switches = sequence.chunks(STRETCH).step_by(stride).map(|stretch| {
        let mut members = stretch
            .iter()
            .filter_map(|&fragment| Some(table.get(fragment)?.0));
        let first = members.next().unwrap_or_default();
        members
            .fold((first, 0), |(last, switches), member| {
                (member, switches + usize::from(member != last))
            })
            .1
    });
    1 + stride * switches.sum::<usize>()
}

/// Writes the fragments as they come.
fn copy_in_order(table: FragmentTable, fragments: &[u32], crew: Crew, order: &mut IslandOrder) {
    // Where the second half goes is known only if no fragment is left out.
    let is_shared = fragments.len() > LONG_ORDER && !table.leaves_some_out();
    let (far, near) = fragments.split_at(if is_shared {
        fragments.len() / 2
    } else {
        fragments.len()
    });
    let outputs = order.indices.as_chunks_mut().0.split_at_mut(far.len());
    let mut near_runs = Vec::new();
    crew.only_if(is_shared).both(
        || copy(table, far, outputs.0, 0, &mut order.runs),
        || copy(table, near, outputs.1, 3 * far.len() as u32, &mut near_runs),
    );
    order.runs.append(&mut near_runs);
}

/// `start` is the index at which `output` starts.
fn copy(
    table: FragmentTable,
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
        let Some((member, indices)) = table.get(fragment) else {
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
