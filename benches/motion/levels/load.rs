//! Very many entities, triangles or cameras. The budget should bound them all.

use std::collections::VecDeque;

use bevy::{camera::Viewport, prelude::*};
use bevy_depth_cut::DepthCutSettings;
use fastrand::Rng;

use super::{
    DEFAULT_BUDGET, Level, SHORT_BUDGET,
    play::{Cost, Renderer, SIZE},
    print_costs, print_memory,
    scenery::{Build, Scenery, textured},
};
use crate::{
    animation::Animation,
    harness::{
        Stage,
        scenery::{glass, triangles},
    },
    locks::Joints,
    procedural::{self, camera::Orbit, land, path::in_cube},
    support::{
        motion::animated::{AnimatedModel, Materials},
        scenes,
    },
    textures,
};

const fn timed(name: &'static str, spawn: fn(&mut Stage) -> Scenery) -> Level {
    Level::new(name, Build::new(spawn), |level| {
        print_costs(level, &[DEFAULT_BUDGET, SHORT_BUDGET]);
    })
}

const fn weighed(name: &'static str, spawn: fn(&mut Stage) -> Scenery) -> Level {
    Level::new(name, Build::new(spawn), |level| {
        let renderers = [Renderer::Plugin(DEFAULT_BUDGET), Renderer::Stock];
        let [ours, stock] = renderers.map(|renderer| Cost::measure(level, renderer));
        print_memory(level, &ours, &stock);
    })
}

pub static ALL: [Level; 13] = [
    timed("load field", |stage| field(stage, 1)),
    timed("load field only sorted", |stage| {
        stage.world().resource_mut::<DepthCutSettings>().sort_only = true;
        field(stage, 1)
    }),
    timed("load field of 20k", |stage| field(stage, 4)),
    timed("load smoke of 20k", |stage| multiplied(stage, "smoke", 10)),
    timed("load smoke of 50k", |stage| multiplied(stage, "smoke", 25)),
    timed("load grass of 50k", |stage| multiplied(stage, "grass", 10)),
    timed("load flock", flock).with_models(),
    timed("load cameras", eight_cameras),
    timed("load debris", debris),
    timed("load knot", knot),
    timed("load textures", textured_cubes),
    weighed("load parade", parade),
    weighed("load slides", slides),
];

fn multiplied(stage: &mut Stage, name: &str, multiplier: usize) -> Scenery {
    let motion = procedural::named(name, multiplier).expect("a listed scene");
    Scenery::playing(stage, motion)
}

fn field(stage: &mut Stage, multiplier: usize) -> Scenery {
    Scenery::playing(stage, land::field(Rng::with_seed(9), multiplier))
}

/// A hundred Phoenixes.
fn flock(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(1.0), Vec3::ZERO);
    let random = &mut Rng::with_seed(1);
    let places: Vec<_> = (0..100).map(|_| 0.8 * in_cube(random)).collect();
    let birds = AnimatedModel::at("Phoenix", Materials::Own, 0.2, &places);
    let birds = Animation::spawn(stage, &birds, None);
    scenery.add_script(move |world, motion| birds.seek(world, motion.seconds()));
    scenery
}

/// Smoke, seen from eight sides.
fn eight_cameras(stage: &mut Stage) -> Scenery {
    let mut scenery = multiplied(stage, "smoke", 1);
    for number in 0..8_u8 {
        let physical_size = SIZE / UVec2::new(4, 2);
        let viewport = Viewport {
            physical_position: UVec2::new((number % 4).into(), (number / 4).into()) * physical_size,
            physical_size,
            ..default()
        };
        let entity = match number {
            0 => stage.camera,
            _ => stage.world().spawn(Camera3d::default()).id(),
        };
        let camera = Camera {
            order: number.into(),
            viewport: Some(viewport),
            ..default()
        };
        stage.insert(entity, camera);
        scenery.animate(entity, move |motion| {
            let eye = Quat::from_rotation_y(0.8 * f32::from(number)) * motion.eye();
            Transform::from_translation(eye).looking_at(Vec3::ZERO, Vec3::Y)
        });
    }
    scenery
}

