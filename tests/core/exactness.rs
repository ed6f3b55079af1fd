//! No ray is misordered, lost or doubled.

use bevy_depth_cut::{DepthSorter, Strategy, View};
use fastrand::Rng;
use glam::{Affine3A, DVec3, Vec3};

use crate::{
    assert_exact,
    support::{
        self,
        oracle::{Oracle, Painted, Surface},
        scenes::*,
    },
};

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
];

fn seeds(name: &str, usual: u64) -> Vec<u64> {
    let found = FOUND_BY_FUZZING.iter().filter(|find| find.0 == name);
    support::seeds((0..usual).chain(found.map(|find| find.1)))
}

/// Large and tiny steps, outside and inside the scene, then views along its axes and planes.
fn path(random: &mut Rng, triangles: &[[Vec3; 3]]) -> Vec<View> {
    let (centre, radius) = support::ball_around(triangles);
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

/// Tries each scene as it is, and then turned, scaled, moved, mirrored and shuffled.
fn holds_for(name: &str, usual_seeds: u64, scene: impl Fn(&mut Rng) -> Triangles) {
    for seed in seeds(name, usual_seeds) {
        let random = &mut Rng::with_seed(seed);
        let plain = scene(random);
        let scale = 10_f32.powi(random.i32(-5..=5));
        let mirror = Vec3::new(if random.bool() { -1.0 } else { 1.0 }, 1.0, 1.0);
        let placement = Affine3A::from_scale_rotation_translation(
            mirror * scale,
            rotation(random),
            point(random) * scale * 5.0,
        );
        let mut replayed = transformed(&plain, placement);
        random.shuffle(&mut replayed);
        for (variant, triangles) in [("plain", plain), ("replayed", replayed)] {
            let views = path(random, &triangles);
            let skips_paper = std::env::var_os("DEPTH_CUT_SKIP_PAPER").is_some();
            for &strategy in &Strategy::ALL[..if skips_paper { 2 } else { Strategy::ALL.len() }] {
                // The paper's strategies are slow and keep nothing between views, so each seed
                // tries its own share of them.
                let stride = if matches!(strategy, Strategy::Auto | Strategy::FewestCuts) {
                    1
                } else {
                    5
                };
                let views: Vec<View> = views
                    .iter()
                    .skip(seed as usize % stride)
                    .step_by(stride)
                    .copied()
                    .collect();
                assert_exact(
                    &format!("{name} {seed} {variant}"),
                    &triangles,
                    strategy,
                    &views,
                    200,
                );
            }
        }
    }
}

#[test]
fn soups() {
    holds_for("soup", 12, |random| {
        let (count, size) = (random.usize(2..50), 0.2 + random.f32());
        soup(random, count, size)
    });
}

#[test]
fn lattices_full_of_degeneracies() {
    holds_for("lattice", 40, |random| {
        let (count, reach) = (random.usize(4..28), random.i32(1..=2));
        lattice(random, count, reach)
    });
}

#[test]
fn boxes_that_share_faces() {
    holds_for("boxes", 12, |random| boxes(random, 5));
}

#[test]
fn weaves() {
    holds_for("weave", 6, |random| weave(random, 8));
}

#[test]
fn closed_meshes() {
    holds_for("spheres", 3, |random| crossing_spheres(random, 4, 8, 5));
    holds_for("knot", 2, |_| torus_knot(300));
    holds_for("convex", 3, |_| sphere(Vec3::ZERO, 1.0, 12, 6));
}

#[test]
fn coplanar_stacks() {
    holds_for("stack", 12, |random| {
        let flat = soup(random, 10, 0.8)
            .into_iter()
            .map(|corners| corners.map(|corner| corner.with_z(0.0)));
        let decals: Triangles = soup(random, 10, 0.02)
            .into_iter()
            .map(|corners| corners.map(|corner| corner.with_z(0.0)))
            .collect();
        flat.chain(decals).chain(soup(random, 4, 1.0)).collect()
    });
}

#[test]
fn needles_and_mixed_sizes() {
    holds_for("needles", 10, |random| {
        let mut triangles = soup(random, 24, 1.0);
        for [a, b, c] in &mut triangles[..16] {
            *c = a.lerp(*b, random.f32()) + point(random) * 10_f32.powi(random.i32(-7..-1));
        }
        triangles.extend(soup(random, 2, 300.0));
        triangles
    });
}

#[test]
fn the_oracle_rejects_a_centroid_sort_and_a_spoilt_cover() {
    let triangles = cyclic_triangles();
    let eye = Vec3::Z * 6.0;
    let judge = |painted: &[_]| {
        support::judge(
            &triangles,
            painted,
            Strategy::Auto,
            View::Perspective { eye },
            500,
        )
    };
    let mut by_centroid = [0, 1, 2].map(|source| (source, DVec3::AXES));
    let distance = |source: usize| eye.distance(triangles[source].iter().sum::<Vec3>() / 3.0);
    by_centroid.sort_by(|a, b| distance(b.0).total_cmp(&distance(a.0)));
    assert!(judge(&by_centroid).misordered > 0);
    assert!(judge(&by_centroid[1..]).lost > 0);
    assert!(judge(&by_centroid.repeat(2)).doubled > 0);
    let twins = [triangles[0]; 2];
    let swapped = [(1, DVec3::AXES), (0, DVec3::AXES)];
    assert!(
        support::judge(
            &twins,
            &swapped,
            Strategy::Auto,
            View::Perspective { eye },
            50
        )
        .wrong_ties
            > 0
    );
}

fn surfaces(triangles: &[[Vec3; 3]]) -> Vec<Surface> {
    let surface = |corners: &[Vec3; 3]| Surface {
        corners: corners.map(|corner| corner.as_dvec3()),
        depth_bias: 0.0,
    };
    triangles.iter().map(surface).collect()
}

/// The pairs of fragments whose edges plainly cross, as places in the order. This is not how the
/// oracle finds overlaps, so that a pair which it misses is still tried.
fn crossing_pairs(surfaces: &[Surface], painted: &[Painted], view: View) -> Vec<[usize; 2]> {
    let edges = |&(surface, weights): &Painted| {
        let [a, b, c] = surfaces[surface].corners;
        let [a, b, c] = weights.map(|weight| a * weight.x + b * weight.y + c * weight.z);
        [[a, b], [b, c], [c, a]]
    };
    let straddles = |[from, to]: [DVec3; 2], ends: [DVec3; 2]| {
        let ray = match view {
            View::Perspective { eye } => from - eye.as_dvec3(),
            View::Orthographic { direction } => direction.as_dvec3(),
        };
        let wall = ray.cross(to - from).normalize();
        let [start, end] = ends.map(|end| wall.dot(end - from));
        let is_plain = start.min(end) < -1e-3 && start.max(end) > 1e-3;
        is_plain.then(|| ends[0].lerp(ends[1], start / (start - end)))
    };
    let cross = |a: [DVec3; 2], b: [DVec3; 2]| match (straddles(a, b), straddles(b, a), view) {
        // Edges on opposite sides of the eye straddle each other too.
        (Some(on_b), Some(on_a), View::Perspective { eye }) => {
            (on_a - eye.as_dvec3()).dot(on_b - eye.as_dvec3()) > 0.0
        }
        (on_b, on_a, _) => on_b.is_some() && on_a.is_some(),
    };
    let pairs = (0..painted.len()).flat_map(|later| (0..later).map(move |first| [first, later]));
    pairs
        .filter(|pair| {
            let [a, b] = pair.map(|rank| edges(&painted[rank]));
            a.iter().any(|&a| b.iter().any(|&b| cross(a, b)))
        })
        .collect()
}

#[test]
fn the_oracle_rejects_any_one_swap_in_a_grid_of_cycles() {
    let triangles = cycle_grid(5);
    let surfaces = surfaces(&triangles);
    let (strategy, random) = (Strategy::FewestCuts, &mut Rng::with_seed(1));
    let mut sorter = DepthSorter::new(&triangles, strategy).unwrap();
    let views = [
        View::Orthographic {
            direction: GRID_DIRECTION,
        },
        View::Perspective {
            eye: 2.0 - GRID_DIRECTION * 9.0,
        },
        // Inside the grid, and in the plane of no sliver.
        View::Perspective {
            eye: Vec3::new(2.4, 1.85, 2.3),
        },
    ];
    for view in views {
        let painted = support::painted(&sorter.order(view).unwrap());
        let judge = |painted: &[_]| support::judge(&triangles, painted, strategy, view, 200);
        assert!(judge(&painted).is_right());
        // The nearer a pair is in the order, the fewer others its swap upsets.
        let mut pairs = crossing_pairs(&surfaces, &painted, view);
        random.shuffle(&mut pairs);
        pairs.sort_by_key(|[first, later]| later - first);
        let passed = pairs[..100].iter().filter(|&&[first, later]| {
            let mut swapped = painted.clone();
            swapped.swap(first, later);
            judge(&swapped).misordered == 0
        });
        assert_eq!(passed.count(), 0, "swaps passed, {view:?}");
    }
}

#[test]
fn the_oracle_rejects_an_uncut_tip_that_barely_pierces() {
    let floor = [Vec3::new(-4.0, -4.0, 0.0), Vec3::X * 4.0, Vec3::Y * 4.0];
    let views = [
        View::Orthographic {
            direction: Vec3::NEG_Z,
        },
        View::Perspective { eye: Vec3::Z * 6.0 },
        View::Perspective {
            eye: Vec3::new(0.2, 0.1, 0.01),
        },
    ];
    for (tip, is_right) in [(-1e-3, true), (1e-3, false)] {
        let spike = [
            Vec3::Z * tip,
            Vec3::new(1.0, 0.0, -1.0),
            Vec3::new(0.0, 1.0, -1.0),
        ];
        let surfaces = surfaces(&[spike, floor]);
        let oracle = Oracle::new(&surfaces, &[(0, DVec3::AXES), (1, DVec3::AXES)]);
        for view in views {
            let verdict = oracle.judge_every_overlap(support::rays_of(view));
            assert!(verdict.rays > 0);
            assert_eq!(verdict.is_right(), is_right, "{tip}, {view:?}");
        }
    }
}

#[test]
fn aimed_rays_find_every_fault_that_random_rays_find() {
    let painted = [(0, DVec3::AXES), (1, DVec3::AXES)];
    let mut faults = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let triangles = if seed % 2 == 0 {
            soup(random, 2, 2.0)
        } else {
            lattice(random, 2, 1)
        };
        let surfaces = surfaces(&triangles);
        let oracle = Oracle::new(&surfaces, &painted);
        for view in path(random, &triangles) {
            let rays = support::rays_of(view);
            let (sparse, dense) = (
                oracle.judge(rays, 100, random),
                oracle.judge_every_overlap(rays),
            );
            assert!(
                (sparse.misordered == 0 || dense.misordered > 0)
                    && (sparse.wrong_ties == 0 || dense.wrong_ties > 0),
                "{seed}, {view:?}: {sparse:?}, {dense:?}"
            );
            faults += usize::from(sparse.misordered > 0);
        }
    }
    assert!(faults > 1000, "{faults}");
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let random = &mut Rng::with_seed(1);
    let triangles = [crossing_spheres(random, 8, 20, 12), weave(random, 12)].concat();
    let orders = |threads: usize, strategy: Strategy| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| {
                let mut sorter = DepthSorter::new(&triangles, strategy).unwrap();
                [Vec3::Z, Vec3::ONE].map(|eye| {
                    support::painted(&sorter.order(View::Perspective { eye: eye * 4.0 }).unwrap())
                })
            })
    };
    for strategy in [Strategy::Auto, Strategy::FewestCuts] {
        assert!(orders(1, strategy) == orders(5, strategy), "{strategy}");
    }
}

#[test]
fn a_kept_order_equals_a_fresh_one_after_a_long_orbit() {
    let triangles = crossing_spheres(&mut Rng::with_seed(2), 6, 12, 8);
    let view = |degrees: f32| View::Perspective {
        eye: support::orbit(support::ball_around(&triangles), degrees),
    };
    let after = |steps: &mut dyn Iterator<Item = f32>| {
        let mut sorter = DepthSorter::new(&triangles, Strategy::Auto).unwrap();
        steps.for_each(|degrees| drop(sorter.order(view(degrees))));
        support::painted(&sorter.order(view(400.0)).unwrap())
    };
    assert!(after(&mut (0..800).map(|step| step as f32 * 0.5)) == after(&mut [0.0].into_iter()));
}
