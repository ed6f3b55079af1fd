//! Finds the positions in the sequence of fragments that suit each item best.
//!
//! Going through the sequence once, each item adds up the votes of what it meets on screen. It
//! belongs where that sum is greatest: after most of what is behind it, and before most of the rest.

use std::ops::Range;

use glam::Vec4;

use super::{
    default_order::Departure,
    item::{ScreenItem, Voter},
    item_index::ItemIndex,
    projection::{meet_in_depth, meet_on_screen, screen_box},
    sorted_islands::SortedIslands,
    tally::Tally,
};
use crate::{
    geometry::{Aabb, Facing},
    scene::input::SortKey,
    work::{Budget, bytes_of},
};

/// Within a budget, at most this many fragments vote. The largest islands beyond it vote as wholes.
const MOST_FRAGMENTS: usize = 1 << 17;
/// And there are about this many votes, for so many items. Beyond that only every so many items get
/// votes, and each of the others goes with the last one before it.
const MOST_VOTES: usize = 1 << 18;
const MOST_ITEMS: usize = 2048;
/// The cores share the sequence in this many sections.
const SECTIONS: u32 = 16;
const SHORTEST_SECTION: u32 = 4096;
/// How many voters are asked to estimate the number of votes.
const SAMPLES: u32 = 256;
const VOTERS_PER_BLOCK: u32 = 32;

/// The positions that suit an item among the fragments.
pub(super) struct Allowed {
    pub first: u32,
    pub last: u32,
    /// It need not lie between those.
    pub preferred: u32,
    /// From the first fragment in front of it to the last one behind it. Empty if one position suits all.
    pub disputed: Range<u32>,
}

struct ScreenIsland {
    bounds: Aabb,
    /// In the sequence of all fragments.
    positions: Range<u32>,
    sort_key: SortKey,
    /// If its fragments vote one by one, where its members start among the projected ones.
    first_member: Option<usize>,
}

struct ProjectedMember {
    first_point: usize,
    culled: Option<Facing>,
    sort_key: SortKey,
}

/// The votes of one stretch of the sequence.
struct Section {
    positions: Range<u32>,
    tallies: Vec<Tally>,
    blocks: Vec<Block>,
}

/// A few consecutive voters, and the screen box around them.
type Block = (Range<u32>, Aabb);

/// Reuses its memory from frame to frame.
#[derive(Default)]
pub(super) struct Voting {
    islands: Vec<ScreenIsland>,
    members: Vec<ProjectedMember>,
    points: Vec<Vec4>,
    blocks: Vec<Block>,
}

