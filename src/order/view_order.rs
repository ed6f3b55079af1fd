//! What ordering gives.

use std::ops::AddAssign;

use crate::{geometry::Fragments, work::bytes_of};

/// What went into an order, and what it took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "plugin",
    derive(bevy::reflect::Reflect),
    reflect(Clone, Debug, PartialEq, no_auto_register)
)]
#[non_exhaustive]
pub struct Counts {
    /// Input triangles, including those of zero area.
    pub triangles: usize,
    /// Triangles that came out.
    pub fragments: usize,
    /// Pairs of input triangles that pass through each other. The plugin counts only those that it
    /// came across, and splitting for one view looks for none.
    pub piercings: usize,
    /// Cycles that were found and broken. Cutting by a BSP looks for none, and
    /// the paper's strategies give the size of their cut sets.
    pub cycles: usize,
    /// How often a piece was cut in two.
    pub cuts: usize,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.triangles += other.triangles;
        self.fragments += other.fragments;
        self.piercings += other.piercings;
        self.cycles += other.cycles;
        self.cuts += other.cuts;
    }
}

/// The order for one view.
#[derive(Debug, Clone, Default)]
pub(crate) struct ViewOrder {
    /// Back to front. Numbers count through the uncut input triangles, and from `first_fragment`
    /// on through `fragments`.
    pub sequence: Vec<u32>,
    pub first_fragment: u32,
    pub fragments: Fragments,
    pub counts: Counts,
}

impl ViewOrder {
    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.sequence) + self.fragments.memory_bytes()
    }
}
