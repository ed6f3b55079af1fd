//! A grid of rays through some parts, which tells roughly how wrong any order of their whole triangles is.

use glam::{DMat4, DVec2, DVec3, DVec4, Vec2, Vec4Swizzles};

use crate::{
    geometry::{Facing, Part, Viewport, bounds_of, triangles_in},
    work::bytes_of,
};

/// Rays along each side of the grid: for many triangles, and where so many lie over each other that it would
/// take too long.
const MAX_SIDE: usize = 24;
const MIN_SIDE: usize = 2;
const MAX_HITS: usize = 1 << 15;
/// What lies under so many others hardly shows.
const VISIBLE_LAYERS: usize = 4;
/// Surfaces may tie if they are within this many tolerances along a ray.
const TIE_REACH: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Hit {
    ray: u32,
    depth: f64,
    pub part: u32,
    /// Numbered through all parts.
    pub triangle: u32,
}

/// Reuses its memory from one sample to the next.
#[derive(Default)]
pub(crate) struct RaySample {
    /// Ray by ray, the farthest first.
    hits: Vec<Hit>,
    /// Of all parts' vertices on the screen. Not a number for one that is behind the eye.
    points: Vec<Vec2>,
    pixels_per_ray: f32,
}

/// Where the rays pass the screen.
#[derive(Clone, Copy)]
struct Grid {
    first: Vec2,
    step: Vec2,
    side: usize,
}

impl RaySample {
    /// `jitter` is from 0 to 1 along both axes, and shifts the grid by that much of a step.
    pub(crate) fn cast(&mut self, parts: &[Part], viewport: &Viewport, jitter: Vec2) {
        let projection = viewport.projection(viewport.far_depth(bounds_of(parts)));
        let [min, max] = self.project(parts, &projection, viewport.half_size);
        let wanted = (2 * triangles_in(parts).isqrt()).clamp(MIN_SIDE, MAX_SIDE);
        for side in [wanted, MIN_SIDE] {
            let step = ((max - min) / side as f32).max(Vec2::splat(f32::EPSILON));
            let first = min + jitter * step;
            self.pixels_per_ray = step.element_product();
            let grid = Grid { first, step, side };
            if self.find_hits(parts, viewport, &projection, grid) {
                break;
            }
        }
        (self.hits).sort_unstable_by(|a, b| a.ray.cmp(&b.ray).then(b.depth.total_cmp(&a.depth)));
    }

    /// Returns the corners of the part of the screen that the parts may cover.
    fn project(&mut self, parts: &[Part], projection: &DMat4, half_size: Vec2) -> [Vec2; 2] {
        self.points.clear();
        let (mut min, mut max) = (Vec2::MAX, Vec2::MIN);
        for part in parts {
            let projection = (*projection * DMat4::from(part.transform)).as_mat4();
            (self.points).extend(part.shape.positions().iter().map(|position| {
                let clip = projection * position.extend(1.0);
                if clip.w <= 0.0 {
                    (min, max) = (Vec2::MIN, Vec2::MAX);
                    return Vec2::NAN;
                }
                let point = clip.xy() / clip.w;
                (min, max) = (min.min(point), max.max(point));
                point
            }));
        }
        [min.max(-half_size), max.min(half_size)]
    }

