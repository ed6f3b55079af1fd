//! Checks an order by casting rays. It shares no code with the sorter.

mod box_tree;
mod overlaps;
mod screen;

use std::ops::{Add, Range};

use fastrand::Rng;
use glam::{DVec2, DVec3, Vec3Swizzles};
pub use screen::Screen;

/// The documented distance beyond which two surfaces never tie, as a share of their coordinates.
const NEVER_TIES: f64 = 8.0 * f32::EPSILON as f64;
/// Surfaces this close must follow the rule for ties.
const ALWAYS_TIES: f64 = f32::EPSILON as f64;
/// A ray this near an edge, as a share of the coordinates, may fall on either side.
const ON_EDGE: f64 = 1e-8;

#[derive(Debug, Clone, Copy)]
pub enum Rays {
    From(DVec3),
    Along(DVec3),
}

/// An input triangle.
#[derive(Debug, Clone, Copy)]
pub struct Surface {
    pub corners: [DVec3; 3],
    pub depth_bias: f32,
}

/// A fragment: its surface, and its corners as weights.
pub type Painted = (usize, [DVec3; 3]);

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    /// Rays that hit something.
    pub rays: usize,
    pub misordered: usize,
    pub wrong_ties: usize,
    pub lost: usize,
    pub doubled: usize,
    /// Surfaces whose fragments do not add up to them, or are wound the other way.
    pub miscovered: usize,
}

impl Verdict {
    pub fn is_right(&self) -> bool {
        *self
            == Self {
                rays: self.rays,
                ..Self::default()
            }
    }
}

impl Add for Verdict {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            rays: self.rays + other.rays,
            misordered: self.misordered + other.misordered,
            wrong_ties: self.wrong_ties + other.wrong_ties,
            lost: self.lost + other.lost,
            doubled: self.doubled + other.doubled,
            miscovered: self.miscovered + other.miscovered,
        }
    }
}

#[derive(Clone, Copy)]
struct Ray {
    origin: DVec3,
    /// One long.
    direction: DVec3,
    /// Whether it starts at its origin. An orthographic ray only passes through it.
    is_from_eye: bool,
}

struct Hit {
    surface: usize,
    distance: f64,
    /// Its fragment's place in the order.
    rank: usize,
}

pub struct Oracle<'a> {
    surfaces: &'a [Surface],
    painted: &'a [Painted],
    on_fragment_edge: f64,
    screen: Option<Screen>,
    /// Places in the order, sorted by surface.
    ranks: Vec<usize>,
    /// A ball around each stretch of surfaces, to pass over most of a large model.
    balls: Vec<(DVec3, f64, Range<usize>)>,
}

impl Surface {
    fn normal(&self) -> DVec3 {
        let [a, b, c] = self.corners;
        (b - a).cross(c - a)
    }

    fn magnitude(&self) -> f64 {
        self.corners
            .iter()
            .map(|corner| corner.abs().max_element())
            .fold(0.0, f64::max)
    }

    fn at(&self, weights: DVec3) -> DVec3 {
        self.corners[0] * weights.x + self.corners[1] * weights.y + self.corners[2] * weights.z
    }

    fn distance_to(&self, point: DVec3) -> f64 {
        self.normal().normalize().dot(point - self.corners[0]).abs()
    }

    /// How far along the ray it is hit and at which weights, if that is `margin` inside.
    fn hit(&self, origin: DVec3, direction: DVec3, margin: f64) -> Option<(f64, DVec2)> {
        let [a, b, c] = self.corners;
        let facing = self.normal().dot(direction);
        let edges = [(b, c), (c, a), (a, b)];
        let volumes = edges.map(|(from, to)| (from - origin).cross(to - from).dot(direction));
        let margin = margin + 1e-14 * origin.length();
        let inside = volumes
            .iter()
            .zip(edges)
            .all(|(volume, (from, to))| volume * facing.signum() > margin * from.distance(to));
        inside.then(|| {
            (
                self.normal().dot(a - origin) / facing,
                DVec2::new(volumes[1], volumes[2]) / volumes.iter().sum::<f64>(),
            )
        })
    }
}

fn doubled_area([a, b, c]: [DVec3; 3]) -> f64 {
    (b.yz() - a.yz()).perp_dot(c.yz() - a.yz())
}

/// How far inside a fragment a point is, in units of weight.
fn depth_inside(corners: [DVec3; 3], point: DVec2) -> f64 {
    let inside = |edge: usize| {
        let (from, to) = (corners[edge].yz(), corners[(edge + 1) % 3].yz());
        (to - from).normalize_or_zero().perp_dot(point - from)
    };
    let (least, most) = (
        corners[0].min(corners[1]).min(corners[2]),
        corners[0].max(corners[1]).max(corners[2]),
    );
    (0..3).map(inside).fold(
        (point - least.yz()).min(most.yz() - point).min_element(),
        f64::min,
    )
}

