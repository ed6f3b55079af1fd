//! The paper's two strategies, on the inputs that it is about.

use bevy_depth_cut::{DeBergTrace, DepthSorter, Error, Limit, Strategy, View};
use fastrand::Rng;
use glam::{DVec2, Vec3};

use crate::{assert_exact, support::scenes::*};

const PAPER: [Strategy; 2] = [Strategy::DeBerg, Strategy::DeBergSensitive];

#[test]
fn the_weave_the_grid_and_boxes_along_an_axis_are_exact() {
    let random = &mut Rng::with_seed(1);
    let down = View::Orthographic {
        direction: Vec3::NEG_Z,
    };
    let stacked = (0..12).flat_map(|level| {
        let least = lattice_point(random, 2).with_z(level as f32);
        cuboid(least, least + Vec3::new(2.0, 3.0, 1.0))
    });
    let scenes = [
        ("boxes", stacked.collect(), down),
        ("weave", weave(random, 20), down),
        (
            "grid",
            cycle_grid(5),
            View::Orthographic {
                direction: GRID_DIRECTION,
            },
        ),
    ];
    for (name, triangles, view) in scenes {
        for strategy in PAPER {
            assert_exact(name, &triangles, strategy, &[view], 5000);
        }
    }
}

#[test]
fn nothing_is_cut_without_a_cycle_even_from_inside() {
    for triangles in [sphere(Vec3::ZERO, 1.0, 8, 4), torus_knot(1000)] {
        for strategy in PAPER {
            for eye in [Vec3::splat(9.0), Vec3::new(0.1, 0.2, 0.05)] {
                let counts = assert_exact(
                    "acyclic",
                    &triangles,
                    strategy,
                    &[View::Perspective { eye }],
                    500,
                );
                assert_eq!(counts.fragments, triangles.len(), "{strategy}, {eye}");
            }
        }
    }
}

#[test]
fn the_grid_of_cycles_takes_at_most_ninety_fragments_a_triangle() {
    let view = View::Orthographic {
        direction: GRID_DIRECTION,
    };
    for strategy in PAPER {
        let counts = assert_exact("grid", &cycle_grid(16), strategy, &[view], 2000);
        println!("{strategy}: {counts:?}");
        assert!(
            counts.cuts >= 16_usize.pow(3) && counts.fragments <= 90 * counts.triangles,
            "{strategy}: {counts:?}"
        );
    }
}

#[test]
fn every_cut_lies_on_a_wall_of_the_full_procedure() {
    let triangles = cycle_grid(3);
    let turn = glam::Quat::from_rotation_arc(GRID_DIRECTION.normalize(), Vec3::NEG_Z);
    let triangles = transformed(&triangles, glam::Affine3A::from_quat(turn));
    let trace = DeBergTrace::new(&triangles).unwrap();
    let cells = trace.cuttings.last().unwrap();
    let is_in_line =
        |point: DVec2, [a, b]: [DVec2; 2]| (b - a).normalize().perp_dot(point - a).abs() < 1e-9;
    let is_on_wall = |point: DVec2| {
        let is_between =
            |[a, b]: [DVec2; 2]| is_in_line(point, [a, b]) && (point - a).dot(point - b) < 1e-9;
        cells
            .iter()
            .any(|&[a, b, c]| [[a, b], [b, c], [c, a]].into_iter().any(is_between))
    };
    let mut sorter = DepthSorter::new(&triangles, Strategy::DeBerg).unwrap();
    let order = sorter.order(DeBergTrace::VIEW).unwrap();
    assert_eq!(order.counts().cycles, 0, "step 2 has planes of its own");
    assert!(order.counts().cuts >= 27);
    for fragment in order.fragments() {
        for (corner, weights) in fragment.corners().iter().zip(fragment.barycentrics()) {
            assert!(
                weights.max_element() == 1.0 || is_on_wall(corner.truncate()),
                "{fragment:?}"
            );
        }
    }
}

#[test]
fn too_many_triangles_are_refused_with_the_limit() {
    let refusal = |most| Error::LimitExceeded {
        limit: Limit::PaperTriangles,
        most,
    };
    for strategy in PAPER {
        let error = DepthSorter::new(&vec![Vec3::AXES; 20_001], strategy).unwrap_err();
        assert_eq!(error, refusal(20_000));
    }
    assert_eq!(
        DeBergTrace::new(&vec![Vec3::AXES; 2001]).unwrap_err(),
        refusal(2000)
    );
}

#[test]
fn a_trace_has_levels_that_tile_the_same_cell_and_prisms_that_hold_their_cuts() {
    let trace = DeBergTrace::new(&weave(&mut Rng::with_seed(1), 8)).unwrap();
    let area = |[a, b, c]: &[DVec2; 3]| (*b - *a).perp_dot(*c - *a);
    let areas: Vec<f64> = trace
        .cuttings
        .iter()
        .map(|cells| cells.iter().map(area).sum())
        .collect();
    assert!(
        areas.len() > 2
            && areas
                .iter()
                .all(|total| (total / areas[0] - 1.0).abs() < 1e-9),
        "{areas:?}"
    );
    assert!(!trace.prisms.is_empty());
    for prism in &trace.prisms {
        let [a, b, c] = prism.cell;
        for &point in prism.cut_points.iter().chain(&prism.vertices) {
            assert!(
                [[a, b, point], [b, c, point], [c, a, point]]
                    .iter()
                    .all(|corner| area(corner) * areas[0].signum() > -1e-9)
            );
        }
    }
}
