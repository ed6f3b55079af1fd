//! The level, without its main camera. All of it follows from the time, so the benchmark can replay it.

mod character;
mod hud;
mod land;
mod props;
mod sea;

use bevy::light::NotShadowCaster;
use bevy::prelude::*;

/// The height of the island's top.
const GROUND: f32 = 0.75;

pub fn plugin(app: &mut App) {
    app.insert_resource(ClearColor(Color::srgb(0.62, 0.8, 0.93)))
        .add_plugins((
            sea::plugin,
            land::plugin,
            character::plugin,
            props::plugin,
            hud::plugin,
        ))
        .add_systems(Update, follow_paths)
        .add_systems(
            PostUpdate,
            face_the_camera.before(TransformSystems::Propagate),
        );
}

/// Gives an entity's transform at a time, in seconds.
#[derive(Component)]
#[require(Transform)]
struct Path(Box<dyn Fn(f32) -> Transform + Send + Sync>);

impl Path {
    fn new(place: impl Fn(f32) -> Transform + Send + Sync + 'static) -> Self {
        Self(Box::new(place))
    }
}

fn follow_paths(time: Res<Time>, mut entities: Query<(&Path, &mut Transform)>) {
    for (Path(place), mut transform) in &mut entities {
        transform.set_if_neq(place(time.elapsed_secs_wrapped()));
    }
}

/// It is turned to the main camera, and has no parent that turns.
#[derive(Component)]
struct Billboard;

fn face_the_camera(
    cameras: Query<(&Camera, &Transform), Without<Billboard>>,
    mut billboards: Query<&mut Transform, With<Billboard>>,
) {
    if let Some((_, pose)) = cameras.iter().min_by_key(|(camera, _)| camera.order) {
        billboards
            .iter_mut()
            .for_each(|mut own| own.rotation = pose.rotation);
    }
}

/// The components of a mesh with a name and a material of its own.
fn model<M: Material>(
    world: &mut World,
    name: &'static str,
    mesh: impl Into<Mesh>,
    material: M,
) -> (Name, Mesh3d, MeshMaterial3d<M>) {
    let mesh = Mesh3d(world.add_asset(mesh));
    (
        Name::new(name),
        mesh,
        MeshMaterial3d(world.add_asset(material)),
    )
}

/// Spawns a mesh that light passes through.
fn spawn_clear(world: &mut World, components: impl Bundle) -> Entity {
    world.spawn((components, NotShadowCaster)).id()
}

fn matte(colour: Color) -> StandardMaterial {
    StandardMaterial {
        base_color: colour,
        perceptual_roughness: 0.95,
        ..default()
    }
}

fn glass(colour: Color) -> StandardMaterial {
    StandardMaterial {
        base_color: colour,
        alpha_mode: AlphaMode::Blend,
        perceptual_roughness: 0.25,
        double_sided: true,
        cull_mode: None,
        ..default()
    }
}

fn unlit(colour: Color) -> StandardMaterial {
    StandardMaterial {
        unlit: true,
        ..glass(colour)
    }
}

fn faceted(mesh: impl Into<Mesh>) -> Mesh {
    mesh.into()
        .with_duplicated_vertices()
        .with_computed_flat_normals()
}

/// A point on the ground plane, by its angle and its distance from the middle.
fn around(angle: f32, distance: f32) -> Vec3 {
    Vec3::new(angle.sin(), 0.0, angle.cos()) * distance
}

/// The shaders are built in, so that the level needs no files. `sources` are for Bevy 0.19 and 0.20.
fn add_shader(app: &mut App, handle: &Handle<Shader>, name: &str, sources: [&'static str; 2]) {
    #[cfg(not(feature = "bevy_0_20"))]
    let shader = Shader::from_wgsl(sources[0], format!("{name}.wgsl"));
    #[cfg(feature = "bevy_0_20")]
    let shader = Shader::from_wesl(sources[1], format!("{name}.wesl"));
    let mut shaders = app.world_mut().resource_mut::<Assets<Shader>>();
    shaders
        .insert(handle, shader)
        .expect("a handle with a UUID");
}