impl<'a> Oracle<'a> {
    pub fn new(surfaces: &'a [Surface], painted: &'a [Painted]) -> Self {
        let mut ranks: Vec<usize> = (0..painted.len()).collect();
        ranks.sort_by_key(|&rank| painted[rank].0);
        let ball = |(index, stretch): (usize, &[Surface])| {
            let corners = || stretch.iter().flat_map(|surface| surface.corners);
            let centre = corners().sum::<DVec3>() / (3 * stretch.len()) as f64;
            let radius = corners()
                .map(|corner| corner.distance(centre))
                .fold(0.0, f64::max);
            (centre, radius, 16 * index..16 * index + stretch.len())
        };
        Self {
            surfaces,
            painted,
            on_fragment_edge: ON_EDGE,
            screen: None,
            ranks,
            balls: surfaces.chunks(16).enumerate().map(ball).collect(),
        }
    }

    /// Holds the order to what partitions and cuttings promise: their planes are as thick as the tolerance, so
    /// a ray that close to the edge of a fragment may count as missing it, and an eye that close to
    /// its plane as seeing it edge-on.
    pub fn with_thick_planes(self) -> Self {
        Self {
            on_fragment_edge: NEVER_TIES,
            ..self
        }
    }

    /// Judges the order only on a screen.
    pub fn on_screen(self, screen: Screen) -> Self {
        Self {
            screen: Some(screen),
            ..self
        }
    }

    /// Half of the rays aim at a random surface, and half at a random fragment, however small.
    pub fn judge(&self, rays: Rays, count: usize, random: &mut Rng) -> Verdict {
        let mut verdict = Verdict {
            miscovered: self.miscovered(),
            ..Verdict::default()
        };
        for ray in 0..if self.painted.is_empty() { 0 } else { count } {
            let shares = DVec3::from_array([(); 3].map(|()| -(1.0 - random.f64()).ln()));
            let shares = shares / shares.element_sum();
            let target = if ray % 2 == 0 {
                self.surfaces[random.usize(..self.surfaces.len())].at(shares)
            } else {
                let (surface, [a, b, c]) = self.painted[random.usize(..self.painted.len())];
                self.surfaces[surface].at(a * shares.x + b * shares.y + c * shares.z)
            };
            let (origin, direction) = match rays {
                Rays::From(eye) => (eye, (target - eye).normalize_or(DVec3::X)),
                Rays::Along(direction) => (target, direction.normalize()),
            };
            let ray = Ray {
                origin,
                direction,
                is_from_eye: matches!(rays, Rays::From(_)),
            };
            self.follow(ray, &mut verdict);
        }
        verdict
    }

    fn fragments_of(&self, surface: usize) -> &[usize] {
        let from = |surface: usize| {
            self.ranks
                .partition_point(|&rank| self.painted[rank].0 < surface)
        };
        &self.ranks[from(surface)..from(surface + 1)]
    }

    fn miscovered(&self) -> usize {
        let is_wrong = |&(index, surface): &(usize, &Surface)| {
            let areas = self
                .fragments_of(index)
                .iter()
                .map(|&rank| doubled_area(self.painted[rank].1));
            let is_covered = (areas.clone().sum::<f64>() - 1.0).abs() < 1e-8
                && areas.clone().all(|area| area > -1e-9);
            !is_covered && (surface.normal() != DVec3::ZERO || areas.len() > 0)
        };
        self.surfaces.iter().enumerate().filter(is_wrong).count()
    }

    fn fragment(&self, rank: usize) -> Surface {
        let (surface, corners) = self.painted[rank];
        let whole = &self.surfaces[surface];
        Surface {
            corners: corners.map(|weights| whole.at(weights)),
            ..*whole
        }
    }

    /// How far along the ray a surface is hit, and at which weights.
    fn hit_surface(&self, surface: usize, ray: Ray) -> Option<(f64, DVec2)> {
        let on_edge = ON_EDGE * self.surfaces[surface].magnitude();
        self.surfaces[surface]
            .hit(ray.origin, ray.direction, on_edge)
            .filter(|&(distance, _)| !ray.is_from_eye || distance > on_edge)
    }

    /// Whether the ray keeps a share of the coordinates away from a fragment's edges, and the eye
    /// from its plane.
    fn is_clear_hit(&self, rank: usize, ray: Ray, share: f64) -> bool {
        let whole = &self.surfaces[self.painted[rank].0];
        let margin = share * whole.magnitude();
        let is_edge_on = ray.is_from_eye && whole.distance_to(ray.origin) <= margin;
        !is_edge_on
            && self
                .fragment(rank)
                .hit(ray.origin, ray.direction, margin)
                .is_some()
    }

