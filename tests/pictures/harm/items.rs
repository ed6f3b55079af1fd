//! What Bevy draws falls on the right side of large triangles.

use bevy::camera::visibility::NoFrustumCulling;
use bevy::prelude::*;
use bevy_depth_cut::NoDepthCut;

use super::{assert_harmless, assert_harmless_around, default_stage};
use crate::harness::Stage;
use crate::harness::scenery::{glass, point, triangles};

fn spawn_lake(stage: &mut Stage, subdivisions: u32) {
    let lake = Plane3d::default().mesh().size(12.0, 12.0);
    stage.spawn(lake.subdivisions(subdivisions), glass(0), ());
    stage.look_from(Vec3::new(0.4, 4.0, 7.0), Vec3::ZERO);
}

fn spawn_quad(stage: &mut Stage, number: usize, place: Vec3) -> Entity {
    let rest = (Transform::from_translation(place), NoDepthCut);
    stage.spawn(Rectangle::new(1.5, 1.0), glass(number), rest)
}

#[test]
fn spray_and_ripples_stay_over_a_lake() {
    let stage = &mut default_stage(|_| {});
    for subdivisions in [0, 3, 40] {
        spawn_lake(stage, subdivisions);
        spawn_quad(stage, 1, Vec3::new(1.0, 0.6, 0.5));
        let flat = (Transform::from_xyz(-1.5, 0.02, 1.0), NoDepthCut);
        stage.spawn(Plane3d::default().mesh().size(2.5, 2.5), glass(2), flat);
        assert_harmless(stage, &format!("{subdivisions} subdivisions"));
        stage.clear();
    }
}

#[test]
fn far_spray_and_near_fish_are_right_wherever_they_have_moved() {
    let stage = &mut default_stage(|_| {});
    spawn_lake(stage, 0);
    let [spray, fish] = [1, 2].map(|number| spawn_quad(stage, number, Vec3::NEG_Y));
    stage.settle();
    for step in 0..6 {
        let (x, height) = (0.8 * step as f32 - 2.0, [0.7, -0.7][step / 4]);
        stage.insert(spray, Transform::from_xyz(x, height, -2.5));
        stage.insert(fish, Transform::from_xyz(-x / 2.0, -height, 2.0));
        stage
            .judge_next_frame()
            .assert_right(&format!("step {step}"));
    }
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");
}

#[test]
fn a_curtain_of_unknown_size_stays_between_the_panes_before_and_behind_it() {
    let stage = &mut default_stage(|_| {});
    // Without culling it has no bounding box.
    let unknown = (NoDepthCut, NoFrustumCulling);
    stage.spawn(Rectangle::new(8.0, 3.0), glass(0), unknown.clone());
    let random = &mut fastrand::Rng::with_seed(1);
    for number in 1..30 {
        let place = point(random) * Vec3::new(2.5, 1.0, 0.5) + Vec3::Z * [1.5, -1.5][number % 2];
        stage.spawn(
            Rectangle::new(0.7, 0.7),
            glass(number),
            Transform::from_translation(place),
        );
    }
    // Its box joins all the panes into one island.
    let corners = [-3.0, 3.0].map(|end| Vec3::AXES.map(|axis| end + 0.1 * axis));
    stage.spawn(triangles(&corners), glass(0), ());
    let stats = assert_harmless_around(
        stage,
        "panes",
        Vec3::ZERO,
        &[[0.0, 0.0, 6.0], [0.0, 0.0, -6.0]],
    );
    assert!(!stats.exact);

    stage.clear();
    stage.look_from(Vec3::Z * 7.0, Vec3::ZERO);
    for number in 0..9 {
        let z = 0.5 * number as f32 - 2.0;
        match number % 3 {
            1 => stage.spawn(
                Rectangle::new(1.0, 7.0),
                glass(number),
                (Transform::from_xyz(z, -2.5, z), unknown.clone()),
            ),
            _ => stage.spawn(
                Circle::new(1.0),
                glass(number),
                Transform::from_xyz(0.6 * z, 0.5, z),
            ),
        };
    }
    assert_harmless(stage, "discs among banners");
}
