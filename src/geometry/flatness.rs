//! Recognises a mesh that lies in one plane, such as a sprite or the layers of a 2D rig.

use glam::{DVec3, Vec3};

/// A plane that holds all of a shape's triangles.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flatness {
    /// Points to the side that most of the area faces.
    pub front: DVec3,
    /// Some triangles face the other way.
    is_mixed: bool,
}

impl Flatness {
    /// `None` if the corners do not fit between two planes that are `thickness` apart.
    pub(super) fn find(positions: &[Vec3], triangles: &[[u32; 3]], thickness: f64) -> Option<Self> {
        let point = |vertex: u32| positions[vertex as usize].as_dvec3();
        let areas = || (triangles.iter()).map(|own| area_vector(own.map(point)));
        // Most meshes are far from flat, and their first few triangles show it.
        let sample = || areas().filter(|&own| own != DVec3::ZERO).take(16);
        // The normal of a sliver is mostly rounding.
        let largest = sample().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))?;
        let first = largest.try_normalize()?;
        let is_tilted = |own: &DVec3| own.dot(first).abs() < 0.99 * own.length();
        if sample().filter(is_tilted).count() > 8 {
            return None;
        }
        let (mut along, mut against) = (DVec3::ZERO, DVec3::ZERO);
        for area in areas() {
            *(if area.dot(first) < 0.0 {
                &mut against
            } else {
                &mut along
            }) += area;
        }
        let normal = (along - against).try_normalize()?;
        let (mut least, mut most) = (f64::MAX, f64::MIN);
        for &vertex in triangles.as_flattened() {
            let height = normal.dot(point(vertex));
            (least, most) = (least.min(height), most.max(height));
            if most - least > thickness {
                return None;
            }
        }
        Some(Self {
            front: if against.length() > along.length() {
                -normal
            } else {
                normal
            },
            is_mixed: against != DVec3::ZERO,
        })
    }

    /// Whether one of the shape's triangles winds against the most of it.
    #[inline]
    pub(super) fn is_reversed(&self, corners: [Vec3; 3]) -> bool {
        self.is_mixed && area_vector(corners.map(|own| own.as_dvec3())).dot(self.front) < 0.0
    }
}

fn area_vector([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a)
}

#[cfg(test)]
mod tests {
    use glam::Quat;

    use super::*;

    #[test]
    fn a_sliver_that_comes_first_does_not_hide_that_a_mesh_is_flat() {
        let tilt = Quat::from_scaled_axis(Vec3::new(0.3, 0.7, 0.2));
        let positions = [(0.1, 0.2), (0.4, 0.5), (0.7, 0.8), (1.0, 0.0), (0.5, 0.5)];
        let mut positions = positions.map(|(x, y)| tilt * Vec3::new(x, y, 0.0));
        let mut triangles = vec![[0, 3, 2]; 20];
        triangles.insert(0, [0, 1, 2]);
        triangles.push([0, 3, 4]);
        assert!(Flatness::find(&positions, &triangles, 1e-6).is_some());
        positions[4].z += 0.01;
        assert!(Flatness::find(&positions, &triangles, 1e-6).is_none());
    }
}
