//! `bevy_hanabi` particles `above`, `below` or `inside` glass, by the first argument.

use bevy::{RightWithBias, material::AlphaMode, prelude::*, render::render_resource::Face};
use bevy_hanabi::prelude::*;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, HanabiPlugin))
        .add_systems(Startup, set_up)
        .run()
}

fn burst() -> EffectAsset {
    let mut module = Module::default();
    let start = SetPositionSphereModifier {
        center: module.lit(Vec3::ZERO),
        radius: module.lit(0.5),
        dimension: ShapeDimension::Volume,
    };
    let drift = SetVelocitySphereModifier {
        center: module.lit(Vec3::ZERO),
        speed: module.lit(0.1),
    };
    let lifetime = SetAttributeModifier::new(Attribute::LIFETIME, module.lit(100.0));
    EffectAsset::new(256, SpawnerSettings::rate(100.0.into()), module)
        .init(start)
        .init(drift)
        .init(lifetime)
        .render(OrientModifier::new(OrientMode::ParallelCameraDepthPlane))
        .render(SetSizeModifier {
            size: Vec3::splat(0.2).into(),
        })
        // All alike, so that their own order does not show.
        .render(SetColorModifier::new(Vec4::new(1.0, 0.6, 0.1, 0.7)))
}

fn set_up(
    mut commands: Commands,
    mut effects: ResMut<Assets<EffectAsset>>,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let eye = Transform::from_xyz(0.5, 4.0, 8.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((Camera3d::default(), eye));
    let mut glass = |mesh: Mesh, culled: Face, bias: f32| {
        let material = StandardMaterial {
            base_color: Color::hsla(200.0 + bias / 3.0, 0.9, 0.5, 0.6),
            alpha_mode: AlphaMode::Blend,
            unlit: true,
            cull_mode: Some(culled),
            ..default()
        };
        let look = (
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(materials.add(material)),
        );
        commands.spawn((look, RightWithBias(bias)));
    };
    let lake = || Plane3d::default().mesh().size(12.0, 12.0).build();
    // Bevy alone gets the first of each pair right, and the second wrong.
    let places = match std::env::args().nth(1).as_deref() {
        Some("above") => {
            glass(lake(), Face::Back, -100.0);
            [Vec3::new(-2.0, 1.0, 2.0), Vec3::new(2.0, 1.0, -3.0)]
        }
        Some("below") => {
            glass(lake(), Face::Back, 100.0);
            [Vec3::new(2.0, -1.0, -3.0), Vec3::new(-1.0, -1.0, 2.0)]
        }
        Some("inside") => {
            glass(Sphere::new(2.6).into(), Face::Front, -100.0);
            glass(Cuboid::new(5.6, 5.4, 5.4).into(), Face::Back, 100.0);
            [Vec3::new(-1.0, 0.0, -0.8), Vec3::new(1.0, 0.0, 0.8)]
        }
        other => panic!("expected above, below or inside, not {other:?}"),
    };
    let effect = effects.add(burst());
    for place in places {
        commands.spawn((
            ParticleEffect::new(effect.clone()),
            Transform::from_translation(place),
        ));
    }
}
