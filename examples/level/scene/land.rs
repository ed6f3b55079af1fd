//! An island with grass in the wind, and a wall that fades.

use std::f32::consts::{FRAC_PI_2, TAU};

use bevy::asset::uuid_handle;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use bevy_depth_cut::SortOnly;

use super::{GROUND, add_shader, around, faceted, matte, model, spawn_clear, unlit};
use crate::textures;

const SHADER: Handle<Shader> = uuid_handle!("e27b49d3-60ac-4f18-8c4e-1a9d35b6f702");
const TUFTS: usize = 260;

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Wind {
    #[uniform(100)]
    direction: Vec4,
}

impl MaterialExtension for Wind {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }
}

#[derive(Resource)]
struct Brick(Handle<StandardMaterial>);

pub fn plugin(app: &mut App) {
    add_shader(
        app,
        &SHADER,
        "wind",
        [include_str!("wind.wgsl"), include_str!("wind.wesl")],
    );
    app.add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, Wind>>::default())
        .add_systems(Startup, (spawn_island, spawn_grass, spawn_wall))
        .add_systems(Update, fade_wall);
}

fn spawn_island(world: &mut World) {
    let rock = Color::srgb(0.5, 0.44, 0.4);
    let turf = Color::srgb(0.25, 0.45, 0.17);
    for (name, colour, radius_top, radius_bottom, height, top) in [
        ("Cliff", rock, 2.65, 3.05, 1.0, GROUND - 0.12),
        ("Turf", turf, 2.7, 2.8, 0.12, GROUND),
    ] {
        let shape = ConicalFrustum {
            radius_top,
            radius_bottom,
            height,
        };
        let layer = model(
            world,
            name,
            faceted(shape.mesh().resolution(14)),
            matte(colour),
        );
        world.spawn((layer, Transform::from_xyz(0.0, top - height / 2.0, 0.0)));
    }
}

/// Unmarked, the grass would keep its shape too. Only sorting it leaves the budget to the glass.
fn spawn_grass(world: &mut World) {
    let card = Mesh::from(Rectangle::new(0.36, 0.42)).translated_by(Vec3::Y * 0.21);
    let mut tuft = card.clone().rotated_by(Quat::from_rotation_y(FRAC_PI_2));
    tuft.merge(&card).expect("two like meshes");
    // The picture's first row is its roots.
    tuft.insert_attribute(
        Mesh::ATTRIBUTE_UV_0,
        [Vec2::ONE, Vec2::Y, Vec2::ZERO, Vec2::X].repeat(2),
    );
    let blades = world.add_asset(textures::draw(textures::blades));
    let kinds = [68.0, 85.0, 105.0].map(|hue| {
        let base = StandardMaterial {
            base_color_texture: Some(blades.clone()),
            ..unlit(Color::hsl(hue, 0.62, 0.52))
        };
        let extension = Wind {
            direction: Vec4::new(0.55, 0.0, 0.2, 0.0),
        };
        model(
            world,
            "Grass",
            tuft.clone(),
            ExtendedMaterial { base, extension },
        )
    });
    let meadow = (
        Name::new("Meadow"),
        SortOnly,
        Transform::IDENTITY,
        Visibility::default(),
    );
    let meadow = ChildOf(world.spawn(meadow).id());
    let mut random = fastrand::Rng::with_seed(3);
    for kind in kinds.iter().cycle().take(TUFTS) {
        let place = around(TAU * random.f32(), 1.25 + 1.3 * random.f32()).with_y(GROUND);
        let pose = Transform::from_translation(place)
            .with_rotation(Quat::from_rotation_y(TAU * random.f32()))
            .with_scale(Vec3::splat(0.7 + 0.5 * random.f32()));
        spawn_clear(world, (kind.clone(), pose, meadow.clone()));
    }
}

fn spawn_wall(world: &mut World) {
    let brick = world.add_asset(matte(Color::srgb(0.78, 0.42, 0.3)));
    let mut wall = Mesh::from(Cuboid::new(1.7, 0.1, 0.3)).translated_by(Vec3::Y * 0.05);
    for (row, count) in [4_u8, 3, 4, 3, 2].into_iter().enumerate() {
        for column in 0..count {
            let place = Vec3::new(
                0.4 * (f32::from(column) - f32::from(count - 1) / 2.0),
                0.215 + 0.23 * row as f32,
                0.0,
            );
            let block = Mesh::from(Cuboid::new(0.38, 0.21, 0.22)).translated_by(place);
            wall.merge(&block).expect("two like meshes");
        }
    }
    let pose = Transform::from_xyz(-0.75, GROUND, 1.65).with_rotation(Quat::from_rotation_y(-0.35));
    let mesh = Mesh3d(world.add_asset(wall));
    world.spawn((Name::new("Wall"), mesh, MeshMaterial3d(brick.clone()), pose));
    world.insert_resource(Brick(brick));
}

/// It is opaque between its fades, as a wall that gets in the camera's way would be.
fn fade_wall(brick: Res<Brick>, mut materials: ResMut<Assets<StandardMaterial>>, time: Res<Time>) {
    let alpha = (0.75 - 0.6 * (0.7 * time.elapsed_secs_wrapped()).cos()).clamp(0.35, 1.0);
    if materials
        .get(&brick.0)
        .is_some_and(|own| own.base_color.alpha() != alpha)
        && let Some(mut material) = materials.get_mut(&brick.0)
    {
        material.base_color.set_alpha(alpha);
        material.alpha_mode = if alpha < 1.0 {
            AlphaMode::Blend
        } else {
            AlphaMode::Opaque
        };
    }
}
