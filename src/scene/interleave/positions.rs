//! Chooses each item's position, so that items which overlap on screen keep the default order.

use super::{delays::Delays, item::ScreenItem, tiles::TileMaxima, votes::Allowed};

/// The items come in the default order.
pub(super) fn choose(
    items: &[ScreenItem],
    mut allowed: Vec<Allowed>,
    delays: &mut Delays,
) -> Vec<u32> {
    // From the front: each would rather come before the nearer ones that cover it.
    let tiles = || TileMaxima::new(items.iter().map(|item| &item.turned_bounds));
    let mut latest = tiles();
    for (item, own) in items.iter().zip(&mut allowed).rev() {
        let last = own.last.min(!latest.get(&item.turned_bounds));
        own.preferred = own.preferred.min(last);
        latest.raise(&item.turned_bounds, !last.max(own.first));
    }

    // From the back: each comes after those that it covers. Where both sizes are known, that counts
    // for more than the fragments do, as it is Bevy's own order.
    let (mut of_all, mut of_known) = (tiles(), tiles());
    let choose = |(item, own): (&ScreenItem, Allowed)| {
        let mut position = own
            .preferred
            .max(of_all.get(&item.turned_bounds))
            .clamp(own.first, own.last);
        if item.is_size_known {
            let earliest = of_known.get(&item.turned_bounds);
            position = position.max(earliest);
            let latest = position.max(own.disputed.end);
            if delays.try_for(item, own.disputed.start..latest, earliest) {
                position = latest;
            }
            of_known.raise(&item.turned_bounds, position);
        }
        of_all.raise(&item.turned_bounds, position);
        position
    };
    items.iter().zip(allowed).map(choose).collect()
}
