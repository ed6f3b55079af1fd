//! What is built once and serves every view: BSPs, and the knowledge that a mesh is convex.
//!
//! A binary space partition (BSP) cuts triangles along planes until any eye has an order for them.
//! Building one takes hundreds of sorts, so it is a background job, and only what keeps still gets
//! one: a single shape, whose instances share it, or a rigid group of meshes. The other meshes of
//! that island are dynamic, and are cut into the BSP's order in each frame.

mod build;
mod groups;
mod rigid_group;
mod shapes;
mod store;

pub(super) use build::{BspMesh, ConvexMesh, MeshStructure};
pub(super) use store::{IslandStructure, PlacedBsp, StructureStore};

/// What has changed must rest for this many frames before it gets a BSP.
pub(super) const SETTLING_FRAMES: u64 = 30;

/// Whether a change in the frame `at` has yet to settle.
pub(super) fn is_recent(at: Option<u64>, frame: u64) -> bool {
    at.is_some_and(|at| frame < at + SETTLING_FRAMES)
}

/// Dynamic meshes are cut along every plane that they cross, so a BSP is built only for most of an
/// island's triangles.
fn is_worth_a_bsp(still: usize, of: usize) -> bool {
    3 * still >= 2 * of
}

/// This asks for less, so that a BSP serves until the next one is ready.
fn is_worth_walking(still: usize, of: usize) -> bool {
    2 * still >= of
}
