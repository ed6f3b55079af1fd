//! The vertices that cutting adds to a mesh.

use crate::geometry::{CutVertex, Stamp};

#[derive(Debug, Default)]
pub struct Cuts {
    pub stamp: Stamp,
    pub vertices: Vec<CutVertex>,
    /// The cuts themselves, as pairs of vertex indices.
    pub outline: Vec<[u32; 2]>,
}
