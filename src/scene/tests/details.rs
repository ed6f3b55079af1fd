//! Dense meshes do not take the exact order away from the large, simple ones around them.

use std::{sync::Arc, time::Duration};

use glam::{Affine3A, Vec3};

use super::stage::{Stage, at, cuts_of, mesh, shape, until_exact};
use crate::{
    scene::{Shape, SortedDraws, forgo_threads},
    scenes::*,
    work::use_ticking_clock,
};

const KNOT: u64 = 9;
const EYE: Vec3 = Vec3::new(0.5, 2.0, 4.0);

/// Two balls in a pond, within a budget that has no room for the knot that [`turn_knot`] adds.
fn pond() -> (Stage, Arc<Shape>) {
    forgo_threads();
    use_ticking_clock(Duration::from_micros(1));
    let mut stage = Stage::default();
    stage.budget = Some(Duration::from_micros(500));
    let corners = [(-1.0, 1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)];
    let water = quad(corners.map(|(x, z)| 3.0 * Vec3::new(x, 0.0, z)));
    stage.set(0, at(&shape(&water), Vec3::ZERO));
    let ball = shape(&sphere(Vec3::ZERO, 1.0, 12, 8));
    stage.set(1, at(&ball, Vec3::new(-0.7, 0.5, 0.0)));
    stage.set(2, at(&ball, Vec3::new(0.7, 0.4, 0.2)));
    (stage, shape(&torus_knot(12_000)))
}

/// It is small, and inside the first ball.
fn turn_knot(stage: &mut Stage, knot: &Arc<Shape>, frame: u8) -> Arc<SortedDraws> {
    let place = Affine3A::from_translation(Vec3::new(-0.9, 0.7, 0.0))
        * Affine3A::from_rotation_y(0.1 * f32::from(frame))
        * Affine3A::from_scale(Vec3::splat(0.05));
    stage.set(KNOT, mesh(knot, place));
    let view = stage.look(EYE, Vec3::ZERO);
    stage.frame(view)
}

#[test]
fn a_dense_mesh_leaves_the_waterline_exact_and_is_drawn_between_the_sides_of_its_ball() {
    let (mut stage, knot) = pond();
    let first = turn_knot(&mut stage, &knot, 0);
    assert!(first.report.islands == 1 && cuts_of(&first, 1) == Default::default());
    let draws = (1..8)
        .map(|frame| turn_knot(&mut stage, &knot, frame))
        .last()
        .unwrap();
    let (view, report) = (stage.look(EYE, Vec3::ZERO), &draws.report);
    stage.assert_truthful(&draws, view);
    assert_eq!(
        (report.islands, report.inexact),
        (2, knot.triangles().len())
    );

    let is_knot = |at: &usize| draws.ranges[*at].meshes[0].key == KNOT;
    let place = (0..draws.ranges.len()).find(is_knot).unwrap();
    assert!(0 < place && place + 1 < draws.ranges.len());
    let mut others = SortedDraws::clone(&draws);
    others.ranges.remove(place);
    stage.out_of_view = vec![KNOT];
    assert!(stage.judge(&others, view).is_right());
}

#[test]
fn details_join_the_others_again_at_rest_and_without_a_budget() {
    for budget in [None, Some(Duration::from_micros(500))] {
        let (mut stage, knot) = pond();
        let divided = (0..8)
            .map(|frame| turn_knot(&mut stage, &knot, frame))
            .last();
        assert_eq!(divided.unwrap().report.islands, 2);
        stage.budget = budget;
        let view = stage.look(EYE, Vec3::ZERO);
        assert_eq!(until_exact(&mut stage, |_, _| view).report.islands, 1);
    }
}

#[test]
fn meshes_that_are_all_alike_stay_together() {
    let (mut stage, _) = pond();
    let knot = shape(&torus_knot(3000));
    stage.remove(2);
    for frame in 0..8 {
        let turn = Affine3A::from_rotation_x(0.1 * frame as f32);
        stage.set(0, mesh(&knot, turn));
        stage.set(1, mesh(&knot, turn.inverse()));
        let view = stage.look(EYE, Vec3::ZERO);
        assert_eq!(stage.frame(view).report.islands, 1);
    }
}
