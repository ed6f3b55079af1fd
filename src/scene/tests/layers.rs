//! Meshes that lie on each other come by their depth biases, and those that merely cross do not.

use std::sync::Arc;

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::stage::{Stage, at, mesh, orbit, shape};
use crate::{
    Strategy, View,
    scene::{SceneMesh, Shape},
    scenes::*,
};

fn biased(mesh: SceneMesh, depth_bias: f32) -> SceneMesh {
    SceneMesh { depth_bias, ..mesh }
}

/// A part of one hilly ground.
fn on_hills(cells: usize, place: impl Fn(f32, f32) -> (f32, f32)) -> Arc<Shape> {
    shape(&sheet(cells, cells, |column, row| {
        let [u, v] = [column, row].map(|step| 2.0 * step as f32 / cells as f32 - 1.0);
        let (x, z) = place(u, v);
        Vec3::new(x, 0.25 * (1.3 * x).sin() * (1.1 * z).cos(), z)
    }))
}

#[test]
fn roads_that_cross_on_hills_need_no_cuts_by_any_strategy() {
    for strategy in Strategy::ALL.iter().copied() {
        let mut stage = Stage::default();
        stage.strategy = strategy;
        let roads = [(11, 1.0), (16, -1.0)].map(|(cells, side)| {
            on_hills(cells, |u, v| {
                (2.0 * u + 0.15 * v, side * (2.0 * u - 0.15 * v))
            })
        });
        for (id, road) in (0..).zip(&roads) {
            stage.set(id, biased(at(road, Vec3::ZERO), id as f32));
        }
        for eye in [Vec3::new(3.0, 5.0, 0.5), Vec3::new(-1.0, 4.0, -3.0)] {
            let view = stage.look(eye, Vec3::ZERO);
            let counts = stage.frame(view).report.counts;
            assert_eq!((counts.piercings, counts.cuts), (0, 0), "{strategy}");
        }
    }
}

#[test]
fn nothing_is_lost_where_other_meshes_pass_through_layers() {
    for seed in 0..6 {
        let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(seed));
        for (id, cells) in [(0, 9), (1, 13)] {
            let layer = on_hills(cells, |u, v| (2.0 * u, 2.0 * v));
            stage.set(id, biased(at(&layer, Vec3::ZERO), id as f32));
        }
        stage.set(2, at(&shape(&soup(random, 12, 1.5)), Vec3::ZERO));
        let view = View::Perspective {
            eye: point(random) * 3.0 + 4.0 * Vec3::Y,
        };
        let draws = stage.frame(view);
        let verdict = stage.judge_by_rays(&draws, view);
        assert_eq!(
            (verdict.lost, verdict.doubled, verdict.miscovered),
            (0, 0, 0)
        );
        assert!(draws.report.is_exact(), "{:?}", draws.report);
    }
}

#[test]
fn meshes_of_unequal_biases_that_cross_go_by_depth() {
    let random = &mut Rng::with_seed(1);
    let ball = shape(&sphere(Vec3::ZERO, 1.0, 12, 8));
    let ground = on_hills(10, |u, v| (2.0 * u, 2.0 * v));
    for (step, (lower, upper)) in [(&ball, &ball), (&ground, &ball), (&ground, &ground)]
        .repeat(5)
        .into_iter()
        .enumerate()
    {
        let mut stage = Stage::default();
        let turn = Quat::from_rotation_x(0.5 + random.f32());
        let pose = Affine3A::from_rotation_translation(turn, point(random).normalize() * 0.6);
        stage.set(0, at(lower, Vec3::ZERO));
        stage.set(1, biased(mesh(upper, pose), 1.0));
        stage.exact_frame(orbit(9 * step));
    }
}

#[test]
fn a_bias_does_not_lift_a_sheet_through_a_gap_that_is_wider_than_itself() {
    let sheet = Shape::unindexed(&[[Vec3::X, Vec3::Y, Vec3::NEG_X]]).unwrap();
    let sheet = Arc::new(sheet.with_flat_layers());
    let drawn_last = [0.001, 0.01].map(|bias| {
        let mut stage = Stage::default();
        stage.set(0, at(&sheet, Vec3::ZERO));
        stage.set(1, biased(at(&sheet, Vec3::NEG_Z * 0.005), bias));
        let view = stage.look(Vec3::Z * 3.0, Vec3::ZERO);
        let draws = stage.frame(view);
        let range = draws.ranges.last().unwrap();
        range.meshes[range.runs().last().unwrap().member as usize].key
    });
    assert_eq!(drawn_last, [0, 1]);
}
