//! Rearranges an exact order so that it follows the default order around some items.
//!
//! An exact order may have fragments that do not overlap either way round. An item whose shape is not
//! known may overlap both, and can be right only if all that the default order has before it does come
//! first. Such items are *barriers*, and a *stretch* is what lies between two of them.
//!
//! Each fragment goes into the stretch of its mesh, or into a later one if it covers a fragment that is
//! there. So the order stays exact. Where the default order is right, no fragment leaves its mesh's stretch.

use std::sync::Arc;

use glam::{DVec3, Vec4};

use super::{
    projection::{outline_of, screen_box},
    tiles::{TileMaxima, rows_of, tiles_across},
    votes::SortedIslands,
};
use crate::{
    geometry::{Aabb, box_around},
    order::runs::{Outline, OverlapGrid},
    scene::{input::SortKey, output::DrawRange},
};

/// Within a budget, at most this many fragments are placed one by one. The largest islands beyond that
/// stay whole.
const MAX_FRAGMENTS: usize = 1 << 15;

/// A fragment gets about one tile. An island of a few large ones gets at least this many.
const MIN_TILES_PER_ISLAND: f32 = 16.0;

/// Whole islands and parts of islands, back to front.
#[derive(Default)]
pub(super) struct Arrangement {
    /// Each is all of an order.
    pub ranges: Vec<DrawRange>,
    pub bounds: Vec<(DVec3, DVec3)>,
    /// For each range, whether it holds fragments that belong in another stretch.
    pub is_mixed: Vec<bool>,
    /// For each barrier, how many fragments come before it.
    pub barrier_positions: Vec<u32>,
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

/// `barriers` ascend.
pub(super) fn arrange(
    sorted: &SortedIslands,
    barriers: &[SortKey],
    has_budget: bool,
) -> Arrangement {
    let stretch_of = |&id| match barriers.is_empty() {
        true => 0,
        false => barriers.partition_point(|&barrier| barrier < (sorted.sort_key)(id)) as u32,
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
    let mut painter = is_opened.contains(&true).then(|| {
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
        Painter::new(tiles_across(
            boxes,
            MIN_TILES_PER_ISLAND.max(fragments_each),
        ))
    });

    let mut pieces = Vec::with_capacity(islands.len());
    for (at, (island, range)) in islands.iter().zip(sorted.ranges).enumerate() {
        if let Some(painter) = painter.as_mut().filter(|_| is_opened[at]) {
            let stretches = painter.paint_fragments(sorted, range, island);
            pieces.extend(split(sorted, range, island, &stretches));
            continue;
        }
        let paint = |painter: &mut Painter| painter.paint_box(&island.screen_box, island.first);
        let stretch = painter.as_mut().map_or(island.first, paint);
        pieces.push(Piece {
            stretch,
            range: range.clone(),
            bounds: sorted.bounds[at],
            is_mixed: (island.first, island.last) != (stretch, stretch),
        });
    }
    pieces.sort_by_key(|piece| piece.stretch);

    let (mut arrangement, mut position) = (Arrangement::default(), 0);
    for piece in pieces {
        (arrangement.barrier_positions).resize(piece.stretch as usize, position);
        position += piece.range.indices.end / 3;
        arrangement.ranges.push(piece.range);
        arrangement.bounds.push(piece.bounds);
        arrangement.is_mixed.push(piece.is_mixed);
    }
    (arrangement.barrier_positions).resize(barriers.len(), position);
    arrangement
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

/// Remembers the stretch of all that has been painted.
struct Painter {
    grid: OverlapGrid,
    across: usize,
    points: Vec<Vec4>,
}

impl Painter {
    fn new(across: usize) -> Self {
        let mut grid = OverlapGrid::default();
        grid.begin(across * across);
        Self {
            grid,
            across,
            points: Vec::new(),
        }
    }

    /// Gives the earliest stretch from `wanted` on that is not before anything under the outline.
    fn paint(&mut self, outline: Outline, bounds: &Aabb, wanted: u32) -> u32 {
        let (tiles, mut stretch) = (|| rows_of(bounds, self.across).flatten(), wanted);
        tiles().for_each(|tile| {
            self.grid
                .raise_run(&mut stretch, tile, &outline, |from| from)
        });
        if stretch > 0 {
            self.grid.begin_outline(outline);
            tiles().for_each(|tile| self.grid.add_to_tile(tile, stretch));
        }
        stretch
    }

    fn paint_box(&mut self, bounds: &Aabb, wanted: u32) -> u32 {
        self.paint(Outline::of_whole_screen(), bounds, wanted)
    }

    /// Gives the stretch of each fragment.
    fn paint_fragments(
        &mut self,
        sorted: &SortedIslands,
        range: &DrawRange,
        island: &Island,
    ) -> Vec<u32> {
        self.points.clear();
        let members: Vec<_> = (0..range.meshes.len())
            .map(|member| {
                (
                    self.points.len(),
                    sorted.project_member(range, member, &mut self.points),
                )
            })
            .collect();
        let (list, mut stretches) = (range.order.index_list(), Vec::new());
        for run in &list.runs {
            let (first_point, culled) = members[run.member as usize];
            let wanted = island.stretches[run.member as usize];
            for triangle in list.triangles(run) {
                let corners = triangle.map(|index| self.points[first_point + index as usize]);
                stretches.push(
                    match culled == Some(sorted.projection.shown_side(corners)) {
                        true => wanted,
                        false => {
                            let outline =
                                outline_of(corners).unwrap_or_else(Outline::of_whole_screen);
                            self.paint(outline, &screen_box(corners), wanted)
                        }
                    },
                );
            }
        }
        stretches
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
