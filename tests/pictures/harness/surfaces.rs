//! Reads the triangles that a camera should see out of the main world.

use bevy::camera::visibility::RenderLayers;
use bevy::math::{DVec3, DVec4};
use bevy::mesh::{PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::Face;

use super::pose::world_positions;

/// A triangle in world space, with all that decides its unlit colour.
pub struct Surface {
    pub corners: [DVec3; 3],
    /// Linear light and alpha at the corners.
    pub colours: [DVec4; 3],
    pub alpha_mode: AlphaMode,
    pub cull_mode: Option<Face>,
    pub depth_bias: f32,
}

/// Every triangle of the shown `StandardMaterial` meshes on the camera's layers, in input order.
pub fn seen_by(camera: Entity, world: &mut World) -> Vec<Surface> {
    let mut query = world.query::<(
        Entity,
        &Mesh3d,
        &MeshMaterial3d<StandardMaterial>,
        &InheritedVisibility,
    )>();
    let layers = |entity| world.get::<RenderLayers>(entity).unwrap_or_default();
    let mut entities: Vec<_> = query.iter(world).collect();
    entities.sort_by_key(|(entity, ..)| entity.index_u32());

    let meshes = world.resource::<Assets<Mesh>>();
    let materials = world.resource::<Assets<StandardMaterial>>();
    let mut surfaces = Vec::new();
    for (entity, mesh, material, shown) in entities {
        if shown.get()
            && layers(entity).intersects(layers(camera))
            && let (Some(mesh), Some(material)) = (meshes.get(mesh), materials.get(material))
        {
            add_mesh(
                &mut surfaces,
                mesh,
                material,
                &world_positions(world, entity, mesh).expect("a whole mesh in the main world"),
            );
        }
    }
    surfaces
}

fn add_mesh(
    surfaces: &mut Vec<Surface>,
    mesh: &Mesh,
    material: &StandardMaterial,
    positions: &[DVec3],
) {
    assert!(
        material.unlit && material.base_color_texture.is_none(),
        "the ray caster knows only unlit materials without textures"
    );
    let base = material.base_color.to_linear().to_vec4();
    let colour = |i: usize| match mesh.attribute(Mesh::ATTRIBUTE_COLOR) {
        Some(VertexAttributeValues::Float32x4(tints)) => (base * Vec4::from(tints[i])).as_dvec4(),
        _ => base.as_dvec4(),
    };
    surfaces.extend(triangles(mesh).into_iter().map(|vertices| Surface {
        corners: vertices.map(|i| positions[i]),
        colours: vertices.map(colour),
        alpha_mode: material.alpha_mode,
        cull_mode: material.cull_mode,
        depth_bias: material.depth_bias,
    }));
}

fn triangles(mesh: &Mesh) -> Vec<[usize; 3]> {
    let indices: Vec<usize> = match mesh.indices() {
        Some(indices) => indices.iter().collect(),
        None => (0..mesh.count_vertices()).collect(),
    };
    match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => indices.as_chunks().0.to_vec(),
        // Every second triangle of a strip is wound the other way.
        PrimitiveTopology::TriangleStrip => (indices.windows(3).enumerate())
            .map(|(i, strip)| [strip[i % 2], strip[1 - i % 2], strip[2]])
            .collect(),
        other => panic!("the ray caster cannot draw a {other:?}"),
    }
}
