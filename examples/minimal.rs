//! The smallest app: two panes of glass that cross, so that neither is in front.

use bevy::prelude::*;
use bevy_depth_cut::DepthCutPlugin;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, DepthCutPlugin))
        .add_systems(Startup, spawn_scene)
        .run()
}

fn spawn_scene(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let pane = meshes.add(Rectangle::new(3.0, 2.0));
    for (hue, angle) in [(20.0, 0.7), (210.0, -0.7)] {
        let glass = StandardMaterial {
            unlit: true,
            ..Color::hsla(hue, 0.9, 0.55, 0.7).into()
        };
        commands.spawn((
            Mesh3d(pane.clone()),
            MeshMaterial3d(materials.add(glass)),
            Transform::from_rotation(Quat::from_rotation_y(angle)),
        ));
    }
    commands.spawn((
        Camera3d::default(),
        Transform::from_xyz(0.0, 1.5, 4.5).looking_at(Vec3::ZERO, Vec3::Y),
    ));
}
