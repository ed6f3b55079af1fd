//! Real models with every material blended. Run them with `scripts/test-models FOLDER`.
//!
//! They need a rasteriser with the usual precision. docs/testing.md says why SwiftShader will not do.

use std::path::PathBuf;

use bevy::asset::RecursiveDependencyLoadState;
use bevy::camera::primitives::Aabb;
use bevy::prelude::*;
use bevy::render::render_resource::Face;

use crate::harness::scenery::{coloured_by_face, tinted};
use crate::harness::{Stage, StageOptions};

/// Directions toward the eye, each with the faces to leave out.
const VIEWS: [(Vec3, Option<Face>); 3] = [
    (Vec3::new(0.3, 0.2, 1.0), None),
    (Vec3::new(-1.0, 0.6, -0.4), None),
    (Vec3::new(0.8, -0.3, -0.7), Some(Face::Back)),
];

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn knee() {
    assert_plugin_corrects("Knee.glb");
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn kidney() {
    assert_plugin_corrects("Kidney.glb");
}

#[test]
#[ignore = "needs the models: scripts/test-models FOLDER"]
fn flight_helmet() {
    assert_plugin_corrects("FlightHelmet.glb");
}

fn assert_plugin_corrects(file: &str) {
    for plugin in [false, true] {
        let mut stage = stage_with_model(file, plugin);
        let parts = colour_faces(&mut stage);
        let (centre, radius) = bounding_sphere(stage.world());
        let lens = PerspectiveProjection {
            near: 0.1 * radius,
            ..default()
        };
        stage.insert(stage.camera, Projection::from(lens));
        for (view, (direction, cull_mode)) in VIEWS.into_iter().enumerate() {
            for &part in &parts {
                let material = stage.add(StandardMaterial {
                    cull_mode,
                    ..tinted(Color::WHITE.with_alpha(0.5))
                });
                stage.insert(part, MeshMaterial3d(material));
            }
            stage.look_from(centre + 2.2 * radius * direction.normalize(), centre);
            let comparison = stage.judge();
            if plugin {
                comparison.assert_right(&format!("view {view}"));
            } else {
                comparison.assert_wrong(&format!("view {view} without the plugin"));
            }
        }
    }
}

/// A stage on which the first scene of `file` has been spawned and not yet drawn.
pub fn stage_with_model(file: &str, plugin: bool) -> Stage {
    let mut stage = Stage::with(StageOptions {
        plugin,
        // Bevy's errors are gross enough to show in a small, quick picture.
        size: UVec2::splat(if plugin { 512 } else { 128 }),
        assets: folder_holding(file),
        ..default()
    });
    let server = stage.world().resource::<AssetServer>().clone();
    let gltf: Handle<Gltf> = server.load(file.to_owned());
    stage.run_until(file, |_| {
        match server.recursive_dependency_load_state(&gltf) {
            RecursiveDependencyLoadState::Failed(error) => panic!("{error}"),
            state => state.is_loaded(),
        }
    });
    let scene = stage
        .world()
        .resource::<Assets<Gltf>>()
        .get(&gltf)
        .unwrap()
        .scenes[0]
        .clone();
    // Hidden, so that no time goes into compiling pipelines for materials that a test replaces.
    let root = stage
        .world()
        .spawn((WorldAssetRoot(scene), Visibility::Hidden))
        .id();
    stage.run_until("the scene to spawn", |world| {
        world.get::<Children>(root).is_some()
    });
    stage.insert(root, Visibility::Visible);
    stage
}

fn folder_holding(file: &str) -> PathBuf {
    let folder = std::env::var_os("DEPTH_CUT_MODELS")
        .expect("DEPTH_CUT_MODELS must name the folder of models; use scripts/test-models FOLDER");
    let folder = std::path::absolute(folder).expect("DEPTH_CUT_MODELS is empty");
    assert!(
        folder.join(file).is_file(),
        "{file} is not in {}",
        folder.display()
    );
    folder
}

/// Returns the entities that have a mesh.
fn colour_faces(stage: &mut Stage) -> Vec<Entity> {
    let world = stage.world();
    let mut query = world.query::<(Entity, &Mesh3d)>();
    let meshes = world.resource::<Assets<Mesh>>();
    let parts: Vec<(Entity, Mesh)> = query
        .iter(world)
        .map(|(entity, mesh)| (entity, meshes.get(mesh).unwrap().clone()))
        .collect();
    let mut entities = Vec::new();
    for (number, (entity, mesh)) in parts.into_iter().enumerate() {
        let mesh = stage.add(coloured_by_face(mesh, number));
        stage.insert(entity, Mesh3d(mesh));
        entities.push(entity);
    }
    entities
}

pub fn bounding_sphere(world: &mut World) -> (Vec3, f32) {
    let (mut low, mut high) = (Vec3::INFINITY, Vec3::NEG_INFINITY);
    for (bounds, transform) in world.query::<(&Aabb, &GlobalTransform)>().iter(world) {
        let centre = transform.transform_point(bounds.center.into());
        let reach = Vec3::from(transform.affine().matrix3.abs() * bounds.half_extents);
        (low, high) = (low.min(centre - reach), high.max(centre + reach));
    }
    (low.midpoint(high), low.distance(high) / 2.0)
}
