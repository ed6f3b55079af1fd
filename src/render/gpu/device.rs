//! The graphics device.

use bevy::{
    prelude::*,
    render::{
        render_resource::{Buffer, BufferDescriptor, BufferUsages},
        renderer::{RenderDevice, RenderQueue},
    },
};

use super::draw_commands::DeviceReport;

/// A buffer would have to be larger than the device allows.
#[derive(Debug)]
pub struct BufferTooLarge;

#[derive(Resource)]
pub struct Gpu {
    pub device: RenderDevice,
    pub queue: RenderQueue,
    pub report: DeviceReport,
    pub max_buffer_bytes: u64,
}

impl FromWorld for Gpu {
    fn from_world(world: &mut World) -> Self {
        let device = world.resource::<RenderDevice>().clone();
        Self {
            report: DeviceReport::read(world),
            max_buffer_bytes: device.limits().max_buffer_size,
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
