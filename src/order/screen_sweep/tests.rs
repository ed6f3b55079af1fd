//! What no order shows. `scene/tests/screen.rs` judges the orders.

#![allow(deprecated, reason = "glam 0.32 lacks the new projections")]

use std::{sync::Arc, time::Duration};

use fastrand::Rng;
use glam::{DAffine3, DVec3, Mat4, UVec2, Vec3};

use super::{Outcome, Painted, ScreenInput, ScreenSweep, Thresholds};
use crate::{
    Error, Limit,
    geometry::{Eye, Part, Shape, Viewport},
    scenes::*,
    work::{Budget, Deadline, Parallelism, block_on, use_ticking_clock},
};

fn part(triangles: &[[Vec3; 3]], place: DVec3) -> Part {
    let shape = Arc::new(Shape::unindexed(triangles).unwrap());
    Part::new(shape, DAffine3::from_translation(place), 0.0)
}

/// From 6 along z.
fn run(
    sweep: &mut ScreenSweep,
    parts: &[Part],
    presorted: &[u32],
    budget: &Budget,
) -> Result<Option<Outcome>, Error> {
    let eye = Vec3::Z * 6.0;
    let lens = Mat4::perspective_infinite_reverse_rh(0.8, 1.0, 0.1) * Mat4::from_translation(-eye);
    let input = ScreenInput {
        parts,
        viewport: &Viewport::new(lens, UVec2::splat(1000), Eye::new(eye.as_dvec3(), 1.0)?)?,
        presorted,
        convex_parts: &[],
        thresholds: Thresholds::EXACT,
    };
    let outcome = block_on(sweep.run(&input, budget))?;
    if outcome.is_some() {
        block_on(sweep.weld(parts, budget));
    }
    Ok(outcome)
}

fn unlimited() -> Budget {
    Budget::unlimited(Parallelism::Serial)
}

#[test]
fn a_presorted_part_is_opened_only_while_something_reaches_into_it() {
    let ball = sphere(Vec3::ZERO, 0.3, 24, 12);
    let pane = [[(-2.0, -2.0), (2.0, -2.0), (0.0, 2.0)].map(|(x, y)| Vec3::new(x, y, 0.4 * x))];
    let places = [0.7, 0.1, -0.7].map(|z| {
        let (sweep, parts) = (
            &mut ScreenSweep::default(),
            [part(&ball, DVec3::Z * z), part(&pane, DVec3::ZERO)],
        );
        run(sweep, &parts, &[0], &unlimited()).unwrap();
        sweep
            .order()
            .position(|step| matches!(step, Painted::Part(0)))
    });
    assert_eq!(places, [Some(1), None, Some(0)]);
}

#[test]
fn the_order_is_the_same_with_and_without_threads_and_a_second_run_takes_no_more_memory() {
    let parts = [part(
        &crossing_spheres(&mut Rng::with_seed(1), 12, 24, 14),
        DVec3::ZERO,
    )];
    let sweep = &mut ScreenSweep::default();
    let [serial, parallel] = [Parallelism::Serial, Parallelism::CurrentPool].map(|parallelism| {
        let outcome = run(sweep, &parts, &[], &Budget::unlimited(parallelism)).unwrap();
        assert!(outcome.is_some_and(|outcome| outcome.counts.cuts > 100));
        (sweep.walk.order.clone(), sweep.memory_bytes())
    });
    assert!(serial == parallel);
}

#[test]
fn a_heap_of_copies_is_given_up_early_with_or_without_a_budget() {
    let (parts, sweep) = (
        [part(&vec![Vec3::AXES; 60_000], DVec3::ZERO)],
        &mut ScreenSweep::default(),
    );
    use_ticking_clock(Duration::from_secs(1));
    let deadline = Deadline::after(Some(Duration::from_secs(3)));
    let budget = Budget::until(Parallelism::Serial, deadline, Duration::ZERO);
    assert!(matches!(run(sweep, &parts, &[], &budget), Ok(None)));
    let outcome = run(sweep, &parts, &[], &unlimited());
    assert!(matches!(
        outcome,
        Err(Error::LimitExceeded {
            limit: Limit::Contacts,
            ..
        })
    ));
    assert!(sweep.memory_bytes() < 100 << 20, "{}", sweep.memory_bytes());
}
