//! Groups: the members of an island that can follow each other without a draw command between them.

use rustc_hash::FxHashMap;

use crate::geometry::Stamp;

/// A sort by depth is made coarser until it takes at most about this many draws.
const MOST_DRAWS_OF_A_SORT: usize = 2048;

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

/// Limits the draws of a sort by depth, by bringing each group together within slices of it.
///
/// Such an order is not exact anyway, and one draw for every other triangle would cost far more
/// than the sort.
pub(in crate::scene) fn limit_draws(sequence: &mut [u32], group_of: impl Fn(u32) -> u32) {
    let groups: Vec<u32> = sequence.iter().map(|&own| group_of(own)).collect();
    let count = groups.iter().max().map_or(0, |&last| last as usize + 1);
    // With a draw for each group, nothing more can be saved.
    let most = MOST_DRAWS_OF_A_SORT.max(2 * count);
    if groups.array_windows().filter(|[a, b]| a != b).count() < most {
        return;
    }
    let (mut last_slice, mut slices) = (vec![0; count], 0);
    let is_few_enough = |&length: &usize| {
        let mut draws = 0;
        groups.chunks(length).all(|slice| {
            slices += 1;
            for &group in slice {
                draws += usize::from(
                    std::mem::replace(&mut last_slice[group as usize], slices) != slices,
                );
            }
            draws <= most
        })
    };
    let shortest = (2 * groups.len() / most).max(2);
    let mut lengths = std::iter::successors(Some(shortest), |length| Some(2 * length));
    let length = lengths.find(is_few_enough).unwrap_or(groups.len());

    // A counting sort of each slice, by the groups that are in it.
    let (mut places, mut present, mut unsorted) = (vec![0; count], Vec::new(), Vec::new());
    for (slice, groups) in sequence.chunks_mut(length).zip(groups.chunks(length)) {
        for &group in groups {
            if places[group as usize] == 0 {
                present.push(group as usize);
            }
            places[group as usize] += 1;
        }
        present.sort_unstable();
        let mut total = 0;
        for &group in &present {
            total += std::mem::replace(&mut places[group], total);
        }
        (*slice).clone_into(&mut unsorted);
        for (&own, &group) in unsorted.iter().zip(groups) {
            slice[places[group as usize]] = own;
            places[group as usize] += 1;
        }
        present.drain(..).for_each(|group| places[group] = 0);
    }
}
