//! Materials and vertex colours that make a wrong order show.

use bevy::{prelude::*, render::render_resource::Face};

use crate::{
    harness::{
        Stage,
        scenery::{colour, tinted},
    },
    player::colour_vertices,
};

/// For objects to take in turn. They are pale, so that the vertices' colours come through.
pub fn materials(stage: &mut Stage, culls_back_faces: bool) -> [Handle<StandardMaterial>; 4] {
    [0, 1, 2, 3].map(|number| {
        stage.add(StandardMaterial {
            cull_mode: culls_back_faces.then_some(Face::Back),
            ..tinted(colour(number).lighter(0.2).with_alpha(0.5))
        })
    })
}

/// Layers of one colour would hide a wrong order within a mesh.
pub fn colour_by_normal(number: usize, mesh: &mut Mesh) {
    let shift = Vec3::new(2.4, 1.1, 3.9) * number as f32;
    colour_vertices(mesh, |_, normal| {
        let wave = (2.0 * normal + normal.yzx() + shift).map(f32::sin);
        (0.55 + 0.45 * wave).extend(1.0)
    });
}
