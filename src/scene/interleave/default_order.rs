//! Rearranges an exact order so that it follows the default order around some items.
//!
//! An exact order may have fragments that do not overlap either way round. An item whose shape is not
//! known may overlap both, and can be right only if all that the default order has before it does come
//! first. Such items are *barriers*, and a *stretch* is what lies between two of them.
//!
//! Each fragment goes into the stretch of its mesh, unless that would put it before one that it covers
//! ([`conflicts`]). So the order stays exact, and follows the default order wherever that is right.

use std::{ops::Range, sync::Arc};

use glam::DVec3;

use super::{
    conflicts::{self, Unit},
    item::ScreenItem,
    painter::Footprint,
    sorted_islands::SortedIslands,
    tiles::{TileMaxima, tiles_across},
};
use crate::{
    geometry::{Aabb, box_around},
    scene::{input::SortKey, output::DrawRange},
};

/// Within a budget, at most this many fragments are placed one by one. The largest islands beyond that
/// stay whole.
const MAX_FRAGMENTS: usize = 1 << 14;

/// A fragment gets about one tile. An island of a few large ones gets at least this many.
const MIN_TILES_PER_ISLAND: f32 = 16.0;

/// Whole islands and parts of islands, back to front.
#[derive(Default)]
pub(super) struct Arrangement {
    /// Each is all of an order.
    pub ranges: Vec<DrawRange>,
    pub bounds: Vec<(DVec3, DVec3)>,
    pub departures: Vec<Departure>,
    /// For each barrier, how many fragments come before it.
    pub barrier_positions: Vec<u32>,
}

/// How a range departs from the default order.
#[derive(Clone, Copy)]
pub(super) struct Departure {
    /// It holds fragments whose meshes belong in another stretch.
    pub is_mixed: bool,
    /// The key of a barrier that all of it was found to be behind.
    behind: Option<SortKey>,
}

impl Departure {
    /// The key by which one of its meshes votes.
    pub(super) fn cap(&self, key: SortKey) -> SortKey {
        self.behind.map_or(key, |barrier| key.min(barrier))
    }
}

struct Island {
    screen_box: Aabb,
    /// The stretch of each member, and the first and last of those.
    stretches: Vec<u32>,
    first: u32,
    last: u32,
}

/// Some fragments of an island that are in one stretch.
struct Piece {
    stretch: u32,
    range: DrawRange,
    bounds: (DVec3, DVec3),
    is_mixed: bool,
}

/// `barriers` are in the default order.
pub(super) fn arrange(
    sorted: &SortedIslands,
    barriers: &[&ScreenItem],
    has_budget: bool,
) -> Arrangement {
    let stretch_of = |&id| match barriers.is_empty() {
        true => 0,
        false => {
            let key = (sorted.sort_key)(id);
            barriers.partition_point(|barrier| barrier.sort_key < key) as u32
        }
    };
    let islands: Vec<Island> = (sorted.ranges.iter().zip(sorted.bounds))
        .map(|(range, &bounds)| {
            let stretches: Vec<u32> = range.meshes.iter().map(stretch_of).collect();
            Island {
                screen_box: sorted.projection.box_of_bounds(bounds),
                first: stretches.iter().copied().min().unwrap_or(0),
                last: stretches.iter().copied().max().unwrap_or(0),
                stretches,
            }
        })
        .collect();
    let mut is_opened = find_conflicts(&islands);
    let across = (is_opened.contains(&true))
        .then(|| limit_opened(sorted, &islands, &mut is_opened, has_budget));

    let (mut units, mut units_of) = (Vec::new(), Vec::<Range<usize>>::new());
    for ((island, range), &is_opened) in islands.iter().zip(sorted.ranges).zip(&is_opened) {
        let start = units.len();
        if is_opened {
            add_fragments(sorted, range, island, &mut units);
        } else {
            let (bounds, stretch) = (island.screen_box, island.first);
            let footprint = Some(Footprint {
                bounds,
                corners: None,
            });
            units.push(Unit { footprint, stretch });
        }
        units_of.push(start..units.len());
    }
    if let Some(across) = across {
        conflicts::resolve(&mut units, barriers, &sorted.projection, across);
    }

    let mut pieces = Vec::with_capacity(islands.len());
    for (at, (island, range)) in islands.iter().zip(sorted.ranges).enumerate() {
        let own = &units[units_of[at].clone()];
        if is_opened[at] {
            let stretches: Vec<u32> = own.iter().map(|unit| unit.stretch).collect();
            let parts = split(sorted, range, island, &stretches);
            pieces.extend(parts.into_iter().map(|piece| (piece, true)));
            continue;
        }
        let stretch = own[0].stretch;
        let piece = Piece {
            stretch,
            range: range.clone(),
            bounds: sorted.bounds[at],
            is_mixed: (island.first, island.last) != (stretch, stretch),
        };
        pieces.push((piece, island.first == island.last));
    }
    pieces.sort_by_key(|(piece, _)| piece.stretch);

    let (mut arrangement, mut position) = (Arrangement::default(), 0);
    for (piece, is_settled) in pieces {
        (arrangement.barrier_positions).resize(piece.stretch as usize, position);
        position += piece.range.indices.end / 3;
        let next_barrier = barriers.get(piece.stretch as usize).filter(|_| is_settled);
        arrangement.ranges.push(piece.range);
        arrangement.bounds.push(piece.bounds);
        arrangement.departures.push(Departure {
            is_mixed: piece.is_mixed,
            behind: next_barrier.map(|barrier| barrier.sort_key),
        });
    }
    (arrangement.barrier_positions).resize(barriers.len(), position);
    arrangement
}

