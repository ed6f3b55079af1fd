//! Which members of an island can follow each other without a draw command between them.

use rustc_hash::FxHashMap;

use crate::geometry::Stamp;

/// Numbers the members' batches as they first appear, so that their names do not matter.
pub(in crate::scene) fn groups_of(batches: impl Iterator<Item = u32>) -> impl Iterator<Item = u32> {
    let (mut numbers, mut first) = (FxHashMap::default(), None);
    batches.map(move |batch| {
        if *first.get_or_insert(batch) == batch {
            return 0;
        }
        let next = numbers.len() as u32 + 1;
        *numbers.entry(batch).or_insert(next)
    })
}

/// The same whenever the same members share their batches.
pub(in crate::scene) fn stamp_of_groups(batches: impl Iterator<Item = u32>) -> Stamp {
    groups_of(batches).fold(Stamp::default(), |stamp, group| {
        Stamp::of((stamp, group, 1))
    })
}
