//! Scenes that change, checked by the same oracle as the sorter.

mod stage;

use std::{sync::Arc, time::Duration};

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::Body;
use crate::{Error, Limit, Strategy, View, scenes::*};
use stage::{Stage, at, body, cuts_of, shape};

fn orbit(step: usize) -> View {
    View::Perspective {
        eye: Quat::from_rotation_y(step as f32 * 0.05) * Vec3::new(0.3, 1.5, 6.0),
    }
}

fn crossing_stage(count: u64, sectors: usize) -> Stage {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let ball = shape(&sphere(Vec3::ZERO, 0.8, sectors, sectors / 2));
    for id in 0..count {
        stage.set(
            id,
            body(
                &ball,
                Affine3A::from_rotation_translation(rotation(random), point(random) * 0.5),
            ),
        );
    }
    stage
}

#[test]
fn random_changes_leave_every_frame_exact() {
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let meshes = [
            cuboid(-Vec3::ONE, Vec3::ONE),
            soup(random, 20, 0.5),
            cyclic_triangles(),
            torus_knot(240),
            soup(random, 1, 3.0),
        ];
        let shapes = meshes.map(|triangles| shape(&triangles));
        let mut stage = Stage {
            strategy: [Strategy::Auto, Strategy::Auto, Strategy::FewestCuts][seed as usize % 3],
            ..Stage::default()
        };
        let mut view = orbit(0);
        for frame in 0..90 {
            let id = random.u64(..14);
            match random.u32(..if frame < 14 { 1 } else { 10 }) {
                0..3 => {
                    let scale =
                        (point(random) * 0.4 + 0.6) * if random.bool() { 1.0 } else { -1.0 };
                    let transform = Affine3A::from_scale_rotation_translation(
                        scale,
                        rotation(random),
                        point(random) * 3.0,
                    );
                    stage.set(id, body(&shapes[random.usize(..shapes.len())], transform));
                }
                3 => stage.remove(id),
                4 => stage.culled = vec![id, random.u64(..14)],
                5 => {
                    view = View::Orthographic {
                        direction: point(random),
                    }
                }
                6 => {
                    view = View::Perspective {
                        eye: point(random) * 2.0,
                    }
                }
                _ => view = orbit(frame),
            }
            stage.exact_frame(view);
            let second = stage.paint(1, orbit(60));
            stage.assert_exact(&second, orbit(60));
        }
    }
}

#[test]
fn separate_bodies_that_overlap_in_a_cycle_are_merged() {
    let mut stage = Stage::default();
    for (id, [from, to]) in (0..).zip(cycle_grid_segments(2)) {
        stage.set(id, at(&shape(&cuboid(from - 0.03, to + 0.03)), Vec3::ZERO));
    }
    assert_eq!(
        stage
            .exact_frame(View::Orthographic { direction: Vec3::X })
            .report
            .islands,
        12
    );
    let report = &stage
        .exact_frame(View::Orthographic {
            direction: GRID_DIRECTION,
        })
        .report;
    assert!(report.islands < 12 && report.counts.cuts > 0, "{report:?}");
}

#[test]
fn a_still_frame_and_a_rigid_move_with_the_camera_cut_nothing_anew() {
    let mut stage = crossing_stage(4, 10);
    (0..3).for_each(|step| drop(stage.exact_frame(orbit(step))));
    let before = stage.frame(orbit(3));
    let again = stage.frame(orbit(3));
    assert_eq!((again.stamp, again.report.cache_misses), (before.stamp, 0));
    for step in 1..20 {
        let turn = Affine3A::from_rotation_translation(
            Quat::from_rotation_x(step as f32),
            Vec3::X * step as f32 * 0.1,
        );
        for (id, start) in crossing_stage(4, 10).bodies {
            stage.set(
                id,
                Body {
                    transform: turn * start.transform,
                    ..stage.bodies[&id].clone()
                },
            );
        }
        assert_eq!(
            cuts_of(&stage.exact_frame(orbit(step)), 1),
            cuts_of(&before, 1)
        );
    }
}

