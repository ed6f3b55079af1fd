//! Three cameras on one scene, each with an order of its own.
//!
//! The left one looks from behind, and the middle one from the front. The right one repeats the
//! middle one with `NoDepthCut`, and so shows what Bevy draws alone.

use bevy::{camera::Viewport, prelude::*};
use bevy_depth_cut::{DepthCutPlugin, NoDepthCut};

const COLUMNS: u32 = 3;

fn main() -> AppExit {
    App::new()
        .add_plugins((DefaultPlugins, DepthCutPlugin))
        .add_systems(Startup, (spawn_slabs, spawn_cameras))
        .add_systems(Update, fit_viewports)
        .run()
}

fn spawn_slabs(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    for (hue, axis) in [(10.0, Vec3::X), (130.0, Vec3::Y), (220.0, Vec3::Z)] {
        let glass = StandardMaterial {
            unlit: true,
            ..Color::hsla(hue, 0.9, 0.55, 0.7).into()
        };
        commands.spawn((
            Mesh3d(meshes.add(Cuboid::from_size(2.0 - 1.9 * axis))),
            MeshMaterial3d(materials.add(glass)),
        ));
    }
}

fn spawn_cameras(mut commands: Commands) {
    let camera = |order, eye| {
        let place = Transform::from_translation(eye).looking_at(Vec3::ZERO, Vec3::Y);
        (Camera3d::default(), Camera { order, ..default() }, place)
    };
    let (behind, front) = (Vec3::new(-3.0, -2.0, -6.0), Vec3::new(4.0, 3.0, 5.0));
    commands.spawn(camera(0, behind));
    commands.spawn(camera(1, front));
    commands.spawn((camera(2, front), NoDepthCut));
}

/// A camera's order is also its column.
fn fit_viewports(window: Single<&Window>, mut cameras: Query<&mut Camera>) {
    let size = (window.physical_size() / UVec2::new(COLUMNS, 1)).max(UVec2::ONE);
    for mut camera in &mut cameras {
        camera.viewport = Some(Viewport {
            physical_position: UVec2::new(camera.order as u32 * size.x, 0),
            physical_size: size,
            ..default()
        });
    }
}
