//! Frames that run out of time. None of these depends on the machine's speed.

use std::{
    sync::{Arc, Barrier},
    time::Duration,
};

use fastrand::Rng;
use glam::{Affine3A, Vec3};

use super::stage::{Stage, at, crossing_stage, cuts_of, mesh, orbit, shape, until_exact};
use crate::{View, scene::forgo_threads, scenes::*, work::use_ticking_clock};

const FROM_ABOVE: View = View::Orthographic {
    direction: Vec3::NEG_Z,
};

fn sprites(random: &mut Rng, count: usize, side: impl Fn(usize) -> f32) -> Triangles {
    let sprite = |index: usize| {
        let centre = point(random);
        quad(
            [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y]
                .map(|corner| centre + corner * side(index)),
        )
    };
    (0..count).flat_map(sprite).collect()
}

#[test]
fn past_the_budget_everything_is_drawn_and_the_exact_order_follows() {
    let mut stage = crossing_stage(8, 16);
    stage.budget = Some(Duration::ZERO);
    let first = stage.frame(orbit(0));
    assert!(!first.report.is_exact() && first.report.exact_share() == 0.0);
    for step in [0, 9, 20] {
        until_exact(&mut stage, |_, _| orbit(step));
    }
}

#[test]
fn quads_that_open_in_a_late_frame_are_drawn() {
    let mut stage = Stage::default();
    let pool = |side: fn(usize) -> f32| shape(&sprites(&mut Rng::with_seed(1), 200, side));
    stage.set(0, at(&pool(|index| (index % 2) as f32 * 0.01), Vec3::ZERO));
    stage.exact_frame(FROM_ABOVE);
    stage.budget = Some(Duration::ZERO);
    stage.set(0, at(&pool(|_| 0.01), Vec3::ZERO));
    let draws = stage.frame(FROM_ABOVE);
    assert!(!draws.report.is_exact());
    stage.assert_truthful(&draws, FROM_ABOVE);
}

#[test]
fn a_rewritten_particle_mesh_is_sorted_afresh_in_a_late_frame() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    for frame in 0..4 {
        stage.set(0, at(&shape(&sprites(random, 300, |_| 0.2)), Vec3::ZERO));
        let draws = stage.frame(FROM_ABOVE);
        assert_eq!(draws.report.is_exact(), frame == 0);
        assert!(stage.judge(&draws, FROM_ABOVE).is_right());
        stage.budget = Some(Duration::ZERO);
    }
}

#[test]
fn a_mesh_that_joins_a_static_island_in_a_late_frame_is_drawn() {
    let mut stage = crossing_stage(8, 12);
    (0..4).for_each(|step| drop(stage.frame(orbit(step))));
    let still = cuts_of(&stage.frame(orbit(4)), 1);
    stage.budget = Some(Duration::ZERO);
    stage.set(20, at(&shape(&torus_knot(60)), Vec3::ZERO));
    stage.out_of_view = vec![2];
    let draws = stage.frame(orbit(4));
    assert!(!draws.report.is_exact() && cuts_of(&draws, 1) == still);
    stage.assert_truthful(&draws, orbit(4));
}

#[test]
fn the_largest_island_on_screen_is_ordered_first() {
    use_ticking_clock(Duration::from_millis(1));
    let tangle = shape(&cyclic_triangles());
    let mut only_the_nearest = 0;
    for budget in 0..60 {
        let mut stage = Stage::default();
        stage.budget = Some(Duration::from_millis(budget));
        for (id, z) in [(0, -40.0), (1, 0.0), (2, -20.0)] {
            stage.set(id, at(&tangle, Vec3::Z * z));
        }
        let draws = stage.frame(View::Perspective { eye: Vec3::Z * 6.0 });
        let is_cut = [1, 2, 0].map(|id| cuts_of(&draws, id) != Default::default());
        assert!(
            is_cut.is_sorted_by(|near, far| near >= far),
            "{budget}: {is_cut:?}"
        );
        only_the_nearest += usize::from(is_cut == [true, false, false]);
    }
    assert!(only_the_nearest > 0);
}