    /// Returns false if there are too many, unless the grid cannot be coarser.
    fn find_hits(
        &mut self,
        parts: &[Part],
        viewport: &Viewport,
        projection: &DMat4,
        grid: Grid,
    ) -> bool {
        self.hits.clear();
        let clockwise = Facing::Back.flipped_if(viewport.is_mirrored());
        let (mut points, mut numbers) = (&self.points[..], 0..);
        for (index, part) in (0..).zip(parts) {
            let positions = part.shape.positions();
            for (&indices, triangle) in part.shape.triangles().iter().zip(&mut numbers) {
                let Some(rays) = grid.rays_near(indices.map(|at| points[at as usize])) else {
                    continue;
                };
                let corners = indices.map(|at| *projection * part.point(at).extend(1.0));
                let [a, b, c] = corners.map(|corner| DVec3::new(corner.x, corner.y, corner.w));
                let edges = [b.cross(c), c.cross(a), a.cross(b)];
                let area = a.dot(edges[0]);
                if part.culled == Some(clockwise.flipped_if(area > 0.0)) {
                    continue;
                }
                self.hits.extend(rays.filter_map(|(ray, point)| {
                    Some(Hit {
                        depth: depth_at(point, edges.map(|edge| edge * area), corners)?,
                        ray,
                        part: index,
                        triangle,
                    })
                }));
                if self.hits.len() > MAX_HITS && grid.side > MIN_SIDE {
                    return false;
                }
            }
            points = &points[positions.len()..];
        }
        true
    }

    /// Roughly the pixels that are wrong if the triangles are drawn by ascending `turn`. Every surface is taken
    /// to be half clear, so a fault counts for less the more lies over it.
    pub(crate) fn wrong_pixels<T: Ord>(&self, parts: &[Part], turn: impl Fn(&Hit) -> T) -> f32 {
        let belongs_over = |over: &Hit, under: &Hit| {
            let [upper, lower] = [over, under].map(|hit| &parts[hit.part as usize]);
            let gap = under.depth - over.depth;
            match gap.abs() > TIE_REACH * upper.tolerance().max(lower.tolerance()) {
                true => gap > 0.0,
                false => (upper.depth_bias, turn(over)) > (lower.depth_bias, turn(under)),
            }
        };
        let weight = |layers_over: usize| 0.5_f32.powi(layers_over as i32);
        let error_of_ray = |hits: &[Hit]| {
            let nearest = &hits[hits.len().saturating_sub(VISIBLE_LAYERS)..];
            let errors = nearest.iter().map(|hit| {
                let right = nearest.iter().filter(|other| belongs_over(other, hit));
                let own_turn = turn(hit);
                let drawn = hits.iter().filter(|other| turn(other) > own_turn);
                (weight(right.count()) - weight(drawn.count())).abs()
            });
            errors.sum::<f32>().min(1.0)
        };
        let rays = self.hits.chunk_by(|a, b| a.ray == b.ray);
        rays.map(error_of_ray).sum::<f32>() * self.pixels_per_ray
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.hits) + bytes_of(&self.points)
    }
}

impl Grid {
    /// The number and the place of each ray through the rectangle around a triangle. `None` if there is none.
    #[inline]
    fn rays_near(self, [a, b, c]: [Vec2; 3]) -> Option<impl Iterator<Item = (u32, DVec2)>> {
        let (mut from, mut to) = (Vec2::ZERO, Vec2::splat(self.side as f32));
        if !(a + b + c).is_nan() {
            from = from.max((a.min(b).min(c) - self.first) / self.step + 1.0);
            to = to.min((a.max(b).max(c) - self.first) / self.step + 1.0);
        } else if a.is_nan() && b.is_nan() && c.is_nan() {
            return None;
        }
        // Casting rounds down, and is quicker than `floor` on a processor's baseline.
        let (from, to) = (from.as_uvec2(), to.as_uvec2());
        let cells = (from.y..to.y).flat_map(move |y| (from.x..to.x).map(move |x| (x, y)));
        from.cmplt(to).all().then(|| {
            cells.map(move |(x, y)| {
                let point = self.first + self.step * Vec2::new(x as f32, y as f32);
                (y * self.side as u32 + x, point.as_dvec2())
            })
        })
    }
}

/// The `edges` are positive inside the triangle, and each is opposite the corner with its index.
fn depth_at(point: DVec2, edges: [DVec3; 3], corners: [DVec4; 3]) -> Option<f64> {
    let weights = DVec3::from_array(edges.map(|edge| edge.dot(point.extend(1.0))));
    let depths = DVec3::from_array(corners.map(|corner| corner.z));
    (weights.min_element() > 0.0).then(|| weights.dot(depths) / weights.element_sum())
}
