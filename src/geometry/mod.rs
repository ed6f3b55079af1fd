//! Predicates, planes, convex pieces and their clipping, and the view.

mod box_pairs;
mod face;
mod fragments;
mod piece;
pub(crate) mod predicates;
mod screen;
mod view;
mod weld;

pub(crate) use box_pairs::{Bounds, box_pairs};
pub(crate) use face::{Face, TieRank};
pub(crate) use fragments::Fragments;
pub(crate) use piece::{Piece, Polygon, Split, clip};
pub(crate) use predicates::{Plane, Side};
pub(crate) use screen::{Screen, box_around, box_corners};
pub(crate) use view::Eye;
pub use view::View;
pub(crate) use weld::weld;
