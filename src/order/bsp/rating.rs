//! Rates eight planes at a time on a sample of some pieces, in `f32`.

use fearless_simd::{f32x8, prelude::*};
use glam::{DVec3, Vec3A, Vec4};

use crate::geometry::{Lanes, Plane};

/// What a plane costs beside its cuts, and per piece rated. These keep the tree shallow.
const PLANE_COST: f32 = 0.1;
const PIECE_COST: f32 = 0.001;

/// A corner of a sample: the sample times four, plus one of its four places.
#[derive(Clone, Copy, Default)]
pub(super) struct CornerId(u32);

impl CornerId {
    pub(super) fn new(sample: usize, place: usize) -> Self {
        Self((4 * sample + place) as u32)
    }

    pub(super) fn sample(self) -> usize {
        self.0 as usize / 4
    }

    pub(super) fn place(self) -> usize {
        self.0 as usize % 4
    }
}

/// The three axes of eight normals, and the offsets.
#[derive(Clone, Copy, Default)]
pub(super) struct Planes([Lanes; 4]);

impl Planes {
    #[inline(always)]
    pub(super) fn get(&self, lane: usize) -> Vec4 {
        let [x, y, z, offset] = &self.0;
        Vec4::new(x[lane], y[lane], z[lane], offset[lane])
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, plane: Vec4) {
        for (lanes, value) in self.0.iter_mut().zip(plane.to_array()) {
            lanes[lane] = value;
        }
    }
}

pub(super) struct Ratings {
    /// Cuts for each unit of progress. Infinite if a plane has all pieces on one side.
    pub costs: Lanes,
    pub cuts: Lanes,
}

#[derive(Default)]
pub(super) struct Samples {
    /// Four corners of each piece, relative to `origin`.
    corners: Vec<[Vec3A; 4]>,
    /// Their mean is one. Large pieces weigh more, since later planes will cut them more often.
    weights: Vec<f32>,
    total_weight: f32,
    origin: DVec3,
    tolerance: f32,
}

impl Samples {
    pub(super) fn fill(
        &mut self,
        pieces: impl Iterator<Item = [DVec3; 4]>,
        origin: DVec3,
        tolerance: f32,
    ) {
        (self.origin, self.tolerance) = (origin, tolerance);
        self.corners.clear();
        self.weights.clear();
        for piece in pieces {
            let at = |place: usize| (piece[place] - origin).as_vec3a();
            let (a, b, c, d) = (at(0), at(1), at(2), at(3));
            self.corners.push([a, b, c, d]);
            let extent = a.max(b).max(c.max(d)) - a.min(b).min(c.min(d));
            self.weights.push(extent.element_sum().clamp(1e-30, 1e30));
        }
        let scale = 0.75 * self.len() as f32 / self.weights.iter().sum::<f32>();
        for weight in &mut self.weights {
            *weight = 0.25 + *weight * scale;
        }
        self.total_weight = self.weights.iter().sum();
    }

    pub(super) fn len(&self) -> usize {
        self.corners.len()
    }

    #[inline(always)]
    pub(super) fn relative(&self, plane: &Plane) -> Vec4 {
        plane
            .normal
            .as_vec3()
            .extend(-plane.distance(self.origin) as f32)
    }

    /// Corners in a line give a plane that is rated as useless.
    #[inline(always)]
    pub(super) fn plane_through(&self, [a, b, c]: [CornerId; 3]) -> Vec4 {
        let point = |corner: CornerId| self.corners[corner.sample()][corner.place()];
        let (a, b, c) = (point(a), point(b), point(c));
        let normal = (b - a).cross(c - a).normalize_or_zero();
        let is_flat = normal == Vec3A::ZERO;
        normal.extend(if is_flat { f32::MIN } else { normal.dot(a) })
    }

    /// The corner that a plane would have to pass, by the shortest way, to spare a piece.
    #[inline(always)]
    pub(super) fn overhang(&self, sample: usize, plane: Vec4) -> CornerId {
        let height = |place: usize| Vec3A::from_vec4(plane).dot(self.corners[sample][place]);
        let heights = Vec4::new(height(0), height(1), height(2), height(3)) - plane.w;
        let (most, least) = (heights.max_element(), heights.min_element());
        let nearer = Vec4::splat(if most < -least { most } else { least });
        let place = heights.cmpeq(nearer).bitmask().trailing_zeros();
        CornerId::new(sample, place as usize % 4)
    }

    /// Also writes, for each sample, a bit for each plane that cuts it.
    #[inline(always)]
    pub(super) fn rate<S: Simd>(&self, simd: S, planes: &Planes, cut_by: &mut [u8]) -> Ratings {
        let splat = |value: f32| f32x8::splat(simd, value);
        let load = |axis: usize| f32x8::load_array_ref(simd, &planes.0[axis]);
        let (x, y, z, offset) = (load(0), load(1), load(2), load(3));
        let (above, below) = (offset + self.tolerance, offset - self.tolerance);
        let [mut front, mut back, mut cuts] = [splat(0.0); 3];
        for ((corners, &weight), cut_by) in self.corners.iter().zip(&self.weights).zip(cut_by) {
            let mut heights = [x; 4];
            for (height, point) in heights.iter_mut().zip(corners) {
                *height = x.mul_add(point.x, y.mul_add(point.y, z * point.z));
            }
            let [a, b, c, d] = heights;
            let in_front = a.max(b).max(c.max(d)).simd_gt(above);
            let behind = a.min(b).min(c.min(d)).simd_lt(below);
            front += in_front.select(splat(weight), splat(0.0));
            back += behind.select(splat(weight), splat(0.0));
            cuts += (in_front & behind).select(splat(1.0), splat(0.0));
            *cut_by = (in_front & behind).to_bitmask() as u8;
        }
        let (all, shared) = (splat(self.total_weight), cuts * 0.4);
        let progress = work(all) - work(front - shared) - work(back - shared);
        let costs = (cuts + (PLANE_COST + PIECE_COST * self.total_weight)) / progress.max(1e-3);
        let divides = front.simd_lt(all) & back.simd_lt(all);
        Ratings {
            costs: divides.select(costs, splat(f32::INFINITY)).into(),
            cuts: cuts.into(),
        }
    }
}

/// The cuts that are still to come among so many pieces grow about as n^1.25.
#[inline(always)]
fn work<S: Simd>(pieces: f32x8<S>) -> f32x8<S> {
    pieces * pieces.abs().sqrt().sqrt()
}
