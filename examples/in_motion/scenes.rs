//! The scenes to choose from.

use std::str::FromStr;

use bevy::prelude::*;

use crate::common::Orbit;
use crate::looks::{self, Look};

#[derive(Resource, Clone, Copy)]
pub struct Scene {
    pub name: &'static str,
    pub caption: &'static str,
    pub look: fn() -> Look,
    /// The radius that just fits in the view.
    radius: f32,
    pitch: f32,
}

pub const SCENES: [Scene; 8] = [
    Scene {
        name: "smoke",
        caption: "2,000 sprites, each an entity, spin as they rise.",
        look: looks::smoke,
        radius: 0.95,
        pitch: 0.15,
    },
    Scene {
        name: "flame",
        caption: "One mesh of sprites, which is written anew in every frame.",
        look: looks::flame,
        radius: 0.8,
        pitch: 0.2,
    },
    Scene {
        name: "dome",
        caption: "200 balls drift inside a sphere that they never touch.",
        look: looks::dome,
        radius: 1.02,
        pitch: 0.3,
    },
    Scene {
        name: "bubbles",
        caption: "20 spheres pass through each other.",
        look: looks::bubbles,
        radius: 0.85,
        pitch: 0.3,
    },
    Scene {
        name: "lake",
        caption: "200 cubes bob and tumble in a single quad.",
        look: looks::water,
        radius: 0.7,
        pitch: 0.5,
    },
    Scene {
        name: "waves",
        caption: "The water's mesh is edited in every frame, and cubes float in it.",
        look: looks::water,
        radius: 0.8,
        pitch: 0.55,
    },
    Scene {
        name: "chunks",
        caption: "36 chunks of glass voxels. One is meshed anew four times a second.",
        look: looks::chunks,
        radius: 0.8,
        pitch: 0.55,
    },
    Scene {
        name: "grass",
        caption: "5,000 tufts of three crossed quads, each an entity.",
        look: looks::grass,
        radius: 0.25,
        pitch: 0.25,
    },
];

impl Scene {
    pub fn best_view(self) -> Orbit {
        Orbit::framing(Vec3::ZERO, self.radius, 0.5, self.pitch)
    }
}

impl FromStr for Scene {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let names = SCENES.map(|scene| scene.name);
        (SCENES.into_iter())
            .find(|scene| scene.name.eq_ignore_ascii_case(text))
            .ok_or_else(|| format!("the scenes are {}", names.join(", ")))
    }
}
