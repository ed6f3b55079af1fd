//! Places what others draw among the fragments.
//!
//! An external item, such as a particle system, is drawn in one go. It gets a position in the
//! sequence of fragments, which are never cut for it. So a moving item spoils no cached order.
//!
//! An item starts from its place in the default order, around which the fragments are arranged
//! ([`default_order`]). It leaves that place only as far as its true shape is known.
//!
//! Each fragment that meets an item on screen votes for being drawn before or after it ([`votes`]).
//! Those on the line of sight to its centre outweigh all others, and an exact order can satisfy all
//! of those. Where the votes disagree, a few fragments wait until after the item ([`delays`]). Items
//! that overlap each other keep the default order ([`positions`]).
//!
//! A mesh without area, such as a billboard that a vertex shader opens, is placed in the same way. So is an
//! island of details.

mod conflicts;
mod default_order;
mod delays;
mod item;
mod item_index;
mod painter;
mod positions;
mod projection;
mod sequence;
mod sorted_islands;
mod tally;
mod tiles;
mod votes;

use std::sync::Arc;

use glam::{DVec3, Mat3};
use rustc_hash::FxHashMap;

use super::{
    indices::IslandOrder,
    input::{CameraView, ExternalItem, Placing},
    islands::IslandIndex,
    meshes::Slot,
    output::{DrawRange, SortedDraws},
};
use crate::{geometry::Stamp, work::Budget};
use delays::Delays;
use item::ScreenItem;
pub(super) use projection::Projection;
use sequence::Sequence;
pub(super) use sorted_islands::SortedIslands;
use votes::{Allowed, Voting};

/// Reuses its memory from frame to frame.
#[derive(Default)]
pub(super) struct Interleaver {
    voting: Voting,
    /// Of degenerate meshes, by their topologies. Their triangles stay in their own order.
    unsorted: FxHashMap<Stamp, Arc<IslandOrder>>,
}

impl Interleaver {
    /// Gives the ranges and the items in drawing order. `details` has the whole order of each such island.
    pub(super) fn interleave(
        &mut self,
        sorted: &SortedIslands,
        details: &[(IslandIndex, DrawRange)],
        view: &CameraView,
        budget: &Budget,
    ) -> SortedDraws {
        let as_item = |(min, max): (DVec3, DVec3), slot: Slot, placing: Placing| {
            let entry = &sorted.meshes[slot];
            ExternalItem {
                centre: min.midpoint(max).as_vec3(),
                half_axes: Mat3::from_diagonal(0.5 * (max - min).as_vec3()),
                sort_key: (sorted.sort_key)(entry.id),
                placing: placing.with_bias(entry.mesh.depth_bias),
            }
        };
        // The scene's own items follow the external ones, and each has a range.
        let (mut all, mut own_ranges) = (view.items.to_vec(), Vec::new());
        let mut last_unsorted = std::mem::take(&mut self.unsorted);
        for &slot in &sorted.visibility.degenerate {
            let entry = &sorted.meshes[slot];
            let (shape, topology) = (&entry.mesh.shape, entry.mesh.shape.topology());
            let make = || {
                last_unsorted
                    .remove(&topology)
                    .unwrap_or_else(|| Arc::new(IslandOrder::unsorted(shape)))
            };
            let order = Arc::clone(self.unsorted.entry(topology).or_insert_with(make));
            all.push(ExternalItem {
                half_axes: Mat3::ZERO,
                ..as_item(
                    sorted.islands.bounds_of(slot).corners(),
                    slot,
                    Placing::ByBox,
                )
            });
            own_ranges.push(DrawRange::whole(order, Arc::clone(&entry.id_list)));
        }
        for (island, range) in details {
            let island = &sorted.islands[*island];
            all.push(as_item(
                island.bounds.corners(),
                island.largest,
                Placing::ByCentre,
            ));
            own_ranges.push(range.clone());
        }
        let items = ScreenItem::in_default_order(&all, &sorted.projection);
        let barriers: Vec<_> = items.iter().filter(|item| !item.is_known()).collect();
        let arranged = default_order::arrange(sorted, &barriers, budget.deadline().is_set());
        let sorted = &SortedIslands {
            ranges: &arranged.ranges,
            bounds: &arranged.bounds,
            ..*sorted
        };
        let mut allowed =
            (self.voting).allowed_positions(sorted, &arranged.departures, &items, budget);
        prefer_default_order(&items, &mut allowed, &arranged.barrier_positions);
        let mut delays = Delays::new(&self.voting, sorted, budget);
        let positions = positions::choose(&items, allowed, &mut delays);
        let delays = delays.finish();
        let mut placed: Vec<(u32, &ScreenItem)> = positions.into_iter().zip(&items).collect();
        placed.sort_by_key(|&(position, _)| position);

        let mut draws = SortedDraws::default();
        let mut rest = Sequence::new(sorted.ranges, &delays);
        for (position, item) in placed {
            rest.add_until(position, &mut draws);
            match (item.index as usize).checked_sub(view.items.len()) {
                Some(index) => draws.push(own_ranges[index].clone()),
                None => draws.items.push(item.index),
            }
        }
        rest.add_until(u32::MAX, &mut draws);
        draws
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.voting.memory_bytes()
    }
}

/// Has each barrier prefer its position, and each other item one between the barriers around it.
fn prefer_default_order(items: &[ScreenItem], allowed: &mut [Allowed], barrier_positions: &[u32]) {
    let (mut rest, mut previous) = (barrier_positions.iter().copied().peekable(), 0);
    for (item, allowed) in items.iter().zip(allowed) {
        if let Some(position) = rest.next_if(|_| !item.is_known()) {
            (allowed.preferred, previous) = (position, position);
        } else {
            let next = rest.peek().copied().unwrap_or(u32::MAX);
            allowed.preferred = allowed.preferred.clamp(previous, next);
        }
    }
}
