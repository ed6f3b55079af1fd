//! The ways to order triangles that are fast on everyday scenes.

mod behind;
mod boxes;
mod cache;
mod centroid;
mod contacts;
mod convex;
mod cycles;
mod graph;
mod merging;
mod ordered;
mod overlaps;
mod partition;
mod piercing;
pub(crate) mod runs;
mod sweep;
mod walk;
mod weakest_links;

pub(crate) use behind::{Sight, Silhouette, Silhouettes, Strength};
pub(crate) use boxes::{BoxOrder, hides};
pub(crate) use cache::ViewCache;
pub(crate) use centroid::{CentroidSort, Depth};
pub(crate) use contacts::{Contacts, check_piercings};
pub(crate) use convex::Convex;
pub(crate) use cycles::{Fallback, Untangled, untangle};
pub(crate) use graph::Graph;
pub(crate) use merging::Merging;
pub use ordered::Counts;
pub(crate) use ordered::Ordered;
pub(crate) use partition::{KeptOrder, Partition};
pub(crate) use piercing::Disjoint;
pub(crate) use sweep::{Sweep, SweepInput, Window};
pub(crate) use walk::{Placed, Walk};
pub(crate) use weakest_links::order_dropping_weakest_links;
