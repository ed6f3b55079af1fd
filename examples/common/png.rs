//! Renders the scene off screen.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::mpsc::channel;
use std::time::Duration;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::{
    CachedPipeline, CachedPipelineState, PipelineCache, PipelineDescriptor, TextureFormat,
};
use bevy::render::renderer::RenderDevice;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::time::TimeUpdateStrategy;
use bevy_depth_cut::{Counts, DepthCutStats};

use super::Failure;
use super::launch::run_until;
use super::orbit::MainCamera;

/// Returns the file's contents, and the plugin's figures unless it is off.
pub fn draw(app: &mut App, size: UVec2) -> Result<(Vec<u8>, Option<Counts>), Failure> {
    let (camera, target) = prepare(app, size)?;
    let file = take_screenshots(app, &target, 1)?.remove(0);

    let stats = app.world().resource::<DepthCutStats>().camera(camera);
    if let Some(stats) = stats {
        if !stats.exact {
            println!("The order is not exact.");
        }
        for mesh in &stats.left_to_bevy {
            println!("Mesh {} is left to Bevy: {}.", mesh.entity, mesh.reason);
        }
    }
    Ok((file, stats.map(|stats| stats.counts)))
}

/// The files of `count` frames in a row, while time runs and the budget is as in a game.
pub fn film(app: &mut App, size: UVec2, count: usize) -> Result<Vec<Vec<u8>>, Failure> {
    let (_, target) = prepare(app, size)?;
    app.insert_resource(TimeUpdateStrategy::ManualDuration(
        Duration::from_secs(1) / 20,
    ));
    app.world_mut().resource_mut::<Time<Virtual>>().unpause();
    take_screenshots(app, &target, count)
}

/// Has all cameras draw into one image. Returns that, with the main camera.
fn prepare(app: &mut App, size: UVec2) -> Result<(Entity, Handle<Image>), Failure> {
    let world = app.world_mut();
    let target = Image::new_target_texture(size.x, size.y, TextureFormat::Rgba8UnormSrgb, None);
    let target = world.resource_mut::<Assets<Image>>().add(target);
    let camera = world
        .query_filtered::<Entity, With<MainCamera>>()
        .single(world)?;
    for mut own in world.query::<&mut RenderTarget>().iter_mut(world) {
        *own = target.clone().into();
    }
    wait_for_pipelines(app)?;
    Ok((camera, target))
}

/// Bevy leaves a mesh out of the picture until its pipeline is compiled.
fn wait_for_pipelines(app: &mut App) -> Result<(), Failure> {
    // Under WebGL2's limits Bevy queues a compute pipeline that never becomes ready.
    let limits = app.world().resource::<RenderDevice>().limits();
    let can_compute = limits.max_compute_workgroup_size_x > 0;
    let is_awaited = |pipeline: &CachedPipeline| {
        let draws = matches!(
            pipeline.descriptor,
            PipelineDescriptor::RenderPipelineDescriptor(_)
        );
        (draws || can_compute) && !matches!(pipeline.state, CachedPipelineState::Ok(_))
    };
    let mut calm_frames = 0;
    run_until(app, |app| {
        let cache = app.sub_app(RenderApp).world().resource::<PipelineCache>();
        let is_calm = !cache.pipelines().any(is_awaited);
        calm_frames = if is_calm { calm_frames + 1 } else { 0 };
        calm_frames > 3
    })
}

fn take_screenshots(
    app: &mut App,
    target: &Handle<Image>,
    count: usize,
) -> Result<Vec<Vec<u8>>, Failure> {
    let (sender, receiver) = channel();
    for number in 0..count {
        let sender = sender.clone();
        app.world_mut()
            .spawn(Screenshot::image(target.clone()))
            .observe(move |captured: On<ScreenshotCaptured>| {
                _ = sender.send((number, encode(&captured.image)))
            });
        run_until(app, |_| true)?;
    }
    let mut files = BTreeMap::new();
    run_until(app, |_| {
        files.extend(receiver.try_iter());
        files.len() == count
    })?;
    Ok(files.into_values().collect::<Result<_, _>>()?)
}

fn encode(picture: &Image) -> Result<Vec<u8>, String> {
    let picture = picture
        .clone()
        .try_into_dynamic()
        .map_err(|error| error.to_string())?;
    let mut file = Cursor::new(Vec::new());
    (picture
        .into_rgb8()
        .write_to(&mut file, image::ImageFormat::Png))
    .map_err(|error| error.to_string())?;
    Ok(file.into_inner())
}
