//! Reads the triangles that a camera should see out of the main world.

use std::sync::Arc;

use bevy::camera::visibility::RenderLayers;
use bevy::math::{DVec2, DVec3, DVec4};
use bevy::mesh::{PrimitiveTopology, VertexAttributeValues};
use bevy::prelude::*;
use bevy::render::render_resource::Face;

use super::pose::world_positions;

/// A triangle in world space, with all that decides its unlit colour.
pub struct Surface {
    pub corners: [DVec3; 3],
    /// Linear light and alpha at the corners.
    colours: [DVec4; 3],
    /// With the coordinates of the corners.
    texture: Option<(Arc<Image>, [DVec2; 3])>,
    pub alpha_mode: AlphaMode,
    pub cull_mode: Option<Face>,
    pub depth_bias: f32,
}

impl Surface {
    /// Linear light and alpha at the point where the corners have these weights.
    pub fn colour_at(&self, weights: [f64; 3]) -> DVec4 {
        let colour: DVec4 = (0..3).map(|i| self.colours[i] * weights[i]).sum();
        match &self.texture {
            Some((image, uvs)) => colour * sample(image, (0..3).map(|i| uvs[i] * weights[i]).sum()),
            None => colour,
        }
    }
}

/// As Bevy's default sampler does on an image without mipmaps.
fn sample(image: &Image, uv: DVec2) -> DVec4 {
    let at = (uv * image.size().as_dvec2() - 0.5).max(DVec2::ZERO);
    let texel = |step: UVec2| {
        let UVec2 { x, y } = (at.as_uvec2() + step).min(image.size() - 1);
        let colour = image.get_color_at(x, y).expect("a readable texture");
        colour.to_linear().to_vec4().as_dvec4()
    };
    let row = |y| texel(UVec2::new(0, y)).lerp(texel(UVec2::new(1, y)), at.x.fract());
    row(0).lerp(row(1), at.y.fract())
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
                world.resource(),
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
    images: &Assets<Image>,
    positions: &[DVec3],
) {
    assert!(material.unlit, "the ray caster knows only unlit materials");
    let image = (material.base_color_texture.as_ref())
        .map(|handle| Arc::new(images.get(handle).expect("a loaded texture").clone()));
    let uv = |i: usize| match mesh.attribute(Mesh::ATTRIBUTE_UV_0) {
        Some(VertexAttributeValues::Float32x2(uvs)) => Vec2::from(uvs[i]).as_dvec2(),
        _ => DVec2::ZERO,
    };
    let base = material.base_color.to_linear().to_vec4();
    let colour = |i: usize| match mesh.attribute(Mesh::ATTRIBUTE_COLOR) {
        Some(VertexAttributeValues::Float32x4(tints)) => (base * Vec4::from(tints[i])).as_dvec4(),
        _ => base.as_dvec4(),
    };
    surfaces.extend(triangles(mesh).into_iter().map(|vertices| Surface {
        corners: vertices.map(|i| positions[i]),
        colours: vertices.map(colour),
        texture: image.clone().map(|image| (image, vertices.map(uv))),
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
