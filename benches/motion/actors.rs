//! Skinned models, through Bevy's own loader, skins and animation player.

use bevy::{asset::RecursiveDependencyLoadState, prelude::*};

use crate::{harness::Stage, look::colour_by_normal, support::motion::model_scenes::Cast};

/// Spawns the actors, about to play their first frame.
pub fn spawn(stage: &mut Stage, cast: &Cast, materials: &[Handle<StandardMaterial>]) {
    let (scene, clip) = load(stage, cast);
    let (graph, node) = AnimationGraph::from_clip(clip);
    let graph = AnimationGraphHandle(stage.add(graph));
    // Hidden, so that no pipeline is compiled for the file's own materials.
    let roots: Vec<Entity> = (cast.actors.iter())
        .map(|actor| {
            let pose = Transform::from_matrix(actor.transform.into());
            let root = (WorldAssetRoot(scene.clone()), pose, Visibility::Hidden);
            stage.world().spawn(root).id()
        })
        .collect();
    stage.run_until("the actors to spawn", |world| {
        (roots.iter()).all(|&root| world.get::<Children>(root).is_some())
    });

    let world = stage.world();
    let mut materials = materials.iter().cycle();
    for (&root, actor) in roots.iter().zip(&cast.actors) {
        world.entity_mut(root).insert(Visibility::Visible);
        for entity in descendants(world, root) {
            let mut entity = world.entity_mut(entity);
            if let Some(mut player) = entity.get_mut::<AnimationPlayer>() {
                player.play(node).repeat().seek_to(actor.head_start);
                entity.insert(graph.clone());
            }
            if entity.contains::<Mesh3d>()
                && let Some(material) = materials.next()
            {
                entity.insert(MeshMaterial3d(material.clone()));
            }
        }
    }
}

/// Colours the model's meshes, and returns its scene and its clip.
fn load(stage: &mut Stage, cast: &Cast) -> (Handle<WorldAsset>, Handle<AnimationClip>) {
    let server = stage.world().resource::<AssetServer>().clone();
    let file: Handle<Gltf> = server.load(format!("{}.glb", cast.file));
    stage.run_until(cast.file, |_| {
        match server.recursive_dependency_load_state(&file) {
            RecursiveDependencyLoadState::Failed(error) => panic!("{error}"),
            state => state.is_loaded(),
        }
    });
    let world = stage.world();
    let file = world.resource::<Assets<Gltf>>().get(&file).unwrap();
    let loaded = (
        file.scenes[0].clone(),
        file.animations[cast.model.clip].clone(),
    );
    let groups = world.resource::<Assets<bevy::gltf::GltfMesh>>();
    let meshes: Vec<_> = (file.meshes.iter())
        .flat_map(|group| &groups.get(group).unwrap().primitives)
        .map(|primitive| primitive.mesh.clone())
        .collect();
    let mut assets = world.resource_mut::<Assets<Mesh>>();
    for (number, mesh) in meshes.iter().enumerate() {
        colour_by_normal(number, &mut assets.get_mut(mesh).unwrap());
    }
    loaded
}

fn descendants(world: &mut World, root: Entity) -> Vec<Entity> {
    let mut children = world.query::<&Children>();
    children.query(world).iter_descendants(root).collect()
}
