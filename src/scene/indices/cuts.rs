//! The vertices that cutting adds to a mesh.

use glam::{DVec2, DVec3, Vec3};

use crate::geometry::Stamp;

#[derive(Debug, Default)]
pub struct Cuts {
    pub stamp: Stamp,
    pub vertices: Vec<CutVertex>,
    /// The cuts themselves, as pairs of vertex indices.
    pub outline: Vec<[u32; 2]>,
}

/// A blend of three vertices of the mesh. Summing positions in `f64` and rounding once gives both
/// sides of an edge the same point.
#[derive(Debug, Clone, Copy)]
pub struct CutVertex {
    pub corners: [u32; 3],
    /// The weights of the second and third corner.
    pub later_weights: DVec2,
}

impl CutVertex {
    #[inline]
    pub fn weights(&self) -> [f64; 3] {
        let DVec2 { x, y } = self.later_weights;
        [1.0 - x - y, x, y]
    }

    /// Where it is, among the `positions` of its mesh.
    #[inline]
    pub fn place(&self, positions: &[Vec3]) -> DVec3 {
        let weights = self.weights();
        let term = |at: usize| weights[at] * positions[self.corners[at] as usize].as_dvec3();
        term(0) + term(1) + term(2)
    }
}
