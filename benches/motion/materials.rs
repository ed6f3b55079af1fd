//! Materials and vertex colours that make a wrong order show.

use bevy::{prelude::*, render::render_resource::Face};

use crate::{
    harness::{Stage, scenery::tinted},
    player::colour_vertices,
    support::motion::colours::{ALPHA, TINTS, vertex_colour},
};

/// For objects to take in turn.
pub struct Tints([Handle<StandardMaterial>; TINTS.len()]);

impl Tints {
    pub fn add(stage: &mut Stage, culls_back_faces: bool) -> Self {
        Self(TINTS.map(|tint| {
            stage.add(StandardMaterial {
                cull_mode: culls_back_faces.then_some(Face::Back),
                ..tinted(LinearRgba::from_vec4(tint.extend(ALPHA)).into())
            })
        }))
    }

    pub fn for_object(&self, number: usize) -> Handle<StandardMaterial> {
        self.0[number % self.0.len()].clone()
    }

    /// Touches the materials only if that changes them.
    pub fn set_alpha_mode(&self, world: &mut World, alpha_mode: AlphaMode) {
        let mut assets = world.resource_mut::<Assets<StandardMaterial>>();
        for handle in &self.0 {
            if assets.get(handle).expect("a held material").alpha_mode != alpha_mode {
                assets.get_mut(handle).expect("a held material").alpha_mode = alpha_mode;
            }
        }
    }
}

pub fn colour_by_normal(number: usize, mesh: &mut Mesh) {
    colour_vertices(mesh, |_, normal| vertex_colour(number, normal).extend(1.0));
}
