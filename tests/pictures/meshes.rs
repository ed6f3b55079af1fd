//! However a mesh is stored, loaded or annotated, it is painted in order and looks the same.

use bevy::asset::{RenderAssetUsages, uuid_handle};
use bevy::camera::visibility::VisibilityRange;
use bevy::mesh::{
    Indices, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology, VertexFormat,
};
use bevy::pbr::{Lightmap, MaterialPipeline, MaterialPipelineKey};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, Face, RenderPipelineDescriptor, SpecializedMeshPipelineError, TextureFormat,
};
use bevy::shader::ShaderRef;

use crate::harness::compat;
use crate::harness::scenery::{coloured_by_face, glass, tinted};
use crate::harness::{Comparison, Picture, Stage, StageOptions};
use crate::invisible_cuts::{ripples, spawn_blades};
use crate::tracking::{
    edit_mesh, edit_settings, has_storage_buffers, not_run, stats_of_last_frame,
};

pub fn small_stage(extend: fn(&mut App)) -> Stage {
    Stage::with(StageOptions {
        size: UVec2::splat(160),
        extend,
        ..default()
    })
}

pub fn positions(mesh: &Mesh) -> impl Iterator<Item = Vec3> {
    let values = mesh.attribute(Mesh::ATTRIBUTE_POSITION).unwrap();
    values.as_float3().unwrap().iter().map(|&p| p.into())
}

/// For a scene that Bevy alone draws right, and that the plugin cuts all over.
#[track_caller]
pub fn assert_cuts_unseen(stage: &mut Stage, label: &str) -> Picture {
    let cut = stage.settle();
    let stats = stats_of_last_frame(stage);
    assert_eq!(stats.left_to_bevy, []);
    assert!(stats.counts.fragments > 2 * stats.counts.triangles);
    edit_settings(stage, |settings| settings.enabled = false);
    Comparison::new(&cut, &stage.settle()).assert_right(label);
    edit_settings(stage, |settings| settings.enabled = true);
    cut
}

/// The poses of panes that all cross each other.
pub fn fanned(number: usize) -> Transform {
    let n = number as f32;
    Transform::from_xyz(0.11 * n - 0.2, 0.07 * n, 0.0).with_rotation(Quat::from_euler(
        EulerRot::ZYX,
        0.9 * n,
        0.7,
        0.1,
    ))
}

fn pane() -> Mesh {
    Rectangle::new(3.0, 1.6).into()
}

#[test]
fn any_storage_and_any_moment_of_loading() {
    let mut stage = small_stage(|_| {});
    let corners = [0, 1, 2, 0, 2, 3];
    let short = pane().with_inserted_indices(Indices::U16(corners.to_vec()));
    let long = pane().with_inserted_indices(Indices::U32(corners.map(u32::from).to_vec()));
    let zigzag: Vec<_> = (0..7)
        .map(|n| [0.4 * n as f32 - 1.2, (n % 2) as f32, 0.0])
        .collect();
    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, zigzag);
    let kinds = [short, long, pane().with_duplicated_vertices(), strip];
    let panes: Vec<_> = (kinds.into_iter().enumerate())
        .map(|(number, mesh)| stage.spawn(mesh, glass(number), fanned(number)))
        .collect();

    let late = stage.world().resource::<Assets<Mesh>>().reserve_handle();
    for (number, scale) in [
        (4, [1.0, 1.0, 1.0]),
        (5, [-1.5, 0.6, 1.0]),
        (6, [-0.5, -1.7, -0.8]),
    ] {
        let one_sided = StandardMaterial {
            cull_mode: Some(Face::Back),
            ..glass(number)
        };
        let material = MeshMaterial3d(stage.add(one_sided));
        let place = fanned(number).with_scale(scale.into());
        stage.world().spawn((Mesh3d(late.clone()), material, place));
    }
    stage.judge().assert_right("every kind of indices");

    let load = |stage: &mut Stage, mesh: Mesh| {
        let mut meshes = stage.world().resource_mut::<Assets<Mesh>>();
        meshes.insert(&late, mesh).unwrap();
    };
    load(&mut stage, Cuboid::from_length(1.0).into());
    stage.judge().assert_right("loaded late, on three entities");
    let mut ball = Sphere::new(0.8).mesh().uv(7, 5);
    load(&mut stage, ball.clone());
    let reloaded = stage.frame();
    stage
        .judge_picture(&reloaded, stage.camera)
        .assert_right("reloaded");

    for frame in 0..3 {
        let turn = Quat::from_rotation_y(0.5);
        edit_mesh(&mut stage, panes[0], |mesh| mesh.rotate_by(turn));
        stage
            .judge_next_frame()
            .assert_right(&format!("edit {frame}"));
    }

    let expected = stage.frame();
    ball.asset_usage = RenderAssetUsages::RENDER_WORLD;
    load(&mut stage, ball);
    Comparison::new(&stage.settle(), &expected).assert_right("reloaded for the render world only");
    assert_eq!(stats_of_last_frame(&mut stage).meshes, 7);
}

const PAINT: MeshVertexAttribute =
    MeshVertexAttribute::new("Paint", 71_502_113, VertexFormat::Float32x4);
const TAGGED_SHADER: Handle<Shader> = uuid_handle!("5b0e7c62-3f4d-4c1b-9a57-0d6f2e8c41a3");

