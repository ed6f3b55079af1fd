//! Reads the render target back at the end of every frame.
//!
//! Bevy's screenshots arrive some frames late. Tests need the picture of one particular frame,
//! since an order that lags behind the camera is a fault.

use std::sync::mpsc::{Receiver, Sender, channel};

use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{
    BufferDescriptor, BufferUsages, CachedPipelineState, MapMode, PipelineCache,
    PipelineDescriptor, PollType, TexelCopyBufferInfo, TexelCopyBufferLayout, TextureFormat,
    TextureUsages,
};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::texture::GpuImage;
use bevy::render::{Render, RenderApp, RenderSystems};
use bevy::shader::ShaderCacheError;

use super::Picture;
use super::compat::mapped_bytes;

/// What the render world reports after a frame.
pub struct Frame {
    pub picture: Picture,
    /// The labels of the pipelines that are not ready. Bevy skips their draws without a word.
    pub waiting: Vec<String>,
    pub pipelines: usize,
    pub shader_error: Option<String>,
}

/// While the render world has this, pictures are left empty.
#[derive(Resource)]
pub struct Unwatched;

#[derive(Resource)]
struct Capture {
    target: Handle<Image>,
    frames: Sender<Frame>,
}

/// Makes an image to draw into, and a channel that yields it once a frame.
pub fn install(app: &mut App, size: UVec2) -> (Handle<Image>, Receiver<Frame>) {
    let mut image = Image::new_target_texture(size.x, size.y, TextureFormat::Rgba8UnormSrgb, None);
    image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
    let target = app.world_mut().resource_mut::<Assets<Image>>().add(image);
    let (frames, receiver) = channel();
    app.sub_app_mut(RenderApp)
        .insert_resource(Capture {
            target: target.clone(),
            frames,
        })
        .add_systems(
            Render,
            send_frame
                .in_set(RenderSystems::Cleanup)
                .ambiguous_with_all(),
        );
    (target, receiver)
}

fn send_frame(
    capture: Res<Capture>,
    images: Res<RenderAssets<GpuImage>>,
    cache: Res<PipelineCache>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
    unwatched: Option<Res<Unwatched>>,
) {
    let target = images
        .get(&capture.target)
        .expect("the render target is uploaded in the first frame");
    let shader_error = cache.pipelines().find_map(|cached| match &cached.state {
        CachedPipelineState::Err(
            error @ (ShaderCacheError::ProcessShaderError(_)
            | ShaderCacheError::CreateShaderModule(_)),
        ) => Some(error.to_string()),
        _ => None,
    });
    // Nobody listens once a test has panicked.
    let _ = capture.frames.send(Frame {
        picture: unwatched.map_or_else(
            || read_back(target, &device, &queue),
            |_| Picture::default(),
        ),
        waiting: waiting_pipelines(&cache, &device),
        pipelines: cache.pipelines().count(),
        shader_error,
    });
}

fn waiting_pipelines(cache: &PipelineCache, device: &RenderDevice) -> Vec<String> {
    // Under WebGL2's limits Bevy queues a compute pipeline that never becomes ready.
    let can_compute = device.limits().max_compute_workgroup_size_x > 0;
    (cache.pipelines())
        .filter(|cached| !matches!(cached.state, CachedPipelineState::Ok(_)))
        .filter_map(|cached| match &cached.descriptor {
            PipelineDescriptor::RenderPipelineDescriptor(render) => Some(&render.label),
            #[cfg(feature = "bevy_0_20")]
            PipelineDescriptor::MeshPipelineDescriptor(mesh) => Some(&mesh.label),
            PipelineDescriptor::ComputePipelineDescriptor(compute) => {
                can_compute.then_some(&compute.label)
            }
        })
        .map(|label| label.as_deref().unwrap_or("unlabelled").to_owned())
        .collect()
}

fn read_back(image: &GpuImage, device: &RenderDevice, queue: &RenderQueue) -> Picture {
    let extent = image.texture.size();
    let row_bytes = extent.width as usize * 4;
    let stride = RenderDevice::align_copy_bytes_per_row(row_bytes);
    let buffer = device.create_buffer(&BufferDescriptor {
        label: Some("picture"),
        size: stride as u64 * u64::from(extent.height),
        usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let destination = TexelCopyBufferInfo {
        buffer: &buffer,
        layout: TexelCopyBufferLayout {
            bytes_per_row: Some(stride as u32),
            ..default()
        },
    };
    let mut encoder = device.create_command_encoder(&default());
    encoder.copy_texture_to_buffer(image.texture.as_image_copy(), destination, extent);
    queue.submit([encoder.finish()]);

    let slice = buffer.slice(..);
    slice.map_async(MapMode::Read, |result| result.expect("mapping the picture"));
    device
        .poll(PollType::wait_indefinitely())
        .expect("waiting for the frame");
    let bytes = mapped_bytes(&slice);
    Picture::from_fn(extent.width, extent.height, |x, y| {
        let start = y as usize * stride + x as usize * 4;
        image::Rgb([bytes[start], bytes[start + 1], bytes[start + 2]])
    })
}
