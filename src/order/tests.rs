//! Work stops when its budget is spent. The clock here ticks only when it is read, so a deadline
//! falls on a chosen check of the budget, on every machine.

use std::{sync::Arc, time::Duration};

use fastrand::Rng;
use glam::{Affine3A, DVec3, Vec3};

use super::{Bsp, Disjoint, Sweep, SweepInput, ViewOrder};
use crate::{
    cutting::{FALLBACK, Variant},
    geometry::{Eye, Part, Shape, Triangle, faces_of},
    oracle::{Oracle, Rays, Surface, Verdict},
    scenes::{self, Triangles},
    work::{Budget, Deadline, Job, Parallelism, Queue, block_on, use_ticking_clock},
};

const EYE: Eye = Eye {
    point: DVec3::new(1.5, 1.1, 1.9),
    weight: 1.0,
};

fn parts_of(triangles: &Triangles) -> [Part; 1] {
    [Part::unplaced(Arc::new(
        Shape::unindexed(triangles).unwrap(),
    ))]
}

/// A budget that is spent at its check with this number.
fn spent_at_check(check: u64) -> Budget {
    use_ticking_clock(Duration::from_secs(1));
    let deadline = Deadline::after(Some(Duration::from_secs(check)));
    Budget::until(Parallelism::Serial, deadline, Duration::ZERO)
}

/// How often some work checks a budget that is never spent.
fn count_checks(work: impl FnOnce(&Budget)) -> u64 {
    const PLENTY: u64 = 1 << 30;
    let budget = spent_at_check(PLENTY);
    work(&budget);
    PLENTY - budget.deadline().time_left().unwrap().as_secs()
}

fn sweep(triangles: &Triangles, budget: &Budget) -> Option<ViewOrder> {
    let parts = parts_of(triangles);
    let input = SweepInput::new(&parts, EYE, FALLBACK);
    Some(block_on(Sweep::default().run(&input, budget)).unwrap()?.0)
}

fn judge(triangles: &Triangles, order: &ViewOrder) -> Verdict {
    let surface = |corners: &[Vec3; 3]| Surface {
        corners: corners.map(|corner| corner.as_dvec3()),
        depth_bias: 0.0,
    };
    let surfaces: Vec<Surface> = triangles.iter().map(surface).collect();
    let paint = |&step: &u32| {
        let Triangle { face, corners } = match step.checked_sub(order.first_fragment) {
            Some(fragment) => order.fragments.triangles[fragment as usize],
            None => Triangle::whole(step),
        };
        (
            face as usize,
            corners.map(|corner| order.fragments.barycentric(corner)),
        )
    };
    let painted: Vec<_> = order.sequence.iter().map(paint).collect();
    Oracle::new(&surfaces, &painted).judge(Rays::From(EYE.point), 400, &mut Rng::with_seed(1))
}

/// Tumbled cubes, half sunk in one quad.
fn lake() -> Triangles {
    let random = &mut Rng::with_seed(1);
    let cube = scenes::cuboid(Vec3::splat(-0.02), Vec3::splat(0.02));
    let mut triangles = scenes::sheet(1, 1, |x, z| {
        Vec3::new(x as f32 - 0.5, 0.0, z as f32 - 0.5) * 1.5
    });
    for _ in 0..200 {
        let centre = scenes::point(random) * Vec3::new(0.69, 0.016, 0.69);
        let pose = Affine3A::from_rotation_translation(scenes::rotation(random), centre);
        triangles.extend(scenes::transformed(&cube, pose));
    }
    triangles
}

/// 3k² long boxes that touch nowhere, and overlap in cycles from every side.
fn beams(k: usize) -> Triangles {
    let beam = |index: usize| {
        let [along, first, second] = [0, 1, 2].map(|next| Vec3::AXES[(index + next) % 3]);
        let (i, j, k) = ((index / 3 % k) as f32, (index / 3 / k) as f32, k as f32);
        let centre = ((i + 0.25) / k - 0.5) * first + ((j + 0.75) / k - 0.5) * second;
        let half = 0.5 * along + (first + second) * 0.1 / k;
        scenes::cuboid(centre - half, centre + half)
    };
    (0..3 * k * k).flat_map(beam).collect()
}