#[test]
fn a_mesh_that_passes_through_a_still_island_does_not_rebuild_it() {
    let mut stage = crossing_stage(5, 12);
    (0..3).for_each(|step| drop(stage.frame(orbit(step))));
    let still = cuts_of(&stage.frame(orbit(3)), 2);
    let mover = shape(&torus_knot(120));
    for step in 0..50 {
        stage.set(9, at(&mover, Vec3::X * (step as f32 * 0.12 - 3.0)));
        assert_eq!(
            cuts_of(&stage.exact_frame(orbit(step)), 2),
            still,
            "step {step}"
        );
    }
}

#[test]
fn a_sliding_decal_keeps_its_place_in_a_tie() {
    let turn = Affine3A::from_quat(rotation(&mut Rng::with_seed(4)));
    let pane = |size: f32, cells: usize| {
        shape(&sheet(cells, cells, |x, y| {
            Vec3::new(x as f32, y as f32, 0.0) * size / cells as f32
        }))
    };
    let decal = pane(0.3, 1);
    for depth_bias in [-1.0, 0.0, 1.0] {
        let mut stage = crossing_stage(2, 8);
        stage.set(5, body(&pane(2.0, 2), turn));
        for step in 0..12 {
            let slide = Affine3A::from_translation(Vec3::new(0.11 * step as f32, 0.4, 0.0));
            stage.set(
                4,
                Body {
                    depth_bias,
                    ..body(&decal, turn * slide)
                },
            );
            stage.exact_frame(orbit(step * 9));
        }
    }
}

#[test]
fn instances_share_their_cuts_and_one_sided_ones_their_order() {
    let mut stage = Stage::default();
    let (knot, ball) = (
        shape(&torus_knot(300)),
        shape(&sphere(Vec3::ZERO, 1.0, 12, 8)),
    );
    for id in 0..2 {
        stage.set(id, at(&knot, Vec3::X * 3.0 * id as f32));
        stage.set(
            id + 2,
            Body {
                one_sided: true,
                ..at(&ball, Vec3::new(3.0 * id as f32, 4.0, 0.0))
            },
        );
    }
    let painting = (0..4).map(|step| stage.frame(orbit(step))).last().unwrap();
    let order = |id: u64| {
        &painting
            .strokes
            .iter()
            .find(|stroke| stroke.bodies[0].0 == id)
            .unwrap()
            .order
    };
    assert!(Arc::ptr_eq(&order(0).cuts[0], &order(1).cuts[0]));
    assert!(Arc::ptr_eq(order(2), order(3)));
}

#[test]
fn a_view_that_returns_is_a_cache_hit() {
    let mut stage = Stage {
        strategy: Strategy::FewestCuts,
        ..crossing_stage(3, 8)
    };
    let hits = [0, 1, 0, 1, 2].map(|step| stage.exact_frame(orbit(step)).report.cache_hits);
    assert_eq!(hits, [0, 0, 1, 1, 0]);
}

#[test]
fn past_the_budget_everything_is_drawn_and_the_exact_order_follows() {
    let mut stage = Stage {
        budget: Some(Duration::ZERO),
        ..crossing_stage(8, 40)
    };
    for step in [0, 9, 20] {
        let mut painting = stage.frame(orbit(step));
        assert!(step > 0 || !painting.report.exact);
        for _ in 0..3000 {
            if painting.report.exact {
                break;
            }
            let verdict = stage.judge(&painting, orbit(step));
            assert_eq!(
                (verdict.lost, verdict.doubled, verdict.miscovered),
                (0, 0, 0)
            );
            std::thread::sleep(Duration::from_millis(20));
            painting = stage.frame(orbit(step));
        }
        stage.assert_exact(&painting, orbit(step));
    }
}

