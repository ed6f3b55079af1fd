//! Hands out the islands' orders piece by piece, with the delayed fragments in their new places.

use std::{collections::VecDeque, sync::Arc};

use super::delays::Delay;
use crate::scene::output::{DrawRange, SortedDraws};

/// What is still to be drawn. A position counts the fragments of all islands, as they were sorted.
pub(super) struct Sequence<'a> {
    delays: &'a [Delay],
    /// The fragments that stay in place, and how many such have been handed out.
    staying: VecDeque<DrawRange>,
    handed_out: u32,
    /// With the position that each is delayed until, ascending.
    delayed: VecDeque<(u32, DrawRange)>,
}

impl<'a> Sequence<'a> {
    /// An island with delays gets an order of its own, which ends in the delayed fragments.
    pub(super) fn new(islands: &[DrawRange], delays: &'a [Delay]) -> Self {
        let (mut staying, mut delayed, mut start) = (VecDeque::new(), Vec::new(), 0);
        let mut rest = delays;
        for island in islands {
            let end = start + island.indices.end / 3;
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|delay| delay.from < end));
            let first = std::mem::replace(&mut start, end);
            if own.is_empty() {
                staying.push_back(island.clone());
                continue;
            }
            let mut own = own.to_vec();
            own.sort_by_key(|delay| delay.until);
            let moved: Vec<u32> = own.iter().map(|delay| delay.from - first).collect();
            let order = Arc::new(island.order.ending_in(&moved));
            let range = |indices| DrawRange {
                order: Arc::clone(&order),
                indices,
                ..island.clone()
            };
            let mut next = island.indices.end - 3 * own.len() as u32;
            staying.push_back(range(0..next));
            for group in own.chunk_by(|a, b| a.until == b.until) {
                let indices = next..next + 3 * group.len() as u32;
                next = indices.end;
                delayed.push((group[0].until, range(indices)));
            }
        }
        delayed.sort_by_key(|&(until, _)| until);
        Self {
            delays,
            staying,
            handed_out: 0,
            delayed: delayed.into(),
        }
    }

    /// Adds all that is drawn before an item at this position.
    pub(super) fn add_until(&mut self, position: u32, draws: &mut SortedDraws) {
        while let Some((until, range)) = self.delayed.pop_front_if(|own| own.0 < position) {
            self.add_staying_until(until, draws);
            draws.push(range);
        }
        self.add_staying_until(position, draws);
    }

    fn add_staying_until(&mut self, position: u32, draws: &mut SortedDraws) {
        let end = position - self.delays.partition_point(|own| own.from < position) as u32;
        while self.handed_out < end
            && let Some(range) = self.staying.front_mut()
        {
            let count = (range.indices.len() as u32 / 3).min(end - self.handed_out);
            let indices = range.indices.start..range.indices.start + 3 * count;
            (range.indices.start, self.handed_out) = (indices.end, self.handed_out + count);
            if count > 0 {
                draws.push(DrawRange {
                    indices,
                    ..range.clone()
                });
            }
            self.staying.pop_front_if(|range| range.indices.is_empty());
        }
    }
}
