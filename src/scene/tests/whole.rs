//! Meshes that may not be cut.

use std::time::Duration;

use glam::Vec3;

use super::stage::{Stage, at, crossing_stage, orbit, shape};
use crate::{
    Cause, Strategy,
    scene::{CutPolicy, SceneMesh, SortedDraws},
    scenes::{crossing_rods, sphere, torus_knot},
};

fn with(cut_policy: CutPolicy, mesh: &SceneMesh) -> SceneMesh {
    SceneMesh {
        cut_policy,
        ..mesh.clone()
    }
}

/// Each triangle of such a mesh is drawn once, as it is.
#[track_caller]
fn assert_whole(stage: &Stage, draws: &SortedDraws) {
    for (&id, mesh) in stage
        .meshes
        .iter()
        .filter(|(_, own)| own.cut_policy != CutPolicy::Allowed)
    {
        let mut drawn = Vec::new();
        for range in &draws.ranges {
            for run in range
                .runs()
                .filter(|run| range.meshes[run.member as usize].key == id)
            {
                assert!(range.order.cuts[run.member as usize].vertices.is_empty());
                drawn.extend_from_slice(range.order.index_list().triangles(&run));
            }
        }
        drawn.sort_unstable();
        assert_eq!(drawn, mesh.shape.triangles(), "mesh {id}");
    }
}

#[test]
fn no_method_cuts_what_must_stay_whole_and_the_report_is_true() {
    let kinds = [
        CutPolicy::Allowed,
        CutPolicy::KeepWhole,
        CutPolicy::Unseen,
        CutPolicy::SortOnly,
    ];
    for seed in 0..24 {
        let (mut stage, mut random) = (crossing_stage(3, 8), fastrand::Rng::with_seed(seed));
        stage.strategy = Strategy::ALL[[0, 0, 1, 2][seed as usize % 4]];
        if seed % 3 == 0 {
            stage.set(3, at(&shape(&crossing_rods(&mut random, 6)), Vec3::ZERO));
        }
        for (id, mesh) in stage.meshes.clone() {
            stage.set(id, with(kinds[random.usize(..4)], &mesh));
        }
        for step in 0..8 {
            stage.budget = random
                .bool()
                .then(|| Duration::from_micros(random.u64(..600)));
            if step > 4 {
                let mut mover = stage.meshes[&1].clone();
                mover.transform.translation.x += 0.01;
                stage.set(1, mover);
            }
            let draws = stage.frame(orbit(step));
            assert_whole(&stage, &draws);
            stage.assert_truthful(&draws, orbit(step));
            let is_known = stage
                .meshes
                .values()
                .all(|own| own.never_exact_triangles() == 0);
            assert!(is_known || !draws.report.is_exact(), "seed {seed}");
        }
    }
}

#[test]
fn a_ball_that_stays_whole_is_exact_among_those_that_are_cut_against_it() {
    let mut stage = Stage::default();
    let ball = at(&shape(&sphere(Vec3::ZERO, 0.8, 12, 6)), Vec3::ZERO);
    stage.set(0, with(CutPolicy::KeepWhole, &ball));
    let sheet = [[
        Vec3::new(-3.0, 0.1, 2.0),
        Vec3::new(3.0, 0.2, 2.0),
        Vec3::new(0.0, -0.1, -4.0),
    ]];
    stage.set(1, at(&shape(&sheet), Vec3::ZERO));
    for step in 0..6 {
        let draws = stage.exact_frame(orbit(step));
        assert!(draws.report.counts.cuts > 0);
        assert_whole(&stage, &draws);
    }
}

#[test]
fn a_still_mesh_that_stays_whole_gets_no_bsp_whose_cuts_would_be_undone() {
    let mut stage = Stage::default();
    let knot = at(&shape(&torus_knot(600)), Vec3::ZERO);
    stage.set(0, with(CutPolicy::KeepWhole, &knot));
    (0..4).for_each(|step| drop(stage.exact_frame(orbit(step))));
}

#[test]
fn what_more_time_cannot_improve_comes_to_rest_and_is_blamed() {
    for (cut_policy, cause) in [
        (CutPolicy::Unseen, Cause::VertexShader),
        (CutPolicy::KeepWhole, Cause::VertexShader),
        (CutPolicy::SortOnly, Cause::SortOnly),
    ] {
        let mut stage = crossing_stage(3, 10);
        for id in [1, 2] {
            stage.set(id, with(cut_policy, &stage.meshes[&id]));
        }
        stage.budget = Some(Duration::ZERO);
        let mut frames = 0;
        while stage.frame(orbit(frames.min(30))).report.may_improve || frames < 31 {
            frames += 1;
            assert!(frames < 6000, "{cut_policy:?}");
            std::thread::sleep(Duration::from_millis(5));
        }
        let draws = stage.frame(orbit(30));
        let [island] = &draws.report.blamed[..] else {
            panic!("{:?}", draws.report)
        };
        let largest: Vec<_> = island.largest.iter().map(|id| id.key).collect();
        assert_eq!(
            (island.cause, largest, island.meshes),
            (cause, vec![1, 2], 3)
        );
    }
}
