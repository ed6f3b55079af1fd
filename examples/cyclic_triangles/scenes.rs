//! Three scenes that cannot be drawn right without cutting.

use std::f32::consts::{FRAC_PI_2, TAU};
use std::str::FromStr;

use bevy::asset::RenderAssetUsages;
use bevy::mesh::PrimitiveTopology;
use bevy::prelude::*;

use super::Orbit;

const COLOURS: [Color; 3] = [
    Color::srgb(1.0, 0.27, 0.33),
    Color::srgb(1.0, 0.8, 0.2),
    Color::srgb(0.1, 0.6, 1.0),
];

type Part = (Mesh, StandardMaterial);

#[derive(Resource, Clone, Copy, PartialEq)]
pub enum Showpiece {
    Cycle,
    Weave,
    Spheres,
}

impl Showpiece {
    pub const ALL: [Self; 3] = [Self::Cycle, Self::Weave, Self::Spheres];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cycle => "Cycle",
            Self::Weave => "Weave",
            Self::Spheres => "Spheres",
        }
    }

    pub fn caption(self) -> &'static str {
        match self {
            Self::Cycle => "Each triangle lies over one neighbour and under the other.",
            Self::Weave => "The ribbons go over and under, so a cycle surrounds every hole.",
            Self::Spheres => "The spheres pass through each other, so each is partly in front.",
        }
    }

    pub fn parts(self) -> Vec<Part> {
        match self {
            Self::Cycle => cycle(),
            Self::Weave => weave(),
            Self::Spheres => spheres(),
        }
    }

    pub fn best_view(self) -> Orbit {
        match self {
            Self::Cycle => Orbit::framing(Vec3::new(0.0, 0.1, 0.0), 2.0, 0.04, 0.03),
            Self::Weave => Orbit::framing(Vec3::new(0.0, -0.2, 0.0), 4.6, 0.25, 0.3),
            Self::Spheres => Orbit::framing(Vec3::ZERO, 1.9, 0.2, 0.15),
        }
    }
}

impl FromStr for Showpiece {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        (Self::ALL.into_iter())
            .find(|choice| choice.name().eq_ignore_ascii_case(text))
            .ok_or("the scenes are cycle, weave and spheres")
    }
}

fn cycle() -> Vec<Part> {
    // The blade rises from its base to its tip, which comes to lie over the next one's base.
    let blade = [
        Vec3::new(-1.45, -1.1, -0.3),
        Vec3::new(1.9, -0.55, 0.3),
        Vec3::new(-1.45, -0.1, -0.3),
    ];
    let part = |(third, colour): (usize, Color)| {
        let turn = Quat::from_rotation_z(third as f32 * TAU / 3.0);
        let material = StandardMaterial {
            unlit: true,
            ..glass(colour, 0.85)
        };
        (flat_mesh(blade.to_vec()).rotated_by(turn), material)
    };
    COLOURS.into_iter().enumerate().map(part).collect()
}

fn weave() -> Vec<Part> {
    const RIBBONS: usize = 6;
    let offset = |line: f32| line - (RIBBONS - 1) as f32 / 2.0;
    let mut parts = Vec::new();
    for row in 0..RIBBONS {
        // A fold at every crossing, alternately up and down, and a loose end on either side.
        let fold = |step: usize, side: f32| {
            let height = if (row + step).is_multiple_of(2) {
                0.12
            } else {
                -0.12
            };
            Vec3::new(
                offset(step as f32 - 1.0),
                offset(row as f32) + 0.33 * side,
                height,
            )
        };
        let corners = (0..=RIBBONS).flat_map(|step| {
            let [a, b] = [fold(step, -1.0), fold(step + 1, -1.0)];
            let [c, d] = [fold(step + 1, 1.0), fold(step, 1.0)];
            [a, b, c, a, c, d]
        });
        let weft = flat_mesh(corners.collect());
        // With an even number of ribbons, a quarter turn puts ups over downs.
        let warp = weft.clone().rotated_by(Quat::from_rotation_z(FRAC_PI_2));
        let warm = COLOURS[0].mix(&COLOURS[1], row as f32 / (RIBBONS - 1) as f32);
        parts.extend([(weft, glass(warm, 0.85)), (warp, glass(COLOURS[2], 0.85))]);
    }
    parts
}

fn spheres() -> Vec<Part> {
    let part = |(third, colour): (usize, Color)| {
        let centre = Quat::from_rotation_z(third as f32 * TAU / 3.0) * Vec3::Y * 0.6;
        let sphere = Sphere::new(1.0).mesh().uv(40, 20);
        (sphere.translated_by(centre), glass(colour, 0.6))
    };
    COLOURS.into_iter().enumerate().map(part).collect()
}

fn flat_mesh(corners: Vec<Vec3>) -> Mesh {
    Mesh::new(
        PrimitiveTopology::TriangleList,
        RenderAssetUsages::default(),
    )
    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners)
    .with_computed_flat_normals()
}

fn glass(colour: Color, alpha: f32) -> StandardMaterial {
    StandardMaterial {
        base_color: colour.with_alpha(alpha),
        alpha_mode: AlphaMode::Blend,
        perceptual_roughness: 0.35,
        double_sided: true,
        cull_mode: None,
        ..default()
    }
}
