//! The program of scripts/test-package. It draws three triangles that overlap in a cycle, with the
//! plugin off and on, and counts the pixels where the nearest one is not on top.

use std::f32::consts::TAU;
use std::sync::mpsc::channel;

use bevy::camera::{RenderTarget, ScalingMode};
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy_depth_cut::{DepthCutPlugin, DepthCutSettings};

const PIXELS: u32 = 200;
const SIDE: f32 = 4.0;

fn main() {
    let mut app = App::new();
    let renderer = RenderPlugin {
        synchronous_pipeline_compilation: true,
        ..default()
    };
    app.add_plugins((DefaultPlugins.set(renderer), DepthCutPlugin));
    app.finish();
    app.cleanup();
    let target = spawn_scene(app.world_mut());

    let [by_bevy, by_plugin] = [false, true].map(|enabled| {
        app.insert_resource(DepthCutSettings::default().with_enabled(enabled));
        wrong_pixels(&screenshot(&mut app, &target))
    });
    println!("Wrong pixels: {by_bevy} by Bevy alone, {by_plugin} with the plugin");
    assert!(by_bevy > 100 && by_plugin == 0);
}

/// The first is red, the second green and the third blue.
fn corners(number: usize) -> [Vec3; 3] {
    let turn = Quat::from_rotation_z(number as f32 * TAU / 3.0);
    [[-1.5, -1.1, -0.3], [1.8, -0.5, 0.3], [-1.5, -0.1, -0.3]].map(|at| turn * Vec3::from(at))
}

fn spawn_scene(world: &mut World) -> Handle<Image> {
    for (number, colour) in Vec3::AXES.into_iter().enumerate() {
        let [a, b, c] = corners(number);
        let glass = StandardMaterial {
            unlit: true,
            ..Color::from(LinearRgba::from_vec4(colour.extend(0.8))).into()
        };
        let mesh = Mesh3d(world.add_asset(Triangle3d::new(a, b, c)));
        let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(glass));
        world.spawn((mesh, material));
    }
    let image = Image::new_target_texture(PIXELS, PIXELS, TextureFormat::Rgba8UnormSrgb, None);
    let target: Handle<Image> = world.add_asset(image);
    let lens = OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: SIDE,
        },
        ..OrthographicProjection::default_3d()
    };
    world.spawn((
        Camera3d::default(),
        RenderTarget::from(target.clone()),
        Projection::from(lens),
        Tonemapping::None,
        Transform::from_xyz(0.0, 0.0, 5.0),
    ));
    target
}

fn screenshot(app: &mut App, target: &Handle<Image>) -> Image {
    (0..10).for_each(|_| app.update());
    let (sender, receiver) = channel();
    (app.world_mut().spawn(Screenshot::image(target.clone())))
        .observe(move |shot: On<ScreenshotCaptured>| _ = sender.send(shot.image.clone()));
    let arrived = (0..100).find_map(|_| {
        app.update();
        receiver.try_recv().ok()
    });
    arrived.expect("a screenshot")
}

/// The z of a triangle under a point, if that is well inside it.
fn depth(number: usize, point: Vec2) -> Option<f32> {
    let corners = corners(number);
    let weights = Mat3::from_cols_array_2d(&corners.map(|at| [at.x, at.y, 1.0])).inverse()
        * point.extend(1.0);
    (weights.min_element() > 0.03).then(|| weights.dot(corners.map(|at| at.z).into()))
}

/// Looks only where two triangles overlap.
fn wrong_pixels(picture: &Image) -> usize {
    let is_wrong = |&(x, y): &(u32, u32)| {
        let point = ((UVec2::new(x, y).as_vec2() + 0.5) / PIXELS as f32 - 0.5) * SIDE;
        let depths = [0, 1, 2].map(|number| depth(number, point * Vec2::new(1.0, -1.0)));
        let nearest = Vec3::from(depths.map(|z| z.unwrap_or(f32::MIN))).max_position();
        let colour = picture.get_color_at(x, y).expect("a pixel").to_linear();
        depths.iter().flatten().count() > 1 && colour.to_vec3()[nearest] < 0.7
    };
    let all = (0..PIXELS).flat_map(|y| (0..PIXELS).map(move |x| (x, y)));
    all.filter(is_wrong).count()
}
