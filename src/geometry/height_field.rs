//! Finds the part of a mesh that is a height field, as water and land mostly are.
//!
//! A line goes through a height field from above and from below in turn. So where all of its triangles in
//! some convex space face the eye, no ray meets two of them, and they need no order.

use glam::{DVec2, DVec3, Vec2, Vec3};

/// Smaller meshes gain too little.
const FEWEST_TRIANGLES: usize = 128;

/// A rectangle that a mesh covers exactly once, seen along an axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HeightField {
    /// The other two axes.
    across: [usize; 2],
    least: Vec2,
    most: Vec2,
}

impl HeightField {
    /// If all triangles wind one way, the number of layers changes only at the mesh's border. So it is one
    /// throughout a rectangle that avoids the border, if it is one at a point of that.
    pub(super) fn find(
        positions: &[Vec3],
        triangles: &[[u32; 3]],
        (least, most): (Vec3, Vec3),
    ) -> Option<Self> {
        // A flat mesh is dealt with by its own plane.
        let is_flat = (most - least).min_element() <= 1e-5 * (most - least).max_element();
        if triangles.len() < FEWEST_TRIANGLES || is_flat {
            return None;
        }
        let up = (most - least).min_position();
        let across = [(up + 1) % 3, (up + 2) % 3];
        let mut field = Self {
            across,
            least: flatten(least, across),
            most: flatten(most, across),
        };
        // Off the middle, where a grid has a vertex.
        let probe = field.least + (field.most - field.least) * Vec2::new(0.4937, 0.5113);
        let corners = |&[a, b, c]: &[u32; 3]| {
            let at = |vertex: u32| flatten(positions[vertex as usize], across);
            [at(a), at(b), at(c)]
        };
        let winding = area(corners(&triangles[0]), DVec2::ZERO)
            .element_sum()
            .signum();
        let mut layers = 0;
        for triangle in triangles {
            let areas = area(corners(triangle), probe.as_dvec2()) * winding;
            if areas.element_sum() <= 1e-12 * areas.abs().element_sum() {
                return None;
            }
            layers += usize::from(areas.min_element() >= 0.0);
        }

        let (whole, is_on_border) = (field, find_border(positions.len(), triangles));
        for triangle in triangles {
            if triangle
                .iter()
                .filter(|&&vertex| is_on_border[vertex as usize])
                .count()
                > 1
            {
                field.avoid(corners(triangle), &whole);
            }
        }
        let has_probe = (field.least.cmplt(probe) & probe.cmplt(field.most)).all();
        (layers == 1 && has_probe).then_some(field)
    }

    /// Moves one side past a triangle: the side of `whole` that is nearest to it.
    fn avoid(&mut self, [a, b, c]: [Vec2; 3], whole: &Self) {
        let (least, most) = (a.min(b).min(c), a.max(b).max(c));
        let (from_below, from_above) = (most - whole.least, whole.most - least);
        if from_below.min_element() < from_above.min_element() {
            let axis = from_below.min_position();
            self.least[axis] = self.least[axis].max(most[axis]);
        } else {
            let axis = from_above.min_position();
            self.most[axis] = self.most[axis].min(least[axis]);
        }
    }

    #[inline]
    pub(crate) fn contains(&self, [a, b, c]: [Vec3; 3]) -> bool {
        let (least, most) = (
            flatten(a.min(b).min(c), self.across),
            flatten(a.max(b).max(c), self.across),
        );
        (self.least.cmple(least) & most.cmple(self.most)).all()
    }
}

#[inline]
fn flatten(point: Vec3, [x, y]: [usize; 2]) -> Vec2 {
    let point = point.to_array();
    Vec2::new(point[x], point[y])
}

/// Twice the area between a point and each edge of a triangle. Their sum is the triangle's.
#[inline]
fn area([a, b, c]: [Vec2; 3], point: DVec2) -> DVec3 {
    let (a, b, c) = (
        a.as_dvec2() - point,
        b.as_dvec2() - point,
        c.as_dvec2() - point,
    );
    DVec3::new(a.perp_dot(b), b.perp_dot(c), c.perp_dot(a))
}

/// For each vertex, whether it has an edge without a twin that runs the other way.
fn find_border(vertices: usize, triangles: &[[u32; 3]]) -> Vec<bool> {
    let hash = |vertex: u32| {
        let mixed = (u64::from(vertex) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(mixed | 1)
    };
    // Each neighbour of an inner vertex follows it once and precedes it once, so their hashes cancel.
    let mut sums = vec![0_u64; vertices];
    for &[a, b, c] in triangles {
        let (of_a, of_b, of_c) = (hash(a), hash(b), hash(c));
        for (vertex, next, last) in [(a, of_b, of_c), (b, of_c, of_a), (c, of_a, of_b)] {
            sums[vertex as usize] = sums[vertex as usize].wrapping_add(next).wrapping_sub(last);
        }
    }
    sums.into_iter().map(|sum| sum != 0).collect()
}

#[cfg(test)]
mod tests {
    use crate::geometry::Shape;

    use super::*;

    /// How many triangles of a grid lie in its height field. `keeps` chooses its cells.
    fn covered(point: impl Fn(f32, f32) -> Vec3, keeps: impl Fn(u32, u32) -> bool) -> usize {
        let grid = |count: u32| (0..count).flat_map(move |z| (0..count).map(move |x| (x, z)));
        let positions = grid(21).map(|(x, z)| point(x as f32, z as f32)).collect();
        let cells = grid(20)
            .filter(|&(x, z)| keeps(x, z))
            .map(|(x, z)| 21 * z + x);
        let triangles = cells.flat_map(|at| [[at, at + 21, at + 22], [at, at + 22, at + 1]]);
        let shape = Shape::new(positions, triangles.collect()).unwrap();
        let all = 0..shape.triangles().len();
        (shape.height_field()).map_or(0, |field| {
            all.filter(|&own| field.contains(shape.corners(own)))
                .count()
        })
    }

    #[test]
    fn waves_are_a_height_field_up_to_a_hole_and_a_fold_or_a_spiral_is_none() {
        let waves = |x: f32, z: f32| Vec3::new(x, (x + 0.3 * z).sin(), z);
        assert_eq!(covered(waves, |_, _| true), 2 * 18 * 18);
        assert_eq!(covered(waves, |x, z| (x, z) != (3, 10)), 2 * 14 * 18);
        assert_eq!(covered(waves, |x, z| (x, z) != (10, 10)), 0);
        let breaking = |x: f32, z: f32| waves(x, z) + Vec3::X * 2.0 * x.sin();
        assert_eq!(covered(breaking, |_, _| true), 0);
        let spiral = |x: f32, z: f32| {
            Vec3::new(
                (0.6 * x).cos() * (1.0 + z),
                0.1 * x,
                (0.6 * x).sin() * (1.0 + z),
            )
        };
        assert_eq!(covered(spiral, |_, _| true), 0);
    }
}
