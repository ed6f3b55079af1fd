//! The methods that put triangles in back-to-front order.
//!
//! None is best for every scene, so there are several, and `method` chooses between them.
//!
//! | Module | Exact | Prepares | Suits |
//! |---|---|---|---|
//! | `convex` | yes | a test of convexity | one convex mesh, which needs no cuts |
//! | `bsp` | yes | a BSP, which holds for every view | meshes that do not move against each other |
//! | `bsp`, as [`Splitting`] | yes | nothing | meshes that move or deform, and cross much. `crowding` tells |
//! | `screen_sweep` | to a fraction of a pixel, given the time | nothing | a frame of smooth meshes that move or deform |
//! | `sweep` | yes | nothing | the same where there is no screen, or the fewest cuts are wanted |
//! | `centroid` | no | nothing | frames that have no time for the others, if `ray_sample` shows that it helps |
//!
//! The exact methods share these terms and modules:
//!
//! - A *face* is an input triangle in `f64`, a *piece* is a convex part of one, and a *fragment* is
//!   a triangle of the output.
//! - `contacts` finds the faces that intersect or coincide, and `disjoint` cuts the former.
//! - A *link* says that one piece overlaps another on screen and is in front of it. `occlusion`
//!   decides that for a pair, and `overlaps` for all pairs.
//! - `walk` and `graph` sort the links topologically. A *cyclic component* is a strongly connected
//!   component of more than one node. `cycles` cuts it until it has an order, `weakest_links` orders
//!   it without cutting, and `merging` lets the paper's procedure undo needless cuts.
//!
//! `ties` makes an inexact order obey the rule for ties. `boxes` orders whole meshes by their bounding
//! boxes, `runs` rearranges a finished order to need fewer draws, and `cache` keeps the orders of
//! recent views.

mod boxes;
mod bsp;
mod cache;
mod centroid;
mod contacts;
mod convex;
mod crowding;
mod cycles;
mod disjoint;
mod graph;
mod merging;
mod occlusion;
mod overlaps;
mod ray_sample;
pub(crate) mod runs;
mod screen_sweep;
mod sweep;
#[cfg(test)]
mod tests;
mod ties;
mod view_order;
mod walk;
mod weakest_links;

pub(crate) use boxes::{BoxOrder, hides};
pub(crate) use bsp::{Bsp, BspOrder, DynamicPiece, SplitInput, Splitting};
pub(crate) use cache::ViewCache;
pub(crate) use centroid::{CentroidSort, hold_back_layers};
#[cfg(feature = "plugin")]
pub(crate) use contacts::crosses_itself;
pub(crate) use contacts::{Contacts, check_intersections};
pub(crate) use convex::{Convex, ConvexPart};
#[cfg(test)]
pub(crate) use crowding::force_splitting;
pub(crate) use crowding::{CROWDED_FOR_SCREEN_SWEEP, CROWDED_FOR_SWEEP, suits_splitting};
pub(crate) use cycles::{Fallback, GreedyCutting, OrderedPieces};
pub(crate) use disjoint::Disjoint;
pub(crate) use graph::Graph;
pub(crate) use merging::Merging;
pub(crate) use occlusion::{Silhouette, Silhouettes, Strength, ViewedFaces};
pub(crate) use ray_sample::{Hit, RaySample};
#[cfg(test)]
pub(crate) use screen_sweep::limit_lanes;
pub(crate) use screen_sweep::{Painted, ScreenInput, ScreenSweep, Thresholds, WRONG_IF_SORTED};
pub(crate) use sweep::{Sweep, SweepInput};
pub(crate) use ties::{TiedPairs, Ties, USUAL_CANDIDATES};
pub use view_order::Counts;
pub(crate) use view_order::ViewOrder;
pub(crate) use walk::{Placed, Walk};
pub(crate) use weakest_links::order_dropping_weakest_links;
