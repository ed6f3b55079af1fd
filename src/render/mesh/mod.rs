//! The plugin's own copies of mesh assets, their poses, and the vertices that cuts add to them.

mod blend;
mod field;
mod poses;
mod rig;
mod source;
mod store;
mod stretch;
mod surface;

pub(super) use poses::{Poser, Poses};
pub(super) use source::{MeshSource, SourceId};
pub(super) use store::MeshStore;
pub(super) use stretch::Stretch;
