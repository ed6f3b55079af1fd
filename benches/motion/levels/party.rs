//! Levels that mix large, simple effects with dense characters and props. All is lit.

use std::f32::consts::{PI, TAU};

use bevy::{
    asset::uuid_handle,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{ExtendedMaterial, MaterialExtension, MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::ShaderRef,
};
use fastrand::Rng;

use super::scenery::{Build, Scenery, cards, lit_glass, textured};
use crate::{
    animation::{self, Animation},
    harness::{Stage, compat::add_shader, scenery::colour},
    level,
    locks::Joints,
    procedural::{
        camera::Orbit,
        mesh::MeshData,
        path::{between, in_disc, on_sphere},
    },
    support::motion::{
        animated::{AnimatedModel, Materials},
        model::Model,
    },
    textures,
};

const SHIELD_SHADER: Handle<Shader> = uuid_handle!("b7c1f0a4-52d9-4e38-9a61-0d3e7c84f215");
/// The pond's surface is at zero.
const GROUND: f32 = -0.3;

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Shield {
    #[uniform(0)]
    tint: LinearRgba,
}

impl Material for Shield {
    fn fragment_shader() -> ShaderRef {
        SHIELD_SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.primitive.cull_mode = None;
        Ok(())
    }
}

/// It changes nothing but the type of the material, which keeps it from being merged.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Rune {}

impl MaterialExtension for Rune {}

fn add_materials(app: &mut App) {
    let source = include_str!("shield.wgsl");
    add_shader(app, &SHIELD_SHADER, "shield", [source; 2]);
    app.add_plugins((
        MaterialPlugin::<Shield>::default(),
        MaterialPlugin::<ExtendedMaterial<StandardMaterial, Rune>>::default(),
    ));
}

/// The `level` example.
pub const EXAMPLE: Build = Build {
    extend: level::plugin,
    spawn: |_| Scenery::new(Orbit::around(4.4), Vec3::Y * 0.7),
};

pub const DUEL: Build = Build {
    extend: add_materials,
    spawn: spawn_duel,
};

pub const PARTY: Build = Build {
    extend: add_materials,
    spawn: spawn_party,
};

/// A point at ground level, by its angle and its distance from the middle.
fn around(angle: f32, distance: f32) -> Vec3 {
    Vec3::new(distance * angle.sin(), GROUND, distance * angle.cos())
}

fn matte(colour: Color) -> StandardMaterial {
    StandardMaterial {
        perceptual_roughness: 0.95,
        ..colour.into()
    }
}

/// Two shields circle through each other in a pond. A figure stands in the first.
fn spawn_duel(stage: &mut Stage) -> Scenery {
    let orbit = Orbit {
        radius: 5.0,
        height: 2.2,
    };
    let mut scenery = Scenery::new(orbit, Vec3::Y * 0.7);
    let (ground, sand) = (
        Plane3d::new(Vec3::Y, Vec2::splat(20.0)),
        matte(Color::srgb(0.5, 0.5, 0.35)),
    );
    stage.spawn(ground, sand, Transform::from_xyz(0.0, GROUND, 0.0));
    let pond = Circle::new(2.6).mesh().resolution(30).build();
    let level = Transform::from_rotation(Quat::from_rotation_x(-PI / 2.0));
    stage.spawn(pond, lit_glass(4, 0.6), level);

    let centre = |side: f32, seconds: f32| {
        let distance = 0.55 + 0.3 * (0.9 * seconds).sin();
        around(0.7 * seconds, side * distance).with_y(0.65)
    };
    for (number, side) in [(0, 1.0), (2, -1.0)] {
        let tint = colour(number).into();
        let ball = Sphere::new(1.0).mesh().uv(24, 16);
        let shield = stage.spawn(ball, Shield { tint }, ());
        scenery.animate(shield, move |motion| {
            Transform::from_translation(centre(side, motion.seconds()))
        });
    }
    spawn_figure(stage, &mut scenery, 7, move |seconds| {
        centre(1.0, seconds).with_y(GROUND)
    });
    scenery
}

/// It is 1.7 high, and solid but for its hair.
fn spawn_figure(
    stage: &mut Stage,
    scenery: &mut Scenery,
    number: usize,
    feet: impl Fn(f32) -> Vec3 + Copy + 'static,
) {
    let at_height =
        move |seconds: f32, y: f32| Transform::from_translation(feet(seconds) + Vec3::Y * y);
    let body = stage.spawn(Capsule3d::new(0.17, 1.0), matte(colour(number + 1)), ());
    scenery.animate(body, move |motion| at_height(motion.seconds(), 0.67));
    let head = stage.spawn(Sphere::new(0.14), matte(Color::srgb(0.8, 0.6, 0.5)), ());
    scenery.animate(head, move |motion| at_height(motion.seconds(), 1.52));
    let hair = Joints::spawn(stage, lit_glass(number, 1.0));
    scenery.add_script(move |world, motion| {
        let place = at_height(motion.seconds(), 1.52).with_scale(Vec3::splat(0.3));
        hair.seek(world, motion.seconds() + number as f32, place);
    });
}

fn spawn_party(stage: &mut Stage) -> Scenery {
    let (mut scenery, random) = (spawn_duel(stage), &mut Rng::with_seed(5));
    for (number, start) in [(11, 0.5), (13, 3.0)] {
        spawn_figure(stage, &mut scenery, number, move |seconds| {
            around(start - 0.25 * seconds, 2.1)
        });
    }
    let places = [Vec3::new(-0.8, 2.0, -0.6)];
    let bird = AnimatedModel::at("Phoenix", Materials::Own, 1.2, &places);
    let bird = Animation::spawn(stage, &bird, None);
    scenery.add_script(move |world, motion| bird.seek(world, motion.seconds()));
    spawn_trees(stage, random);
    spawn_shelf(stage);

    let rune = ExtendedMaterial {
        base: lit_glass(5, 0.6),
        extension: Rune {},
    };
    let ring = stage.spawn(Torus::new(1.45, 1.6), rune, ());
    scenery.animate(ring, |motion| {
        let turn = Quat::from_rotation_y(motion.seconds()) * Quat::from_rotation_x(0.4);
        Transform::from_xyz(0.0, 0.5, 0.0).with_rotation(turn)
    });
    spawn_sparks(stage, &mut scenery, random);
    scenery
}

/// Twelve instances of 170 crossing cards with bent normals, in two meshes with a texture each.
fn spawn_trees(stage: &mut Stage, random: &mut Rng) {
    let shapes: [textures::Shape; 2] = [textures::puff, textures::blades];
    let crown = [(1, shapes[0]), (9, shapes[1])].map(|(number, shape)| {
        let mut quads = MeshData::default();
        for _ in 0..85 {
            let outward = on_sphere(random);
            let (right, up) = on_sphere(random).any_orthonormal_pair();
            let centre = outward * between(random, 0.2, 0.8);
            quads.push_quad(centre, 0.28 * right, 0.28 * up, outward);
        }
        let material = textured(stage, number, shape);
        (
            Mesh3d(stage.add(cards(&quads))),
            MeshMaterial3d(stage.add(material)),
        )
    });
    for number in 0..12_u8 {
        let foot = around(TAU * f32::from(number) / 12.0, between(random, 6.6, 8.0));
        let bark = matte(Color::srgb(0.3, 0.2, 0.1));
        let trunk = Transform::from_translation(foot + Vec3::Y);
        stage.spawn(Cylinder::new(0.1, 2.0), bark, trunk);
        let place = Transform::from_translation(foot + Vec3::Y * 2.2)
            .with_rotation(Quat::from_rotation_y(TAU * random.f32()));
        for leaves in &crown {
            stage.world().spawn((leaves.clone(), place));
        }
    }
}

/// Three sets of wine and ten flasks with liquid, at the edge of the pond.
fn spawn_shelf(stage: &mut Stage) {
    let board = Transform::from_xyz(0.0, 0.45, -2.7);
    let wood = matte(Color::srgb(0.4, 0.25, 0.1));
    stage.spawn(Cuboid::new(4.2, 0.06, 0.6), wood, board);
    let fitted = Transform::from_matrix(Model::open("RedWine").fitted(0.35).into());
    let places = [-1.7, -1.0, -0.3].map(|x| Transform::from_xyz(x, 0.76, -2.7) * fitted);
    animation::spawn_still(stage, "RedWine", &places);
    for number in 0..10 {
        let place = Transform::from_xyz(0.25 + 0.19 * number as f32, 0.57, -2.7);
        let [flask, liquid] = [0.09, 0.075].map(|radius| Sphere::new(radius).mesh().uv(20, 12));
        stage.spawn(flask, lit_glass(3, 0.25), place);
        stage.spawn(liquid, lit_glass(number, 0.7), place);
    }
}

/// They rise through the shields, and have four textures.
fn spawn_sparks(stage: &mut Stage, scenery: &mut Scenery, random: &mut Rng) {
    let quad = Mesh3d(stage.add(Rectangle::from_length(0.12).into()));
    let materials = [0, 3, 5, 8].map(|number| {
        let material = textured(stage, number, textures::puff);
        MeshMaterial3d(stage.add(material))
    });
    for material in materials.iter().cycle().take(300) {
        let spark = stage.world().spawn((quad.clone(), material.clone())).id();
        let (foot, phase) = (1.8 * in_disc(random), random.f32());
        scenery.animate(spark, move |motion| {
            let age = (phase + 0.3 * motion.seconds()).fract();
            let place = Quat::from_rotation_y(2.0 * age) * foot.with_y(2.6 * age - 0.1);
            Transform::from_translation(place).with_rotation(motion.camera_rotation())
        });
    }
}
