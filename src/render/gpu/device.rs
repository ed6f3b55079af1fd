//! The graphics device, and the kinds of draw command that it supports.

use bevy::{
    prelude::*,
    render::{
        get_pixel10_driver_version,
        render_resource::{Buffer, BufferDescriptor, BufferUsages, DownlevelFlags, WgpuFeatures},
        renderer::{RenderAdapter, RenderAdapterInfo, RenderDevice, RenderQueue},
        settings::Backends,
    },
};

/// A buffer would have to be larger than the device allows.
#[derive(Debug)]
pub struct BufferTooLarge;

/// The kinds of draw command that may be used.
#[derive(Clone, Copy)]
pub struct DrawSupport {
    /// One command can hold many draws, each with its own first instance.
    pub multi_draw: bool,
    /// A draw can add an offset to its indices. Otherwise the vertex buffer is bound at the offset.
    pub base_vertex: bool,
}

#[derive(Resource)]
pub struct Gpu {
    pub device: RenderDevice,
    pub queue: RenderQueue,
    /// A camera may rule out more.
    pub support: DrawSupport,
    pub max_buffer_bytes: u64,
}

impl FromWorld for Gpu {
    fn from_world(world: &mut World) -> Self {
        let device = world.resource::<RenderDevice>().clone();
        let adapter = world.resource::<RenderAdapter>();
        let (features, limits) = (device.features(), device.limits());
        let downlevel = adapter.get_downlevel_capabilities().flags;

        // A device that is held to WebGL2's limits is driven as WebGL2 would be.
        let has_storage_buffers = limits.max_storage_buffers_per_shader_stage > 0;
        // Elsewhere wgpu loops over single indirect draws, which is slower than direct ones.
        let native_multi_draw = features.contains(WgpuFeatures::MULTI_DRAW_INDIRECT_COUNT)
            || Backends::from(adapter.get_info().backend) == Backends::VULKAN;
        // Bevy draws directly on this driver, though it runs its other compute shaders there.
        let is_trusted =
            get_pixel10_driver_version(world.resource::<RenderAdapterInfo>()).is_none();
        Self {
            support: DrawSupport {
                multi_draw: has_storage_buffers
                    && is_trusted
                    && native_multi_draw
                    && features.contains(WgpuFeatures::INDIRECT_FIRST_INSTANCE)
                    && downlevel.contains(DownlevelFlags::INDIRECT_EXECUTION),
                base_vertex: has_storage_buffers && downlevel.contains(DownlevelFlags::BASE_VERTEX),
            },
            max_buffer_bytes: limits.max_buffer_size,
            queue: world.resource::<RenderQueue>().clone(),
            device,
        }
    }
}

impl Gpu {
    pub fn create_buffer(&self, label: &'static str, size: u64, usage: BufferUsages) -> Buffer {
        self.device.create_buffer(&BufferDescriptor {
            label: Some(label),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }
}
