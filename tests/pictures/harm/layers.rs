//! Surfaces that lie on each other come in the order that their author meant.

use std::f32::consts::{FRAC_PI_2, PI};

use bevy::camera::ScalingMode;
use bevy::prelude::*;

use super::materials::{biased, one_sided};
use super::{assert_harmless, assert_harmless_around, default_stage};
use crate::harness::Stage;
use crate::harness::scenery::glass;
use crate::invisible_cuts::spawn_blades;
use crate::meshes::positions;

const ABOVE: [[f32; 3]; 3] = [[0.5, 4.0, 4.0], [-4.0, 3.5, 1.0], [1.0, 5.0, -2.0]];

fn moved(mesh: impl Into<Mesh>, to: impl Fn(Vec3) -> Vec3) -> Mesh {
    let mesh = mesh.into();
    let moved: Vec<_> = positions(&mesh).map(to).collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, moved)
}

fn grid(width: f32, depth: f32, subdivisions: u32) -> Mesh {
    Plane3d::default()
        .mesh()
        .size(width, depth)
        .subdivisions(subdivisions)
        .build()
}

fn on_hills(at: Vec3) -> Vec3 {
    at.with_y(0.02 + 0.25 * (1.3 * at.x).sin() * (1.1 * at.z).cos())
}

/// A grid, a disc and a ribbon on the same hills, each meshed in its own way.
pub fn drapes() -> [Mesh; 3] {
    let round = |at: Vec3| at * at.abs().max_element() / at.length().max(1e-6);
    let winding = |at: Vec3| Vec3::new(at.x, 0.0, at.z + 0.6 * (1.5 * at.x).sin());
    [
        moved(grid(4.0, 4.0, 15), on_hills),
        moved(grid(2.6, 2.6, 10), |at| on_hills(round(at))),
        moved(grid(3.8, 0.5, 12), |at| on_hills(winding(at))),
    ]
}

#[test]
fn overlays_on_hills_come_by_their_biases() {
    let stage = &mut default_stage(|_| {});
    for (number, mesh) in drapes().into_iter().enumerate() {
        stage.spawn(mesh, biased(glass(number), 2.0 * number as f32), ());
    }
    let stats = assert_harmless_around(stage, "three", Vec3::ZERO, &ABOVE);
    assert!(stats.meshes == 3 && stats.draw_calls < 20, "{stats:?}");
}

#[test]
fn roads_that_cross_come_by_their_biases_even_where_glass_passes_through() {
    let stage = &mut default_stage(|_| {});
    for (number, (subdivisions, turn)) in [(9, 0.7), (14, -0.8)].into_iter().enumerate() {
        let road = grid(5.0, 0.7, subdivisions).rotated_by(Quat::from_rotation_y(turn));
        stage.spawn(
            moved(road, on_hills),
            biased(glass(number), 2.0 * number as f32),
            (),
        );
    }
    assert_harmless_around(stage, "alone", Vec3::ZERO, &ABOVE);
    spawn_blades(stage);
    assert_harmless_around(stage, "with glass", Vec3::ZERO, &ABOVE);
}

#[test]
fn a_label_and_a_sticker_stay_on_their_bottle_as_it_turns() {
    let stage = &mut default_stage(|_| {});
    let band = |height, sides| {
        Cylinder::new(1.0, height)
            .mesh()
            .resolution(sides)
            .without_caps()
    };
    let sticker = moved(grid(0.9, 0.5, 4), |at| {
        Vec3::new(at.x.sin(), -at.z, at.x.cos())
    });
    let bottle = stage.spawn(band(2.4, 20), one_sided(0), ());
    stage.spawn(band(1.2, 13), biased(one_sided(1), 1.5), ChildOf(bottle));
    stage.spawn(sticker, biased(one_sided(2), 3.0), ChildOf(bottle));
    for angle in [0.0, 0.5, -0.9] {
        let turn = Quat::from_euler(EulerRot::YZX, angle, 0.3, 0.2 * angle);
        stage.insert(bottle, Transform::from_rotation(turn));
        assert_harmless(stage, &format!("turned by {angle}"));
    }
}

