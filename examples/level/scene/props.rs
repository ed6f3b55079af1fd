//! A smoking brazier, and shards that circle through each other.

use std::f32::consts::TAU;

use bevy::prelude::*;

use super::{Billboard, GROUND, Path, around, faceted, glass, matte, model, spawn_clear, unlit};
use crate::textures;

const BRAZIER: Vec3 = Vec3::new(-1.5, GROUND, -0.9);
pub const SHRINE: Vec3 = Vec3::new(1.75, GROUND, -0.3);
const PUFFS: u8 = 40;
const SHARDS: u8 = 14;

pub fn plugin(app: &mut App) {
    app.add_systems(Startup, (spawn_smoke, spawn_shards));
}

fn spawn_plinth(world: &mut World, place: Vec3) {
    let shape = ConicalFrustum {
        radius_top: 0.26,
        radius_bottom: 0.17,
        height: 0.45,
    };
    let plinth = model(
        world,
        "Plinth",
        faceted(shape.mesh().resolution(6)),
        matte(Color::srgb(0.35, 0.35, 0.4)),
    );
    world.spawn((plinth, Transform::from_translation(place + Vec3::Y * 0.22)));
}

fn spawn_smoke(world: &mut World) {
    spawn_plinth(world, BRAZIER);
    let puff = world.add_asset(textures::draw(textures::puff));
    let mut kind = |name, colour| {
        let material = StandardMaterial {
            base_color_texture: Some(puff.clone()),
            ..unlit(colour)
        };
        model(world, name, Rectangle::from_length(1.0), material)
    };
    let flames = [18.0, 42.0].map(|hue| kind("Flame", Color::hsla(hue, 1.0, 0.55, 0.8)));
    let smoke = [0.3, 0.55, 0.8].map(|grey| kind("Smoke", Color::hsla(230.0, 0.1, grey, 0.4)));
    for number in 0..PUFFS {
        let (is_flame, seed) = (number.is_multiple_of(4), f32::from(number));
        let (kind, height, size, lifetime) = match is_flame {
            true => (&flames[usize::from(number / 4) % 2], 0.45, 0.3, 0.9),
            false => (&smoke[usize::from(number) % 3], 2.2, 0.75, 5.0),
        };
        let rise = Path::new(move |seconds| {
            let age = (seconds / lifetime + 0.618 * seed).fract();
            let drift = around(2.4 * seed + age, 0.1 * height * age + 0.05)
                + Vec3::X * 0.3 * height * age * age;
            // It grows from nothing and shrinks away, so that it never pops.
            let side = size * 2.6 * age.sqrt() * (1.0 - age);
            Transform::from_translation(BRAZIER + drift.with_y(0.47 + height * age))
                .with_scale(Vec3::splat(side))
        });
        spawn_clear(world, (kind.clone(), rise, Billboard));
    }
}

fn spawn_shards(world: &mut World) {
    spawn_plinth(world, SHRINE);
    let shard = faceted(Mesh::from(Tetrahedron::default()).scaled_by(Vec3::new(0.2, 0.62, 0.12)));
    let kinds = [285.0, 330.0, 170.0, 50.0].map(|hue| {
        model(
            world,
            "Shard",
            shard.clone(),
            glass(Color::hsla(hue, 0.95, 0.58, 0.6)),
        )
    });
    for (number, kind) in (0..SHARDS).zip(kinds.iter().cycle()) {
        let turn = TAU * f32::from(number) / f32::from(SHARDS);
        let circle = Path::new(move |seconds| {
            let height = 1.05 + 0.2 * (3.0 * turn + seconds).sin();
            let place = SHRINE + around(turn + 0.5 * seconds, 0.3).with_y(height);
            let tumble = Quat::from_euler(
                EulerRot::YXZ,
                5.0 * turn,
                2.0 * turn + 0.6 * seconds,
                0.4 * seconds,
            );
            Transform::from_translation(place).with_rotation(tumble)
        });
        spawn_clear(world, (kind.clone(), circle));
    }
}
