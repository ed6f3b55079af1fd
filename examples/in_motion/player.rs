//! Keeps entities and mesh assets in step with a [`Motion`]. The motion benchmark uses it too.

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::prelude::*;
use bevy_depth_cut::NoDepthCut;

use crate::procedural::{
    mesh::MeshData,
    motion::{Motion, Object},
};

/// Adds colours or texture coordinates to the mesh with this number.
pub type Decorate = fn(usize, &mut Mesh);

pub struct Player {
    /// Each object's entity, and the generation that it was spawned for.
    entities: Vec<(Entity, u32)>,
    /// Each asset, and the version that it holds.
    meshes: Vec<(Handle<Mesh>, u32)>,
    decorate: Decorate,
}

impl Player {
    /// Spawns an entity for each object, with the material for its number.
    pub fn spawn(
        world: &mut World,
        motion: &Motion,
        decorate: Decorate,
        material: impl Fn(usize) -> Handle<StandardMaterial>,
    ) -> Self {
        let mut assets = world.resource_mut::<Assets<Mesh>>();
        let meshes: Vec<_> = (motion.meshes.iter().enumerate())
            .map(|(number, data)| (assets.add(build_mesh(number, data, decorate)), data.version))
            .collect();
        let entities = motion.objects.iter().enumerate().map(|(number, object)| {
            let mesh = meshes[object.mesh].0.clone();
            let entity = spawn_object(world, object, mesh, material(number));
            (entity, object.generation)
        });
        Self {
            entities: entities.collect(),
            meshes,
            decorate,
        }
    }

    /// Touches only what has changed, as a game would.
    pub fn show(&mut self, world: &mut World, motion: &Motion) {
        self.respawn_replaced(world, motion);
        for (&(entity, _), object) in self.entities.iter().zip(&motion.objects) {
            let mut pose = world
                .get_mut::<Transform>(entity)
                .expect("a spawned object");
            pose.set_if_neq(Transform::from_matrix(object.transform.into()));
        }
        let mut assets = world.resource_mut::<Assets<Mesh>>();
        let pairs = self.meshes.iter_mut().zip(&motion.meshes);
        for (number, ((handle, version), data)) in pairs.enumerate() {
            if *version != data.version {
                *version = data.version;
                *assets.get_mut(handle.id()).expect("a held mesh") =
                    build_mesh(number, data, self.decorate);
            }
        }
    }

    fn respawn_replaced(&mut self, world: &mut World, motion: &Motion) {
        for ((entity, generation), object) in self.entities.iter_mut().zip(&motion.objects) {
            if *generation == object.generation {
                continue;
            }
            let material = world.get::<MeshMaterial3d<StandardMaterial>>(*entity);
            let material = material.expect("a spawned object").0.clone();
            world.despawn(*entity);
            let data = &motion.meshes[object.mesh];
            let mesh = world.add_asset::<Mesh>(build_mesh(object.mesh, data, self.decorate));
            self.meshes[object.mesh] = (mesh.clone(), data.version);
            *entity = spawn_object(world, object, mesh, material);
            *generation = object.generation;
        }
    }
}

fn spawn_object(
    world: &mut World,
    object: &Object,
    mesh: Handle<Mesh>,
    material: Handle<StandardMaterial>,
) -> Entity {
    let pose = Transform::from_matrix(object.transform.into());
    let mut entity = world.spawn((Mesh3d(mesh), MeshMaterial3d(material), pose));
    if object.is_left_to_bevy {
        entity.insert(NoDepthCut);
    }
    entity.id()
}

pub fn build_mesh(number: usize, data: &MeshData, decorate: Decorate) -> Mesh {
    let mut mesh = Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::default(),
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, data.positions.clone())
    .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, data.normals.clone())
    .with_inserted_indices(Indices::U32(data.triangles.as_flattened().to_vec()));
    decorate(number, &mut mesh);
    mesh
}

/// Gives each vertex a linear colour, from its position and its normal.
pub fn colour_vertices(mesh: &mut Mesh, colour: impl Fn(Vec3, Vec3) -> Vec4) {
    let [positions, normals] =
        [Mesh::ATTRIBUTE_POSITION, Mesh::ATTRIBUTE_NORMAL].map(|attribute| {
            (mesh
                .attribute(attribute)
                .and_then(|values| values.as_float3()))
            .expect("positions and normals")
        });
    let colours: Vec<Vec4> = (positions.iter().zip(normals))
        .map(|(&position, &normal)| colour(position.into(), normal.into()))
        .collect();
    mesh.insert_attribute(Mesh::ATTRIBUTE_COLOR, colours);
}
