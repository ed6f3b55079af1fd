//! The geometry that all methods of ordering share, so that they agree on every sign and every tie.
//!
//! - `predicates` decides all signs, and holds the one tolerance.
//! - A `Shape` is a mesh's triangles, a `Part` is a shape with a transform, and a `Face` is one of a
//!   part's triangles in `f64`.
//! - A `Piece` is a convex part of a face. `seams` joins pieces again, and `weld` turns them into
//!   `Fragments`, which are triangles without T-junctions.
//! - `polygons` does the same for a BSP, which cuts far more: its pieces share one arena.
//! - `height_field` finds the triangles of a mesh that cover a rectangle once.
//! - `view`, `view_space`, `screen` and `viewport` describe what the eye sees.
//! - `box_tree`, `box_pairs`, `grid` and `sorting` are the spatial indices.

mod box_pairs;
mod box_tree;
mod face;
mod flatness;
mod fragments;
mod grid;
mod height_field;
mod part;
mod piece;
mod polygons;
pub(crate) mod predicates;
mod screen;
mod seams;
mod shape;
mod sorting;
mod stamp;
mod view;
mod view_space;
mod viewport;
mod weld;

pub(crate) use box_pairs::{Bounds, box_pairs, box_pairs_in_steps};
pub(crate) use box_tree::{Aabb, Block, BoxTree, LANES, LaneSet, Lanes, Remaining};
pub(crate) use face::{Face, Layering, TieRank};
pub use fragments::CutVertex;
pub(crate) use fragments::{Fragments, IndexedFragment, Triangle, VertexId};
pub(crate) use height_field::HeightField;
pub use part::{CutPolicy, Facing};
pub(crate) use part::{Part, bounds_of, faces_in_steps, faces_of, triangles_in};
pub(crate) use piece::{Clipped, Piece, Split, clip};
pub(crate) use polygons::{Arena, Branch, CutLog, Polygon, Welder};
pub(crate) use predicates::{Plane, Side};
pub(crate) use screen::{Screen, box_around, box_corners};
pub(crate) use seams::joinable_pairs;
pub use shape::Shape;
pub(crate) use sorting::{KeySort, Keyed, sorting_point};
pub use stamp::Stamp;
pub(crate) use view::Eye;
pub use view::View;
pub(crate) use view_space::{Lens, ROUNDING, ViewSpace};
pub(crate) use viewport::{Coverage, Frustum, SCREEN_EDGE, Viewport};
pub(crate) use weld::weld;
