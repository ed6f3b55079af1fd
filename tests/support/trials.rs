//! Seeded scenes that are hard to order, each with views that are hard too.

use fastrand::Rng;
use glam::{Affine3A, Vec3};

use super::{View, scenes::*};

/// Scenes and seeds that once went wrong.
const FOUND_BY_FUZZING: &[(&str, u64)] = &[
    // A tie gave way in a cycle that a cut could have broken.
    ("lattice", 1189),
    ("lattice", 1815),
    ("boxes", 1294),
    ("boxes", 1432),
    // A needle was missed behind a triangle that all but touches the eye.
    ("needles", 2522),
    // A needle that pierces a huge triangle was taken to touch it.
    ("needles", 4145),
    // The eye lies on an edge that runs along the view's axis.
    ("lattice", 3714),
    // The eye lies within the tolerance of a plane in which another triangle ends.
    ("stack", 5887),
    // A third surface ends in the wedge of a piercing that is within the tolerance.
    ("lattice", 2884),
    ("lattice", 3158),
    // On the screen, a tie gave way to a sliver that was just too narrow to cut off.
    ("stack", 1165),
    ("boxes", 1014),
    // On the screen, rounding tilted a long, thin triangle out of a tie.
    ("stack", 3365),
    // On the screen, a corner behind the eye had the hash of another, and their triangle was lost.
    ("lattice", 203_648),
];

/// A kind of scene.
#[derive(Clone, Copy)]
pub struct Kind {
    name: &'static str,
    usual_seeds: u64,
    make: fn(&mut Rng) -> Triangles,
}

const fn kind(name: &'static str, usual_seeds: u64, make: fn(&mut Rng) -> Triangles) -> Kind {
    Kind {
        name,
        usual_seeds,
        make,
    }
}

pub const SOUP: Kind = kind("soup", 12, |random| {
    let (count, size) = (random.usize(2..50), 0.2 + random.f32());
    soup(random, count, size)
});
pub const LATTICE: Kind = kind("lattice", 40, |random| {
    let (count, reach) = (random.usize(4..28), random.i32(1..=2));
    lattice(random, count, reach)
});
pub const BOXES: Kind = kind("boxes", 12, |random| boxes(random, 5));
pub const WEAVE: Kind = kind("weave", 6, |random| weave(random, 8));
pub const SPHERES: Kind = kind("spheres", 3, |random| crossing_spheres(random, 4, 8, 5));
pub const KNOT: Kind = kind("knot", 2, |_| torus_knot(300));
pub const CONVEX: Kind = kind("convex", 3, |_| sphere(Vec3::ZERO, 1.0, 12, 6));
pub const STACK: Kind = kind("stack", 12, |random| {
    let flatten = |corners: [Vec3; 3]| corners.map(|corner| corner.with_z(0.0));
    let flat = [soup(random, 10, 0.8), soup(random, 10, 0.02)].concat();
    flat.into_iter()
        .map(flatten)
        .chain(soup(random, 4, 1.0))
        .collect()
});
pub const NEEDLES: Kind = kind("needles", 10, |random| {
    let mut triangles = soup(random, 24, 1.0);
    for [a, b, c] in &mut triangles[..16] {
        *c = a.lerp(*b, random.f32()) + point(random) * 10_f32.powi(random.i32(-7..-1));
    }
    triangles.extend(soup(random, 2, 300.0));
    triangles
});
pub const HILLS: Kind = kind("hills", 6, hills);

pub const KINDS: [Kind; 10] = [
    SOUP, LATTICE, BOXES, WEAVE, SPHERES, KNOT, CONVEX, STACK, NEEDLES, HILLS,
];

pub struct Trial {
    pub name: String,
    pub seed: u64,
    pub triangles: Triangles,
    pub views: Vec<View>,
}

impl Kind {
    /// Each scene as it is, and then turned, scaled, moved, mirrored and shuffled.
    pub fn trials(self) -> impl Iterator<Item = Trial> {
        let found = FOUND_BY_FUZZING.iter().filter(|find| find.0 == self.name);
        let seeds = seeds((0..self.usual_seeds).chain(found.map(|find| find.1)));
        seeds.into_iter().flat_map(move |seed| {
            let random = &mut Rng::with_seed(seed);
            let plain = (self.make)(random);
            let scale = 10_f32.powi(random.i32(-5..=5));
            let mirror = Vec3::new(if random.bool() { -1.0 } else { 1.0 }, 1.0, 1.0);
            let placement = Affine3A::from_scale_rotation_translation(
                mirror * scale,
                rotation(random),
                point(random) * scale * 5.0,
            );
            let mut replayed = transformed(&plain, placement);
            random.shuffle(&mut replayed);
            [("plain", plain), ("replayed", replayed)].map(|(variant, triangles)| Trial {
                name: format!("{} {seed} {variant}", self.name),
                seed,
                views: path(random, &triangles),
                triangles,
            })
        })
    }
}

/// The seeds to try. `DEPTH_CUT_SEEDS=1000..50000` turns the tests that use them into a fuzzer.
pub fn seeds(usual: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let Ok(range) = std::env::var("DEPTH_CUT_SEEDS") else {
        return usual.into_iter().collect();
    };
    let (from, to) = range.split_once("..").expect("DEPTH_CUT_SEEDS is FROM..TO");
    (from.parse().unwrap()..to.parse().unwrap()).collect()
}

/// Large and tiny steps, outside and inside the scene, then views along its axes and planes.
pub fn path(random: &mut Rng, triangles: &[[Vec3; 3]]) -> Vec<View> {
    let (centre, radius) = ball_around(triangles);
    let mut views = Vec::new();
    for reach in [3.0, 0.4] {
        let start = point(random) * radius * reach;
        let stride = point(random) * radius;
        views.extend([0.0, 1e-6, 1e-3, 0.03, 0.0].map(|step| View::Perspective {
            eye: centre + start + stride * step,
        }));
    }
    let (direction, stride) = (point(random), point(random));
    views.extend([0.0, 1e-6, 0.02, 5.0].map(|step| View::Orthographic {
        direction: direction + stride * step,
    }));
    let [a, b, c] = triangles[random.usize(..triangles.len())];
    views.extend(
        [a, a.midpoint(b), b + c - a, lattice_point(random, 3)]
            .map(|eye| View::Perspective { eye }),
    );
    let directions = [b - a, lattice_point(random, 1), Vec3::NEG_Z];
    views.extend(
        directions
            .into_iter()
            .filter(|&direction| direction != Vec3::ZERO)
            .map(|direction| View::Orthographic { direction }),
    );
    views
}
