//! Nothing vanishes because its mesh asset looks empty.

use std::time::Duration;

use bevy::asset::{RenderAssetUsages, uuid_handle};
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::mesh::allocator::{MeshAllocator, MeshAllocatorSettings};
use bevy::render::render_resource::{AsBindGroup, BufferUsages};
use bevy::render::renderer::RenderQueue;
use bevy::shader::ShaderRef;
use bevy_depth_cut::{DepthSorted, Reason};

use super::{assert_harmless, assert_harmless_at_once, default_stage};
use crate::harness::compat;
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Stage};
use crate::tracking::{edit_settings, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

const SHADER: Handle<Shader> = uuid_handle!("0d7c4e19-5b2a-4f63-9c81-7a3e6f20b5d4");

/// Opens each vertex toward the camera by its texture coordinates.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Billboard {
    #[uniform(0)]
    colour: LinearRgba,
}

impl Material for Billboard {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn enable_prepass() -> bool {
        false
    }
}

#[test]
fn billboards_of_no_size_are_drawn_in_their_places() {
    let stage = &mut default_stage(|app| {
        app.add_plugins(MaterialPlugin::<Billboard>::default());
        let shader = compat::shader(
            "billboard",
            [
                include_str!("billboard.wgsl"),
                include_str!("billboard.wesl"),
            ],
        );
        let mut shaders = app.world_mut().resource_mut::<Assets<Shader>>();
        shaders.insert(&SHADER, shader).unwrap();
    });
    for (number, z) in [0.5, -1.5, 1.5, -0.5].into_iter().enumerate() {
        let colour = glass(number).base_color.into();
        let place = Transform::from_xyz(0.3 * z, 0.2 * z, z);
        stage.spawn(Rectangle::new(0.0, 0.0), Billboard { colour }, place);
    }
    let stats = assert_harmless(stage, "alone");
    assert_eq!((stats.meshes, stats.left_to_bevy), (4, vec![]));

    stage.spawn(Rectangle::new(2.0, 2.0), glass(4), ());
    assert_harmless(stage, "around a pane");
    edit_settings(stage, |settings| settings.budget = Some(Duration::ZERO));
    stage.look_from(Vec3::new(0.5, 0.2, -5.0), Vec3::ZERO);
    assert_harmless_at_once(stage, "from behind, in a late frame");

    edit_settings(stage, |settings| settings.budget = None);
    stage.look_from(Vec3::Z * 6.0, Vec3::ZERO);
    let [opened, real] = [true, false].map(|is_billboard| {
        stage.clear();
        stage.spawn(Cuboid::from_length(2.5), glass(0), ());
        let (colour, place) = (
            glass(1).base_color.into(),
            Transform::from_xyz(0.3, 0.1, 0.2),
        );
        match is_billboard {
            true => stage.spawn(Rectangle::new(0.0, 0.0), Billboard { colour }, place),
            false => stage.spawn(Rectangle::new(1.0, 1.0), glass(1), place),
        };
        stage.settle()
    });
    Comparison::new(&opened, &real).assert_right("inside a box");
}

fn in_render_world(mut mesh: Mesh) -> Mesh {
    mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
    mesh
}

/// Puts `contents` in the buffers of the entity's mesh, as a compute shader would.
fn write_on_gpu(stage: &mut Stage, entity: Entity, contents: &Mesh) {
    let id = stage.world().get::<Mesh3d>(entity).unwrap().id();
    let world = stage.app.sub_app(RenderApp).world();
    let (slabs, queue) = (
        world.resource::<MeshAllocator>(),
        world.resource::<RenderQueue>(),
    );
    let (vertices, indices) = (
        slabs.mesh_vertex_slice(&id).unwrap(),
        slabs.mesh_index_slice(&id).unwrap(),
    );
    let start = u64::from(vertices.range.start) * contents.get_vertex_size();
    queue.write_buffer(
        vertices.buffer,
        start,
        &contents.create_packed_vertex_buffer_data(),
    );
    let start = u64::from(indices.range.start) * 4;
    queue.write_buffer(
        indices.buffer,
        start,
        contents.get_index_buffer_bytes().unwrap(),
    );
}

#[test]
fn meshes_that_the_gpu_writes_are_left_to_bevy() {
    let stage = &mut default_stage(|_| {});
    let backdrop = Transform::from_xyz(0.0, 0.0, -2.0);
    stage.spawn(Rectangle::new(3.0, 3.0), glass(0), backdrop);
    let blank = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO; 4])
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::ZERO; 4])
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, vec![Vec2::ZERO; 4])
        .with_inserted_indices(Indices::U32(vec![0; 6]));
    let filled = stage.spawn(in_render_world(blank), glass(1), ());
    let before = stage.settle();
    write_on_gpu(stage, filled, &Rectangle::new(2.0, 1.0).into());
    Comparison::new(&stage.frame(), &before).assert_wrong("it shows");
    let stats = assert_harmless(stage, "blank");
    assert_eq!(left_to_bevy(&stats), [(filled, Reason::WrittenOnGpu)]);
    stage.world().despawn(filled);

    let deformed = stage.spawn(
        in_render_world(Rectangle::new(0.5, 0.5).into()),
        glass(2),
        (),
    );
    assert_eq!(assert_harmless(stage, "nobody can write it").meshes, 2);
    let world = stage.app.sub_app_mut(RenderApp).world_mut();
    world
        .resource_mut::<MeshAllocatorSettings>()
        .extra_buffer_usages = BufferUsages::STORAGE;
    write_on_gpu(stage, deformed, &Rectangle::new(1.0, 2.0).into());
    stage.switched_off(Stage::frame);
    let stats = assert_harmless(stage, "deformed");
    assert_eq!(left_to_bevy(&stats), [(deformed, Reason::WrittenOnGpu)]);
    stage.insert(deformed, DepthSorted);
    stage.frame();
    assert_eq!(stats_of_last_frame(stage).left_to_bevy, []);
}