    /// Narrows a hit on a surface to one of its fragments.
    fn hit_fragment(&self, rank: usize, ray: Ray, (distance, point): (f64, DVec2)) -> Option<Hit> {
        let (surface, corners) = self.painted[rank];
        let is_hit = depth_inside(corners, point) > 0.0
            && self.is_clear_hit(rank, ray, self.on_fragment_edge);
        is_hit.then_some(Hit {
            surface,
            distance,
            rank,
        })
    }

    fn follow(&self, ray: Ray, verdict: &mut Verdict) {
        let near = self.balls.iter().filter(|(centre, radius, _)| {
            (*centre - ray.origin).cross(ray.direction).length_squared() <= radius * radius
        });
        let mut hits = Vec::new();
        for surface in near.flat_map(|ball| ball.2.clone()) {
            let Some((distance, point)) = self.hit_surface(surface, ray) else {
                continue;
            };
            let within = |margin: f64| {
                self.fragments_of(surface)
                    .iter()
                    .filter(move |&&rank| depth_inside(self.painted[rank].1, point) > margin)
            };
            verdict.lost += usize::from(within(-1e-9).count() == 0);
            verdict.doubled += usize::from(within(1e-9).count() > 1);
            hits.extend(
                self.fragments_of(surface)
                    .iter()
                    .find_map(|&rank| self.hit_fragment(rank, ray, (distance, point))),
            );
        }
        hits.sort_by_key(|hit| hit.rank);
        self.judge_hits(ray, &hits, verdict);
    }

    /// Judges the hits of one ray, given in the order in which they are painted.
    fn judge_hits(&self, ray: Ray, hits: &[Hit], verdict: &mut Verdict) {
        let pairs = || {
            hits.iter()
                .enumerate()
                .flat_map(|(at, first)| hits[at + 1..].iter().map(move |later| (first, later)))
        };
        verdict.rays += usize::from(!hits.is_empty());
        verdict.misordered += usize::from(pairs().any(|(first, later)| {
            self.is_misordered(ray, first, later)
                && self.holds_all_around(ray, [first, later], Self::is_misordered)
        }));
        // The rule for ties needs a side for the eye, and an overlap wider than the tolerance.
        let is_plain = |hit: &Hit| self.is_clear_hit(hit.rank, ray, NEVER_TIES);
        verdict.wrong_ties += usize::from(pairs().any(|(first, later)| {
            self.breaks_tie_rule(first.surface, later.surface, ray.direction)
                && is_plain(first)
                && is_plain(later)
                && self.holds_all_around(ray, [first, later], |_, _, _, _| true)
        }));
    }

    fn is_misordered(&self, ray: Ray, first: &Hit, later: &Hit) -> bool {
        let (a, b) = (&self.surfaces[first.surface], &self.surfaces[later.surface]);
        let across = a
            .distance_to(ray.origin + ray.direction * later.distance)
            .min(b.distance_to(ray.origin + ray.direction * first.distance));
        first.distance < later.distance && across / a.magnitude().max(b.magnitude()) > NEVER_TIES
    }

    /// Whether two hits are on the screen, if there is one, and the rays around them also hit both
    /// fragments and find them wrong.
    fn holds_all_around(
        &self,
        ray: Ray,
        hits: [&Hit; 2],
        is_wrong: fn(&Self, Ray, &Hit, &Hit) -> bool,
    ) -> bool {
        let Some(screen) = &self.screen else {
            return true;
        };
        let point = ray.origin + ray.direction * hits[0].distance;
        screen.ring(point, ray.direction).all(|beside| {
            let ray = match ray.is_from_eye {
                true => Ray {
                    direction: (beside - ray.origin).normalize(),
                    ..ray
                },
                false => Ray {
                    origin: beside,
                    ..ray
                },
            };
            let hit = |hit: &Hit| self.hit_fragment(hit.rank, ray, self.hit_surface(hit.surface, ray)?);
            screen.shows(beside)
                && matches!(hits.map(hit), [Some(first), Some(later)] if is_wrong(self, ray, &first, &later))
        })
    }

    fn breaks_tie_rule(&self, first: usize, later: usize, direction: DVec3) -> bool {
        let (a, b) = (&self.surfaces[first], &self.surfaces[later]);
        let reach = ALWAYS_TIES * a.magnitude().max(b.magnitude());
        let lies_in = |a: &Surface, b: &Surface| {
            a.corners
                .iter()
                .all(|&corner| b.distance_to(corner) <= reach)
        };
        let rank = |surface: &Surface, index: usize| {
            (
                surface.depth_bias,
                surface.normal().dot(direction) > 0.0,
                index,
            )
        };
        // Seen this flat, surfaces that are a rounding error apart are hit far apart.
        let is_grazing = a.normal().normalize().dot(direction).abs() < 1e-3;
        let is_parallel = a.normal().normalize().dot(b.normal().normalize()).abs() > 0.999;
        rank(a, first) > rank(b, later)
            && is_parallel
            && !is_grazing
            && (lies_in(a, b) || lies_in(b, a))
    }
}
