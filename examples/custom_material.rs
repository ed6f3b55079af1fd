//! Three crossing rings in a material with a shader of its own. Space switches the plugin.
//!
//! Neither the material nor its shader, in `assets/`, knows about the plugin.

use std::f32::consts::FRAC_PI_3;

use bevy::{
    input::common_conditions::input_just_pressed, prelude::*, render::render_resource::AsBindGroup,
    shader::ShaderRef,
};
use bevy_depth_cut::{DepthCutPlugin, DepthCutSettings};

fn main() -> AppExit {
    App::new()
        .add_plugins((
            DefaultPlugins,
            DepthCutPlugin,
            MaterialPlugin::<Hologram>::default(),
        ))
        .add_systems(Startup, spawn_scene)
        .add_systems(Update, switch.run_if(input_just_pressed(KeyCode::Space)))
        .run()
}

#[derive(Asset, AsBindGroup, TypePath, Clone)]
struct Hologram {
    #[uniform(0)]
    tint: LinearRgba,
}

impl Material for Hologram {
    fn fragment_shader() -> ShaderRef {
        if cfg!(feature = "bevy_0_20") {
            "hologram.wesl".into()
        } else {
            "hologram.wgsl".into()
        }
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }
}

fn spawn_scene(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<Hologram>>,
) {
    let ring = meshes.add(Torus::new(0.9, 1.4));
    for number in [0.0, 1.0, 2.0] {
        let tint = Color::hsl(120.0 * number, 0.9, 0.55).into();
        commands.spawn((
            Mesh3d(ring.clone()),
            MeshMaterial3d(materials.add(Hologram { tint })),
            Transform::from_rotation(Quat::from_rotation_z(FRAC_PI_3 * number)),
        ));
    }
    commands.spawn((
        Camera3d::default(),
        Transform::from_xyz(2.5, 1.5, 3.5).looking_at(Vec3::ZERO, Vec3::Y),
    ));
}

fn switch(mut settings: ResMut<DepthCutSettings>) {
    settings.enabled = !settings.enabled;
}
