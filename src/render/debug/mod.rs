//! The debug overlays: fragments coloured by their rank in the order, and lines along the cuts.
//!
//! Their vertices are built in world space on the CPU. That is slow, but works whatever pipelines
//! the meshes have, and costs nothing while the overlays are off.

mod overlay;
mod pipelines;
mod vertices;

pub use overlay::{Overlay, OverlayContext, Overlays};