#[test]
fn a_crowd_that_is_too_small_to_see_is_sorted_while_it_moves_and_exact_at_rest() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    stage.budget = Some(Duration::from_secs(1000));
    // Regrouping may swap fragments whose overlap is as thin as rounding, as many of these are.
    stage.batches = (0..=20).map(|id| (id, 0)).collect();
    let ember = shape(&soup(random, 40, 1.0));
    let mut place = |stage: &mut Stage, scale: f32| {
        stage.set(20, at(&shape(&cyclic_triangles()), Vec3::ZERO));
        for id in 0..4 {
            let (scale, turn) = (Vec3::splat(scale), rotation(random));
            stage.set(
                id,
                mesh(
                    &ember,
                    Affine3A::from_scale_rotation_translation(scale, turn, Vec3::ZERO),
                ),
            );
        }
    };
    let view = stage.look(Vec3::Z * 6.0, Vec3::ZERO);
    place(&mut stage, 0.01);
    let draws = stage.frame(view);
    let report = &draws.report;
    assert_eq!((report.too_small, report.inexact), (160, 160));
    assert!(
        (1..10).contains(&report.counts.cuts),
        "the cycle is still cut"
    );
    stage.assert_truthful(&draws, view);
    assert_eq!(until_exact(&mut stage, |_, _| view).report.too_small, 0);

    place(&mut stage, 0.5);
    assert_eq!(stage.exact_frame(view).report.too_small, 0);
}

#[test]
fn still_meshes_become_exact_for_a_moving_camera_while_a_neighbour_keeps_changing() {
    use_ticking_clock(Duration::from_micros(1));
    let (mut stage, random) = (crossing_stage(8, 30), &mut Rng::with_seed(1));
    // Too short to set up a sweep of them all, and enough for one mover.
    stage.budget = Some(Duration::from_micros(500));
    until_exact(&mut stage, |stage, frame| {
        stage.set(20, at(&shape(&soup(random, 2, 0.1)), Vec3::ZERO));
        orbit(frame)
    });
}

#[test]
fn a_frame_does_not_wait_for_the_global_pool() {
    let everyone = rayon::current_num_threads() + 1;
    let (held, released) = (
        Arc::new(Barrier::new(everyone)),
        Arc::new(Barrier::new(everyone)),
    );
    let barriers = [Arc::clone(&held), Arc::clone(&released)];
    rayon::spawn_broadcast(move |_| barriers.iter().for_each(|barrier| _ = barrier.wait()));
    held.wait();
    let (done, result) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut stage = crossing_stage(12, 20);
        let cube = shape(&cuboid(Vec3::ZERO, Vec3::splat(0.5)));
        (0..1000)
            .for_each(|id| stage.set(100 + id, at(&cube, Vec3::new(3.0 + id as f32, 0.0, 0.0))));
        done.send((0..4).all(|step| stage.frame(orbit(step)).report.is_exact()))
    });
    let outcome = result.recv_timeout(Duration::from_secs(120));
    released.wait();
    assert_eq!(outcome, Ok(true));
}

#[test]
fn without_threads_a_bsp_is_made_slice_by_slice() {
    let mut threaded = crossing_stage(8, 24);
    threaded.frame(orbit(0));
    let counts = threaded.frame(orbit(1)).report.counts;

    forgo_threads();
    use_ticking_clock(Duration::from_micros(100));
    let mut stage = crossing_stage(8, 24);
    stage.budget = Some(Duration::from_micros(600));
    let mut frames = 0;
    let draws = until_exact(&mut stage, |_, frame| {
        frames = frame;
        orbit(frame)
    });
    assert_eq!(draws.report.counts, counts);
    assert!(frames > 30, "{frames} frames");
}

#[test]
fn without_threads_a_large_convex_mesh_is_recognised_slice_by_slice() {
    forgo_threads();
    let mut stage = crossing_stage(1, 64);
    stage.budget = Some(Duration::ZERO);
    let mut frames = 0;
    let draws = until_exact(&mut stage, |_, frame| {
        frames = frame;
        orbit(frame)
    });
    assert_eq!(draws.report.counts.cuts, 0);
    assert!(frames > 10, "{frames} frames");
}
