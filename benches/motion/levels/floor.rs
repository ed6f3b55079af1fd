//! Scenes that Bevy draws right, and that a sort of all triangles by their centres spoils.

use std::{f32::consts::TAU, time::Duration};

use bevy::prelude::*;
use fastrand::Rng;

use super::{
    DEFAULT_BUDGET, Level, SHORT_BUDGET, print_wrong_pixels,
    scenery::{Build, Scenery, cards, textured},
};
use crate::{
    harness::{Stage, scenery::glass},
    procedural::{
        camera::Orbit,
        mesh::MeshData,
        path::{between, in_cube},
    },
    textures,
};

pub static ALL: [Level; 4] = [
    Level::new("floor sprites", Build::new(sprites), print),
    Level::new("floor planet", Build::new(planet), print),
    Level::new("floor spray", Build::new(spray), print),
    Level::new("floor text", Build::new(text), print),
];

fn print(level: &Level) {
    let budgets = [DEFAULT_BUDGET, SHORT_BUDGET, Duration::ZERO];
    print_wrong_pixels(level, &budgets.map(|budget| (budget, None)));
}

/// 3,000 upright quads with 300 textures turn about y to the camera, and a third walk.
fn sprites(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(0.9), Vec3::ZERO);
    let (quad, random) = (
        Mesh3d(stage.add(Rectangle::new(0.06, 0.1).into())),
        &mut Rng::with_seed(1),
    );
    let material = |number| {
        let material = textured(stage, number, textures::puff);
        MeshMaterial3d(stage.add(material))
    };
    let materials: Vec<_> = (0..300).map(material).collect();
    for (number, material) in materials.iter().cycle().take(3000).enumerate() {
        let sprite = stage.world().spawn((quad.clone(), material.clone())).id();
        let (home, phase) = (in_cube(random).with_y(0.0), TAU * random.f32());
        let reach = 0.1 * f32::from(number % 3 == 0);
        scenery.animate(sprite, move |motion| {
            let walk = Quat::from_rotation_y(phase + motion.seconds()) * Vec3::X * reach;
            Transform::from_translation(home + walk).looking_to(-motion.eye().with_y(0.0), Vec3::Y)
        });
    }
    scenery
}

/// Three close shells of 16,000 triangles each turn at different rates, with rising biases.
fn planet(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(0.9), Vec3::ZERO);
    for (number, radius) in [0.8, 0.804, 0.81].into_iter().enumerate() {
        let material = StandardMaterial {
            cull_mode: StandardMaterial::default().cull_mode,
            depth_bias: 0.01 * number as f32,
            ..glass(number)
        };
        let shell = stage.spawn(Sphere::new(radius).mesh().uv(100, 81), material, ());
        scenery.animate(shell, move |motion| {
            let angle = 0.2 * (number + 1) as f32 * motion.seconds();
            Transform::from_rotation(Quat::from_rotation_y(angle))
        });
    }
    scenery
}

/// 20,000 small quads in one mesh that is written anew in every frame, all above a lake of two triangles.
fn spray(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(1.0), Vec3::ZERO);
    let lake = Plane3d::new(Vec3::Y, Vec2::splat(1.5));
    // It slopes just enough for its box to meet that of the spray.
    let place = Transform::from_xyz(0.0, -0.3, 0.0).with_rotation(Quat::from_rotation_x(0.035));
    stage.spawn(lake, glass(4), place);
    let mesh = stage.add(Mesh::from(Rectangle::default()));
    let material = MeshMaterial3d(stage.add(glass(0)));
    stage.world().spawn((Mesh3d(mesh.clone()), material));
    let random = &mut Rng::with_seed(1);
    let drops: Vec<Vec3> = (0..20_000).map(|_| in_cube(random)).collect();
    scenery.add_script(move |world, motion| {
        let [right, up] = [Vec3::X, Vec3::Y].map(|axis| motion.camera_rotation() * axis * 0.004);
        let mut quads = MeshData::default();
        for drop in &drops {
            let height = 0.25 * (3.0 * drop.y + 2.0 * motion.seconds()).sin();
            quads.push_quad(drop.with_y(height), right, up, Vec3::Y);
        }
        let mut meshes = world.resource_mut::<Assets<Mesh>>();
        *meshes.get_mut(&mesh).expect("a held mesh") = cards(&quads);
    });
    scenery
}

/// 24 plates face the camera. On each lies a mesh of 400 quads, with a tiny bias.
fn text(stage: &mut Stage) -> Scenery {
    let mut scenery = Scenery::new(Orbit::around(0.7), Vec3::ZERO);
    let (mut glyphs, random) = (MeshData::default(), &mut Rng::with_seed(1));
    for at in 0..400_u16 {
        let cell = Vec3::new(f32::from(at % 40) - 19.5, f32::from(at / 40) - 4.5, 0.0);
        let half = between(random, 0.003, 0.0045);
        let centre = cell * Vec3::new(0.01, 0.02, 0.0);
        glyphs.push_quad(centre, Vec3::X * half, Vec3::Y * 2.0 * half, Vec3::Z);
    }
    for number in 0..24 {
        let plate = stage.spawn(Rectangle::new(0.44, 0.24), glass(number), ());
        let ink = StandardMaterial {
            depth_bias: 0.001,
            ..glass(number + 1)
        };
        // OIT knows no rule for ties, so the text is lifted by more than it rounds.
        let lifted = (ChildOf(plate), Transform::from_xyz(0.0, 0.0, 2e-4));
        stage.spawn(cards(&glyphs), ink, lifted);
        let place = in_cube(random) * Vec3::new(0.5, 0.3, 0.5);
        scenery.animate(plate, move |motion| {
            Transform::from_translation(place).with_rotation(motion.camera_rotation())
        });
    }
    scenery
}
