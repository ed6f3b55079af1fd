//! Name tags that show through everything, health bars that do not, and a minimap.

use bevy::camera::{CameraUpdateSystems, ScalingMode, Viewport};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{
    ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, CompareFunction, RenderPipelineDescriptor, SpecializedMeshPipelineError,
};

use super::{Billboard, Path, character, model, props, spawn_clear, unlit};

/// The side of a letter's dots.
const DOT: f32 = 0.03;

#[derive(Asset, AsBindGroup, TypePath, Clone, Default)]
struct OnTop {
    #[uniform(100)]
    unused: Vec4,
}

impl MaterialExtension for OnTop {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        if let Some(depth) = &mut descriptor.depth_stencil {
            depth.depth_compare = Some(CompareFunction::Always);
        }
        Ok(())
    }
}

#[derive(Component)]
struct Minimap;

pub fn plugin(app: &mut App) {
    let lens = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: 10.0,
        },
        ..OrthographicProjection::default_3d()
    };
    app.world_mut().spawn((
        (Name::new("Minimap"), Minimap),
        Camera3d::default(),
        Camera {
            order: 1,
            ..default()
        },
        Projection::from(lens),
        (Tonemapping::None, DebandDither::Disabled),
        Transform::from_xyz(0.0, 20.0, 0.0).looking_at(Vec3::ZERO, Vec3::NEG_Z),
    ));
    app.add_plugins(MaterialPlugin::<ExtendedMaterial<StandardMaterial, OnTop>>::default())
        .add_systems(Startup, spawn_tags)
        .add_systems(PostUpdate, fit_minimap.before(CameraUpdateSystems));
}

fn fit_minimap(mut camera: Single<&mut Camera, With<Minimap>>) {
    // The size of the target is known from the second frame on.
    let size = camera.physical_target_size().unwrap_or(UVec2::ONE);
    let (side, margin) = (size.min_element().div_ceil(4), size.min_element() / 20);
    camera.viewport = Some(Viewport {
        physical_position: size - side - margin,
        physical_size: UVec2::splat(side),
        ..default()
    });
}

fn spawn_tags(world: &mut World) {
    spawn_tag(world, "MIRA", 0.8, |seconds| {
        character::feet(seconds) + Vec3::Y * 1.75
    });
    spawn_tag(world, "SHARDS", 0.45, |_| props::SHRINE + Vec3::Y * 1.85);
}

/// Nothing marks a tag: the plugin leaves what has no depth test to Bevy, and keeps siblings in their order.
fn spawn_tag(world: &mut World, text: &str, health: f32, place: fn(f32) -> Vec3) {
    let path = Path::new(move |seconds| Transform::from_translation(place(seconds)));
    let tag = ChildOf(world.spawn((path, Billboard, Visibility::default())).id());
    let width = DOT * (6 * text.len() + 3) as f32;
    let plate = Mesh::from(Rectangle::new(width, 9.0 * DOT));
    for (name, mesh, colour, depth_bias) in [
        (
            "Name plate",
            plate,
            Color::srgba(0.05, 0.07, 0.12, 0.7),
            1000.0,
        ),
        ("Name", letters(text), Color::WHITE, 1001.0),
    ] {
        let base = StandardMaterial {
            depth_bias,
            ..unlit(colour)
        };
        let layer = model(
            world,
            name,
            mesh,
            ExtendedMaterial {
                base,
                extension: OnTop::default(),
            },
        );
        spawn_clear(world, (layer, tag.clone()));
    }
    for (share, colour) in [
        (1.0, Color::srgba(0.7, 0.1, 0.1, 0.9)),
        (health, Color::srgba(0.2, 0.9, 0.3, 0.95)),
    ] {
        let bar = model(
            world,
            "Health bar",
            Rectangle::new(share * width, 2.0 * DOT),
            unlit(colour),
        );
        let place = Transform::from_xyz((share - 1.0) * width / 2.0, -6.0 * DOT, 0.0);
        spawn_clear(world, (bar, place, tag.clone()));
    }
}

/// A square for each dot of the letters, which are five by five.
fn letters(text: &str) -> Mesh {
    let rows = |letter| match letter {
        'A' => [0b01110, 0b10001, 0b11111, 0b10001, 0b10001],
        'D' => [0b11110, 0b10001, 0b10001, 0b10001, 0b11110],
        'H' => [0b10001, 0b10001, 0b11111, 0b10001, 0b10001],
        'I' => [0b01110, 0b00100, 0b00100, 0b00100, 0b01110],
        'M' => [0b10001, 0b11011, 0b10101, 0b10001, 0b10001],
        'R' => [0b11110, 0b10001, 0b11110, 0b10010, 0b10001],
        'S' => [0b01111, 0b10000, 0b01110, 0b00001, 0b11110],
        _ => [0b11111_u8; 5],
    };
    let left = 1.0 - 3.0 * text.len() as f32;
    let dots = (0..)
        .zip(text.chars())
        .flat_map(|(position, letter): (u8, char)| {
            let is_set = move |&(x, y): &(u8, u8)| rows(letter)[usize::from(y)] >> (4 - x) & 1 == 1;
            (0..25)
                .map(|at| (at % 5, at / 5))
                .filter(is_set)
                .map(move |(x, y)| {
                    let place =
                        Vec3::new(left + f32::from(6 * position + x), 2.0 - f32::from(y), 0.0);
                    Mesh::from(Rectangle::from_length(DOT)).translated_by(place * DOT)
                })
        });
    let join = |mut all: Mesh, dot: Mesh| {
        all.merge(&dot).expect("two like meshes");
        all
    };
    dots.reduce(join).expect("some letters")
}
