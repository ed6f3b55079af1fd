//! The paper's two strategies, on the inputs that it is about.

use bevy_depth_cut::{DeBergTrace, DepthSorter, Error, Limit, Strategy, View};
use fastrand::Rng;
use glam::Vec3;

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
fn no_other_method_answers_for_a_convex_mesh() {
    let triangles = sphere(Vec3::ZERO, 1.0, 8, 4);
    for strategy in PAPER {
        assert!(
            assert_exact(
                "ball",
                &triangles,
                strategy,
                &[View::Perspective {
                    eye: Vec3::splat(3.0)
                }],
                500
            )
            .cuts
                > 0
        );
    }
}

#[test]
fn too_many_triangles_are_refused_with_the_limit() {
    for strategy in PAPER {
        let error = DepthSorter::new(&vec![Vec3::AXES; 2001], strategy).unwrap_err();
        assert_eq!(
            error,
            Error::LimitExceeded {
                limit: Limit::PaperTriangles,
                most: 2000
            }
        );
    }
}

#[test]
fn a_trace_has_levels_that_tile_the_same_cell_and_prisms_that_hold_their_cuts() {
    let trace = DeBergTrace::new(&weave(&mut Rng::with_seed(1), 8)).unwrap();
    let area = |[a, b, c]: &[glam::DVec2; 3]| (*b - *a).perp_dot(*c - *a);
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
