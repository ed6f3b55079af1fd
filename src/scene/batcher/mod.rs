//! Turns an order of fragments into indices and runs.

mod groups;
mod stretch;
mod table;

use std::time::Duration;

use glam::Vec3A;

use super::listing::{Listing, Run};
use crate::{
    geometry::{Eye, Part},
    order::runs::{FEW_RUNS, Tile, Tiles, is_worth_regrouping},
    work::{Budget, Parallelism},
};
pub(super) use groups::{groups_of, stamp_of_groups};
use stretch::{Stretch, Survey};
use table::Places;
pub(super) use table::{FragmentTable, Source};

/// An order of more fragments is written in two stretches at once. Each more would add runs.
pub(super) const LONG_ORDER: usize = 8192;
/// How many tiles a typical fragment covers when regrouping.
const REGROUPING_TILES: f32 = 1.5;
/// Roughly what regrouping takes on a desktop, by tiles and by true overlaps.
const REGROUPING_PER_FRAGMENT: Duration = Duration::from_nanos(30);
const EXACT_REGROUPING_PER_FRAGMENT: Duration = Duration::from_nanos(500);
/// Where runs have more fragments than this, their draws cost less than finding true overlaps.
const SHORT_RUN: usize = 32;
/// After so many frames without regrouping, its memory is freed.
const IDLE_FRAMES: u32 = 8;

/// The most that may be done for long runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Regrouping {
    None,
    ByTiles,
    ByOverlaps,
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(super) struct Batcher {
    tiles: Tiles,
    /// The tile of every vertex of every member.
    seen_in: Vec<Vec<Tile>>,
    /// Of each member.
    groups: Vec<u32>,
    stretches: [Stretch; 2],
    /// Since it last regrouped.
    idle_frames: u32,
}

impl Batcher {
    /// Fills `listing` with the fragments of `sequence`. Returns whether regrouping would save runs,
    /// but was not wanted or had no time.
    pub(super) async fn batch(
        &mut self,
        table: FragmentTable<'_>,
        (sequence, members): (&[u32], &[Part]),
        (eye, regrouping): (&Eye, Regrouping),
        budget: &Budget,
        listing: &mut Listing,
    ) -> bool {
        self.groups.clear();
        (self.groups).extend(groups_of(members.iter().map(|member| member.batch)));
        let runs = estimate_runs(table, sequence, &self.groups);
        let is_broken_up = is_worth_regrouping(runs, &self.groups);
        let has_time = |per_fragment: Duration| {
            let needed = per_fragment * sequence.len() as u32;
            budget
                .with_grace()
                .deadline()
                .time_left()
                .is_none_or(|left| needed < left)
        };
        let regroups =
            is_broken_up && regrouping != Regrouping::None && has_time(REGROUPING_PER_FRAGMENT);
        let parallelism = budget.parallelism.only_if(sequence.len() > LONG_ORDER);
        if regroups && sequence.len() > FEW_RUNS {
            self.idle_frames = 0;
            budget.checkpoint().await;
            let places = Places::new(table);
            budget.checkpoint().await;
            (self.tiles).fit(
                eye,
                places.bounds,
                places.samples(sequence),
                REGROUPING_TILES,
            );
            let is_exact = regrouping == Regrouping::ByOverlaps
                && runs * SHORT_RUN > sequence.len()
                && has_time(EXACT_REGROUPING_PER_FRAGMENT);
            if !is_exact {
                self.find_tiles(&places, parallelism);
            }
            self.regroup(
                (&places, is_exact),
                sequence,
                &budget.with_parallelism(parallelism),
                listing,
            )
            .await;
        } else {
            copy_in_order(table, sequence, parallelism, listing);
        }
        is_broken_up && !regroups
    }

    /// Most models are regrouped only until their merged pipeline has compiled.
    pub(super) fn pass_frame(&mut self) {
        self.idle_frames += 1;
        if self.idle_frames > IDLE_FRAMES {
            *self = Self::default();
        }
    }

    fn find_tiles(&mut self, places: &Places, parallelism: Parallelism) {
        self.seen_in.resize_with(places.members.len(), Vec::new);
        let mut members: Vec<_> = self.seen_in.iter_mut().zip(&places.members).collect();
        parallelism.all(&mut members, |(seen_in, (points, shift))| {
            seen_in.clear();
            seen_in.extend(
                points
                    .iter()
                    .map(|&point| self.tiles.tile_at(Vec3A::from(point) + *shift)),
            );
        });
    }

