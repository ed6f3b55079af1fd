//! Loads the model, spawns it and points the camera at it.

use bevy::asset::{AssetPath, RecursiveDependencyLoadState};
use bevy::prelude::*;

use crate::clips::{Clips, pause_or_resume};
use crate::common::{Orbit, launch::Loading};
use crate::file::ModelFile;
use crate::framing::ball_around_model;
use crate::loader::{Model, ModelLoader};

#[derive(Resource)]
enum Progress {
    Reading(Handle<Model>),
    Spawning(Entity),
    /// The frame in which Bevy takes the animations in.
    Spawned,
    /// From the frame in which the materials and the camera catch up.
    Shown,
}

pub fn plugin(app: &mut App) {
    let pause = pause_or_resume.run_if(resource_exists::<Clips>);
    app.insert_resource(Loading)
        .insert_resource(Orbit::framing(Vec3::ZERO, 1.0, 0.4, 0.45))
        .init_asset::<Model>()
        .add_systems(Startup, start_reading)
        .add_systems(
            Update,
            (advance.run_if(resource_exists::<Progress>), pause).chain(),
        );
}

fn start_reading(world: &mut World) {
    let server = world.resource::<AssetServer>().clone();
    server.register_loader(ModelLoader::from_world(world));
    // Parsed from a string, a name with a '#' in it would be split there.
    let path = AssetPath::from_path_buf(world.resource::<ModelFile>().name.clone().into());
    world.insert_resource(Progress::Reading(server.load(path)));
}

fn advance(world: &mut World) {
    let advanced =
        world.resource_scope(|world, mut progress: Mut<Progress>| progress.advance(world));
    if let Err(cause) = advanced {
        eprintln!(
            "error: cannot show {}: {cause}",
            world.resource::<ModelFile>().name
        );
        world.remove_resource::<Progress>();
        world.remove_resource::<Loading>();
        world.write_message(AppExit::error());
    }
}

impl Progress {
    fn advance(&mut self, world: &mut World) -> Result<(), String> {
        match self {
            Self::Reading(model) => {
                if let Some(root) = spawn_if_loaded(world, model)? {
                    *self = Self::Spawning(root);
                }
            }
            Self::Spawning(root) if world.get::<Children>(*root).is_none() => {}
            Self::Spawning(_) => *self = Self::Spawned,
            Self::Spawned => {
                if !follow_chosen_clip(world)? {
                    return Err("its scene has no mesh with any size".into());
                }
                *self = Self::Shown;
            }
            Self::Shown => {
                world.remove_resource::<Loading>();
                follow_chosen_clip(world)?;
            }
        }
        Ok(())
    }
}

fn spawn_if_loaded(world: &mut World, model: &Handle<Model>) -> Result<Option<Entity>, String> {
    let state = world
        .resource::<AssetServer>()
        .recursive_dependency_load_state(model);
    world.resource_scope(|world, mut graphs: Mut<Assets<AnimationGraph>>| {
        let gltf = match (state, world.resource::<Assets<Model>>().get(model)) {
            (RecursiveDependencyLoadState::Failed(error), _) => return Err(error.to_string()),
            (RecursiveDependencyLoadState::Loaded, Some(gltf)) => gltf,
            _ => return Ok(None),
        };
        let scene = gltf.default_scene.as_ref().or(gltf.scenes.first());
        let root = WorldAssetRoot(scene.ok_or("it has no scene")?.clone());
        world.insert_resource(Clips::of(gltf, world.resource(), &mut graphs));
        Ok(Some(world.spawn(root).id()))
    })
}

/// Starts the chosen clip if it is another, and returns whether the camera was pointed at it.
fn follow_chosen_clip(world: &mut World) -> Result<bool, String> {
    world.resource_scope(|world, mut clips: Mut<Clips>| {
        if !clips.start(world) {
            return Ok(false);
        }
        let seconds = clips.current().map_or(0.0, |clip| clip.seconds);
        let ball = ball_around_model(world, seconds).map_err(|error| error.to_string())?;
        let mut orbit = world.resource_mut::<Orbit>();
        Ok(ball
            .map(|(centre, radius)| orbit.refit(centre, 1.05 * radius))
            .is_some())
    })
}
