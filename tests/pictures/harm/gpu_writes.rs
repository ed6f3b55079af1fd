//! What a game writes into Bevy's mesh buffers is drawn.

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::mesh::allocator::{MeshAllocator, MeshAllocatorSettings};
use bevy::render::render_resource::BufferUsages;
use bevy::render::renderer::RenderQueue;
use bevy_depth_cut::{DepthSorted, Reason};

use super::materials::one_sided;
use super::{assert_harmless, default_stage};
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Stage};
use crate::invisible_cuts::spawn_blades;
use crate::tracking::stats_of_last_frame;
use crate::tracking_scope::left_to_bevy;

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

#[test]
fn a_lone_sheet_that_is_overwritten_unannounced_shows_its_new_shape() {
    let stage = &mut default_stage(|_| {});
    let sheet = stage.spawn(Rectangle::new(2.0, 2.0), glass(0), ());
    let before = stage.settle();
    write_on_gpu(stage, sheet, &Rectangle::new(3.0, 1.0).into());
    let stats = assert_harmless(stage, "overwritten");
    assert_eq!(left_to_bevy(&stats), [(sheet, Reason::WrittenOnGpu)]);
    Comparison::new(&stage.frame(), &before).assert_wrong("it shows");
}

#[test]
fn a_ball_that_pulses_on_the_gpu_is_the_only_one_of_many_to_be_left() {
    let stage = &mut default_stage(|_| {});
    let ball = |radius| Sphere::new(radius).mesh().ico(3).unwrap();
    let balls = [0, 1, 2, 3, 4].map(|number| {
        let place = Transform::from_xyz(0.8 * number as f32 - 1.6, 0.0, 0.0);
        stage.spawn(ball(0.2), one_sided(number), place)
    });
    spawn_blades(stage);
    stage.settle();
    for radius in [0.35, 0.3, 0.1] {
        write_on_gpu(stage, balls[3], &ball(radius));
        let stats = assert_harmless(stage, &format!("radius {radius}"));
        assert_eq!(left_to_bevy(&stats), [(balls[3], Reason::WrittenOnGpu)]);
    }
}

/// Under WebGL2 every mesh has such a buffer, and elsewhere a very large one has.
#[test]
fn a_mesh_in_a_buffer_of_its_own_is_drawn_although_that_cannot_be_read() {
    let stage = &mut default_stage(|app| {
        let world = app.sub_app_mut(RenderApp).world_mut();
        let mut settings = world.resource_mut::<MeshAllocatorSettings>();
        settings.large_threshold = 0;
    });
    stage.spawn(Rectangle::new(2.0, 2.0), glass(0), ());
    assert_eq!(assert_harmless(stage, "own buffer").meshes, 1);
}
