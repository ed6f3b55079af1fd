//! The order of the items among themselves.
//!
//! It goes by depth, but one triangle cannot be drawn both after a near fish and before far spray.
//! Its plane lies between those two, so the fish can go first without harm.

use super::{
    facet::Facet,
    sight::is_seen,
    site::Sites,
    units::{Units, ViewOrder},
};
use crate::geometry::Aabb;

/// These bound the work: the triangles that are asked, and the items that one is checked against.
const MOST_DIVIDERS: usize = 256;
const NEIGHBOURS: usize = 32;

#[derive(Default)]
pub(super) struct Ranking {
    /// The items, back to front.
    pub order: Vec<u32>,
    /// The place of each item in `order`.
    pub ranks: Vec<u32>,
}

impl Ranking {
    pub(super) fn settle(&mut self, ordered: ViewOrder, sites: &Sites, units: &Units) {
        self.order.clone_from(&sites.by_depth);
        self.ranks.resize(self.order.len(), 0);
        self.note_ranks(0, self.order.len());
        if self.order.len() < 2 {
            return;
        }
        let level_with = |unit: u32| sites.level_with(&units.spans[unit as usize]);
        let spans_several =
            |&unit: &u32| is_seen(&units.spans[unit as usize]) && level_with(unit).len() > 1;
        let mut dividers: Vec<u32> = (0..units.spans.len() as u32)
            .filter(spans_several)
            .collect();
        // One plane can undo the work of another, so those that span most items come last.
        dividers.sort_by_cached_key(|&unit| level_with(unit).len());
        for &unit in &dividers[dividers.len().saturating_sub(MOST_DIVIDERS)..] {
            if let Some(facet) = units.facet(ordered, unit) {
                self.divide(sites, &units.spans[unit as usize], &facet);
            }
        }
    }

    /// Brings the items behind `facet` before those in front of it, as far as that paints none over
    /// one that may be nearer.
    fn divide(&mut self, sites: &Sites, span: &Aabb, facet: &Facet) {
        let site = |item: u32| &sites.all[item as usize];
        let is_in_front =
            |item: u32| Some(site(item).meets(span, || Some(facet))?.is_item_in_front);
        let (mut start, mut end) = (usize::MAX, 0);
        for &item in sites.level_with(span) {
            let rank = self.ranks[item as usize] as usize;
            match is_in_front(item) {
                Some(true) => start = start.min(rank),
                Some(false) => end = end.max(rank + 1),
                None => {}
            }
        }
        let Some(stretch) = self.order.get_mut(start..end) else {
            return;
        };
        let covers = |others: &[u32], item: u32| {
            let mut latest = others.iter().rev().take(NEIGHBOURS);
            latest.any(|&other| site(other).shares_screen_with(site(item)))
        };
        // What crosses the plane stays, and so does what covers that.
        let mut staying = Vec::new();
        let mut is_free = |&item: &u32| {
            let (height, is_clear) = site(item).height_above(facet);
            let is_stuck = !is_clear || height < 0.0 && covers(&staying, item);
            staying.extend(is_stuck.then_some(item));
            height < 0.0 && !is_stuck
        };
        let mut goes: Vec<bool> = stretch.iter().map(&mut is_free).collect();
        // Of the rest, those go that the facet covers, and with them those that they cover.
        let mut going = Vec::new();
        for (goes, &item) in goes.iter_mut().zip(&*stretch).rev() {
            *goes = *goes && (is_in_front(item).is_some() || covers(&going, item));
            going.extend(goes.then_some(item));
        }
        let others = stretch.iter().zip(goes).filter(|&(_, goes)| !goes);
        let parted: Vec<u32> = going
            .into_iter()
            .rev()
            .chain(others.map(|(&item, _)| item))
            .collect();
        stretch.copy_from_slice(&parted);
        self.note_ranks(start, end);
    }

    fn note_ranks(&mut self, start: usize, end: usize) {
        for rank in start..end {
            self.ranks[self.order[rank] as usize] = rank as u32;
        }
    }
}