impl Voting {
    /// For each item. They come in the default order. There is a departure for each island.
    pub(super) fn allowed_positions(
        &mut self,
        sorted: &SortedIslands,
        departures: &[Departure],
        items: &[ScreenItem],
        budget: &Budget,
    ) -> Vec<Allowed> {
        let has_budget = budget.deadline().is_set();
        let index_of_every =
            |step: usize| ItemIndex::new(items.iter().step_by(step).map(|item| &item.bounds));
        let mut step = if has_budget {
            items.len().div_ceil(MOST_ITEMS).max(1)
        } else {
            1
        };
        let mut index = index_of_every(step);
        self.project(
            sorted,
            departures,
            &index,
            if has_budget {
                MOST_FRAGMENTS
            } else {
                usize::MAX
            },
        );
        if has_budget && let excess @ 2.. = self.estimate_votes(sorted, &index).div_ceil(MOST_VOTES)
        {
            step *= excess;
            index = index_of_every(step);
        }

        let count = |section: &mut Section| self.count(sorted, items, step, &index, section);
        let (end, mut tallies) = (
            self.islands.last().map_or(0, |own| own.positions.end),
            vec![Tally::EMPTY; items.len().div_ceil(step)],
        );
        let length = (end / SECTIONS).max(SHORTEST_SECTION);
        let section = |start: u32| Section {
            positions: start..start.saturating_add(length),
            tallies: tallies.clone(),
            blocks: Vec::new(),
        };
        let mut sections: Vec<_> = (0..end).step_by(length as usize).map(section).collect();
        budget.parallelism.all(&mut sections, count);
        self.blocks.clear();
        for Section {
            tallies: later,
            blocks,
            ..
        } in sections
        {
            self.blocks.extend(blocks);
            tallies
                .iter_mut()
                .zip(later)
                .for_each(|(tally, later)| tally.append(later));
        }

        // Where votes leave a choice, an item goes after as many islands as are farther away.
        let mut depths: Vec<f32> = self
            .islands
            .iter()
            .map(|own| own.bounds.least.z.midpoint(own.bounds.most.z))
            .collect();
        depths.sort_unstable_by(f32::total_cmp);
        let allowed = |(at, item): (usize, &ScreenItem)| {
            // The votes for another item say nothing about the default order.
            let has_no_votes = item.is_pinned() && at % step != 0;
            let tally = if has_no_votes {
                &Tally::EMPTY
            } else {
                &tallies[at / step]
            };
            let farther = depths.partition_point(|&depth| depth <= item.depth());
            Allowed {
                first: tally.first,
                last: tally.last,
                disputed: if step == 1 {
                    tally.disputed()
                } else {
                    Tally::EMPTY.disputed()
                },
                preferred: self.islands[..farther]
                    .last()
                    .map_or(0, |own| own.positions.end),
            }
        };
        items.iter().enumerate().map(allowed).collect()
    }

    /// The index has every `step`th of the items.
    fn count(
        &self,
        sorted: &SortedIslands,
        items: &[ScreenItem],
        step: usize,
        index: &ItemIndex,
        section: &mut Section,
    ) {
        let mut block = Vec::with_capacity(VOTERS_PER_BLOCK as usize);
        let Range { start, end } = section.positions;
        let mut count_block = |block: &mut Vec<Voter>| {
            let (Some(first), Some(last)) = (block.first(), block.last()) else {
                return;
            };
            let positions = first.positions.start..last.positions.end;
            let hull = block.iter().fold(Aabb::EMPTY, |hull, voter| Aabb {
                least: hull.least.min(voter.bounds.least),
                most: hull.most.max(voter.bounds.most),
            });
            index.on_screen_with(&hull, |own| {
                let (item, tally) = (&items[own * step], &mut section.tallies[own]);
                // A guessed box takes in much that the item does not meet, as only each plane can tell.
                if item.is_size_known && !item.is_pinned() && !meet_in_depth(&item.bounds, &hull) {
                    return tally.add(item.vote_of_block(block, &hull), &positions);
                }
                for voter in block
                    .iter()
                    .filter(|voter| meet_on_screen(&item.bounds, &voter.bounds))
                {
                    tally.add(item.vote_of(voter, &sorted.projection), &voter.positions);
                }
            });
            section.blocks.push((positions, hull));
            block.clear();
        };
        self.for_voters(sorted, start..end, 1, |voter| {
            if block.len() == VOTERS_PER_BLOCK as usize {
                count_block(&mut block);
            }
            block.push(voter.clone());
        });
        count_block(&mut block);
    }

    /// The voters at some positions, a few at a time, each with the screen box around them.
    pub(super) fn blocks_in(
        &self,
        Range { start, end }: Range<u32>,
    ) -> impl Iterator<Item = (Range<u32>, &Aabb)> {
        let later = &self.blocks[self.blocks.partition_point(|(own, _)| own.end <= start)..];
        let blocks = later.iter().take_while(move |(own, _)| own.start < end);
        blocks.map(move |(own, hull)| (own.start.max(start)..own.end.min(end), hull))
    }