#[test]
fn past_a_limit_everything_is_drawn_and_the_report_says_why() {
    let mut stage = Stage::default();
    stage.set(
        0,
        at(
            &shape(&soup(&mut Rng::with_seed(1), 4000, 10.0)),
            Vec3::ZERO,
        ),
    );
    let report = &stage.frame(orbit(0)).report;
    assert!(!report.exact && report.counts.fragments == 4000);
    assert!(matches!(
        report.refusal,
        Some(Error::LimitExceeded {
            limit: Limit::Contacts,
            ..
        })
    ));
}

#[test]
fn flattened_and_empty_bodies_spoil_no_other() {
    let mut stage = crossing_stage(2, 8);
    let ball = stage.bodies[&0].shape.clone();
    stage.set(2, body(&ball, Affine3A::from_scale(Vec3::ZERO)));
    stage.set(
        3,
        body(&ball, Affine3A::from_scale(Vec3::new(1.0, 0.0, 1.0))),
    );
    stage.set(4, at(&shape(&[]), Vec3::ZERO));
    stage.set(
        5,
        body(
            &ball,
            Affine3A::from_translation(Vec3::X * 3.0)
                * Affine3A::from_scale(Vec3::new(1.0, 1.0, 0.0)),
        ),
    );
    stage.set(6, at(&shape(&[]), Vec3::Y * 9.0));
    (0..4).for_each(|step| drop(stage.exact_frame(orbit(step))));
}

#[test]
fn breaks_split_an_island_at_their_depth() {
    let mut stage = Stage {
        breaks: vec![-5.0, 0.0, 5.0],
        ..Stage::default()
    };
    let pane = |z: f32| {
        quad([Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|corner| corner.with_z(z)))
    };
    stage.set(
        0,
        at(
            &shape(&[pane(1.0), pane(-1.0), pane(2.0)].concat()),
            Vec3::ZERO,
        ),
    );
    let painting = stage.exact_frame(View::Orthographic {
        direction: Vec3::NEG_Z,
    });
    let indices = |stroke: &super::Stroke| {
        stroke.order.runs[stroke.runs.clone()]
            .iter()
            .map(|run| run.indices.len())
            .sum::<usize>()
    };
    let layers: Vec<_> = painting
        .strokes
        .iter()
        .map(|stroke| (stroke.layer, indices(stroke)))
        .collect();
    assert_eq!(layers, [(1, 6), (2, 12)]);
}

#[test]
fn breaks_leave_the_order_exact() {
    let mut stage = crossing_stage(5, 10);
    let random = &mut Rng::with_seed(2);
    for step in 0..24 {
        stage.set(
            step % 4 + 5,
            at(&shape(&soup(random, 3, 0.7)), point(random) * 4.0),
        );
        stage.breaks = (0..step)
            .map(|index| 2.0 * index as f32 / step as f32 - 0.9)
            .collect();
        let eye = Vec3::Z * 15.0 + point(random) * 5.0;
        stage.exact_frame(View::Perspective { eye });
        stage.exact_frame(View::Orthographic { direction: -eye });
    }
}

#[test]
fn a_strategy_of_the_paper_answers_for_small_islands_and_yields_large_ones_to_auto() {
    let mut stage = Stage {
        strategy: Strategy::DeBerg,
        ..Stage::default()
    };
    stage.set(0, at(&shape(&sphere(Vec3::ZERO, 1.0, 6, 4)), Vec3::ZERO));
    let report = &stage.exact_frame(orbit(0)).report;
    assert!(report.counts.cuts > 0 && report.refusal.is_none());
    stage.set(1, at(&shape(&torus_knot(2400)), Vec3::ZERO));
    for step in 0..3 {
        let refusal = stage.exact_frame(orbit(step)).report.refusal.clone();
        assert!(matches!(
            refusal,
            Some(Error::LimitExceeded {
                limit: Limit::PaperTriangles,
                ..
            })
        ));
    }
}