/// Closes the largest islands that a budget has no room for, and gives the number of tiles across the screen.
fn limit_opened(
    sorted: &SortedIslands,
    islands: &[Island],
    is_opened: &mut [bool],
    has_budget: bool,
) -> usize {
    let fragments = |at: usize| sorted.ranges[at].indices.len() / 3;
    let mut opened: Vec<usize> = (0..islands.len()).filter(|&at| is_opened[at]).collect();
    opened.sort_by_key(|&at| fragments(at));
    let mut total = 0;
    for &at in &opened {
        total += fragments(at);
        is_opened[at] = !has_budget || total <= MAX_FRAGMENTS;
    }
    let boxes = opened.iter().map(|&at| &islands[at].screen_box);
    let fragments_each = total as f32 / opened.len() as f32;
    tiles_across(boxes, MIN_TILES_PER_ISLAND.max(fragments_each))
}

/// For each island, whether it spans a barrier, or its box overlaps another against the order of their
/// stretches. Only its fragments can then tell where it goes.
fn find_conflicts(islands: &[Island]) -> Vec<bool> {
    let mut is_opened: Vec<bool> = islands.iter().map(|own| own.first != own.last).collect();
    if !islands.is_sorted_by(|a, b| a.last <= b.first) {
        let tiles = || TileMaxima::new(islands.iter().map(|own| &own.screen_box));
        let (mut latest_before, mut earliest_after) = (tiles(), tiles());
        for (island, is_opened) in islands.iter().zip(&mut is_opened) {
            *is_opened |= latest_before.get(&island.screen_box) > island.first;
            latest_before.raise(&island.screen_box, island.last);
        }
        for (island, is_opened) in islands.iter().zip(&mut is_opened).rev() {
            *is_opened |= !earliest_after.get(&island.screen_box) < island.last;
            earliest_after.raise(&island.screen_box, !island.first);
        }
    }
    is_opened
}

fn add_fragments(
    sorted: &SortedIslands,
    range: &DrawRange,
    island: &Island,
    units: &mut Vec<Unit>,
) {
    let mut points = Vec::new();
    let members: Vec<_> = (0..range.meshes.len())
        .map(|member| {
            (
                points.len(),
                sorted.project_member(range, member, &mut points),
            )
        })
        .collect();
    let list = range.order.index_list();
    for run in &list.runs {
        let (first_point, culled) = members[run.member as usize];
        units.extend(list.triangles(run).iter().map(|triangle| {
            let corners = triangle.map(|index| points[first_point + index as usize]);
            let is_shown = culled != Some(sorted.projection.shown_side(corners));
            Unit {
                footprint: is_shown.then(|| Footprint::of_fragment(corners)),
                stretch: island.stretches[run.member as usize],
            }
        }));
    }
}

/// Makes a piece of the island's fragments in each stretch. `stretches` has that of each fragment.
fn split(
    sorted: &SortedIslands,
    range: &DrawRange,
    island: &Island,
    stretches: &[u32],
) -> Vec<Piece> {
    let piece = |(stretch, order, members): (u32, _, Vec<u32>)| {
        let ids: Arc<[_]> = members
            .iter()
            .map(|&member| range.meshes[member as usize])
            .collect();
        let slots = ids.iter().filter_map(|&id| sorted.meshes.slot_of(id));
        let corners =
            slots.flat_map(|slot| <[DVec3; 2]>::from(sorted.islands.bounds_of(slot).corners()));
        Piece {
            stretch,
            bounds: box_around(corners),
            is_mixed: (members.iter()).any(|&member| island.stretches[member as usize] != stretch),
            range: DrawRange::whole(order, ids),
        }
    };
    range
        .order
        .partition(stretches)
        .into_iter()
        .map(piece)
        .collect()
}
