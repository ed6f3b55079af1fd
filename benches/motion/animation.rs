//! Animated models, through Bevy's own loader, skins and animation player.

use bevy::{asset::RecursiveDependencyLoadState, gltf::GltfMesh, prelude::*};

use crate::{
    harness::Stage,
    materials::{Tints, colour_by_normal},
    support::motion::animated::AnimatedModel,
};

/// The instances' animation players. They are paused and set to each frame's time, so that the
/// poses are those of the scene without Bevy.
pub struct Animation {
    /// Each with its offset into the clip.
    players: Vec<(Entity, f32)>,
    duration: f32,
    /// Keeps the file's assets loaded.
    _file: Handle<Gltf>,
}

impl Animation {
    /// Without `tints`, it keeps the file's materials.
    pub fn spawn(stage: &mut Stage, animated: &AnimatedModel, tints: Option<&Tints>) -> Self {
        let file = load(stage, animated.file);
        if tints.is_some() {
            colour_meshes(stage.world(), &file);
        }
        let files = stage.world().resource::<Assets<Gltf>>();
        let gltf = files.get(&file).expect("a loaded file");
        let scene = gltf.scenes[0].clone();
        let (graph, node) = AnimationGraph::from_clip(gltf.animations[animated.model.clip].clone());
        let graph = AnimationGraphHandle(stage.add(graph));
        // Hidden, so that no pipeline is compiled for materials that are about to be replaced.
        let roots: Vec<Entity> = (animated.instances.iter())
            .map(|instance| {
                let pose = Transform::from_matrix(instance.transform.into());
                let root = (WorldAssetRoot(scene.clone()), pose, Visibility::Hidden);
                stage.world().spawn(root).id()
            })
            .collect();
        stage.run_until("the instances to spawn", |world| {
            (roots.iter()).all(|&root| world.get::<Children>(root).is_some())
        });

        let world = stage.world();
        let (mut players, mut meshes) = (Vec::new(), 0);
        for (&root, instance) in roots.iter().zip(&animated.instances) {
            world.entity_mut(root).insert(Visibility::Visible);
            for id in descendants(world, root) {
                let mut entity = world.entity_mut(id);
                if let Some(mut player) = entity.get_mut::<AnimationPlayer>() {
                    player.play(node).pause();
                    entity.insert(graph.clone());
                    players.push((id, instance.clip_offset));
                }
                if let Some(tints) = tints
                    && entity.contains::<Mesh3d>()
                {
                    entity.insert(MeshMaterial3d(tints.for_object(meshes)));
                    meshes += 1;
                }
            }
        }
        Self {
            players,
            duration: animated.model.duration,
            _file: file,
        }
    }

    pub fn seek(&self, world: &mut World, seconds: f32) {
        for &(entity, offset) in &self.players {
            let mut player = world.get_mut::<AnimationPlayer>(entity).expect("a player");
            for (_, clip) in player.playing_animations_mut() {
                clip.set_seek_time((offset + seconds) % self.duration);
            }
        }
    }
}

/// Spawns instances of a model that has no animation.
pub fn spawn_still(stage: &mut Stage, name: &str, places: &[Transform]) {
    let file = load(stage, name);
    let files = stage.world().resource::<Assets<Gltf>>();
    let scene = WorldAssetRoot(files.get(&file).expect("a loaded file").scenes[0].clone());
    for &place in places {
        stage.world().spawn((scene.clone(), place));
    }
}

fn load(stage: &mut Stage, name: &str) -> Handle<Gltf> {
    let server = stage.world().resource::<AssetServer>().clone();
    let file: Handle<Gltf> = server.load(format!("{name}.glb"));
    stage.run_until(name, |_| {
        match server.recursive_dependency_load_state(&file) {
            RecursiveDependencyLoadState::Failed(error) => panic!("{error}"),
            state => state.is_loaded(),
        }
    });
    file
}

fn colour_meshes(world: &mut World, file: &Handle<Gltf>) {
    let file = world.resource::<Assets<Gltf>>().get(file).unwrap();
    let groups = world.resource::<Assets<GltfMesh>>();
    let meshes: Vec<_> = (file.meshes.iter())
        .flat_map(|group| &groups.get(group).unwrap().primitives)
        .map(|primitive| primitive.mesh.clone())
        .collect();
    let mut assets = world.resource_mut::<Assets<Mesh>>();
    for (number, mesh) in meshes.iter().enumerate() {
        colour_by_normal(number, &mut assets.get_mut(mesh).unwrap());
    }
}

fn descendants(world: &mut World, root: Entity) -> Vec<Entity> {
    let mut children = world.query::<&Children>();
    children.query(world).iter_descendants(root).collect()
}
