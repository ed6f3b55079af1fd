//! Loads the model, spawns it and points the camera at it.

use bevy::asset::{AssetPath, RecursiveDependencyLoadState};
use bevy::gltf::GltfLoaderSettings;
use bevy::prelude::*;

use crate::common::{Orbit, launch::Loading};
use crate::file::ModelFile;

#[derive(Resource)]
enum Progress {
    Reading(Handle<Gltf>),
    Spawning(Entity),
    /// The frame in which the materials and the camera catch up.
    Framed,
}

pub fn plugin(app: &mut App) {
    app.insert_resource(Loading)
        .add_systems(Startup, start_reading)
        .add_systems(Update, advance.run_if(resource_exists::<Loading>));
}

fn start_reading(mut commands: Commands, file: Res<ModelFile>, server: Res<AssetServer>) {
    // Parsed from a string, a name with a '#' in it would be split there.
    let path = AssetPath::from_path_buf(file.name.clone().into());
    let loader = server
        .load_builder()
        .with_settings(|settings: &mut GltfLoaderSettings| {
            settings.load_cameras = false;
            settings.load_lights = false;
        });
    commands.insert_resource(Progress::Reading(loader.load(path)));
}

fn advance(world: &mut World) {
    world.resource_scope(|world, mut progress: Mut<Progress>| {
        if let Err(cause) = progress.advance(world) {
            eprintln!(
                "error: cannot show {}: {cause}",
                world.resource::<ModelFile>().name
            );
            world.remove_resource::<Loading>();
            world.write_message(AppExit::error());
        }
    });
}

impl Progress {
    fn advance(&mut self, world: &mut World) -> Result<(), String> {
        match self {
            Self::Reading(gltf) => {
                if let Some(scene) = loaded_scene(world, gltf)? {
                    *self = Self::Spawning(world.spawn(WorldAssetRoot(scene)).id());
                }
            }
            Self::Spawning(root) => {
                if world.get::<Children>(*root).is_some() {
                    let orbit = frame_meshes(world).ok_or("its scene has no mesh with any size")?;
                    world.insert_resource(orbit);
                    *self = Self::Framed;
                }
            }
            Self::Framed => _ = world.remove_resource::<Loading>(),
        }
        Ok(())
    }
}

fn loaded_scene(world: &World, gltf: &Handle<Gltf>) -> Result<Option<Handle<WorldAsset>>, String> {
    let state = world
        .resource::<AssetServer>()
        .recursive_dependency_load_state(gltf);
    match (state, world.resource::<Assets<Gltf>>().get(gltf)) {
        (RecursiveDependencyLoadState::Failed(error), _) => Err(error.to_string()),
        (RecursiveDependencyLoadState::Loaded, Some(gltf)) => {
            let scene = gltf.default_scene.as_ref().or(gltf.scenes.first());
            Ok(Some(scene.ok_or("it has no scene")?.clone()))
        }
        _ => Ok(None),
    }
}

fn frame_meshes(world: &mut World) -> Option<Orbit> {
    let mut points = Vec::new();
    for (mesh, transform) in world.query::<(&Mesh3d, &GlobalTransform)>().iter(world) {
        let positions = (world.resource::<Assets<Mesh>>().get(mesh))
            .and_then(|mesh| mesh.attribute(Mesh::ATTRIBUTE_POSITION)?.as_float3());
        let placed = (positions.into_iter().flatten())
            .map(|&position| transform.transform_point(position.into()));
        points.extend(placed.filter(|point| point.is_finite()));
    }
    let low = points.iter().copied().reduce(Vec3::min)?;
    let high = points.iter().copied().reduce(Vec3::max)?;
    let centre = low.midpoint(high);
    let radius = points
        .iter()
        .map(|p| p.distance(centre))
        .fold(0.0, f32::max);
    radius
        .is_normal()
        .then(|| Orbit::framing(centre, 1.05 * radius, 0.4, 0.45))
}
