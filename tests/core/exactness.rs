//! No ray is misordered, lost or doubled.

use bevy_depth_cut::{DepthSorter, Strategy, View};
use fastrand::Rng;
use glam::{DVec3, Vec3};

use crate::{
    assert_exact,
    support::{
        self,
        oracle::{Oracle, Painted, Surface},
        scenes::*,
        trials::{self, Kind, path},
    },
};

fn holds_for(kind: Kind) {
    let skips_paper = std::env::var_os("DEPTH_CUT_SKIP_PAPER").is_some();
    for trial in kind.trials() {
        for &strategy in &Strategy::ALL[..if skips_paper { 2 } else { Strategy::ALL.len() }] {
            // The paper's strategies are slow and keep nothing between views, so each seed
            // tries its own share of them.
            let stride = if matches!(strategy, Strategy::Auto | Strategy::FewestCuts) {
                1
            } else {
                5
            };
            let views = trial.views.iter().skip(trial.seed as usize % stride);
            let views: Vec<View> = views.step_by(stride).copied().collect();
            assert_exact(&trial.name, &trial.triangles, strategy, &views, 200);
        }
    }
}

#[test]
fn soups() {
    holds_for(trials::SOUP);
}

#[test]
fn lattices_full_of_degeneracies() {
    holds_for(trials::LATTICE);
}

#[test]
fn boxes_that_share_faces() {
    holds_for(trials::BOXES);
}

#[test]
fn weaves() {
    holds_for(trials::WEAVE);
}

#[test]
fn closed_meshes() {
    holds_for(trials::SPHERES);
    holds_for(trials::KNOT);
    holds_for(trials::CONVEX);
}

#[test]
fn coplanar_stacks() {
    holds_for(trials::STACK);
}

#[test]
fn needles_and_mixed_sizes() {
    holds_for(trials::NEEDLES);
}

#[test]
fn height_fields() {
    holds_for(trials::HILLS);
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
