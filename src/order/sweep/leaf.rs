//! Eight triangles side by side in `f32`, with the planes that the filter tests against.

use fearless_simd::{f32x8, prelude::*};

use super::triangles::Triangles;
use crate::geometry::{Aabb, Block, LANES, Lanes, Lens, ROUNDING};

/// The error of a height over an edge plane, as a share of the largest coordinate times the sizes
/// of the two triangles. Adding up the roundings gives less than half of this.
const NOISE: f32 = 2.0 * ROUNDING;

/// A normal, which is not of unit length, and what to add to its product with a point.
pub(super) type PlaneLanes = [Lanes; 4];

#[derive(Clone, Default)]
#[repr(align(32))]
pub(super) struct Leaf {
    pub corners: [[Lanes; 3]; 3],
    pub hashes: [[u32; LANES]; 3],
    /// The planes through the eye and the edges, positive inside. They and `plane` are zero if the
    /// triangle is too nearly edge-on to tell its sides apart.
    pub edge_planes: [PlaneLanes; 3],
    /// Positive toward the eye.
    pub plane: PlaneLanes,
    /// For a triangle of a convex part that is clearly turned to the eye or away, a number that is the same
    /// for just those of that part that are turned likewise. Zero for any other.
    pub sides: Lanes,
    /// At least the length of every edge.
    pub size: Lanes,
    /// The error of a height, over the sizes.
    pub noise: Lanes,
    /// That, and the tolerance for ties.
    pub thickness: Lanes,
}

/// Eight vectors.
#[derive(Clone, Copy)]
struct Vectors<S: Simd>([f32x8<S>; 3]);

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    fn minus(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }

    #[inline(always)]
    fn times(self, factor: f32x8<S>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    #[inline(always)]
    fn dot(self, Self([x, y, z]): Self) -> f32x8<S> {
        self.0[0] * x + self.0[1] * y + self.0[2] * z
    }

    #[inline(always)]
    fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    #[inline(always)]
    fn length(self) -> f32x8<S> {
        self.dot(self).sqrt()
    }

    #[inline(always)]
    fn around([Self(a), Self(b), Self(c)]: [Self; 3]) -> (Self, Self) {
        let (mut least, mut most) = (a, a);
        for axis in 0..3 {
            least[axis] = a[axis].min(b[axis]).min(c[axis]);
            most[axis] = a[axis].max(b[axis]).max(c[axis]);
        }
        (Self(least), Self(most))
    }

    #[inline(always)]
    fn plane_through(self, point: Self) -> PlaneLanes {
        let [x, y, z] = self.0;
        [
            x.to_array(),
            y.to_array(),
            z.to_array(),
            (-self.dot(point)).to_array(),
        ]
    }
}

/// How the eye sees eight triangles.
struct Seen<S: Simd> {
    /// Through the corners, about one long.
    rays: [Vectors<S>; 3],
    least: Vectors<S>,
    most: Vectors<S>,
}

impl Leaf {
    /// Takes in the triangles that are the items of `block`, and gives the block their boxes.
    #[inline(always)]
    pub(super) fn fill<S: Simd>(&mut self, simd: S, block: &mut Block, triangles: &Triangles) {
        let count = block.items.iter().filter(|&&item| item != u32::MAX).count();
        let mut tolerance = [0.0; LANES];
        for (lane, tolerance) in tolerance.iter_mut().enumerate() {
            let triangle = block.items[lane.min(count - 1)];
            for (corner, vertex) in triangles.corners(triangle).iter().enumerate() {
                for axis in 0..3 {
                    self.corners[corner][axis][lane] = vertex.point[axis];
                }
                self.hashes[corner][lane] = vertex.hash;
            }
            let part = triangles.list[triangle as usize].part;
            let info = &triangles.parts[part as usize];
            (*tolerance, self.sides[lane]) = (
                info.tolerance,
                (u32::from(info.is_convex) * (part + 1)) as f32,
            );
        }
        let tolerance = f32x8::load_array(simd, tolerance);
        let mut corners = [Vectors([tolerance; 3]); 3];
        for (loaded, lanes) in corners.iter_mut().zip(&self.corners) {
            for (loaded, lanes) in loaded.0.iter_mut().zip(lanes) {
                *loaded = f32x8::load_array_ref(simd, lanes);
            }
        }
        let seen = match triangles.space.lens {
            Lens::Narrow { convergence } => Seen::narrowly(simd, corners, convergence),
            Lens::Wide => Seen::widely(simd, corners),
        };
        self.find_planes(simd, corners, seen.rays, tolerance);
        let side_room = f32x8::splat(simd, 8.0 * ROUNDING);
        for (axis, room) in [side_room, side_room, tolerance * 2.0 + ROUNDING]
            .into_iter()
            .enumerate()
        {
            block.least[axis] = (seen.least.0[axis] - room).to_array();
            block.most[axis] = (seen.most.0[axis] + room).to_array();
        }
        (count..LANES).for_each(|lane| block.set(lane, &Aabb::EMPTY));
    }

