//! Scenes that change, checked by the same oracle as the sorter.

#![allow(deprecated, reason = "glam 0.32 lacks the new projections")]

mod details;
mod floor;
mod items;
mod late;
mod layers;
mod load;
mod random;
mod rest;
mod runs;
mod screen;
mod stage;
mod ties;
mod whole;

use std::sync::Arc;

use fastrand::Rng;
use glam::{Affine3A, Mat4, Quat, Vec3};

use super::{Facing, SceneMesh};
use crate::{Error, Limit, Strategy, View, scenes::*};
use stage::{Stage, at, crossing_stage, cuts_of, dense_stack, mesh, orbit, shape};

#[test]
fn separate_meshes_that_overlap_in_a_cycle_are_merged() {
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
        for (id, start) in crossing_stage(4, 10).meshes {
            stage.set(
                id,
                SceneMesh {
                    transform: turn * start.transform,
                    ..stage.meshes[&id].clone()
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
        stage.set(5, mesh(&pane(2.0, 2), turn));
        for step in 0..12 {
            let slide = Affine3A::from_translation(Vec3::new(0.11 * step as f32, 0.4, 0.0));
            stage.set(
                4,
                SceneMesh {
                    depth_bias,
                    ..mesh(&decal, turn * slide)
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
        stage.set(id + 2, at(&ball, Vec3::new(3.0 * id as f32, 4.0, 0.0)));
        stage.culled_sides.insert(id + 2, Facing::Back);
    }
    let draws = (0..4).map(|step| stage.frame(orbit(step))).last().unwrap();
    let order = |id: u64| {
        &draws
            .ranges
            .iter()
            .find(|range| range.meshes[0].key == id)
            .unwrap()
            .order
    };
    assert!(Arc::ptr_eq(&order(0).cuts[0], &order(1).cuts[0]));
    assert!(Arc::ptr_eq(order(2), order(3)));
}

#[test]
fn a_view_that_returns_is_a_cache_hit() {
    let mut stage = crossing_stage(3, 8);
    stage.strategy = Strategy::FewestCuts;
    let hits = [0, 1, 0, 1, 2].map(|step| stage.exact_frame(orbit(step)).report.cache_hits);
    assert_eq!(hits, [0, 0, 1, 1, 0]);
}

#[test]
fn an_edit_of_one_abutting_chunk_redoes_that_chunk_alone() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let mut chunk = || {
        let inside = transformed(
            &soup(random, 5, 0.5),
            Affine3A::from_scale(Vec3::splat(0.4)),
        );
        shape(&[cuboid(-Vec3::ONE, Vec3::ONE), inside].concat())
    };
    let place = |id: u64| Vec3::new((id % 3) as f32, -1.0, (id / 3) as f32) * 2.0;
    (0..9).for_each(|id| stage.set(id, at(&chunk(), place(id))));
    stage.exact_frame(orbit(0));
    stage.set(4, at(&chunk(), place(4)));
    let report = &stage.exact_frame(orbit(0)).report;
    assert_eq!((report.cache_hits, report.cache_misses), (8, 1));
}

#[test]
fn flat_meshes_that_meet_along_a_line_are_ordered_apart_and_share_their_orders() {
    let mut stage = Stage::default();
    let floor = shape(&sheet(16, 16, |x, z| {
        Vec3::new(x as f32, 0.0, z as f32) / 16.0
    }));
    let wall = shape(&sheet(16, 4, |x, y| {
        Vec3::new(x as f32, y as f32, 0.0) / 16.0
    }));
    for id in 0..4 {
        let corner = Vec3::new((id % 2) as f32, 0.0, (id / 2) as f32);
        stage.set(id, at(&floor, corner));
        stage.set(4 + id, at(&wall, corner));
    }
    stage.exact_frame(orbit(0));
    let report = &stage.exact_frame(orbit(1)).report;
    assert_eq!((report.cache_hits, report.cache_misses), (8, 0));
}

#[test]
fn culled_faces_and_what_is_off_screen_are_not_cut() {
    let piercings = |arrange: fn(&mut Stage)| {
        let mut stage = crossing_stage(6, 24);
        arrange(&mut stage);
        stage.frame(orbit(0));
        stage.set(9, at(&shape(&[Vec3::AXES]), Vec3::ZERO));
        stage.strategy = Strategy::FewestCuts;
        stage.frame(orbit(0));
        stage.remove(9);
        stage.exact_frame(orbit(0)).report.counts.piercings
    };
    let all = piercings(|_| ());
    let culled =
        piercings(|stage| stage.culled_sides = (0..6).map(|id| (id, Facing::Back)).collect());
    let zoomed = piercings(|stage| {
        let view_from_world = Mat4::look_at_rh(Vec3::new(0.3, 1.5, 6.0), Vec3::ZERO, Vec3::Y);
        stage.clip_from_world = Some(Mat4::perspective_rh(0.08, 1.0, 0.1, 10.0) * view_from_world);
    });
    assert!(
        0 < culled && 2 * culled < all && 0 < zoomed && 2 * zoomed < all,
        "{all}, {culled}, {zoomed}"
    );
}

#[test]
fn a_lone_mesh_that_slides_into_an_orthographic_view_is_ordered_anew() {
    let mut stage = Stage::default();
    stage.strategy = Strategy::FewestCuts;
    stage.clip_from_world = Some(Mat4::orthographic_rh(-0.3, 0.3, -9.0, 9.0, -9.0, 9.0));
    let view = View::Orthographic {
        direction: Vec3::NEG_Z,
    };
    let balls = crossing_spheres(&mut Rng::with_seed(1), 8, 20, 12);
    for _ in 0..2 {
        stage.set(0, at(&shape(&balls), Vec3::ZERO));
        stage.exact_frame(view);
    }
    for x in [0.5, -0.5] {
        stage.set(0, at(&stage.meshes[&0].shape.clone(), Vec3::X * x));
        stage.exact_frame(view);
    }
}

#[test]
fn a_limit_that_one_view_passes_does_not_spoil_a_view_that_stays() {
    let mut stage = dense_stack();
    let slanted = View::Orthographic {
        direction: Vec3::new(-0.5, -0.5, -1.0),
    };
    assert!(stage.frame(slanted).report.refusal.is_some());
    let square_on = View::Orthographic {
        direction: Vec3::NEG_Z,
    };
    stage.frame(square_on);
    let report = &stage.frame(square_on).report;
    assert!(report.is_exact() && report.refusal.is_none(), "{report:?}");
}

#[test]
fn a_block_of_cubes_that_is_placed_many_times_on_one_spot_is_exact() {
    let (mut stage, block) = (Stage::default(), shape(&block_of_cubes([4, 2, 3])));
    (0..14).for_each(|id| stage.set(id, at(&block, Vec3::splat(-2.0))));
    (0..3).for_each(|step| drop(stage.exact_frame(orbit(step))));
    let block = shape(&block_of_cubes([12, 4, 12]));
    (0..14).for_each(|id| stage.set(id, at(&block, Vec3::splat(-9.0))));
    assert!((0..3).all(|step| stage.frame(orbit(step)).report.is_exact()));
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
    assert!(!report.is_exact() && report.counts.fragments == 4000);
    assert!(matches!(
        report.refusal,
        Some(Error::LimitExceeded {
            limit: Limit::Contacts,
            ..
        })
    ));
}

#[test]
fn flattened_and_empty_meshes_spoil_no_other() {
    let mut stage = crossing_stage(2, 8);
    let ball = stage.meshes[&0].shape.clone();
    stage.set(2, mesh(&ball, Affine3A::from_scale(Vec3::ZERO)));
    stage.set(
        3,
        mesh(&ball, Affine3A::from_scale(Vec3::new(1.0, 0.0, 1.0))),
    );
    stage.set(4, at(&shape(&[]), Vec3::ZERO));
    stage.set(
        5,
        mesh(
            &ball,
            Affine3A::from_translation(Vec3::X * 3.0)
                * Affine3A::from_scale(Vec3::new(1.0, 1.0, 0.0)),
        ),
    );
    stage.set(6, at(&shape(&[]), Vec3::Y * 9.0));
    (0..4).for_each(|step| drop(stage.exact_frame(orbit(step))));
}

#[test]
fn a_strategy_of_the_paper_answers_for_small_islands_and_yields_large_ones_to_auto() {
    let woven = shape(&weave(&mut fastrand::Rng::with_seed(1), 8));
    let [(_, greedy_cuts), (mut stage, cuts)] =
        [Strategy::FewestCuts, Strategy::DeBerg].map(|strategy| {
            let mut stage = Stage::default();
            stage.strategy = strategy;
            stage.set(0, at(&woven, Vec3::ZERO));
            let report = &stage.exact_frame(orbit(0)).report;
            assert!(report.refusal.is_none());
            let cuts = report.counts.cuts;
            (stage, cuts)
        });
    assert!(cuts > 0 && cuts != greedy_cuts, "{cuts}");
    stage.set(1, at(&shape(&torus_knot(20_400)), Vec3::ZERO));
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