#[test]
fn a_decal_stays_under_glass_that_is_clearly_nearer() {
    let stage = &mut default_stage(|_| {});
    stage.spawn(Rectangle::new(3.0, 3.0), glass(0), ());
    stage.spawn(Rectangle::new(1.5, 1.5), biased(glass(1), 5.0), ());
    stage.spawn(
        Rectangle::new(2.5, 0.8),
        glass(2),
        Transform::from_xyz(0.0, 0.0, 0.2),
    );
    stage.look_from(Vec3::new(1.0, 0.5, 4.0), Vec3::ZERO);
    stage.judge().assert_right("flat");
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");

    stage.clear();
    let [ground, ..] = drapes();
    stage.spawn(ground.clone(), glass(0), ());
    stage.spawn(ground, biased(glass(1), 5.0), ());
    stage.spawn(
        grid(2.0, 2.0, 0),
        glass(2),
        Transform::from_xyz(0.0, 0.6, 0.0),
    );
    stage.look_from(Vec3::new(0.5, 4.0, 4.0), Vec3::ZERO);
    stage.judge().assert_right("on hills");
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");
}

#[test]
fn tags_far_from_the_origin_come_by_the_gaps_between_them() {
    let stage = &mut default_stage(|_| {});
    let upright = (
        Vec3::new(2200.0, 30.0, 900.0),
        Quat::from_rotation_x(0.1),
        0.001,
    );
    let lying = (
        Vec3::new(-3000.0, 2.0, 4000.0),
        Quat::from_rotation_x(-FRAC_PI_2),
        0.0005,
    );
    for (place, turn, gap) in [upright, lying] {
        stage.clear();
        for number in 0..3 {
            let behind = turn * Vec3::NEG_Z * gap * number as f32;
            let pose = Transform::from_translation(place + behind).with_rotation(turn);
            stage.spawn(
                Rectangle::from_length(2.0 + 0.3 * number as f32),
                glass(number),
                pose,
            );
        }
        let eyes =
            [[0.4, -0.6, 4.0], [-0.5, -0.8, -4.0]].map(|eye| (turn * Vec3::from(eye)).into());
        assert_harmless_around(stage, &format!("{gap} apart"), place, &eyes);
    }
}

#[test]
fn curved_visors_far_from_the_origin_come_by_the_gaps_between_them() {
    let stage = &mut default_stage(|_| {});
    let place = Vec3::new(2200.0, 30.0, 900.0);
    for number in 0..3 {
        let behind = 0.001 * number as f32;
        let visor = moved(grid(2.0, 1.5, 5), |at| {
            Vec3::new(at.x, -at.z, -0.1 * at.x * at.x - behind)
        });
        stage.spawn(visor, glass(number), Transform::from_translation(place));
    }
    assert_harmless_around(stage, "three", place, &[[0.4, 0.2, 3.0], [-0.3, 0.2, -3.0]]);
}

#[test]
fn sprites_in_one_plane_come_by_their_distances() {
    let stage = &mut default_stage(|_| {});
    let random = &mut fastrand::Rng::with_seed(1);
    let mut somewhere = || Vec2::new(random.f32(), random.f32()) * 3.0 - 1.5;
    for number in 0..30 {
        let place = Transform::from_translation(somewhere().extend(0.0).xzy());
        stage.spawn(grid(1.0, 1.0, 0), glass(number), place);
    }
    assert_harmless_around(stage, "on the ground", Vec3::ZERO, &ABOVE);

    stage.clear();
    let wall = Transform::from_xyz(0.0, 0.0, 0.3).with_rotation(Quat::from_rotation_y(0.6));
    for number in 0..12 {
        let flip = Quat::from_rotation_y([0.0, PI][number % 2]);
        let place = wall * Transform::from_translation(somewhere().extend(0.0)).with_rotation(flip);
        stage.spawn(
            RegularPolygon::new(0.8, 3 + number as u32 % 4),
            glass(number),
            place,
        );
    }
    let lens = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: 5.0,
        },
        ..OrthographicProjection::default_3d()
    };
    stage.insert(stage.camera, Projection::from(lens));
    assert_harmless_around(
        stage,
        "on a wall",
        Vec3::ZERO,
        &[[-1.0, 1.0, 5.0], [5.0, -1.0, 2.0]],
    );
}
