//! The linear colours of the benchmarks. Layers of one colour would hide a wrong order.

use glam::{Vec3, Vec3Swizzles};

pub const ALPHA: f32 = 0.5;

/// For objects to take in turn. They are pale, so that the vertices' colours come through.
pub const TINTS: [Vec3; 4] = [
    Vec3::new(0.944, 0.238, 0.238),
    Vec3::new(0.238, 0.944, 0.388),
    Vec3::new(0.584, 0.238, 0.944),
    Vec3::new(0.944, 0.826, 0.238),
];

/// For a vertex of the mesh with this number.
pub fn vertex_colour(mesh: usize, normal: Vec3) -> Vec3 {
    let shift = Vec3::new(2.4, 1.1, 3.9) * mesh as f32;
    0.55 + 0.45 * (2.0 * normal + normal.yzx() + shift).map(f32::sin)
}
