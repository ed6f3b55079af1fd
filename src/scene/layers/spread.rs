//! Moves units between layers, so that none is in an earlier one than a unit that it hides.
//!
//! Most units need no look: only those that can be at fault are filed by their places on screen.

use std::ops::RangeInclusive;

use super::grid::Grid;
use crate::{geometry::Aabb, work::bytes_of};

/// How a unit's number can be at fault.
struct Role {
    /// It may be higher than that of any later unit.
    sends: bool,
    /// It may be lower than that of any earlier unit.
    receives: bool,
}

/// The methods take the units' spans, and a test whether one unit hides another.
#[derive(Default)]
pub(super) struct Spread {
    grids: Grids,
    before: Vec<u32>,
}

impl Spread {
    /// Raises layers until they are in order. `by_depth` gives those at a unit's two ends: layers
    /// that follow depth are in order, so a faulty pair has a unit that is beyond one of its own.
    pub(super) fn mend(
        &mut self,
        layers: &mut [u32],
        by_depth: impl Fn(u32) -> RangeInclusive<u32>,
        (spans, hides): (&[Aabb], impl Fn(u32, u32) -> bool),
    ) {
        let role = |unit, layer| Role {
            sends: layer > *by_depth(unit).start(),
            receives: layer < *by_depth(unit).end(),
        };
        let sequence = (0..layers.len() as u32, spans);
        (self.grids).raise(sequence, layers, role, |back, front| hides(front, back));
    }

    /// Raises layers that are in order to at least `floors`, and keeps them in order.
    pub(super) fn floor(
        &mut self,
        layers: &mut [u32],
        floors: impl Iterator<Item = u32>,
        (spans, hides): (&[Aabb], impl Fn(u32, u32) -> bool),
    ) {
        let sequence = (0..layers.len() as u32, spans);
        self.lift(sequence, layers, floors, |back, front| hides(front, back));
    }

    /// Lowers layers that are in order to at most `caps`, and keeps them in order.
    pub(super) fn cap(
        &mut self,
        layers: &mut [u32],
        caps: impl Iterator<Item = u32>,
        (spans, hides): (&[Aabb], impl Fn(u32, u32) -> bool),
    ) {
        // Upside down and from the front, this too is raising.
        let flip = |layers: &mut [u32]| layers.iter_mut().for_each(|layer| *layer = !*layer);
        flip(layers);
        let sequence = ((0..layers.len() as u32).rev(), spans);
        self.lift(sequence, layers, caps.map(|cap| !cap), hides);
        flip(layers);
    }

    fn lift(
        &mut self,
        sequence: (impl Iterator<Item = u32>, &[Aabb]),
        numbers: &mut [u32],
        floors: impl Iterator<Item = u32>,
        are_linked: impl Fn(u32, u32) -> bool,
    ) {
        numbers.clone_into(&mut self.before);
        for (number, floor) in numbers.iter_mut().zip(floors) {
            *number = floor.max(*number);
        }
        let role = |unit: u32, number| Role {
            sends: number != self.before[unit as usize],
            receives: false,
        };
        if *numbers != self.before {
            self.grids.raise(sequence, numbers, role, are_linked);
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let Grids { senders, receivers } = &self.grids;
        senders.memory_bytes() + receivers.memory_bytes() + bytes_of(&self.before)
    }
}

#[derive(Default)]
struct Grids {
    senders: Grid,
    receivers: Grid,
}

impl Grids {
    /// Makes numbers rise along `sequence` between units that `are_linked`, which must be false
    /// unless its second comes later.
    fn raise(
        &mut self,
        (sequence, spans): (impl Iterator<Item = u32>, &[Aabb]),
        numbers: &mut [u32],
        role: impl Fn(u32, u32) -> Role,
        are_linked: impl Fn(u32, u32) -> bool,
    ) {
        if numbers.iter().all(|&number| number == numbers[0]) {
            return;
        }
        let Self { senders, receivers } = self;
        senders.reset(spans.iter());
        receivers.reset(spans.iter());
        let (mut highest_sent, mut lowest_waiting) = (0, u32::MAX);
        for (unit, &number) in (0..).zip(&*numbers) {
            if role(unit, number).receives {
                receivers.file(unit, &spans[unit as usize]);
                lowest_waiting = lowest_waiting.min(number);
            }
        }
        for unit in sequence {
            let (span, mut number) = (&spans[unit as usize], numbers[unit as usize]);
            if number < highest_sent {
                senders.find(span, |earlier| {
                    if numbers[earlier as usize] > number && are_linked(earlier, unit) {
                        number = numbers[earlier as usize];
                    }
                });
                numbers[unit as usize] = number;
            }
            if role(unit, number).sends {
                senders.file(unit, span);
                highest_sent = highest_sent.max(number);
            } else if number > lowest_waiting {
                receivers.find(span, |later| {
                    if numbers[later as usize] < number && are_linked(unit, later) {
                        numbers[later as usize] = number;
                    }
                });
            }
        }
    }
}
