//! White pictures whose alpha gives a quad its shape.

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};

const SIDE: u32 = 64;

/// The alpha at a point of the square from -1 to 1, with y up.
pub type Shape = fn(Vec2) -> f32;

/// A soft blot, uneven enough to be seen spinning.
pub fn puff(point: Vec2) -> f32 {
    let reach = 0.9 + 0.1 * (5.0 * point.to_angle()).sin();
    2.0 * (1.0 - point.length() / reach)
}

/// Three blades that taper and bend apart.
pub fn blades(point: Vec2) -> f32 {
    let blade = |(lean, length): (f32, f32)| {
        let along = (point.y + 1.0) / length;
        let aside = (point.x - lean * (0.3 + 0.6 * along * along)).abs();
        12.0 * (0.2 * (1.0 - along) - aside)
    };
    let alphas = [(-1.0, 1.7), (0.1, 2.1), (1.0, 1.5)].map(blade);
    alphas.into_iter().fold(0.0, f32::max)
}

pub fn draw(shape: Shape) -> Image {
    let texel = |at: u32| {
        let centre = UVec2::new(at % SIDE, at / SIDE).as_vec2() + 0.5;
        let alpha = shape(2.0 * centre / SIDE as f32 - 1.0).clamp(0.0, 1.0);
        [255, 255, 255, (255.0 * alpha) as u8]
    };
    Image::new(
        Extent3d {
            width: SIDE,
            height: SIDE,
            depth_or_array_layers: 1,
        },
        TextureDimension::D2,
        (0..SIDE * SIDE).flat_map(texel).collect(),
        TextureFormat::Rgba8UnormSrgb,
        RenderAssetUsages::default(),
    )
}

/// Stretches the picture over each four vertices of a mesh of quads.
pub fn map_onto_quads(mesh: &mut Mesh) {
    let corners = [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y]
        .into_iter()
        .cycle();
    let coordinates: Vec<Vec2> = corners.take(mesh.count_vertices()).collect();
    mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, coordinates);
}
