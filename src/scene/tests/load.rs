//! Inputs that are hard on time or memory. None of these depends on the machine's speed.

use std::time::Duration;

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::stage::{Stage, at, crossing_stage, cuts_of, dense_stack, mesh, orbit, shape};
use crate::{
    Error, Limit, Strategy, View,
    scenes::*,
    work::{sabotage_jobs, use_ticking_clock},
};

fn level_quad() -> [[Vec3; 3]; 2] {
    quad([(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)].map(|(x, z)| Vec3::new(x, 0.0, z)))
}

/// A scaffold of 3k² boxes, of which none touches another.
fn beams(k: u8) -> Stage {
    let (mut stage, count) = (Stage::default(), f32::from(k));
    let half = Vec3::new(0.5, 0.1 / count, 0.1 / count);
    let turned = |point: Vec3, axis: usize| {
        Vec3::from_array(std::array::from_fn(|at| point[(at + 3 - axis) % 3]))
    };
    for axis in 0..3 {
        let beam = shape(&cuboid(-turned(half, axis), turned(half, axis)));
        for (i, j) in (0..k).flat_map(|i| (0..k).map(move |j| (f32::from(i), f32::from(j)))) {
            let centre = Vec3::new(0.5, (i + 0.25) / count, (j + 0.75) / count);
            stage.set(
                stage.meshes.len() as u64,
                at(&beam, turned(centre, axis) - 0.5),
            );
        }
    }
    stage
}

const ACROSS_THE_BEAMS: View = View::Perspective {
    eye: Vec3::new(1.9, 1.3, 1.6),
};

#[test]
fn stacked_slices_are_exact_at_once_from_above_below_and_between() {
    let (mut stage, slice) = (Stage::default(), shape(&level_quad()));
    (0..6000).for_each(|id| {
        stage.set(
            id,
            at(&slice, Vec3::Y * ((id * 2741 % 6000) as f32 / 6000.0)),
        )
    });
    stage.frame(orbit(0));
    // Had they been compared in pairs, they would have been merged into one island.
    stage.budget = Some(Duration::ZERO);
    for height in [3.0, -2.0, 0.4001] {
        let draws = stage.frame(View::Perspective {
            eye: Vec3::new(1.0, height, 2.0),
        });
        assert!(draws.report.is_exact() && draws.report.islands == 6000);
        let heights = draws
            .ranges
            .iter()
            .map(|range| stage.meshes[&range.meshes[0].key].transform.translation.y - height);
        let (above, below): (Vec<f32>, Vec<f32>) = heights.partition(|&own| own > 0.0);
        assert!(above.is_sorted_by(|a, b| a > b) && below.is_sorted());
    }
}

#[test]
fn slabs_that_hold_several_islands_or_the_eye_are_exact() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let cube = shape(&cuboid(
        Vec3::new(-0.2, -0.01, -0.2),
        Vec3::new(0.2, 0.01, 0.2),
    ));
    for id in 0..90 {
        stage.set(
            id,
            at(
                &cube,
                (point(random) * 0.6).with_y((id * 2 / 3) as f32 * 0.03),
            ),
        );
    }
    for step in 0..12 {
        stage.exact_frame(View::Perspective {
            eye: (point(random) * 2.0).with_y(step as f32 * 0.18 - 0.176),
        });
        stage.exact_frame(View::Orthographic {
            direction: point(random),
        });
    }
}

#[test]
fn islands_that_overlap_too_much_to_order_in_time_become_one() {
    let mut stage = beams(30);
    stage.budget = Some(Duration::ZERO);
    let report = &stage.frame(ACROSS_THE_BEAMS).report;
    assert!(!report.is_exact() && report.islands == 1 && report.counts.fragments == 36 * 30 * 30);
}

#[test]
fn a_scaffold_becomes_exact_for_a_still_camera_and_stays_so_for_a_moving_one() {
    let mut stage = beams(14);
    stage.budget = Some(Duration::from_micros(100));
    for frame in 0.. {
        if stage.frame(ACROSS_THE_BEAMS).report.is_exact() {
            break;
        }
        assert!(frame < 6000, "the exact order never came");
        std::thread::sleep(Duration::from_millis(10));
    }
    // No frame has the time to split it, so only a kept BSP can follow the camera.
    for frame in 0.. {
        if stage.frame(orbit(frame)).report.is_exact() {
            break;
        }
        assert!(frame < 6000, "the BSP never came");
        std::thread::sleep(Duration::from_millis(10));
    }
    let view = View::Perspective {
        eye: Vec3::new(-1.0, 2.0, 1.5),
    };
    let draws = stage.frame(view);
    assert!(draws.report.is_exact() && stage.judge_by_rays(&draws, view).is_right());
}

