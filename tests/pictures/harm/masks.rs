//! A blended mesh that writes depth to hide others goes on hiding them. One that merely writes depth is
//! ordered like any other.

use std::f32::consts::FRAC_PI_2;

use bevy::prelude::*;
use bevy::render::render_resource::Face;

use super::materials::{add_materials, biased, mask, one_sided, writing_depth};
use super::{assert_harmless, assert_harmless_around, default_stage, default_stage_sized};
use crate::animation::{Puppet, skinned};
use crate::depth_sorted::solid;
use crate::harness::scenery::{coloured_by_face, glass, tinted};
use crate::harness::{Comparison, Stage};
use crate::invisible_cuts::spawn_blades;
use crate::tracking::stats_of_last_frame;

const AROUND: [[f32; 3]; 3] = [[0.5, 0.4, 4.0], [3.5, 1.0, 1.5], [-2.0, -0.5, -3.5]];

/// Six capsules that run into each other.
fn limbs() -> [Mesh; 6] {
    let limb = |radius, length, [x, y, turn]: [f32; 3]| {
        let capsule = Capsule3d::new(radius, length)
            .mesh()
            .longitudes(10)
            .latitudes(6);
        let pose = Transform::from_xyz(x, y, 0.1 * x).with_rotation(Quat::from_rotation_z(turn));
        capsule.build().transformed_by(pose)
    };
    [
        limb(0.35, 0.7, [0.0, 0.1, 0.0]),
        limb(0.25, 0.1, [0.0, 0.9, 0.0]),
        limb(0.14, 0.8, [0.5, 0.3, 1.0]),
        limb(0.14, 0.8, [-0.5, 0.3, -1.2]),
        limb(0.17, 0.8, [0.25, -0.7, 0.2]),
        limb(0.17, 0.8, [-0.25, -0.7, -0.3]),
    ]
}

pub fn figure() -> Mesh {
    let [mut figure, rest @ ..] = limbs();
    rest.iter().for_each(|limb| figure.merge(limb).unwrap());
    figure
}

/// A mesh that fades without showing its insides.
pub fn spawn_ghost(stage: &mut Stage, mesh: Mesh, bias: f32, rest: impl Bundle + Clone) {
    stage.spawn(mesh.clone(), one_sided(1), rest.clone());
    stage.spawn(mesh, mask(bias), rest);
}

#[test]
fn a_ghost_does_not_show_its_insides() {
    let stage = &mut default_stage(add_materials);
    stage.spawn(figure(), one_sided(1), ());
    let unmasked = stage.settle();
    for bias in [-0.5, -100.0] {
        stage.clear();
        spawn_ghost(stage, figure(), bias, ());
        stage.look_from(Vec3::Z * 5.0, Vec3::ZERO);
        Comparison::new(&stage.settle(), &unmasked).assert_wrong("the mask shows");
        assert_harmless_around(stage, &format!("bias {bias}"), Vec3::ZERO, &AROUND);
    }
}

#[test]
fn a_skinned_ghost_is_clean_in_every_pose() {
    let stage = &mut default_stage(add_materials);
    let puppet = Puppet::new(stage);
    for (bias, amount) in [(-100.0, 0.6), (-0.5, -0.8)] {
        stage.clear();
        spawn_ghost(stage, skinned(figure()), bias, puppet.skin.clone());
        puppet.pose(stage, amount);
        assert_harmless_around(stage, &format!("bias {bias}"), Vec3::ZERO, &AROUND[..2]);
    }
}

#[test]
fn one_mask_hides_the_insides_of_many_parts() {
    let stage = &mut default_stage(add_materials);
    stage.spawn(figure(), mask(-3.0), ());
    for (number, limb) in limbs().into_iter().enumerate() {
        stage.spawn(limb, one_sided(number), ());
    }
    spawn_blades(stage);
    assert_harmless_around(stage, "six parts", Vec3::ZERO, &AROUND);
}

#[test]
fn an_outline_hull_shows_only_around_its_mesh() {
    let stage = &mut default_stage(add_materials);
    let hull = |bias| StandardMaterial {
        cull_mode: Some(Face::Front),
        ..biased(glass(2), bias)
    };
    // Either can have the bias.
    for (body_bias, hull_bias) in [(-1.0, 0.0), (0.0, 1.0)] {
        stage.clear();
        stage.spawn(
            Sphere::new(1.0),
            writing_depth(biased(one_sided(0), body_bias)),
            (),
        );
        stage.spawn(Sphere::new(1.15), hull(hull_bias), ());
        assert_harmless_around(
            stage,
            &format!("hull at {hull_bias}"),
            Vec3::ZERO,
            &AROUND[..2],
        );
    }
}

