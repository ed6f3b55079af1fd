//! Orders the scene with the Bevy-free core and writes it as vector graphics.

use bevy::math::DVec3;
use bevy::mesh::VertexAttributeValues;
use bevy::prelude::*;
use bevy::render::render_resource::{Face, PrimitiveTopology};
use bevy_depth_cut::{Counts, DepthCutSettings, DepthSorter, SvgOptions, View, to_svg};

use super::Failure;
use super::launch::run_until;
use super::orbit::MainCamera;
use super::pose::world_positions;

/// Returns the file's contents and the sorter's figures.
pub fn draw(app: &mut App, size: UVec2, title: &str) -> Result<(Vec<u8>, Option<Counts>), Failure> {
    run_until(app, |_| true)?;
    let world = app.world_mut();
    let (&pose, projection) = world
        .query_filtered::<(&GlobalTransform, &Projection), With<MainCamera>>()
        .single(world)?;
    let mut projection = projection.clone();
    projection.update(size.x as f32, size.y as f32);
    let clip_from_world = projection.get_clip_from_view() * pose.to_matrix().inverse();
    let eye = pose.translation();

    let (triangles, colours): (Vec<_>, Vec<_>) = painted_triangles(world, eye).into_iter().unzip();
    let settings = world.resource::<DepthCutSettings>();
    let mut sorter = DepthSorter::new(&triangles, settings.strategy)?;
    let order = sorter.order(View::Perspective { eye })?;

    let mut options = SvgOptions::new(clip_from_world, size)
        .with_title(title)
        .with_background(world.resource::<ClearColor>().to_srgba().to_f32_array());
    if settings.outline_cuts {
        options = options.with_outlines([1.0; 4]);
    }
    let svg = to_svg(&order, &options, |source| colours[source].to_f32_array());
    Ok((svg.into_bytes(), Some(order.counts())))
}

/// The triangles that are not culled, in world space, each with one flat colour.
fn painted_triangles(world: &mut World, eye: Vec3) -> Vec<([Vec3; 3], Srgba)> {
    let mut query = world.query::<(Entity, &Mesh3d, &MeshMaterial3d<StandardMaterial>)>();
    let meshes = world.resource::<Assets<Mesh>>();
    let materials = world.resource::<Assets<StandardMaterial>>();
    let mut painted = Vec::new();
    for (entity, mesh, material) in query.iter(world) {
        let (Some(mesh), Some(material)) = (meshes.get(mesh), materials.get(material)) else {
            continue;
        };
        let positions = world_positions(world, entity, mesh).unwrap_or_default();
        for (corners @ [a, b, c], tint) in tinted_triangles(mesh, &positions) {
            let normal = (b - a).cross(c - a).normalize_or_zero();
            let facing = normal.dot((eye - a).normalize_or_zero());
            let side = if facing > 0.0 {
                Face::Front
            } else {
                Face::Back
            };
            if material.cull_mode != Some(side) {
                painted.push((corners, shade(material, tint, facing)));
            }
        }
    }
    painted
}

/// The triangles at these positions, each with the mean of its vertex colours.
fn tinted_triangles(mesh: &Mesh, positions: &[DVec3]) -> Vec<([Vec3; 3], Vec4)> {
    let tint = |vertex: usize| match mesh.attribute(Mesh::ATTRIBUTE_COLOR) {
        Some(VertexAttributeValues::Float32x4(tints)) => Vec4::from(tints[vertex]),
        _ => Vec4::ONE,
    };
    let indices: Vec<usize> = match mesh.indices() {
        Some(indices) => indices.iter().collect(),
        None => (0..positions.len()).collect(),
    };
    let triangles: Vec<[usize; 3]> = match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => indices.as_chunks().0.to_vec(),
        PrimitiveTopology::TriangleStrip => (indices.windows(3).enumerate())
            .map(|(i, strip)| [strip[i % 2], strip[1 - i % 2], strip[2]])
            .collect(),
        _ => Vec::new(),
    };
    (triangles.into_iter())
        .filter(|vertices| {
            vertices
                .iter()
                .all(|&vertex| vertex < mesh.count_vertices().min(positions.len()))
        })
        .map(|vertices| {
            let corners = vertices.map(|vertex| positions[vertex].as_vec3());
            (corners, vertices.map(tint).iter().sum::<Vec4>() / 3.0)
        })
        .collect()
}

/// Lights a face from the eye. `facing` is the cosine between its normal and the way to the eye.
fn shade(material: &StandardMaterial, tint: Vec4, facing: f32) -> Srgba {
    let colour = material.base_color.to_linear().to_vec4() * tint;
    let light = if material.unlit {
        1.0
    } else {
        0.3 + 0.7 * facing.abs()
    };
    let alpha = if material.alpha_mode == AlphaMode::Opaque {
        1.0
    } else {
        colour.w
    };
    LinearRgba::from_vec4((colour.truncate() * light).extend(alpha)).into()
}
