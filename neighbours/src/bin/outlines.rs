//! `bevy_mod_outline` around crossing glass and a solid inside it. The first argument is `extruded`
//! or `flooded`.

use bevy::prelude::*;
use bevy_mod_outline::{OutlinePlugin, OutlineVolume};

fn main() -> AppExit {
    let outlines = match std::env::args().nth(1).as_deref() {
        Some("extruded") => OutlinePlugin::EXTRUDE_VERTEX,
        Some("flooded") => OutlinePlugin::JUMP_FLOOD,
        other => panic!("expected extruded or flooded, not {other:?}"),
    };
    App::new()
        .add_plugins((DefaultPlugins, outlines))
        .add_systems(Startup, set_up)
        .add_systems(Update, circle)
        .run()
}

fn set_up(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let eye = Transform::from_xyz(0.0, 1.5, 5.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((Camera3d::default(), eye, DirectionalLight::default()));
    let shapes: [(Mesh, f32, f32); 3] = [
        (Sphere::new(1.0).into(), -0.6, 0.5),
        (Torus::new(0.7, 1.3).into(), 0.7, 0.5),
        (Sphere::new(0.3).into(), -0.8, 1.0),
    ];
    for (mesh, x, alpha) in shapes {
        let colour = Color::hsla(180.0 + 170.0 * x, 0.8, 0.5, alpha);
        let outline = OutlineVolume {
            visible: true,
            width: 4.0,
            colour: Color::WHITE,
        };
        let look = (
            Mesh3d(meshes.add(mesh)),
            MeshMaterial3d(materials.add(colour)),
        );
        commands.spawn((look, outline, Transform::from_xyz(x, 0.0, 0.0)));
    }
}

fn circle(time: Res<Time>, mut shapes: Query<&mut Transform, With<Mesh3d>>) {
    for mut shape in &mut shapes {
        shape.rotate_around(Vec3::ZERO, Quat::from_rotation_y(0.5 * time.delta_secs()));
    }
}