#[test]
fn a_refusal_is_remembered_while_the_meshes_are_much_the_same() {
    let mut stage = Stage::default();
    let thicket = shape(&soup(&mut Rng::with_seed(1), 4000, 10.0));
    stage.set(0, at(&thicket, Vec3::ZERO));
    stage.set(1, at(&shape(&level_quad()), Vec3::ZERO));
    stage.strategy = Strategy::FewestCuts;
    assert!(stage.frame(orbit(0)).report.refusal.is_some());
    let while_trying = stage.scene.memory_bytes();

    stage.budget = Some(Duration::from_secs(60));
    for step in 1..12 {
        stage.set(
            0,
            mesh(
                &thicket,
                Affine3A::from_quat(Quat::from_rotation_x(0.1 * step as f32)),
            ),
        );
        let refusal = &stage.frame(orbit(0)).report.refusal;
        assert!(
            matches!(
                refusal,
                Some(Error::LimitExceeded {
                    limit: Limit::Contacts,
                    ..
                })
            ),
            "{refusal:?}"
        );
    }
    assert!(
        10 * stage.scene.memory_bytes() < while_trying,
        "no sweep was tried"
    );

    stage.set(
        0,
        at(&shape(&soup(&mut Rng::with_seed(1), 40, 1.0)), Vec3::ZERO),
    );
    assert!(stage.exact_frame(orbit(0)).report.refusal.is_none());
}

#[test]
fn a_cached_view_has_no_refusal_of_another() {
    let mut stage = dense_stack();
    let reports = [Vec3::NEG_Z, Vec3::new(-0.5, -0.5, -1.0), Vec3::NEG_Z]
        .map(|direction| stage.frame(View::Orthographic { direction }).report.clone());
    assert_eq!(
        reports.each_ref().map(|report| report.refusal.is_some()),
        [false, true, false]
    );
    assert_eq!(reports[2].cache_hits, 1);
}

#[test]
fn the_members_of_a_failed_bsp_get_structures_of_their_own() {
    let mut stage = crossing_stage(2, 16);
    stage.frame(orbit(0));
    sabotage_jobs(true);
    assert!(matches!(
        stage.exact_frame(orbit(1)).report.refusal,
        Some(Error::Panicked { .. })
    ));
    sabotage_jobs(false);

    // A sweep would not cut this, and its own BSP does.
    let small = transformed(&torus_knot(192), Affine3A::from_scale(Vec3::splat(0.02)));
    stage.set(
        9,
        at(
            &shape(&small),
            stage.meshes[&0].transform.translation.into(),
        ),
    );
    let draws = stage.exact_frame(orbit(2));
    // If it kept still, a BSP of all three would be tried.
    let mut moved = stage.meshes[&9].clone();
    moved.transform.translation.x += 0.001;
    stage.set(9, moved);
    assert_eq!(cuts_of(&draws, 9), cuts_of(&stage.exact_frame(orbit(3)), 9));
    assert_ne!(cuts_of(&draws, 9), Default::default());
}

#[test]
fn what_has_left_the_view_stays_under_one_cap() {
    let bytes_after_walking_past = |cap: usize| {
        let mut stage = Stage::default();
        stage.scene.most_cached_bytes = cap;
        (0..50)
            .for_each(|id| stage.set(id, at(&shape(&torus_knot(600)), Vec3::X * 9.0 * id as f32)));
        for seen in 0..50 {
            stage.out_of_view = (0..50).filter(|&id| id != seen).collect();
            (0..2).for_each(|step| drop(stage.frame(orbit(2 * seen as usize + step))));
        }
        stage.out_of_view.push(49);
        (0..10).for_each(|_| drop(stage.frame(orbit(0))));
        stage.scene.memory_bytes()
    };
    let [empty, capped, uncapped] = [0, 500_000, usize::MAX].map(bytes_after_walking_past);
    assert!(
        empty < capped && capped <= empty + 500_000 && 3 * capped < uncapped,
        "{empty}, {capped}, {uncapped}"
    );
}

#[test]
fn a_late_sort_of_several_batches_takes_few_draws() {
    let mut stage = crossing_stage(6, 100);
    stage.budget = Some(Duration::ZERO);
    let draws = stage.frame(orbit(0));
    let runs: usize = draws.ranges.iter().map(|range| range.runs().len()).sum();
    assert!(
        !draws.report.is_exact() && (500..3000).contains(&runs),
        "{runs}"
    );
    stage.assert_truthful(&draws, orbit(0));
}

#[test]
fn memory_follows_the_triangles_of_a_large_still_mesh_with_a_small_mover() {
    use_ticking_clock(Duration::from_micros(1));
    let [small, large] = [10_000, 40_000].map(|triangles| {
        let (mut stage, ball) = (Stage::default(), shape(&sphere(Vec3::ZERO, 0.2, 8, 5)));
        stage.budget = Some(Duration::from_millis(1));
        stage.set(0, at(&shape(&torus_knot(triangles)), Vec3::ZERO));
        let (mut exact_frames, mut frames) = (0, 0..6000);
        while exact_frames < 12 {
            let frame = frames.next().expect("the exact order comes");
            stage.set(1, at(&ball, Vec3::X * (frame as f32 * 0.1).sin()));
            exact_frames += usize::from(stage.frame(orbit(frame)).report.is_exact());
            std::thread::sleep(Duration::from_millis(10));
        }
        stage.scene.memory_bytes()
    });
    assert!(large < 4 * small, "{small}, {large}");
}
