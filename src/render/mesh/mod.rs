//! The plugin's own copies of mesh assets, their poses, and the vertices that cuts add to them.

mod blend;
mod poses;
mod rig;
mod source;
mod store;

pub(super) use poses::{Poser, Poses};
pub(super) use source::{MeshSource, SourceId};
pub(super) use store::MeshStore;
