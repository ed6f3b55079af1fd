//! Renders the scene off screen.

use std::io::Cursor;
use std::sync::mpsc::channel;

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_resource::{
    CachedPipeline, CachedPipelineState, PipelineCache, PipelineDescriptor, TextureFormat,
};
use bevy::render::renderer::RenderDevice;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy_depth_cut::{Counts, DepthCutStats};

use super::Failure;
use super::launch::run_until;
use super::orbit::MainCamera;

/// Returns the file's contents, and the plugin's figures unless it is off.
pub fn draw(app: &mut App, size: UVec2) -> Result<(Vec<u8>, Option<Counts>), Failure> {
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
    let picture = take_screenshot(app, target)?
        .try_into_dynamic()?
        .into_rgb8();
    let mut file = Cursor::new(Vec::new());
    picture.write_to(&mut file, image::ImageFormat::Png)?;

    let stats = app.world().resource::<DepthCutStats>().camera(camera);
    if let Some(stats) = stats {
        if !stats.exact {
            println!("The order is not exact.");
        }
        for mesh in &stats.left_to_bevy {
            println!("Mesh {} is left to Bevy: {}.", mesh.entity, mesh.reason);
        }
    }
    Ok((file.into_inner(), stats.map(|stats| stats.counts)))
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

fn take_screenshot(app: &mut App, target: Handle<Image>) -> Result<Image, Failure> {
    let (sender, receiver) = channel();
    app.world_mut()
        .spawn(Screenshot::image(target))
        .observe(move |captured: On<ScreenshotCaptured>| _ = sender.send(captured.image.clone()));
    let mut picture = None;
    run_until(app, |_| {
        picture = receiver.try_recv().ok();
        picture.is_some()
    })?;
    picture.ok_or_else(|| "no screenshot arrived".into())
}
