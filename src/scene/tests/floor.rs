//! Frames with no time at all are never much worse than the default order, and are better where a sort is.

use std::time::Duration;

use fastrand::Rng;
use glam::{Affine3A, Quat, Vec3};

use super::stage::{Stage, at, crossing_stage, mesh, shape};
use crate::scenes::*;

/// The share of the rays that are wrong in a first frame without time, and the pixels that it reports.
fn wrong_share(stage: &mut Stage, eye: Vec3) -> (f32, f32) {
    stage.budget = Some(Duration::ZERO);
    let view = stage.look(eye, Vec3::ZERO);
    let draws = stage.frame(view);
    assert!(!draws.report.is_exact() && draws.report.islands == 1);
    stage.assert_truthful(&draws, view);
    let verdict = stage.judge_by_rays(&draws, view);
    let share = verdict.misordered as f32 / verdict.rays as f32;
    (share, draws.report.wrong_pixels)
}

fn upright_quad(centre: Vec3, half_side: f32) -> [[Vec3; 3]; 2] {
    let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
    quad(corners.map(|(x, y)| centre + Vec3::new(x, y, 0.0) * half_side))
}

#[test]
fn spray_stays_over_its_lake() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let level = Affine3A::from_rotation_x(-1.6);
    stage.set(0, mesh(&shape(&upright_quad(Vec3::ZERO, 3.0)), level));
    let drop = |_| {
        upright_quad(
            (point(random) + Vec3::Y * 1.6) * Vec3::new(1.0, 0.1, 1.0),
            0.03,
        )
    };
    let mut drops: Vec<_> = (0..2000).flat_map(drop).collect();
    drops.sort_by(|a, b| a[0].z.total_cmp(&b[0].z));
    stage.set(1, at(&shape(&drops), Vec3::ZERO));
    assert_eq!(wrong_share(&mut stage, Vec3::new(0.0, 1.5, 2.0)).0, 0.0);
}

#[test]
fn upright_sprites_stay_whole_under_a_tilted_camera() {
    let (mut stage, random) = (Stage::default(), &mut Rng::with_seed(1));
    let sprite = shape(&upright_quad(Vec3::ZERO, 0.2));
    // Turned like this, their boxes meet.
    let turn = Affine3A::from_rotation_y(0.7);
    for id in 0..300 {
        let place = Affine3A::from_translation(0.4 * point(random).with_y(0.0));
        stage.set(id, mesh(&sprite, turn * place));
    }
    let eye = turn.transform_point3(Vec3::new(0.0, 0.8, 1.0));
    assert_eq!(wrong_share(&mut stage, eye).0, 0.0);
}

#[test]
fn sheets_that_are_listed_from_the_back_keep_that_order() {
    let mut stage = Stage::default();
    let layer = |number: u8| {
        let place = Affine3A::from_rotation_translation(
            Quat::from_rotation_z(number.into()),
            Vec3::Z * 0.002 * f32::from(number),
        );
        let point = |x: usize, y: usize| Vec3::new(x as f32, y as f32, 0.0) / 4.0 - Vec3::ONE;
        transformed(&sheet(8, 8, point), place)
    };
    let layers: Vec<_> = (0..3).flat_map(layer).collect();
    stage.set(0, at(&shape(&layers), Vec3::Z));
    assert_eq!(wrong_share(&mut stage, Vec3::new(1.0, 0.0, 1.5)).0, 0.0);
}

#[test]
fn meshes_that_cross_keep_a_sort_of_their_triangles_and_report_what_that_leaves() {
    let (share, pixels) = wrong_share(&mut crossing_stage(3, 16), Vec3::Z * 3.0);
    assert!(share < 0.15, "{share}");
    // They cover about 40,000 pixels, and most of the faults lie under other layers.
    assert!(
        (400.0..share * 40_000.0).contains(&pixels),
        "{pixels}, {share}"
    );
}
