//! What a sweep knows to be wrong with its order.

use super::{Outcome, nodes::Nodes};
use crate::work::bytes_of;

/// About this share of what is only sorted comes out wrong.
pub(crate) const WRONG_IF_SORTED: f32 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FaultKind {
    /// More time would mend it.
    Late = 1,
    /// Only a cut in a mesh that must stay whole would.
    Whole = 2,
}

impl FaultKind {
    pub(super) fn unless_whole(is_whole: bool) -> Self {
        if is_whole { Self::Whole } else { Self::Late }
    }
}

/// Two nodes that are drawn in the wrong order, over an area that is not negligible.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fault {
    pub nodes: [u32; 2],
    pub pixels: f32,
    pub kind: FaultKind,
}

#[derive(Default)]
pub(super) struct Tally {
    /// For each node, a bit for each kind of fault that it has.
    kinds: Vec<u8>,
}

impl Tally {
    /// Fills in what an outcome says about faults.
    pub(super) fn add_up<'a>(
        &mut self,
        nodes: &Nodes,
        faults: impl Iterator<Item = &'a Fault>,
        outcome: &mut Outcome,
    ) {
        self.kinds.clear();
        self.kinds.resize(nodes.count(), 0);
        for fault in faults {
            outcome.wrong_pixels += fault.pixels;
            (fault.nodes.iter()).for_each(|&node| self.kinds[node as usize] |= fault.kind as u8);
        }
        for node in (0..nodes.count()).filter(|&node| nodes.is_small(node as u32)) {
            let [a, b, c] = nodes.records[node].corners();
            outcome.wrong_pixels += WRONG_IF_SORTED / 2.0 * (b - a).perp_dot(c - a);
            self.kinds[node] |= FaultKind::Late as u8;
        }
        let count = |kind: FaultKind| {
            let has_fault = |kinds: &&u8| **kinds & kind as u8 != 0;
            self.kinds.iter().filter(has_fault).count()
        };
        (outcome.inexact, outcome.left_whole) = (count(FaultKind::Late), count(FaultKind::Whole));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.kinds)
    }
}
