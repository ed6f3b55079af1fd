//! The materials and colours of each scene.

use bevy::prelude::*;

use crate::player::{Decorate, Player, colour_vertices};
use crate::procedural::motion::Motion;
use crate::textures::{self, Shape};

const CANDY: [Color; 4] = [
    Color::srgb(1.0, 0.27, 0.33),
    Color::srgb(1.0, 0.8, 0.2),
    Color::srgb(0.1, 0.6, 1.0),
    Color::srgb(0.3, 0.9, 0.55),
];

pub struct Look {
    /// Objects take these in turn.
    materials: Vec<StandardMaterial>,
    /// For the last object instead, if it holds the others.
    container: Option<StandardMaterial>,
    shape: Option<Shape>,
    decorate: Decorate,
}

impl Look {
    fn of(materials: impl Into<Vec<StandardMaterial>>) -> Self {
        Self {
            materials: materials.into(),
            container: None,
            shape: None,
            decorate: |_, _| {},
        }
    }

    pub fn spawn(self, world: &mut World, motion: &Motion) -> Player {
        let texture = (self.shape).map(|shape| world.add_asset(textures::draw(shape)));
        let mut add = |material: StandardMaterial| {
            world.add_asset::<StandardMaterial>(StandardMaterial {
                base_color_texture: texture.clone(),
                ..material
            })
        };
        let container = self.container.map(&mut add);
        let materials: Vec<_> = self.materials.into_iter().map(add).collect();
        Player::spawn(world, motion, self.decorate, |object| match &container {
            Some(container) if object + 1 == motion.objects.len() => container.clone(),
            _ => materials[object % materials.len()].clone(),
        })
    }
}

pub fn smoke() -> Look {
    let greys = [0.85, 0.65, 0.5, 0.35].map(|lightness| Color::hsl(225.0, 0.18, lightness));
    Look {
        shape: Some(textures::puff),
        decorate: |_, mesh| textures::map_onto_quads(mesh),
        ..Look::of(greys.map(|grey| unlit(grey, 0.55)))
    }
}

pub fn flame() -> Look {
    Look {
        shape: Some(textures::puff),
        decorate: |_, mesh| {
            textures::map_onto_quads(mesh);
            colour_vertices(mesh, |position, normal| {
                // Each sprite has a random normal, which varies its heat.
                let heat = (0.55 - 0.6 * position.y + 0.15 * normal.x).clamp(0.0, 1.0);
                let colour =
                    Color::hsla(55.0 * heat * heat, 1.0, 0.2 + 0.55 * heat, 0.4 + 0.6 * heat);
                colour.to_linear().to_vec4()
            });
        },
        ..Look::of([unlit(Color::WHITE, 0.9)])
    }
}

pub fn dome() -> Look {
    Look {
        container: Some(glass(Color::srgb(0.45, 0.7, 1.0), 0.2)),
        ..Look::of(CANDY.map(|colour| glass(colour, 0.8)))
    }
}

pub fn bubbles() -> Look {
    Look::of(CANDY.map(|colour| glass(colour, 0.55)))
}

pub fn water() -> Look {
    let cargo = [CANDY[0], CANDY[1], Color::WHITE];
    Look {
        container: Some(glass(Color::srgb(0.05, 0.5, 0.85), 0.65)),
        ..Look::of(cargo.map(|colour| glass(colour, 0.75)))
    }
}

pub fn chunks() -> Look {
    let tints = [150.0, 175.0, 200.0, 225.0, 45.0].map(|hue| Color::hsl(hue, 0.75, 0.6));
    Look::of(tints.map(|tint| glass(tint, 0.55)))
}

pub fn grass() -> Look {
    let greens = [65.0, 85.0, 105.0, 130.0].map(|hue| Color::hsl(hue, 0.65, 0.55));
    Look {
        shape: Some(textures::blades),
        decorate: |_, mesh| {
            textures::map_onto_quads(mesh);
            // Darker toward the root.
            colour_vertices(mesh, |position, _| {
                Vec3::splat(0.08 + 23.0 * position.y).extend(1.0)
            });
        },
        ..Look::of(greens.map(|green| unlit(green, 0.95)))
    }
}

fn glass(colour: Color, alpha: f32) -> StandardMaterial {
    StandardMaterial {
        base_color: colour.with_alpha(alpha),
        alpha_mode: AlphaMode::Blend,
        perceptual_roughness: 0.3,
        double_sided: true,
        cull_mode: None,
        ..default()
    }
}

fn unlit(colour: Color, alpha: f32) -> StandardMaterial {
    StandardMaterial {
        unlit: true,
        ..glass(colour, alpha)
    }
}
