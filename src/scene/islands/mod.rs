//! Groups meshes into islands, and orders the islands as wholes.
//!
//! An island is a set of meshes whose boxes touch, with all that lies in the box around them.
//! Islands do not reach into each other, so a test on their boxes orders them exactly, and only
//! triangles of one island are ever compared. That keeps the cost of a change local. Islands are
//! merged if they overlap in a cycle or share a BSP, or if a frame has no time to order them.
//!
//! An island that is too large for its frames gives up its densest meshes as [`details`]. Their islands do
//! reach into others, and are placed among those as external items are.

mod bounds;
mod details;
mod grouping;
mod list;
mod order;

pub(super) use details::Role;
pub(super) use list::{IslandIndex, Islands};
pub(super) use order::VisibleIslands;
