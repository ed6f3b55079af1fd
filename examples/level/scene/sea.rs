//! A sea whose waves are made by a vertex shader, and glass that floats in it.

use bevy::asset::uuid_handle;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use bevy_depth_cut::DisplacedPositions;

use super::{Path, add_shader, around, faceted, glass, matte, model, spawn_clear};

const SHADER: Handle<Shader> = uuid_handle!("5d0a8c1e-37f4-4b62-b1d9-84e6f2a07c35");
const HALF_SIDE: f32 = 6.5;
/// For each wave: radians a metre along x and z, radians a second, and its height.
const WAVES: [Vec4; 3] = [
    Vec4::new(1.1, 0.5, 1.3, 0.13),
    Vec4::new(-0.7, 1.5, 1.7, 0.08),
    Vec4::new(2.1, -1.2, 2.3, 0.04),
];

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Waves {
    #[uniform(100)]
    waves: [Vec4; 3],
}

impl MaterialExtension for Waves {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }
}

/// The shader computes the same.
fn lift(at: Vec3, seconds: f32) -> Vec3 {
    let height = |wave: Vec4| wave.w * wave.xyz().dot(Vec3::new(at.x, at.z, seconds)).sin();
    at + Vec3::Y * WAVES.map(height).iter().sum::<f32>()
}

pub fn plugin(app: &mut App) {
    add_shader(
        app,
        &SHADER,
        "sea",
        [include_str!("sea.wgsl"), include_str!("sea.wesl")],
    );
    app.add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, Waves>>::default())
        .add_systems(Startup, (spawn_sea, spawn_floats))
        .add_systems(Update, tell_the_plugin);
}

/// Without this, the plugin would take the sea to be flat.
fn tell_the_plugin(
    mut seas: Query<(&Mesh3d, &mut DisplacedPositions)>,
    meshes: Res<Assets<Mesh>>,
    time: Res<Time>,
) {
    for (mesh, mut positions) in &mut seas {
        if let Some(mesh) = meshes.get(mesh) {
            *positions = DisplacedPositions::new(mesh, |at| lift(at, time.elapsed_secs_wrapped()));
        }
    }
}

fn spawn_sea(world: &mut World) {
    let sheet = Plane3d::new(Vec3::Y, Vec2::splat(HALF_SIDE))
        .mesh()
        .subdivisions(31)
        .build();
    // It fades out toward a round horizon.
    let fade = DisplacedPositions::new(&sheet, |at| at).0.into_iter();
    let fade: Vec<_> = fade
        .map(|at| Vec3::ONE.extend((HALF_SIDE - at.length()).clamp(0.0, 1.0)))
        .collect();
    let water = ExtendedMaterial {
        base: glass(Color::srgba(0.0, 0.5, 0.78, 0.8)),
        extension: Waves { waves: WAVES },
    };
    let sea = model(
        world,
        "Sea",
        sheet.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, fade),
        water,
    );
    spawn_clear(world, (sea, DisplacedPositions::default()));

    let sand = ConicalFrustum {
        radius_top: 2.9,
        radius_bottom: 3.9,
        height: 0.6,
    };
    let bank = model(
        world,
        "Sandbank",
        faceted(sand.mesh().resolution(14)),
        matte(Color::srgb(0.62, 0.66, 0.45)),
    );
    world.spawn((bank, Transform::from_xyz(0.0, -0.5, 0.0)));
}

fn spawn_floats(world: &mut World) {
    for number in 0..7_u8 {
        let (turn, is_ball) = (f32::from(number), number.is_multiple_of(2));
        let tint = glass(Color::hsla(
            [5.0, 45.0, 320.0, 25.0][usize::from(number) % 4],
            0.95,
            0.55,
            0.7,
        ));
        let float = match is_ball {
            true => model(
                world,
                "Buoy",
                faceted(Sphere::new(0.34).mesh().ico(1).expect("a small sphere")),
                tint,
            ),
            false => model(world, "Crate", Mesh::from(Cuboid::from_length(0.5)), tint),
        };
        let path = Path::new(move |seconds| {
            let place = around(
                0.9 * turn - 0.4 + 0.03 * seconds,
                4.0 + 0.4 * (2.0 * turn).sin(),
            );
            let roll = Vec3::new((seconds + turn).sin(), turn, (0.8 * seconds - turn).cos());
            Transform::from_translation(lift(place, seconds))
                .with_rotation(Quat::from_scaled_axis(0.3 * roll))
        });
        spawn_clear(world, (float, path));
    }
}