    /// Projects the islands' boxes, and the vertices of those that an item may lie in.
    fn project(
        &mut self,
        sorted: &SortedIslands,
        departures: &[Departure],
        index: &ItemIndex,
        most_fragments: usize,
    ) {
        let mut end = 0;
        self.islands.clear();
        self.islands.extend(
            sorted
                .ranges
                .iter()
                .zip(sorted.bounds.iter().zip(departures))
                .map(|(range, (&bounds, departure))| {
                    let start = end;
                    end += range.indices.end / 3;
                    ScreenIsland {
                        bounds: sorted.projection.box_of_bounds(bounds),
                        positions: start..end,
                        sort_key: departure.cap((sorted.sort_key)(range.meshes[0])),
                        first_member: None,
                    }
                }),
        );

        let mut entered: Vec<_> = (self.islands.iter_mut().zip(sorted.ranges).zip(departures))
            .filter(|((island, _), own)| own.is_mixed || index.reaches_into(&island.bounds))
            .collect();
        entered.sort_by_key(|((island, _), _)| island.positions.len());
        self.members.clear();
        self.points.clear();
        let mut fragments = 0;
        for ((island, range), departure) in entered {
            fragments += island.positions.len();
            if fragments > most_fragments {
                break;
            }
            island.first_member = Some(self.members.len());
            for (member, &id) in range.meshes.iter().enumerate() {
                self.members.push(ProjectedMember {
                    first_point: self.points.len(),
                    culled: sorted.project_member(range, member, &mut self.points),
                    sort_key: departure.cap((sorted.sort_key)(id)),
                });
            }
        }
    }

    fn estimate_votes(&self, sorted: &SortedIslands, index: &ItemIndex) -> usize {
        let voters = |own: &ScreenIsland| own.first_member.map_or(1, |_| own.positions.len());
        let (stride, mut votes) = (
            self.islands.iter().map(voters).sum::<usize>() / SAMPLES as usize + 1,
            0,
        );
        self.for_voters(sorted, 0..u32::MAX, stride, |voter| {
            index.on_screen_with(&voter.bounds, |_| votes += stride)
        });
        votes
    }

    /// Visits every so many of the voters that start at some positions, back to front.
    #[inline]
    pub(super) fn for_voters(
        &self,
        sorted: &SortedIslands,
        positions: Range<u32>,
        stride: usize,
        mut visit: impl FnMut(&Voter),
    ) {
        let first = self
            .islands
            .partition_point(|own| own.positions.end <= positions.start);
        let islands = self.islands.iter().zip(sorted.ranges).skip(first);
        let mut skipped = 0_usize;
        for (island, range) in islands.take_while(|(own, _)| own.positions.start < positions.end) {
            let start = island.positions.start;
            let Some(first_member) = island.first_member else {
                if skipped == 0 && start >= positions.start {
                    visit(&Voter {
                        bounds: island.bounds,
                        positions: island.positions.clone(),
                        sort_key: island.sort_key,
                        corners: None,
                    });
                }
                skipped = skipped.checked_sub(1).unwrap_or(stride - 1);
                continue;
            };
            let [from, to] = [
                positions.start.max(start),
                positions.end.min(island.positions.end),
            ]
            .map(|own| 3 * (own - start));
            let list = range.order.index_list();
            for run in list.runs_in(from..to) {
                let (triangles, member) = (
                    list.triangles(&run),
                    &self.members[first_member + run.member as usize],
                );
                let (points, first) = (
                    &self.points[member.first_point..],
                    start + run.indices.start / 3,
                );
                while let Some(&[a, b, c]) = triangles.get(skipped) {
                    let (corners, position) = (
                        [points[a as usize], points[b as usize], points[c as usize]],
                        first + skipped as u32,
                    );
                    if member
                        .culled
                        .is_none_or(|side| side != sorted.projection.shown_side(corners))
                    {
                        visit(&Voter {
                            bounds: screen_box(corners),
                            positions: position..position + 1,
                            sort_key: member.sort_key,
                            corners: Some(corners),
                        });
                    }
                    skipped += stride;
                }
                skipped -= triangles.len();
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.islands)
            + bytes_of(&self.members)
            + bytes_of(&self.points)
            + bytes_of(&self.blocks)
    }
}
