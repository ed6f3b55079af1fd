//! What the procedure needs to know about the things that it cuts.

use std::ops::Range;

use glam::DVec2;

use crate::{Error, cutting::hierarchy::Scheme, error::Meter, order::Strength};

/// Disjoint surfaces, seen along z.
pub(in crate::cutting) trait Surfaces<S: Scheme>: Sync {
    /// A part of one surface.
    type Shard: Send + Sync;

    /// The index of a shard's surface in the user's input.
    fn source(&self, shard: &Self::Shard) -> usize;

    /// The edges of a shard's whole surface.
    fn edges(&self, shard: &Self::Shard) -> Range<u32>;

    /// Whether a shard fills a cell that no edge of its surface runs through.
    fn fills(&self, scheme: &S, shard: &Self::Shard, cell: &S::Cell) -> bool;

    /// Adds the parts of a shard to the sides of a wall that they lie on.
    fn split(
        &self,
        scheme: &S,
        shard: Self::Shard,
        wall: &S::Wall,
        sides: &mut [Vec<Self::Shard>; 2],
    );

    /// Positive if a shard is in front of one that covers it, negative if behind. The size tells
    /// how surely.
    fn lead_over(&self, scheme: &S, shard: &Self::Shard, cover: &Self::Shard) -> f64;

    /// Whether the edge of `a` passes under that of `b` at `point`, if that matters.
    fn is_under(&self, a: &Self::Shard, b: &Self::Shard, point: DVec2) -> Option<bool>;

    /// Each pair that overlaps: the one in front, and the one behind. `comparisons` is charged for
    /// every pair that is tried.
    fn links(
        &self,
        scheme: &S,
        shards: &[Self::Shard],
        comparisons: &Meter,
    ) -> Result<Vec<[u32; 2]>, Error>;

    fn strength(&self, scheme: &S, a: &Self::Shard, b: &Self::Shard) -> Strength;

    /// Orders shards that have a cycle where Proposition 1 allows none, if that is because they are
    /// not quite disjoint.
    fn make_disjoint(
        &self,
        _shards: Vec<Self::Shard>,
        _allowed: &Meter,
    ) -> Option<Result<Vec<Self::Shard>, Error>> {
        None
    }
}
