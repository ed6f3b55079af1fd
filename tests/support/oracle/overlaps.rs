//! Aims a ray at every pair of fragments that overlap. This file only aims: the rules that judge
//! the rays are those for random ones.

use glam::{DMat3, DVec3, DVec4};

use super::{
    NEVER_TIES, Oracle, Ray, Rays, Verdict,
    box_tree::{Bounds, BoxTree},
};

/// How many rays close in on a corner, each four times as near. The last is within any margin.
const STEPS_TO_CORNER: i32 = 12;

/// Names each ray by a vector, its aim: the direction from the eye, or `(x, y, 1)` in an
/// orthographic view. Either way the aims that meet a triangle are a cone with three flat walls, so
/// an eye inside the scene is no special case.
struct Camera {
    rays: Rays,
    /// Right, up and forward.
    axes: DMat3,
}

/// A fragment as the camera sees it.
struct Outline {
    /// Its fragment's place in the order.
    rank: usize,
    surface: usize,
    aims: [DVec3; 3],
    /// Times an aim, each gives how far inside an edge the ray is, as `Surface::hit` measures it.
    walls: [DVec3; 3],
    /// An outline that is nowhere this far inside a wall shares no hit with this one.
    margin: f64,
    /// How far the aims between its corners can leave the flat triangle through them.
    bulge: f64,
}

impl Camera {
    /// Faces `centre`, because boxes are tightest straight ahead.
    fn new(rays: Rays, centre: DVec3) -> Self {
        let forward = match rays {
            Rays::From(eye) => (centre - eye).normalize_or(DVec3::Z),
            Rays::Along(direction) => direction.normalize(),
        };
        let (right, up) = forward.any_orthonormal_pair();
        let axes = DMat3::from_cols(right, up, forward);
        Self { rays, axes }
    }

    fn aim_at(&self, point: DVec3) -> DVec3 {
        match self.rays {
            Rays::From(eye) => self.axes.transpose() * (point - eye),
            Rays::Along(_) => (self.axes.transpose() * point).with_z(1.0),
        }
    }

    /// Times an aim, it has the sign that a plane through the eye has along that ray.
    fn wall(&self, plane: DVec4) -> DVec3 {
        let wall = self.axes.transpose() * plane.truncate();
        match self.rays {
            Rays::From(_) => wall,
            Rays::Along(_) => wall.with_z(plane.w),
        }
    }

    /// The one aim of a ray that is one long, or has a z of one.
    fn scaled(&self, aim: DVec3) -> DVec3 {
        match self.rays {
            Rays::From(_) => aim.normalize_or_zero(),
            Rays::Along(_) => aim,
        }
    }

    fn ray(&self, aim: DVec3) -> Ray {
        let (origin, direction) = match self.rays {
            Rays::From(eye) => (eye, (self.axes * aim).normalize()),
            Rays::Along(_) => (self.axes * aim.with_z(0.0), self.axes.z_axis),
        };
        Ray {
            origin,
            direction,
            is_from_eye: matches!(self.rays, Rays::From(_)),
        }
    }

    fn bulge(&self, [a, b, c]: [DVec3; 3]) -> f64 {
        let Rays::From(_) = self.rays else {
            return 0.0;
        };
        // A triangle fits in a circle whose radius is its longest side over √3.
        let longest_squared = a
            .distance_squared(b)
            .max(b.distance_squared(c))
            .max(c.distance_squared(a));
        1.0 - (1.0 - longest_squared / 3.0).max(0.0).sqrt()
    }
}

impl Outline {
    fn bounds(&self) -> Bounds {
        let [a, b, c] = self.aims;
        (a.min(b).min(c) - self.bulge, a.max(b).max(c) + self.bulge)
    }

    fn shuts_out(&self, other: &Self) -> bool {
        let margin = self.margin * (1.0 - other.bulge);
        self.walls
            .iter()
            .any(|wall| other.aims.iter().all(|&aim| wall.dot(aim) <= margin))
    }

    /// Leaves the corners of what both cover within the `sides` of a screen in `region`.
    fn intersect(&self, other: &Self, sides: &[DVec3], region: &mut Vec<DVec3>) {
        region.clear();
        region.extend(self.aims);
        for wall in other.walls.iter().chain(sides) {
            let count = region.len();
            for corner in 0..count {
                let (from, to) = (region[corner], region[(corner + 1) % count]);
                let (before, after) = (wall.dot(from), wall.dot(to));
                if before > 0.0 {
                    region.push(from);
                }
                if (before > 0.0) != (after > 0.0) {
                    region.push(from.lerp(to, before / (before - after)));
                }
            }
            region.drain(..count);
        }
    }
}