/// Takes its colour from [`PAINT`], and its alpha in tenths from the `MeshTag`.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Tagged {}

impl Material for Tagged {
    fn vertex_shader() -> ShaderRef {
        TAGGED_SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        TAGGED_SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        _: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let wanted = [
            Mesh::ATTRIBUTE_POSITION.at_shader_location(0),
            PAINT.at_shader_location(1),
        ];
        descriptor.vertex.buffers = vec![layout.0.get_layout(&wanted)?];
        descriptor.primitive.cull_mode = None;
        Ok(())
    }
}

#[test]
fn custom_attributes_and_tags_reach_the_shader() {
    let mut stage = small_stage(|app| {
        app.add_plugins(MaterialPlugin::<Tagged>::default());
        let sources = [include_str!("tagged.wgsl"), include_str!("tagged.wesl")];
        compat::add_shader(app, &TAGGED_SHADER, "tagged", sources);
    });
    let gradient = vec![
        [1.0, 0.0, 0.0, 1.0],
        [0.0, 1.0, 0.0, 1.0],
        [0.0, 0.0, 1.0, 1.0],
        [1.0; 4],
    ];
    let tags = [3, 5, 8];
    let standard = [0, 1, 2].map(|n| {
        let mesh = pane().with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, gradient.clone());
        stage.spawn(
            mesh,
            tinted(Color::WHITE.with_alpha(tags[n] as f32 / 10.0)),
            fanned(n),
        )
    });
    let expected = stage.settle();
    stage
        .judge_picture(&expected, stage.camera)
        .assert_right("vertex colours");

    let mesh = Mesh3d(stage.add(pane().with_inserted_attribute(PAINT, gradient)));
    let material = MeshMaterial3d(stage.add(Tagged {}));
    let custom = [0, 1, 2].map(|n| {
        stage.world().despawn(standard[n]);
        stage
            .world()
            .spawn((
                mesh.clone(),
                material.clone(),
                fanned(n),
                compat::mesh_tag(9),
                bevy_depth_cut::DepthSorted,
            ))
            .id()
    });
    Comparison::new(&stage.settle(), &expected).assert_wrong("other tags");
    for (entity, tag) in custom.into_iter().zip(tags) {
        stage.insert(entity, compat::mesh_tag(tag));
    }
    Comparison::new(&stage.frame(), &expected).assert_right("the same by attribute and tag");
}

#[test]
fn visibility_ranges_and_lightmaps_look_as_in_bevy() {
    let mut stage = small_stage(|_| {});
    spawn_blades(&mut stage);
    let tilted = Transform::from_rotation(Quat::from_rotation_x(0.5));
    let one_sided = StandardMaterial {
        cull_mode: Some(Face::Back),
        ..tinted(Color::WHITE.with_alpha(0.7))
    };
    let end_margin = if has_storage_buffers(&mut stage) {
        4.0..6.0
    } else {
        not_run("crossfades: under WebGL2's limits Bevy's own pipeline for them is invalid");
        6.0..6.0
    };
    let range = VisibilityRange {
        start_margin: 0.0..0.0,
        end_margin,
        use_aabb: false,
    };
    let fading = stage.spawn(
        coloured_by_face(Cuboid::from_length(1.3), 0),
        one_sided,
        (tilted, range),
    );
    let mut meshes_from = |distance: f32| {
        stage.look_from(Vec3::Z * distance, Vec3::ZERO);
        stage.frame();
        stats_of_last_frame(&mut stage).meshes
    };
    meshes_from(3.0);
    assert_eq!([3.0, 7.0, 5.0].map(meshes_from), [7, 6, 7]);
    assert_cuts_unseen(&mut stage, "half faded");
    stage.world().despawn(fading);

    // Each covers half of the picture.
    let wall = Mesh::from(Rectangle::new(2.5, 5.0));
    let uvs = wall.attribute(Mesh::ATTRIBUTE_UV_0).unwrap().clone();
    let mesh = Mesh3d(stage.add(wall.with_inserted_attribute(Mesh::ATTRIBUTE_UV_1, uvs)));
    let place = |side: f32| Transform::from_xyz(1.25 * side, 0.0, 0.0);
    let material = MeshMaterial3d(stage.add(StandardMaterial {
        lightmap_exposure: 800.0,
        ..StandardMaterial::from(Color::WHITE.with_alpha(0.8))
    }));
    let format = TextureFormat::Rgba8UnormSrgb;
    let warm = ripples(format, |u, v| Vec3::new(0.7 + 0.3 * u, 0.5 + 0.3 * v, 0.1));
    let cool = ripples(format, |u, v| Vec3::new(0.1, 0.5 + 0.3 * u, 0.7 + 0.3 * v));
    let walls = [(warm, -1.0), (cool, 1.0)].map(|(image, x)| {
        let lightmap = Lightmap {
            image: stage.add(image),
            uv_rect: Rect::new(0.1, 0.3, 0.4, 0.5),
            ..default()
        };
        stage
            .world()
            .spawn((mesh.clone(), material.clone(), place(x), lightmap))
            .id()
    });
    let lit = assert_cuts_unseen(&mut stage, "two lightmaps");
    stage.world().despawn(walls[0]);
    stage.world().spawn((mesh, material, place(-1.0)));
    Comparison::new(&stage.settle(), &lit).assert_wrong("the lightmap shows");
}
