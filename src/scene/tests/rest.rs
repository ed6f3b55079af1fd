//! A scene that keeps still becomes exact, stays so, and then costs nothing.

use std::time::Duration;

use glam::Vec3;

use super::stage::{Stage, at, crossing_stage, cuts_of, orbit, shape, until_exact};
use crate::{
    Error, Strategy,
    scene::forgo_threads,
    scenes::*,
    work::{sabotage_jobs, use_ticking_clock},
};

#[test]
fn frames_are_asked_for_until_the_order_is_exact_and_then_no_more() {
    for strategy in [Strategy::Auto, Strategy::FewestCuts, Strategy::DeBerg] {
        let mut stage = crossing_stage(4, 8);
        (stage.strategy, stage.budget) = (strategy, Some(Duration::ZERO));
        let mut frames = 0;
        while stage.frame(orbit(0)).report.may_improve {
            frames += 1;
            assert!(frames < 6000, "{strategy}");
            std::thread::sleep(Duration::from_millis(10));
        }
        let report = &stage.exact_frame(orbit(0)).report;
        assert!(
            frames > 0 && !report.may_improve && report.cache_misses == 0,
            "{strategy}"
        );
        assert_eq!(
            report.grouping + report.ordering + report.batching,
            Duration::ZERO
        );
    }
}

#[test]
fn a_mesh_that_is_hidden_and_shown_again_leaves_every_frame_exact() {
    // With a BSP, and with only a cached order. Without the shell the others are two islands.
    for (strategy, views) in [(Strategy::Auto, 3), (Strategy::FewestCuts, 1)] {
        let mut stage = Stage::default();
        stage.strategy = strategy;
        let (shell, knot) = (
            at(&shape(&sphere(Vec3::ZERO, 2.0, 40, 20)), Vec3::ZERO),
            shape(&torus_knot(120)),
        );
        stage.set(5, shell.clone());
        for (id, x) in [(0, -1.7), (1, -1.5), (7, 1.6)] {
            stage.set(id, at(&knot, Vec3::X * x));
        }
        (0..views)
            .rev()
            .for_each(|step| drop(stage.frame(orbit(step))));
        stage.budget = Some(Duration::ZERO);
        for hidden in [5, 1] {
            let mesh = stage.meshes[&hidden].clone();
            stage.remove(hidden);
            // Long enough for a job to regroup what is left.
            let mut frames = 0;
            while stage.exact_frame(orbit(0)).report.may_improve || frames < 10 {
                frames += 1;
                assert!(frames < 6000, "{strategy}");
                std::thread::sleep(Duration::from_millis(10));
            }
            stage.set(hidden, mesh);
            stage.exact_frame(orbit(0));
        }
    }
}

#[test]
fn an_order_is_never_drawn_for_meshes_that_have_moved() {
    let mut stage = crossing_stage(4, 8);
    stage.strategy = Strategy::FewestCuts;
    stage.exact_frame(orbit(0));
    stage.budget = Some(Duration::ZERO);
    let mut mover = stage.meshes[&3].clone();
    mover.transform.translation.x += 0.002;
    stage.set(3, mover);
    let report = &stage.frame(orbit(0)).report;
    assert!(!report.is_exact() && report.counts.cuts == 0, "{report:?}");
}

#[test]
fn a_job_that_panics_is_reported_and_not_started_again() {
    for strategy in [Strategy::FewestCuts, Strategy::Auto] {
        let mut stage = crossing_stage(4, 8);
        (stage.strategy, stage.budget) = (strategy, Some(Duration::ZERO));
        sabotage_jobs(true);
        let mut was_reported = false;
        for frame in 0.. {
            let draws = stage.frame(orbit(0));
            stage.assert_truthful(&draws, orbit(0));
            was_reported |= matches!(draws.report.refusal, Some(Error::Panicked { .. }));
            if !draws.report.may_improve {
                break;
            }
            assert!(frame < 6000, "{strategy}");
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!(was_reported, "{strategy}");
        sabotage_jobs(false);
        until_exact(&mut stage, |stage, _| {
            stage.remove(3);
            orbit(1)
        });
    }
}

#[test]
fn what_a_job_holds_is_counted_until_a_move_cancels_it() {
    forgo_threads();
    use_ticking_clock(Duration::from_micros(100));
    let mut stage = crossing_stage(8, 24);
    (stage.strategy, stage.budget) = (Strategy::FewestCuts, Some(Duration::ZERO));
    let mut bytes_in = |view| {
        assert!(!stage.frame(view).report.is_exact());
        stage.scene.memory_bytes()
    };
    let before = bytes_in(orbit(0));
    let with_job = (0..12).map(|_| bytes_in(orbit(0))).max().unwrap();
    let after = bytes_in(orbit(1));
    assert!(
        before.max(after) + 100_000 < with_job,
        "{before}, {with_job}, {after}"
    );
}

#[test]
fn cameras_share_the_budget_by_their_pixels() {
    use_ticking_clock(Duration::ZERO);
    // The clock stands still, so a sweep is exact if it is begun. This is time for one and a half.
    let triangles = 8 * 2 * 16 * 7;
    for minimap_is_first in [false, true] {
        let mut stage = crossing_stage(8, 16);
        stage.budget = Some(Duration::from_nanos(225) * triangles);
        stage.begin_frame(1000 * 1000 + 316 * 316);
        let minimap = minimap_is_first.then(|| stage.sort(1, 316, orbit(30)));
        assert!(stage.sort(0, 1000, orbit(0)).report.is_exact());
        assert!(minimap.is_none_or(|draws| !draws.report.is_exact()));
    }
}

#[test]
fn a_large_bsp_is_announced_in_parts_before_it_is_drawn() {
    let mut stage = Stage::default();
    stage.budget = Some(Duration::ZERO);
    stage.set(0, at(&shape(&torus_knot(20_000)), Vec3::ZERO));
    let mut announced = Vec::new();
    let draws = until_exact(&mut stage, |stage, frame| {
        announced.extend(stage.scene.upcoming_cuts());
        orbit(frame)
    });
    let shares: Vec<f32> = announced.iter().map(|own| own.share).collect();
    assert!(
        shares.len() > 3 && shares.is_sorted() && shares.last() == Some(&1.0),
        "{shares:?}"
    );
    assert!(
        announced
            .iter()
            .all(|own| own.cuts.stamp == cuts_of(&draws, 0))
    );
}