#[test]
fn the_papers_strategies_stop_at_any_check_without_a_result_or_an_error() {
    let random = &mut Rng::with_seed(1);
    let faces = faces_of(&parts_of(
        &[scenes::weave(random, 8), scenes::soup(random, 30, 0.6)].concat(),
    ));
    let inside = Eye {
        point: DVec3::splat(0.1),
        weight: 1.0,
    };
    for (variant, eye) in [
        (Variant::Plain, EYE),
        (Variant::Sensitive, EYE),
        (Variant::Plain, inside),
    ] {
        let order = |budget: &Budget| {
            let disjoint = Disjoint::new(faces.clone(), budget).unwrap()?;
            variant.order(&disjoint, eye, budget).unwrap()
        };
        let checks = count_checks(|budget| assert!(order(budget).is_some()));
        assert!(checks > 500, "{checks}");
        for check in (0..checks - 1).step_by(checks as usize / 100) {
            assert!(
                order(&spent_at_check(check)).is_none(),
                "{check} of {checks}"
            );
        }
    }
}

#[test]
fn a_bsp_build_stops_at_any_check() {
    let faces = faces_of(&parts_of(&scenes::torus_knot(3000)));
    let build = |budget: &Budget| block_on(Bsp::build(&faces, 0, budget));
    let checks = count_checks(|budget| assert!(build(budget).is_some()));
    assert!(
        checks > 50,
        "it checks every few dozen nodes, not {checks} times"
    );
    for check in 0..checks - 1 {
        assert!(
            build(&spent_at_check(check)).is_none(),
            "{check} of {checks}"
        );
    }
}

#[test]
fn a_bsp_is_the_same_with_and_without_threads_and_its_job_reports_its_pieces() {
    let faces = faces_of(&parts_of(&scenes::crossing_spheres(
        &mut Rng::with_seed(1),
        8,
        24,
        16,
    )));
    let (threaded, _) = block_on(Bsp::build(
        &faces,
        0,
        &Budget::unlimited(Parallelism::CurrentPool),
    ))
    .unwrap();
    let least = size_of_val(&faces[..])
        + (faces.len() + threaded.counts.cuts) * size_of::<crate::geometry::Piece>();
    let job = Job::start(Queue::Caller, async move |budget| {
        Bsp::build(&faces, 0, &budget).await
    });
    let mut peak = 0;
    while job.is_suspended() {
        job.advance(Deadline::now());
        peak = job.memory_bytes().max(peak);
    }
    let (sliced, _) = job.take().unwrap().unwrap().unwrap();
    assert_eq!(format!("{sliced:?}"), format!("{threaded:?}"));
    assert!((least..2 * least).contains(&peak), "{peak} for {least}");
}

#[test]
fn extra_cuts_let_a_bsp_of_quadratic_size_finish() {
    let faces = faces_of(&parts_of(&beams(14)));
    let budget = Budget::unlimited(Parallelism::Serial);
    assert!(block_on(Bsp::build(&faces, 0, &budget)).is_none());
    assert!(block_on(Bsp::build(&faces, usize::MAX, &budget)).is_some());
}

#[test]
fn a_late_sweep_does_little_work_between_checks() {
    // All intersect each other, so one task of the filter would find 160,000 pairs.
    let random = &mut Rng::with_seed(1);
    let blade = |_| {
        let (rotation, centre) = (scenes::rotation(random), scenes::point(random) * 0.05);
        [0.0, 2.1, 4.2_f32]
            .map(|angle| centre + rotation * Vec3::new(angle.cos(), angle.sin(), 0.0))
    };
    let parts = parts_of(&(0..2000).map(blade).collect());
    let input = SweepInput::new(&parts, EYE, FALLBACK);
    let bytes_at = |check: u64| {
        let mut sweep = Sweep::default();
        let order = block_on(sweep.run(&input, &spent_at_check(check))).unwrap();
        assert!(order.is_none());
        sweep.memory_bytes()
    };
    // Every pair that it finds is stored, so its memory measures its work.
    let bytes: Vec<usize> = (0..12).map(bytes_at).collect();
    assert!(bytes[11] > bytes[0]);
    assert!(
        bytes.windows(2).all(|pair| pair[1] < pair[0] + 700_000),
        "{bytes:?}"
    );
}

#[test]
fn a_sweep_stops_at_any_check_or_is_exact() {
    for triangles in [lake(), beams(4)] {
        let checks = count_checks(|budget| assert!(sweep(&triangles, budget).is_some()));
        assert!(sweep(&triangles, &spent_at_check(checks / 2)).is_none());
        for check in (0..checks * 5 / 4).step_by(checks as usize / 30 + 1) {
            let order = sweep(&triangles, &spent_at_check(check));
            assert!(
                order.is_none_or(|order| judge(&triangles, &order).is_right()),
                "at check {check}"
            );
        }
    }
}
