//! What a level is made of: entities, and scripts that move them.

use bevy::prelude::*;

use crate::{
    harness::{Stage, scenery::colour},
    materials::{Tints, colour_by_normal},
    player::{Player, build_mesh},
    procedural::{camera::Orbit, mesh::MeshData, motion::Motion},
    textures,
};

#[derive(Clone, Copy)]
pub struct Build {
    /// Adds the plugins that it needs.
    pub extend: fn(&mut App),
    pub spawn: fn(&mut Stage) -> Scenery,
}

impl Build {
    pub const fn new(spawn: fn(&mut Stage) -> Scenery) -> Self {
        Self {
            extend: |_| {},
            spawn,
        }
    }
}

type Script = Box<dyn FnMut(&mut World, &Motion)>;

pub struct Scenery {
    /// Gives the time and the eye.
    pub motion: Motion,
    /// What the camera looks at.
    pub target: Vec3,
    scripts: Vec<Script>,
}

impl Scenery {
    pub fn new(orbit: Orbit, target: Vec3) -> Self {
        Self {
            motion: Motion::empty(orbit),
            target,
            scripts: Vec::new(),
        }
    }

    /// One of the moving scenes, as the first table has it.
    pub fn playing(stage: &mut Stage, motion: Motion) -> Self {
        let tints = Tints::add(stage, false);
        let material = |object| tints.for_object(object);
        let mut player = Player::spawn(stage.world(), &motion, colour_by_normal, material);
        Self {
            motion,
            target: Vec3::ZERO,
            scripts: vec![Box::new(move |world, motion| player.show(world, motion))],
        }
    }

    pub fn add_script(&mut self, script: impl FnMut(&mut World, &Motion) + 'static) {
        self.scripts.push(Box::new(script));
    }

    /// Has an entity follow a path.
    pub fn animate(&mut self, entity: Entity, path: impl Fn(&Motion) -> Transform + 'static) {
        self.add_script(move |world, motion| {
            let mut pose = world.get_mut::<Transform>(entity).expect("a transform");
            pose.set_if_neq(path(motion));
        });
    }

    pub fn show(&mut self, world: &mut World) {
        (self.scripts.iter_mut()).for_each(|script| script(world, &self.motion));
    }
}

/// Lit and two-sided, in the numbered colour.
pub fn lit_glass(number: usize, alpha: f32) -> StandardMaterial {
    StandardMaterial {
        base_color: colour(number).with_alpha(alpha),
        alpha_mode: AlphaMode::Blend,
        perceptual_roughness: 0.3,
        double_sided: true,
        cull_mode: None,
        ..default()
    }
}

/// The same with a texture of its own.
pub fn textured(stage: &mut Stage, number: usize, shape: textures::Shape) -> StandardMaterial {
    StandardMaterial {
        base_color_texture: Some(stage.add(textures::draw(shape))),
        perceptual_roughness: 0.9,
        ..lit_glass(number, 1.0)
    }
}

/// A mesh of quads, with the whole texture on each.
pub fn cards(quads: &MeshData) -> Mesh {
    build_mesh(0, quads, |_, mesh| textures::map_onto_quads(mesh))
}
