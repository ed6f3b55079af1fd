//! Still, regular arrangements in which everything overlaps much else on screen.

use glam::{Affine3A, Mat3, Vec3};

use super::{
    camera::Orbit,
    mesh::{MeshData, sheet},
    motion::{Motion, Object},
};

/// One mesh of `k`² long boxes along each axis. None touches another, but they hide each other in
/// about `k`³ cycles.
pub fn beams(k: u32) -> Motion {
    let mut mesh = MeshData::default();
    let (spacing, half_thickness) = (1.0 / k as f32, 0.1 / k as f32);
    for axis in 0..3 {
        let [along, first, second] = [0, 1, 2].map(|next| Vec3::AXES[(axis + next) % 3]);
        let half_axes =
            Mat3::from_cols(0.5 * along, half_thickness * first, half_thickness * second);
        for (i, j) in (0..k).flat_map(|i| (0..k).map(move |j| (i as f32, j as f32))) {
            let centre =
                ((i + 0.25) * spacing - 0.5) * first + ((j + 0.75) * spacing - 0.5) * second;
            mesh.push_box(centre, half_axes);
        }
    }
    Motion::still(vec![mesh], vec![Object::of(0)], Orbit::around(1.0))
}

/// Level quads stacked over a height of 1, each an object, as a volume is drawn.
pub fn slices(multiplier: usize) -> Motion {
    let count = 2000 * multiplier;
    let slice = |index: usize| {
        let height = index as f32 / count as f32 - 0.5;
        Object::placed(0, Affine3A::from_translation(height * Vec3::Y))
    };
    let objects = (0..count).map(slice).collect();
    Motion::still(vec![sheet(1.0, 1)], objects, Orbit::around(1.0))
}
