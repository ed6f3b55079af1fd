//! Splitting keeps the whole promise. `DEPTH_CUT_SEEDS=100..5000` turns the first test into a fuzzer.

use std::{sync::Arc, time::Duration};

use fastrand::Rng;
use glam::{DVec3, Vec3};

use super::{SplitInput, Splitting};
use crate::{
    Counts, Error, Limit, View,
    geometry::{Eye, Fragments, Part, Shape},
    oracle::{Oracle, Painted, Rays, Surface},
    order::{self, CROWDED_FOR_SCREEN_SWEEP, CROWDED_FOR_SWEEP},
    scenes::*,
    trials::KINDS,
    work::{Budget, Deadline, Job, Parallelism, Queue, block_on, use_ticking_clock},
};

const EYE: Eye = Eye {
    point: DVec3::new(1.5, 1.1, 1.9),
    weight: 1.0,
};

fn parts_of(triangles: &[[Vec3; 3]]) -> [Part; 1] {
    [Part::unplaced(Arc::new(
        Shape::unindexed(triangles).unwrap(),
    ))]
}

fn painted(fragments: &Fragments) -> Vec<Painted> {
    let triangles = fragments.triangles.iter();
    triangles
        .map(|own| {
            (
                own.face as usize,
                own.corners.map(|corner| fragments.barycentric(corner)),
            )
        })
        .collect()
}

fn split(input: &SplitInput, budget: &Budget) -> Result<Option<(Fragments, Counts)>, Error> {
    block_on(Splitting::default().run(input, budget))
}

/// Enough for both threads.
fn rods() -> [Part; 1] {
    parts_of(&crossing_rods(&mut Rng::with_seed(1), 90))
}

#[test]
fn no_ray_through_a_split_scene_is_misordered_lost_or_doubled() {
    let (mut splitting, budget) = (Splitting::default(), Budget::unlimited(Parallelism::Serial));
    for trial in KINDS.into_iter().flat_map(|kind| kind.trials()) {
        let parts = parts_of(&trial.triangles);
        let surface = |corners: &[Vec3; 3]| Surface {
            corners: corners.map(|corner| corner.as_dvec3()),
            depth_bias: 0.0,
        };
        let surfaces: Vec<Surface> = trial.triangles.iter().map(surface).collect();
        for &view in &trial.views {
            let input = SplitInput::new(&parts, view.try_into().unwrap());
            let (fragments, _) = block_on(splitting.run(&input, &budget)).unwrap().unwrap();
            let rays = match view {
                View::Perspective { eye } => Rays::From(eye.as_dvec3()),
                View::Orthographic { direction } => Rays::Along(direction.as_dvec3()),
            };
            let painted = painted(&fragments);
            let oracle = Oracle::new(&surfaces, &painted).with_thick_planes();
            let verdict =
                oracle.judge(rays, 200, &mut Rng::with_seed(7)) + oracle.judge_every_overlap(rays);
            assert!(verdict.is_right(), "{}, {view:?}: {verdict:?}", trial.name);
        }
    }
}

#[test]
fn splitting_is_the_same_on_threads_and_in_slices_of_time() {
    let parts = rods();
    let on_threads = split(
        &SplitInput::new(&parts, EYE),
        &Budget::unlimited(Parallelism::CurrentPool),
    );
    let job = Job::start(Queue::Caller, async move |budget| {
        Splitting::default()
            .run(&SplitInput::new(&parts, EYE), &budget)
            .await
    });
    let mut slices = 0;
    while job.is_suspended() {
        job.advance(Deadline::now());
        slices += 1;
    }
    let [on_threads, in_slices] =
        [on_threads, job.take().unwrap().unwrap()].map(|own| painted(&own.unwrap().unwrap().0));
    assert!(on_threads == in_slices);
    assert!(
        in_slices.len() / slices < 1000,
        "{} fragments in {slices} slices",
        in_slices.len()
    );
}

#[test]
fn splitting_that_runs_out_of_time_gives_nothing_and_leaves_its_memory_usable() {
    use_ticking_clock(Duration::from_secs(1));
    let (parts, mut splitting) = (rods(), Splitting::default());
    let input = SplitInput::new(&parts, EYE);
    let (whole, _) = split(&input, &Budget::unlimited(Parallelism::Serial))
        .unwrap()
        .unwrap();
    let mut run = |checks: u64| {
        let deadline = Deadline::after(Some(Duration::from_secs(checks)));
        let budget = Budget::until(Parallelism::Serial, deadline, Duration::ZERO);
        Some((checks, block_on(splitting.run(&input, &budget)).unwrap()?.0))
    };
    let (checks, first) = (0..).step_by(3).find_map(&mut run).unwrap();
    assert!(checks > 20, "it checks its budget only {checks} times");
    assert!(painted(&first) == painted(&whole));
}

#[test]
fn splitting_names_the_limit_that_it_passes() {
    let parts = rods();
    let input = SplitInput {
        most_cuts: 500,
        ..SplitInput::new(&parts, EYE)
    };
    let error = split(&input, &Budget::unlimited(Parallelism::CurrentPool)).err();
    assert!(
        matches!(
            error,
            Some(Error::LimitExceeded {
                limit: Limit::Pieces,
                ..
            })
        ),
        "{error:?}"
    );
}

/// The verdict must be the same beside either sweep.
fn suits_splitting(parts: &[Part], eye: &Eye) -> bool {
    let [verdict, other] = [CROWDED_FOR_SWEEP, CROWDED_FOR_SCREEN_SWEEP]
        .map(|crowded_from| order::suits_splitting(parts, eye, crowded_from));
    assert_eq!(verdict, other);
    verdict
}

#[test]
fn only_what_crosses_much_suits_splitting() {
    let random = &mut Rng::with_seed(1);
    assert!(suits_splitting(&rods(), &EYE));
    assert!(suits_splitting(&parts_of(&soup(random, 400, 1.0)), &EYE));
    assert!(!suits_splitting(&parts_of(&torus_knot(4000)), &EYE));
    assert!(!suits_splitting(
        &parts_of(&crossing_spheres(random, 4, 32, 18)),
        &EYE
    ));
}

#[test]
fn many_things_that_cross_one_sheet_suit_splitting() {
    let upright = |at: u16| {
        let foot = Vec3::new(
            f32::from(at % 200) - 100.0,
            -0.3,
            f32::from(at / 200) - 100.0,
        );
        [
            foot,
            foot + Vec3::new(0.4, 0.7, 0.0),
            foot + Vec3::new(0.0, 0.8, 0.4),
        ]
    };
    let things = parts_of(&(0..40_000).map(upright).collect::<Vec<_>>())[0].clone();
    let suits = |height: f32| {
        let sheet = [Vec3::NEG_Z, Vec3::NEG_X + Vec3::Z, Vec3::X + Vec3::Z]
            .map(|own| (300.0 * own).with_y(height));
        suits_splitting(&[things.clone(), parts_of(&[sheet])[0].clone()], &EYE)
    };
    assert!(suits(0.0) && !suits(1.0));
}
