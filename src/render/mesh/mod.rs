//! The plugin's own copies of mesh assets, and the vertices that cuts add to them.

mod blend;
mod source;
mod store;

pub(super) use source::{MeshSource, SourceId};
pub(super) use store::MeshStore;
