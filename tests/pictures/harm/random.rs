//! Random scenes that Bevy is known to draw right: effects that it draws right alone, each in its own
//! slab of depth, and all overlapping on screen.

use bevy::prelude::*;
use fastrand::Rng;

use super::layers::drapes;
use super::masks::{figure, spawn_ghost};
use super::materials::{add_materials, biased, billboard, mask, one_sided};
use super::{assert_harmless, default_stage};
use crate::game::vertex_shaders::Bend;
use crate::harness::Stage;
use crate::harness::scenery::{glass, point};

/// No effect reaches half as far from its centre, even with its biases.
const SLAB: f32 = 4.0;

/// Spawns an effect at a pose whose z points to the camera.
type Effect = fn(&mut Stage, &mut Rng, Transform);

const EFFECTS: [Effect; 8] = [
    sprites,
    billboards,
    flat_sprites,
    decals,
    overlays,
    shells,
    ghost,
    keyhole,
];

fn tilted(random: &mut Rng, pose: Transform) -> Transform {
    pose * Transform::from_rotation(Quat::from_scaled_axis(0.4 * point(random)))
}

fn sprites(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    for _ in 0..random.usize(2..12) {
        let place = pose * Transform::from_translation(point(random));
        stage.spawn(Rectangle::new(1.2, 0.9), glass(random.usize(..99)), place);
    }
}

fn billboards(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    for _ in 0..random.usize(2..12) {
        let place = Transform::from_translation(pose.translation + 0.8 * point(random));
        stage.spawn(
            Rectangle::new(1.0, 1.0),
            billboard(random.usize(..99)),
            place,
        );
    }
}

fn flat_sprites(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    let plane = tilted(random, pose);
    for _ in 0..random.usize(2..10) {
        let place = plane * Transform::from_translation(point(random).with_z(0.0));
        stage.spawn(Rectangle::new(1.2, 1.2), glass(random.usize(..99)), place);
    }
}

fn decals(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    let plane = tilted(random, pose);
    for layer in 0..4 {
        let place = plane * Transform::from_translation(Vec3::new(0.1, 0.1, 0.002) * point(random));
        let material = biased(glass(random.usize(..99)), 0.3 * layer as f32);
        stage.spawn(Circle::new(1.5 - 0.3 * layer as f32), material, place);
    }
}

fn overlays(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    let facing = Transform::from_rotation(Quat::from_rotation_arc(Vec3::Y, Vec3::Z));
    let place = tilted(random, pose) * facing.with_scale(Vec3::splat(0.6));
    for (layer, mesh) in drapes().into_iter().enumerate() {
        stage.spawn(
            mesh,
            biased(glass(random.usize(..99)), 0.3 * layer as f32),
            place,
        );
    }
}

fn shells(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    for shell in 0..random.usize(2..8) {
        let base = biased(one_sided(random.usize(..99)), 0.01 * shell as f32);
        let ball = Sphere::new(0.7).mesh().ico(1).unwrap();
        stage.spawn(ball, Bend::lift(0.08 * shell as f32).on(base), pose);
    }
}

fn ghost(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    spawn_ghost(stage, figure(), -0.5, tilted(random, pose));
}

fn keyhole(stage: &mut Stage, random: &mut Rng, pose: Transform) {
    stage.spawn(Rectangle::new(2.5, 2.5), glass(random.usize(..99)), pose);
    let before = pose * Transform::from_translation((0.6 * point(random)).with_z(0.2));
    stage.spawn(Circle::new(0.6), mask(-1.0), before);
}

#[test]
fn mixtures_of_sprites_layers_masks_and_shaders_are_as_in_bevy() {
    let stage = &mut default_stage(add_materials);
    for seed in 0..24 {
        let random = &mut Rng::with_seed(seed);
        let camera =
            Transform::from_translation(10.0 * point(random)).looking_to(point(random), Vec3::Y);
        stage.clear();
        stage.insert(stage.camera, camera);
        for slab in 0..random.usize(2..5) {
            let centre = point(random).with_z(-6.0 - SLAB * slab as f32);
            let effect = EFFECTS[random.usize(..EFFECTS.len())];
            effect(stage, random, camera * Transform::from_translation(centre));
        }
        assert_harmless(stage, &format!("seed {seed}"));
    }
}