    async fn regroup(
        &mut self,
        (places, is_exact): (&Places<'_>, bool),
        sequence: &[u32],
        budget: &Budget,
        listing: &mut Listing,
    ) {
        let halves = sequence.split_at(if sequence.len() > LONG_ORDER {
            sequence.len() / 2
        } else {
            sequence.len()
        });
        let [far, near] = &mut self.stretches;
        let survey = Survey {
            places,
            tiles: &self.tiles,
            groups: &self.groups,
            seen_in: (!is_exact).then_some(&self.seen_in),
        };
        budget
            .both(
                far.regroup(halves.0, survey, budget),
                near.regroup(halves.1, survey, budget),
            )
            .await;
        budget.checkpoint().await;
        let outputs = make_room(listing, far.triangle_count() + near.triangle_count())
            .split_at_mut(far.triangle_count());
        budget
            .parallelism
            .both(|| far.write(outputs.0), || near.write(outputs.1));
        far.list_runs(&mut listing.runs);
        near.list_runs(&mut listing.runs);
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

/// How often a sequence goes from one group to another, going by some stretches of it.
fn estimate_runs(table: FragmentTable, sequence: &[u32], groups: &[u32]) -> usize {
    const STRETCH: usize = 32;
    let stride = sequence.len() / (32 * STRETCH) + 1;
    let switches = sequence.chunks(STRETCH).step_by(stride).map(|stretch| {
        let mut members = stretch
            .iter()
            .filter_map(|&fragment| Some(groups[table.get(fragment)?.0 as usize]));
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
pub(super) fn copy_in_order(
    table: FragmentTable,
    fragments: &[u32],
    parallelism: Parallelism,
    listing: &mut Listing,
) {
    // Where the second half goes is known only if no fragment is left out.
    let is_shared = fragments.len() > LONG_ORDER && !table.leaves_some_out();
    let (far, near) = fragments.split_at(if is_shared {
        fragments.len() / 2
    } else {
        fragments.len()
    });
    let (mut far_runs, mut near_runs) = (std::mem::take(&mut listing.runs), Vec::new());
    far_runs.clear();
    let outputs = make_room(listing, fragments.len()).split_at_mut(far.len());
    parallelism.only_if(is_shared).both(
        || copy(table, far, outputs.0, 0, &mut far_runs),
        || copy(table, near, outputs.1, 3 * far.len() as u32, &mut near_runs),
    );
    if let Some(first) = near_runs.first_mut()
        && let Some(last) = far_runs.pop_if(|last| last.member == first.member)
    {
        first.indices.start = last.indices.start;
    }
    far_runs.append(&mut near_runs);
    listing
        .indices
        .truncate(far_runs.last().map_or(0, |run| run.indices.end as usize));
    listing.runs = far_runs;
}

fn make_room(listing: &mut Listing, triangles: usize) -> &mut [[u32; 3]] {
    listing.runs.clear();
    // Overwriting what is there saves clearing it.
    (listing.indices).reserve_exact((3 * triangles).saturating_sub(listing.indices.len()));
    listing.indices.resize(3 * triangles, 0);
    listing.indices.as_chunks_mut().0
}

/// `start` is the index at which `output` starts.
fn copy(
    table: FragmentTable,
    fragments: &[u32],
    output: &mut [[u32; 3]],
    start: u32,
    runs: &mut Vec<Run>,
) {
    const BATCH: usize = 256;
    let (mut open, mut written, mut first) = (0, 0, start);
    let mut close = |member: u32, written: usize| {
        let end = start + 3 * written as u32;
        let indices = std::mem::replace(&mut first, end)..end;
        runs.extend((!indices.is_empty()).then_some(Run { member, indices }));
    };
    let mut ends = [(0, 0); BATCH];
    for batch in fragments.chunks(BATCH) {
        let mut count = 0;
        for (member, indices) in batch.iter().filter_map(|&fragment| table.get(fragment)) {
            output[written] = *indices;
            // Runs end too often to predict, so write always and advance without a branch.
            ends[count] = (open, written);
            count += usize::from(member != open);
            (open, written) = (member, written + 1);
        }
        (ends[..count].iter()).for_each(|&(member, written)| close(member, written));
    }
    close(open, written);
}
