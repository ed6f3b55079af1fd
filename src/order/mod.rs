//! The ways to order triangles that are fast on everyday scenes.

mod behind;
mod boxes;
mod bsp;
mod cache;
mod centroid;
mod contacts;
mod convex;
mod cycles;
mod graph;
mod merging;
mod overlaps;
mod piercing;
pub(crate) mod runs;
mod sweep;
#[cfg(test)]
mod tests;
mod view_order;
mod walk;
mod weakest_links;

pub(crate) use behind::{Sight, Silhouette, Silhouettes, Strength};
pub(crate) use boxes::{BoxOrder, hides};
pub(crate) use bsp::{Bsp, BspOrder};
pub(crate) use cache::ViewCache;
pub(crate) use centroid::{CentroidSort, Depth};
pub(crate) use contacts::{Contacts, check_piercings};
pub(crate) use convex::Convex;
pub(crate) use cycles::{Fallback, GreedyCutting, Untangled};
pub(crate) use graph::Graph;
pub(crate) use merging::Merging;
pub(crate) use piercing::Disjoint;
pub(crate) use sweep::{Frustum, Sweep, SweepInput, SweepOutcome};
pub use view_order::Counts;
pub(crate) use view_order::ViewOrder;
pub(crate) use walk::{Placed, Walk};
pub(crate) use weakest_links::order_dropping_weakest_links;