impl Oracle<'_> {
    /// Judges every pair of fragments that overlap, by rays that see only that pair. Whether the
    /// fragments cover their surfaces is left to [`Self::judge`].
    pub fn judge_every_overlap(&self, rays: Rays) -> Verdict {
        let centres = self.balls.iter().map(|ball| ball.0);
        let camera = Camera::new(rays, centres.sum::<DVec3>() / self.balls.len() as f64);
        let outlines: Vec<Outline> = (0..self.painted.len())
            .filter_map(|rank| self.outline(&camera, rank))
            .collect();
        let mut verdict = Verdict::default();
        if outlines.is_empty() {
            return verdict;
        }
        let mut boxes: Vec<_> = outlines.iter().map(Outline::bounds).enumerate().collect();
        let mut region = Vec::new();
        let sides = self.screen.iter().flat_map(|screen| screen.sides());
        let sides: Vec<_> = sides.map(|side| camera.wall(side)).collect();
        BoxTree::new(&mut boxes).for_pairs(&mut |a, b| {
            let (first, later) = (&outlines[a.min(b)], &outlines[a.max(b)]);
            if first.surface == later.surface || first.shuts_out(later) || later.shuts_out(first) {
                return;
            }
            first.intersect(later, &sides, &mut region);
            region.iter_mut().for_each(|aim| *aim = camera.scaled(*aim));
            self.judge_region(&camera, [first.rank, later.rank], &region, &mut verdict);
        });
        verdict
    }

    /// `None` if the fragment looks too thin for any ray to count as hitting it.
    fn outline(&self, camera: &Camera, rank: usize) -> Option<Outline> {
        let (surface, corners) = (self.painted[rank].0, self.fragment(rank).corners);
        let aims = corners.map(|corner| camera.aim_at(corner));
        let walls = [(0, 1, 2), (1, 2, 0), (2, 0, 1)].map(|(from, to, opposite)| {
            let wall = aims[from].cross(aims[to] - aims[from]);
            wall * wall.dot(aims[opposite]).signum() / corners[from].distance(corners[to])
        });
        let aims = aims.map(|aim| camera.scaled(aim));
        let outline = Outline {
            rank,
            surface,
            aims,
            walls,
            // Half, so that rounding here never hides a hit that counts.
            margin: self.on_fragment_edge * self.surfaces[surface].magnitude() / 2.0,
            bulge: camera.bulge(aims),
        };
        (walls.iter().all(|wall| wall.is_finite()) && !outline.shuts_out(&outline))
            .then_some(outline)
    }

    /// Fragments that pierce each other can be right at the centre and wrong elsewhere. The gap
    /// between two planes is linear, so it is at its worst in a corner.
    fn judge_region(
        &self,
        camera: &Camera,
        pair: [usize; 2],
        region: &[DVec3],
        verdict: &mut Verdict,
    ) {
        if region.len() < 3 {
            return;
        }
        let centre = region.iter().sum::<DVec3>() / region.len() as f64;
        let near_corners = region
            .iter()
            .filter(|&&corner| self.may_be_misordered(pair, camera.ray(corner)))
            .flat_map(|corner| {
                (1..=STEPS_TO_CORNER).map(move |step| corner.lerp(centre, 0.25_f64.powi(step)))
            });
        let misordered = verdict.misordered;
        for aim in std::iter::once(centre).chain(near_corners) {
            let ray = camera.ray(aim);
            let hit = |rank: usize| {
                self.hit_fragment(rank, ray, self.hit_surface(self.painted[rank].0, ray)?)
            };
            if let [Some(first), Some(later)] = pair.map(hit) {
                self.judge_hits(ray, &[first, later], verdict);
            }
            if verdict.misordered > misordered {
                return;
            }
        }
    }

    /// Whether the ray meets the plane of the first too far in front of that of the later to tie.
    fn may_be_misordered(&self, pair: [usize; 2], ray: Ray) -> bool {
        let [first, later] = pair.map(|rank| &self.surfaces[self.painted[rank].0]);
        let [near, far] = [first, later].map(|surface| {
            let normal = surface.normal();
            normal.dot(surface.corners[0] - ray.origin) / normal.dot(ray.direction)
        });
        near < far
            && later.distance_to(ray.origin + ray.direction * near)
                > NEVER_TIES * first.magnitude().max(later.magnitude())
    }
}
