//! Orders that the instances of a convex mesh share, so that they need no work and can be drawn
//! together.

use std::sync::Arc;

use super::{
    assembly::Prepared,
    body::{Slot, invert},
    island_order::IslandOrder,
    listing::Listing,
};
use crate::{
    geometry::{Eye, Stamp},
    work::lock,
};

/// A small convex mesh keeps at most this many orders.
const MOST_SHARED_ORDERS: usize = 512;

/// The one order of a one-sided mesh, where no drawn face hides another, or that of a small mesh
/// for this pattern of near faces. Also tells whether it was at hand.
pub(super) fn shared_order(
    slot: &Slot,
    eye: &Eye,
    is_one_sided: bool,
) -> Option<(Arc<IslandOrder>, bool)> {
    let prepared @ Prepared::Convex(mesh) = slot.prepared.as_ref()? else {
        return None;
    };
    let eye = eye.moved(&invert(&slot.body.placement())?)?;
    let pattern = if is_one_sided {
        None
    } else {
        Some(mesh.convex.pattern(&eye)?)
    };
    let mut orders = lock(&mesh.orders);
    if let Some(order) = orders.get(&pattern) {
        return Some((Arc::clone(order), true));
    }
    if orders.len() == MOST_SHARED_ORDERS {
        orders.retain(|pattern, _| pattern.is_none());
    }
    let mut sequence = Vec::new();
    prepared.order(&eye, &mut sequence);
    let entries = sequence
        .iter()
        .map(|&entry| mesh.drawable.entries[entry as usize]);
    let listing = Listing::of_one(entries.flat_map(|entry| entry.indices).collect());
    let order = Arc::new(IslandOrder::listed(
        Stamp::fresh(),
        mesh.drawable.cuts.clone(),
        listing,
    ));
    orders.insert(pattern, Arc::clone(&order));
    Some((order, false))
}
