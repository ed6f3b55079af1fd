//! How many fragments come out, and how they fit together.

use std::collections::HashMap;

use bevy_depth_cut::{DepthSorter, Strategy, View};
use fastrand::Rng;
use glam::{DVec3, Vec3};

use crate::{
    assert_exact,
    support::{self, scenes::*},
};

const FROM_ABOVE: [View; 2] = [
    View::Perspective {
        eye: Vec3::new(0.1, 0.2, 6.0),
    },
    View::Orthographic {
        direction: Vec3::NEG_Z,
    },
];

#[test]
fn nothing_is_cut_where_nothing_pierces_or_cycles() {
    let nested = (1..6)
        .flat_map(|shell| sphere(Vec3::ZERO, shell as f32 * 0.3, 16, 8))
        .collect();
    let touching = [
        cuboid(Vec3::ZERO, Vec3::ONE),
        cuboid(Vec3::new(0.25, 1.0, 0.25), Vec3::new(0.75, 2.0, 0.75)),
    ]
    .concat();
    let turned = transformed(
        &touching,
        glam::Affine3A::from_quat(rotation(&mut Rng::with_seed(3))),
    );
    for triangles in [nested, touching, turned, torus_knot(4000)] {
        let mut sorter = DepthSorter::new(&triangles, Strategy::FewestCuts).unwrap();
        for view in FROM_ABOVE {
            let order = sorter.order(view).unwrap();
            assert_eq!(order.fragments().len(), triangles.len());
            assert!(
                order
                    .fragments()
                    .all(|fragment| fragment.barycentrics() == DVec3::AXES)
            );
        }
    }
}

#[test]
fn three_cyclic_triangles_become_at_most_five() {
    for view in FROM_ABOVE {
        let counts = assert_exact(
            "cycle",
            &cyclic_triangles(),
            Strategy::FewestCuts,
            &[view],
            2000,
        );
        assert_eq!((counts.piercings, counts.cycles, counts.cuts), (0, 1, 1));
        assert!(counts.fragments <= 5, "{counts:?}");
    }
}

#[test]
fn the_grid_of_cycles_takes_few_cuts_for_each() {
    for k in [8_usize, 16] {
        let eye = Vec3::splat(k as f32 / 2.0) - GRID_DIRECTION * 4.0 * k as f32;
        for view in [
            View::Orthographic {
                direction: GRID_DIRECTION,
            },
            View::Perspective { eye },
        ] {
            let counts = assert_exact("grid", &cycle_grid(k), Strategy::FewestCuts, &[view], 4000);
            println!("k = {k}: {counts:?}");
            assert_eq!(counts.piercings, 0);
            assert!(
                counts.cuts >= k.pow(3),
                "the grid has lost its cycles: {counts:?}"
            );
            assert!(
                counts.fragments <= 3 * k * k + 6 * k.pow(3),
                "k = {k}: {counts:?}"
            );
        }
    }
}

#[test]
fn auto_counts_the_piercings_of_what_it_splits() {
    let triangles = crossing_rods(&mut Rng::with_seed(1), 20);
    let [split, swept] = [Strategy::Auto, Strategy::FewestCuts]
        .map(|strategy| assert_exact("rods", &triangles, strategy, &FROM_ABOVE[..1], 200));
    assert!(
        split.cycles == 0 && swept.cycles > 0,
        "{split:?}, {swept:?}"
    );
    assert_eq!(split.piercings, swept.piercings);
}

#[test]
fn auto_does_not_partition_a_saddle() {
    let counts = assert_exact("saddle", &saddle(160), Strategy::Auto, &FROM_ABOVE, 2000);
    assert!(counts.fragments <= 4 * counts.triangles, "{counts:?}");
}

#[test]
fn a_partition_follows_the_edges_of_a_bent_surface() {
    let counts = assert_exact(
        "knot",
        &torus_knot(10_000),
        Strategy::Auto,
        &FROM_ABOVE,
        500,
    );
    assert!(counts.cuts > 0 && counts.fragments <= 13_000, "{counts:?}");
}

#[test]
fn a_huge_convex_sphere_is_not_cut() {
    let triangles = sphere(Vec3::ZERO, 1.0, 400, 251);
    let counts = assert_exact("sphere", &triangles, Strategy::Auto, &FROM_ABOVE, 100);
    assert_eq!((counts.triangles, counts.fragments), (200_000, 200_000));
}

/// On closed meshes, every edge is run along once in each direction, to the last bit.
#[test]
fn cuts_leave_no_t_junction() {
    let random = &mut Rng::with_seed(5);
    let smooth = [crossing_spheres(random, 5, 10, 6), torus_knot(400)].concat();
    // `Auto` splits these for its first view.
    let rods = crossing_rods(random, 90);
    let cases = Strategy::ALL.iter().map(|&strategy| (&smooth, strategy));
    for (triangles, strategy) in cases.chain([(&rods, Strategy::Auto)]) {
        let mut sorter = DepthSorter::new(triangles, strategy).unwrap();
        for degrees in [0.0, 70.0] {
            let eye = support::orbit(support::ball_around(triangles), degrees);
            let order = sorter.order(View::Perspective { eye }).unwrap();
            assert!(order.counts().cuts > 100);
            let mut balance: HashMap<[[u64; 3]; 2], i32> = HashMap::new();
            for fragment in order.fragments() {
                let corners = fragment
                    .corners()
                    .map(|corner| (corner + 0.0).to_array().map(f64::to_bits));
                for edge in 0..3 {
                    let (from, to) = (corners[edge], corners[(edge + 1) % 3]);
                    *balance.entry([from.min(to), from.max(to)]).or_default() +=
                        from.cmp(&to) as i32;
                }
            }
            assert_eq!(
                balance.values().filter(|&&sum| sum != 0).count(),
                0,
                "{strategy}"
            );
        }
    }
}

#[test]
fn overlaps_as_thin_as_rounding_cause_no_cuts() {
    let place = |turn: usize| {
        glam::Quat::from_rotation_z(std::f32::consts::TAU * turn as f32 / 3.0) * Vec3::Y * 0.6
    };
    let ball = |turn: usize| {
        transformed(
            &rough_sphere(40, 20),
            glam::Affine3A::from_translation(place(turn)),
        )
    };
    let triangles: Triangles = (0..3).flat_map(ball).collect();
    for eye in [Vec3::new(0.98, 0.74, 4.8), Vec3::new(3.0, 2.0, 1.0)] {
        let counts = assert_exact(
            "rough",
            &triangles,
            Strategy::FewestCuts,
            &[View::Perspective { eye }],
            2000,
        );
        assert!(counts.cuts < counts.piercings * 3 / 2, "{counts:?}");
    }
}