#[test]
fn a_lid_keeps_the_water_out_of_a_boat() {
    let stage = &mut default_stage(add_materials);
    stage.spawn(Plane3d::default().mesh().size(5.0, 5.0), glass(4), ());
    stage.spawn(
        Cuboid::new(2.4, 0.1, 1.2),
        solid(0),
        Transform::from_xyz(0.2, -0.3, 0.0),
    );
    stage.look_from(Vec3::new(1.0, 4.0, -2.0), Vec3::ZERO);
    let flooded = stage.settle();
    stage.spawn(
        Plane3d::default().mesh().size(2.4, 1.2),
        mask(-10.0),
        Transform::from_xyz(0.2, 0.1, 0.0),
    );
    assert_harmless_around(
        stage,
        "afloat",
        Vec3::ZERO,
        &[[0.5, 3.0, 4.0], [-4.0, 2.0, 1.0], [1.0, 4.0, -2.0]],
    );
    Comparison::new(&stage.frame(), &flooded).assert_wrong("the lid shows");
}

#[test]
fn a_keyhole_is_cut_through_all_the_fog_behind_it() {
    let stage = &mut default_stage(add_materials);
    for number in 0..4 {
        let place = Transform::from_xyz(0.2 * number as f32, 0.0, -0.7 * number as f32);
        stage.spawn(Rectangle::new(3.0, 3.0), glass(number), place);
    }
    stage.spawn(
        Circle::new(0.5),
        mask(-20.0),
        Transform::from_xyz(0.0, 0.0, 1.5),
    );
    stage.spawn(
        Rectangle::new(1.0, 0.2),
        glass(5),
        Transform::from_xyz(0.3, 0.0, 2.5),
    );
    assert_harmless(stage, "four sheets");
}

/// Draws the meshes with plain materials, and then holds them to that picture as they write depth.
fn assert_exact_while_writing_depth(meshes: &[(Mesh, bool)]) {
    let stage = &mut default_stage_sized(900, add_materials);
    let white = || tinted(Color::WHITE.with_alpha(0.5));
    stage.look_from(Vec3::new(0.8, 0.5, 4.0), Vec3::ZERO);
    let settle_exactly = |stage: &mut Stage| {
        stage.settle();
        (0..100)
            .find(|_| stats_of_last_frame(stage).exact)
            .expect("an exact frame");
        stage.frame()
    };
    for (mesh, _) in meshes {
        stage.spawn(mesh.clone(), white(), ());
    }
    let truth = settle_exactly(stage);
    stage
        .judge_picture(&truth, stage.camera)
        .assert_right("plain");

    stage.clear();
    for (mesh, writes_depth) in meshes {
        match writes_depth {
            true => stage.spawn(mesh.clone(), writing_depth(white()), ()),
            false => stage.spawn(mesh.clone(), white(), ()),
        };
    }
    Comparison::new(&settle_exactly(stage), &truth).assert_right("writing depth");
    Comparison::new(&stage.switched_off(Stage::settle), &truth).assert_wrong("by Bevy");
}

#[test]
fn hair_that_merely_writes_depth_is_exact() {
    let lock = |number: u8| {
        let angle = 2.4 * f32::from(number);
        let turn = Quat::from_euler(EulerRot::YXZ, angle, 0.3, 0.2 * angle.sin());
        Mesh::from(Rectangle::new(0.6, 2.0))
            .translated_by(Vec3::Z * 0.5)
            .rotated_by(turn)
    };
    let mut hair = lock(0);
    (1..10).for_each(|number| hair.merge(&lock(number)).unwrap());
    assert_exact_while_writing_depth(&[(coloured_by_face(hair, 0), true)]);
}

#[test]
fn a_coat_over_a_body_that_writes_depth_is_exact() {
    let body = Sphere::new(0.8).mesh().ico(0).unwrap();
    let coat = Mesh::from(Cuboid::new(1.9, 1.9, 1.0)).rotated_by(Quat::from_rotation_x(FRAC_PI_2));
    assert_exact_while_writing_depth(&[
        (coloured_by_face(body, 0), true),
        (coloured_by_face(coat, 30), false),
    ]);
}
