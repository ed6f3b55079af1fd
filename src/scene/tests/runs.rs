//! Orders are regrouped so that they seldom go from one batch to another.

use std::time::Duration;

use glam::{Affine3A, Quat, Vec3};

use super::stage::{Stage, at, crossing_stage, mesh, orbit, shape};
use crate::{
    View,
    scene::SortedDraws,
    scenes::{point, sphere},
    work::use_ticking_clock,
};

/// How many draws it takes if meshes whose ids leave one remainder by `batches` share theirs.
fn draws(sorted: &SortedDraws, batches: u64) -> usize {
    let runs = sorted.ranges.iter().flat_map(|range| {
        let runs = range.runs();
        runs.map(|run| range.meshes[run.member as usize].key % batches)
    });
    runs.collect::<Vec<_>>().chunk_by(|a, b| a == b).count()
}

#[test]
fn runs_follow_the_batches_even_when_only_those_change() {
    let mut stage = crossing_stage(8, 16);
    let mut draws_in = |batches: u64, first_name: u32| {
        stage.batches = (0..8)
            .map(|id| (id, first_name + (id % batches) as u32))
            .collect();
        let sorted = stage.exact_frame(orbit(0));
        (draws(&sorted, 2), sorted.stamp)
    };
    let [(as_ordered, _), (by_mesh, _), (by_batch, stamp)] = [1, 8, 2].map(|n| draws_in(n, 0));
    assert!(
        2 * by_batch < by_mesh && 2 * by_mesh < as_ordered,
        "{by_batch}, {by_mesh}, {as_ordered}"
    );
    assert_eq!(draws_in(2, 100).1, stamp, "new names need no new order");
}

#[test]
fn with_time_only_true_overlaps_break_a_run() {
    let (mut stage, ball) = (Stage::default(), shape(&sphere(Vec3::ZERO, 1.0, 24, 12)));
    for id in 0..3 {
        let turn = Quat::from_axis_angle(Vec3::new(0.6, 0.0, 0.8), id as f32);
        stage.set(id, mesh(&ball, Affine3A::from_quat(turn)));
    }
    let exactly = (0..3)
        .map(|step| draws(&stage.exact_frame(orbit(step)), 3))
        .last();
    // Time for the tiles alone.
    use_ticking_clock(Duration::ZERO);
    stage.budget = Some(Duration::from_micros(1500));
    let by_tiles = draws(&stage.exact_frame(orbit(3)), 3);
    assert!(3 * exactly.unwrap() < by_tiles, "{exactly:?}, {by_tiles}");
}

#[test]
fn separate_meshes_of_one_batch_are_brought_together() {
    let (mut stage, ball) = (Stage::default(), shape(&sphere(Vec3::ZERO, 0.08, 4, 2)));
    let random = &mut fastrand::Rng::with_seed(1);
    for id in 0..400 {
        let cell = Vec3::from([id % 8, id / 8 % 8, id / 64].map(|step| step as f32 - 3.5));
        stage.set(id, at(&ball, 0.5 * cell + 0.15 * point(random)));
        stage.batches.insert(id, id as u32 % 3);
    }
    for view in [orbit(0), View::Perspective { eye: Vec3::ZERO }] {
        let draws = draws(&stage.exact_frame(view), 3);
        assert!(draws < 80, "{draws}");
    }
}

#[test]
fn one_batch_is_streamed_just_as_it_would_be_listed() {
    let (mut stage, mover) = (crossing_stage(8, 36), shape(&sphere(Vec3::ZERO, 0.3, 6, 4)));
    stage.batches = (0..9).map(|id| (id, 0)).collect();
    let offsets: Vec<u32> = (0..9).map(|member| member << 20).collect();
    for step in 0..12 {
        if step >= 10 {
            stage.set(8, at(&mover, Vec3::X * 0.01 * step as f32));
        }
        let sorted = stage.frame(orbit(step));
        if step < 9 {
            continue;
        }
        let (order, mut streamed, mut listed) = (&sorted.ranges[0].order, vec![], vec![]);
        order.stream(&offsets, &mut |piece| streamed.extend_from_slice(piece));
        let runs = order.run_count();
        assert!(
            order.memory_bytes() < 4 * order.index_count(),
            "it was listed"
        );
        (order.index_list()).stream(&offsets, &mut |piece| listed.extend_from_slice(piece));
        assert!(streamed == listed && runs == order.index_list().runs.len());
    }
    stage.exact_frame(orbit(12));
}

#[test]
fn the_memory_of_regrouping_is_freed_once_all_meshes_share_a_batch() {
    let mut stage = crossing_stage(8, 24);
    let mut bytes_after = |steps: std::ops::Range<usize>| {
        steps.for_each(|step| drop(stage.frame(orbit(step))));
        stage.batches = (0..8).map(|id| (id, 0)).collect();
        stage.scene.memory_bytes()
    };
    let [_, soon, later] = [0..4, 4..8, 8..20].map(&mut bytes_after);
    assert!(later + 50_000 < soon, "{soon}, {later}");
}
