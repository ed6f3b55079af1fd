//! Convex parts of faces, for work that cuts tens of thousands of them in a frame.
//!
//! A [`Piece`](super::Piece) stands by itself, and can be cloned, compared and joined again. A
//! [`Polygon`] is only a handle into an [`Arena`], which keeps a [`CutLog`] of where each cut ends. That
//! makes cutting several times as quick, and lets the [`Welder`] do without a search.

mod arena;
mod log;
mod weld;

pub(crate) use arena::{Arena, Polygon};
pub(crate) use log::CutLog;
pub(crate) use weld::{Branch, Welder};
