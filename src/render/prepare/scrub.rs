//! Applies [`DepthCutSettings::scrub`](crate::DepthCutSettings::scrub), which shows only the first
//! part of an order.

use std::ops::Range;

use crate::scene::{DrawRange, Run, SortedDraws};

/// The ranges that are shown, back to front, each with the indices of it that are shown.
pub fn shown_ranges(
    sorted: &SortedDraws,
    scrub: f32,
) -> impl Iterator<Item = (&DrawRange, Range<u32>)> {
    let mut indices_left = if scrub < 1.0 {
        3 * (fragment_count(sorted) as f64 * f64::from(scrub)).round() as usize
    } else {
        usize::MAX
    };
    let ranges = sorted
        .ranges
        .iter()
        .filter(|range| !range.indices.is_empty());
    ranges.map_while(move |range| {
        let (start, length) = (range.indices.start, range.indices.len().min(indices_left));
        indices_left -= length;
        (length > 0).then_some((range, start..start + length as u32))
    })
}

/// The runs that are shown, back to front, each with the range that it is part of.
pub fn shown_runs(sorted: &SortedDraws, scrub: f32) -> impl Iterator<Item = (&DrawRange, Run)> {
    shown_ranges(sorted, scrub)
        .flat_map(|(range, shown)| range.runs_until(shown.end).map(move |run| (range, run)))
}

/// Counts all fragments, shown or not.
pub fn fragment_count(sorted: &SortedDraws) -> usize {
    sorted
        .ranges
        .iter()
        .map(|range| range.indices.len() / 3)
        .sum()
}
