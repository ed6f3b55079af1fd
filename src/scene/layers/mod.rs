//! Fits the islands' orders in between transparent items that have no triangles to go by.
//!
//! An item is drawn in one go, so the painting is parted into layers: layer *k* follows *k* items.
//! This is done last, on the orders as they are drawn. So it suits late frames too, and a moving
//! item spoils no cached order.

mod facet;
mod grid;
mod ranking;
mod sight;
mod site;
mod split;
mod spread;
mod units;

use std::cell::LazyCell;

use super::{painting::Stroke, request::Item};
use crate::work::bytes_of;
use ranking::Ranking;
pub(super) use sight::Sight;
use site::Sites;
use spread::Spread;
use units::Units;
pub(super) use units::ViewOrder;

/// With a budget, at most this many fragments are placed one by one. The largest islands beyond it
/// go by their centres.
const MOST_OPENED: usize = 1 << 17;
/// And about this many pairs of a unit and an item are looked at.
const MOST_VISITS: usize = 1 << 18;

/// The layers that a unit may take.
#[derive(Clone, Copy)]
struct Leeway {
    /// Those that the depths of its two ends fall in.
    far: u32,
    near: u32,
    /// The last that is under all items in front of it.
    latest: u32,
    /// The first and last that the items allow whose centres it covers. These count for more.
    firm: [u32; 2],
}

/// Reuses its memory from frame to frame.
#[derive(Default)]
pub(super) struct Layers {
    sites: Sites,
    units: Units,
    ranking: Ranking,
    leeways: Vec<Leeway>,
    layers: Vec<u32>,
    spread: Spread,
}

impl Layers {
    /// Adds the strokes of all layers, ascending. Returns the items in drawing order.
    pub(super) fn lay(
        &mut self,
        ordered: ViewOrder,
        items: impl Iterator<Item = Item>,
        has_budget: bool,
        strokes: &mut Vec<Stroke>,
    ) -> &[u32] {
        self.sites.fill(items, ordered.sight);
        let most_opened = if has_budget { MOST_OPENED } else { usize::MAX };
        self.units.fill(ordered, &self.sites, most_opened);
        if has_budget {
            self.sites.limit_visits(&self.units.spans, MOST_VISITS);
        }
        self.ranking.settle(ordered, &self.sites, &self.units);
        self.find_leeways(ordered);
        self.keep_order(ordered);
        for (stroke, units) in ordered.strokes.iter().zip(self.units.by_island()) {
            split::split(stroke, &self.layers[units], strokes);
        }
        strokes.sort_by_key(|stroke| stroke.layer);
        &self.ranking.order
    }

    /// Also gives each unit the layer that it would take alone.
    fn find_leeways(&mut self, ordered: ViewOrder) {
        let (sites, ranks) = (&self.sites, &self.ranking.ranks);
        let last = ranks.len() as u32;
        self.leeways.clear();
        self.layers.clear();
        for (unit, span) in (0..).zip(&self.units.spans) {
            // From the items that are near it on screen, and from those whose centres it covers.
            let (mut earliest, mut latest) = ([0; 2], [last; 2]);
            let facet = LazyCell::new(|| self.units.facet(ordered, unit));
            sites.near(span, |index, site| {
                let Some(meeting) = site.meets(span, || facet.as_ref()) else {
                    return;
                };
                for tier in 0..=usize::from(meeting.is_direct) {
                    match meeting.is_item_in_front {
                        true => latest[tier] = latest[tier].min(ranks[index as usize]),
                        false => earliest[tier] = earliest[tier].max(ranks[index as usize] + 1),
                    }
                }
            });
            let [far, near] = [span.least.z, span.most.z].map(|depth| sites.behind(depth));
            let by_depth = match far == near {
                true => far,
                false => sites.behind(span.least.z.midpoint(span.most.z)),
            };
            self.leeways.push(Leeway {
                far,
                near,
                latest: latest[0],
                firm: [earliest[1], latest[1]],
            });
            self.layers.push(by_depth.max(earliest[0]).min(latest[0]));
        }
    }

    /// Gives each unit a layer that is not before that of any unit which it hides. Where the items
    /// leave no way to do that, each step overrules those before it.
    fn keep_order(&mut self, ordered: ViewOrder) {
        let Self {
            units,
            leeways,
            layers,
            spread,
            ..
        } = self;
        let (spans, hides) = (&units.spans[..], &units.hiding(ordered));
        let depths = |unit: u32| leeways[unit as usize].far..=leeways[unit as usize].near;
        spread.mend(layers, depths, (spans, hides));
        spread.cap(layers, leeways.iter().map(|own| own.latest), (spans, hides));
        spread.floor(
            layers,
            leeways.iter().map(|own| own.firm[0]),
            (spans, hides),
        );
        spread.cap(
            layers,
            leeways.iter().map(|own| own.firm[1]),
            (spans, hides),
        );
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.sites.memory_bytes()
            + self.units.memory_bytes()
            + self.spread.memory_bytes()
            + bytes_of(&self.leeways)
            + bytes_of(&self.layers)
    }
}
