//! One item's votes, added up along the sequence of fragments.

use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tally {
    sum: i64,
    greatest: i64,
    /// The positions at which the sum is at its greatest.
    pub first: u32,
    pub last: u32,
    /// Where the first voter starts that wants to come after the item.
    first_against: u32,
    /// Where the last one ends that wants to come before it.
    last_for: u32,
}

impl Tally {
    pub(super) const EMPTY: Self = Self {
        sum: 0,
        greatest: 0,
        first: 0,
        last: u32::MAX,
        first_against: u32::MAX,
        last_for: 0,
    };

    #[inline]
    pub(super) fn add(&mut self, vote: i64, positions: &Range<u32>) {
        self.sum = self.sum.saturating_add(vote);
        let against = if vote < 0 { positions.start } else { u32::MAX };
        (self.last, self.first_against) = (self.last.min(against), self.first_against.min(against));
        self.last_for = if vote > 0 {
            positions.end
        } else {
            self.last_for
        };
        if self.sum > self.greatest {
            (self.greatest, self.first, self.last) = (self.sum, positions.end, u32::MAX);
        }
    }

    /// Adds the votes of the next section of the sequence.
    pub(super) fn append(&mut self, later: Self) {
        let greatest = self.sum.saturating_add(later.greatest);
        self.last = self.last.min(later.first_against);
        if greatest > self.greatest {
            (self.greatest, self.first, self.last) = (greatest, later.first, later.last);
        }
        self.sum = self.sum.saturating_add(later.sum);
        self.first_against = self.first_against.min(later.first_against);
        self.last_for = self.last_for.max(later.last_for);
    }

    /// The stretch in which the voters disagree. It is empty if one position suits them all.
    pub(super) fn disputed(&self) -> Range<u32> {
        self.first_against..self.last_for
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sections_add_up_to_the_whole() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (mut tallies, split) = ([Tally::EMPTY; 3], random.u32(..12));
            for position in 0..12 {
                let vote = random.i64(-3..4);
                for tally in [0, 1 + usize::from(position >= split)] {
                    tallies[tally].add(vote, &(position..position + 1));
                }
            }
            let [whole, mut first, second] = tallies;
            first.append(second);
            assert_eq!(first, whole);
        }
    }
}
