//! Finds the few fragments that must be drawn later, where no one position suits an item.
//!
//! An exact order may paint the near left of an item before its far right. The item then goes after all
//! that is behind it, and the fragments in front of it are delayed until then. So is each fragment
//! that overlaps a delayed one, which keeps the order exact.

use std::ops::Range;

use super::{
    item::{ScreenItem, Voter},
    projection::{meet_on_screen, outline_of},
    sorted_islands::SortedIslands,
    votes::Voting,
};
use crate::{geometry::Aabb, order::runs::Outline, work::Budget};

/// An item that needs more fragments delayed keeps the position that most have voted for.
const MOST_PER_ITEM: usize = 1024;

/// A fragment, and the position after whose items it is drawn.
#[derive(Clone, Copy)]
pub(super) struct Delay {
    pub from: u32,
    pub until: u32,
}

/// Gathers the delays of all items.
pub(super) struct Delays<'a> {
    voting: &'a Voting,
    sorted: &'a SortedIslands<'a>,
    budget: Budget,
    all: Vec<Delay>,
}

impl<'a> Delays<'a> {
    pub(super) fn new(voting: &'a Voting, sorted: &'a SortedIslands, budget: &Budget) -> Self {
        Self {
            voting,
            sorted,
            budget: budget.with_grace(),
            all: Vec::new(),
        }
    }

    /// Delays what lies in front of an item at `positions` until their end, if there is time and that
    /// suits it better than any position from `earliest` on. Returns whether it did.
    pub(super) fn try_for(
        &mut self,
        item: &ScreenItem,
        positions: Range<u32>,
        earliest: u32,
    ) -> bool {
        if positions.is_empty() || self.budget.is_spent() {
            return false;
        }
        let until = positions.end;
        let Some(delayed) = to_delay(self.voting, self.sorted, item, positions, earliest) else {
            return false;
        };
        (self.all).extend(
            delayed
                .positions
                .into_iter()
                .map(|from| Delay { from, until }),
        );
        true
    }

    /// By ascending `from`.
    pub(super) fn finish(mut self) -> Vec<Delay> {
        // The latest counts. What overlaps a fragment is delayed at least as long, for the same item.
        self.all.sort_unstable_by_key(|own| (own.from, !own.until));
        self.all.dedup_by_key(|own| own.from);
        self.all
    }
}

/// The fragments that one item delays.
struct Delayed {
    positions: Vec<u32>,
    boxes: Vec<Aabb>,
    outlines: Vec<Outline>,
    /// Around those and the item.
    hull: Aabb,
}

impl Delayed {
    fn overlaps(&self, bounds: &Aabb, outline: &Outline) -> bool {
        let mut all = self.boxes.iter().zip(&self.outlines).rev();
        all.any(|(own_box, own)| meet_on_screen(own_box, bounds) && own.overlaps(outline))
    }

    fn add(&mut self, voter: &Voter, outline: Outline) {
        self.positions.push(voter.positions.start);
        self.boxes.push(voter.bounds);
        self.outlines.push(outline);
        self.hull = self.hull.with(voter.bounds.least).with(voter.bounds.most);
    }
}

/// Nothing larger than the item is delayed, since that would pass other items too.
fn to_delay(
    voting: &Voting,
    sorted: &SortedIslands,
    item: &ScreenItem,
    positions: Range<u32>,
    earliest: u32,
) -> Option<Delayed> {
    let mut delayed = Delayed {
        positions: Vec::new(),
        boxes: Vec::new(),
        outlines: Vec::new(),
        hull: item.bounds,
    };
    // The sum of all votes so far, its greatest value from `earliest` on, and that of those that stay.
    let (mut sum, mut greatest, mut staying, mut is_feasible) = (0_i64, 0, 0_i64, true);
    for (positions, bounds) in voting.blocks_in(positions) {
        if !meet_on_screen(&delayed.hull, bounds) {
            continue;
        }
        voting.for_voters(sorted, positions, 1, |voter| {
            if !meet_on_screen(&delayed.hull, &voter.bounds) {
                return;
            }
            let vote = match meet_on_screen(&item.bounds, &voter.bounds) {
                true => item.vote_of(voter, &sorted.projection),
                false => 0,
            };
            let outline = voter.corners.and_then(outline_of);
            let is_held = delayed.overlaps(
                &voter.bounds,
                &outline.unwrap_or_else(Outline::of_whole_screen),
            );
            match outline.filter(|_| item.is_larger_than(&voter.bounds)) {
                Some(outline) if is_held || vote < 0 => delayed.add(voter, outline),
                _ if is_held => is_feasible = false,
                _ => staying = staying.saturating_add(vote),
            }
            sum = sum.saturating_add(vote);
            greatest = if voter.positions.end <= earliest {
                sum
            } else {
                greatest.max(sum)
            };
        });
        if !is_feasible || delayed.positions.len() > MOST_PER_ITEM {
            return None;
        }
    }
    (staying > greatest).then_some(delayed)
}