/// In each frame spawns what `spawn` gives, and despawns what has lived for so many frames.
fn add_turnover(
    scenery: &mut Scenery,
    frames: usize,
    mut spawn: impl FnMut(&mut World) -> Vec<Entity> + 'static,
) {
    let mut generations = VecDeque::new();
    scenery.add_script(move |world, _| {
        generations.push_front(spawn(world));
        for entity in generations.drain(frames.min(generations.len())..).flatten() {
            world.despawn(entity);
        }
    });
}

/// 500 small meshes are spawned in every frame, and each lives for ten.
fn debris(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(1.0), Vec3::ZERO);
    let (material, mut random) = (MeshMaterial3d(stage.add(glass(0))), Rng::with_seed(1));
    add_turnover(&mut scenery, 10, move |world| {
        let shard = |_| {
            let mesh = Mesh3d(world.add_asset(triangles(&scenes::soup(&mut random, 20, 1.0))));
            let place = Transform::from_translation(in_cube(&mut random));
            let shard = (mesh, material.clone(), place.with_scale(Vec3::splat(0.02)));
            world.spawn(shard).id()
        };
        (0..500).map(shard).collect()
    });
    scenery
}

/// A still knot of a million triangles, and a ball that moves through it.
fn knot(stage: &mut Stage) -> Scenery {
    let knot = scenes::torus_knot(1_000_000);
    let (centre, radius) = scenes::ball_around(&knot);
    let mut scenery = Scenery::new(Orbit::around(radius), centre);
    stage.spawn(triangles(&knot), glass(0), ());
    let ball = stage.spawn(Sphere::new(0.2 * radius).mesh().uv(24, 12), glass(1), ());
    scenery.animate(ball, move |motion| {
        Transform::from_translation(centre + Vec3::X * radius * motion.seconds().sin())
    });
    scenery
}

/// 2,000 still cubes that cross, each with a texture of its own.
fn textured_cubes(stage: &mut Stage) -> Scenery {
    let cube = Mesh3d(stage.add(Cuboid::from_length(0.07).into()));
    let random = &mut Rng::with_seed(1);
    for number in 0..2000 {
        let material = textured(stage, number, textures::puff);
        let material = MeshMaterial3d(stage.add(material));
        let place = Transform::from_translation(0.5 * in_cube(random))
            .with_rotation(scenes::rotation(random));
        stage.world().spawn((cube.clone(), material, place));
    }
    Scenery::new(Orbit::around(0.8), Vec3::ZERO)
}

/// A hundred skinned heads of hair pass the camera in pairs, until none is in view.
fn parade(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(1.5), Vec3::ZERO);
    for number in 0..100_u8 {
        let hair = Joints::spawn(stage, glass(number.into()));
        scenery.add_script(move |world, motion| {
            let along = 1.5 * f32::from(number / 2) - 20.0 * motion.seconds();
            let place = Transform::from_xyz(1.5 * f32::from(number % 2), -along, 0.0);
            hair.seek(world, motion.seconds(), place);
        });
    }
    scenery
}

/// 120 loaded models of 20,000 triangles are each shown for four frames, and then despawned.
fn slides(stage: &mut Stage) -> Scenery {
    let knot = scenes::torus_knot(20_000);
    let (centre, radius) = scenes::ball_around(&knot);
    let mut scenery = Scenery::new(Orbit::around(radius), centre);
    let loaded: Vec<_> = (0..120).map(|_| stage.add(triangles(&knot))).collect();
    let (material, mut frame) = (MeshMaterial3d(stage.add(glass(0))), 0_usize);
    add_turnover(&mut scenery, 4, move |world| {
        frame += 1;
        // Two at a time, so that the run has frames for all.
        let due = loaded.chunks(2).nth(frame / 4).filter(|_| frame % 4 == 0);
        let show = |mesh: &Handle<Mesh>| world.spawn((Mesh3d(mesh.clone()), material.clone())).id();
        due.into_iter().flatten().map(show).collect()
    });
    scenery
}
