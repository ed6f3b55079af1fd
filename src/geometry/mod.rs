//! Predicates, planes, convex pieces and their clipping, and the view.

mod box_pairs;
mod face;
mod fragments;
mod grid;
mod piece;
pub(crate) mod predicates;
mod screen;
mod view;
mod weld;

pub(crate) use box_pairs::{Bounds, box_pairs};
pub(crate) use face::{Face, TieRank};
pub(crate) use fragments::Fragments;
pub(crate) use grid::{Grid, ordered_bits};
pub(crate) use piece::{Piece, Polygon, Split, clip};
pub(crate) use predicates::{Plane, Side};
#[cfg(feature = "plugin")]
pub(crate) use screen::box_corners;
pub(crate) use screen::{Screen, box_around};
pub(crate) use view::Eye;
pub use view::View;
pub(crate) use weld::weld;

/// Does two things that each take time in proportion to `size`, on two threads if that pays.
pub(crate) fn side_by_side<A: Send, B: Send>(
    size: usize,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if size < 2048 {
        (a(), b())
    } else {
        rayon::join(a, b)
    }
}