    #[inline(always)]
    fn find_planes<S: Simd>(
        &mut self,
        simd: S,
        corners: [Vectors<S>; 3],
        rays: [Vectors<S>; 3],
        tolerance: f32x8<S>,
    ) {
        let [a, b, c] = corners;
        let (least, most) = Vectors::around(corners);
        let mut magnitude = f32x8::splat(simd, 1e-12);
        for axis in 0..3 {
            magnitude = magnitude.max(most.0[axis].max(-least.0[axis]));
        }
        let (size, noise) = (most.minus(least).length(), magnitude * NOISE);
        let normal = b.minus(a).cross(c.minus(a));
        let areas = [
            normal.dot(rays[0]),
            normal.dot(rays[1]),
            normal.dot(rays[2]),
        ];
        let least_area = areas[0].abs().min(areas[1].abs()).min(areas[2].abs());
        let is_clear = least_area.simd_gt((noise * size).mul_add(8.0, 1e-30));
        let sign = is_clear.select(
            f32x8::splat(simd, 1.0).copysign(areas[0]),
            f32x8::splat(simd, 0.0),
        );
        self.sides = (f32x8::load_array(simd, self.sides) * sign).to_array();
        for edge in 0..3 {
            let along = corners[(edge + 1) % 3].minus(corners[edge]);
            self.edge_planes[edge] = rays[edge]
                .cross(along)
                .times(sign)
                .plane_through(corners[edge]);
        }
        self.plane = normal.times(-sign).plane_through(a);
        (self.size, self.noise) = (size.to_array(), noise.to_array());
        self.thickness = (noise + tolerance).to_array();
    }
}

// These two do for eight triangles what `ViewSpace::bound` does for any points.
impl<S: Simd> Seen<S> {
    #[inline(always)]
    fn narrowly(simd: S, corners: [Vectors<S>; 3], convergence: f32) -> Self {
        let (mut rays, mut projected) = (corners, corners);
        for corner in 0..3 {
            rays[corner] = corners[corner].times(f32x8::splat(simd, convergence));
            rays[corner].0[2] += 1.0;
            projected[corner] = corners[corner].times(rays[corner].0[2].recip());
            projected[corner].0[2] = corners[corner].0[2];
        }
        let (least, most) = Vectors::around(projected);
        Self { rays, least, most }
    }

    #[inline(always)]
    fn widely(simd: S, corners: [Vectors<S>; 3]) -> Self {
        let mut rays = corners;
        let (mut near, mut far) = (f32x8::splat(simd, f32::MAX), f32x8::splat(simd, 0.0));
        for ray in &mut rays {
            let distance = ray.length().max(1e-18);
            *ray = ray.times(distance.recip());
            (near, far) = (near.min(distance), far.max(distance));
        }
        let (mut least, mut most) = Vectors::around(rays);
        let across = most.minus(least);
        let shortest = across
            .dot(across)
            .mul_add(-0.5, 1.0 - ROUNDING)
            .max(1e-14)
            .sqrt();
        for axis in 0..2 {
            least.0[axis] = least.0[axis]
                .min((least.0[axis] - ROUNDING) / shortest)
                .max(-1.0);
            most.0[axis] = most.0[axis]
                .max((most.0[axis] + ROUNDING) / shortest)
                .min(1.0);
        }
        (least.0[2], most.0[2]) = (near * shortest, far);
        Self { rays, least, most }
    }
}
