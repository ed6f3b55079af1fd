//! The buffers that fragments are drawn from.

mod arena;
mod indices;
mod instances;
mod mesh_group;
mod roster;
mod slots;
mod vertices;

use std::ops::Range;

use bevy::{
    prelude::*,
    render::{
        get_pixel10_driver_version,
        render_resource::{Buffer, BufferDescriptor, BufferUsages, DownlevelFlags, WgpuFeatures},
        renderer::{RenderAdapter, RenderAdapterInfo, RenderDevice, RenderQueue},
        settings::Backends,
    },
};

pub(super) use indices::{IndexLease, IndexPool};
pub(super) use instances::InstanceBuffer;
pub(super) use mesh_group::{MeshGroupKey, MeshGroups, MeshLayout};
pub(super) use roster::{Roster, Seat};
pub(super) use slots::Slots;
pub(super) use vertices::{SEAT_BYTES, Seating, VertexLease, VertexPool};

/// A buffer would have to be larger than the device allows.
#[derive(Debug)]
pub(super) struct TooLarge;

/// The device, and the ways of drawing that it offers.
pub(super) struct Gpu {
    pub device: RenderDevice,
    pub queue: RenderQueue,
    /// One command can draw many runs, each with its own instance.
    pub multi_draw: bool,
    /// A draw can add an offset to its indices. Otherwise the vertex buffer is bound at the offset.
    pub base_vertex: bool,
    pub max_buffer_bytes: u64,
}

impl FromWorld for Gpu {
    fn from_world(world: &mut World) -> Self {
        let device = world.resource::<RenderDevice>().clone();
        let adapter = world.resource::<RenderAdapter>();
        let (features, limits) = (device.features(), device.limits());
        let downlevel = adapter.get_downlevel_capabilities().flags;

        // A device that is held to WebGL2's limits is driven as WebGL2 would be.
        let modern = limits.max_storage_buffers_per_shader_stage > 0;
        // Elsewhere wgpu loops over single indirect draws, which is slower than direct ones.
        let native_multi_draw = features.contains(WgpuFeatures::MULTI_DRAW_INDIRECT_COUNT)
            || Backends::from(adapter.get_info().backend) == Backends::VULKAN;
        // Bevy draws directly on this driver, though it runs its other compute shaders there.
        let is_trusted =
            get_pixel10_driver_version(world.resource::<RenderAdapterInfo>()).is_none();
        Self {
            multi_draw: modern
                && is_trusted
                && native_multi_draw
                && features.contains(WgpuFeatures::INDIRECT_FIRST_INSTANCE)
                && downlevel.contains(DownlevelFlags::INDIRECT_EXECUTION),
            base_vertex: modern && downlevel.contains(DownlevelFlags::BASE_VERTEX),
            max_buffer_bytes: limits.max_buffer_size,
            queue: world.resource::<RenderQueue>().clone(),
            device,
        }
    }
}

impl Gpu {
    fn create_buffer(&self, label: &'static str, size: u64, usage: BufferUsages) -> Buffer {
        self.device.create_buffer(&BufferDescriptor {
            label: Some(label),
            size,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }
}

/// What all cameras draw from.
#[derive(Default)]
pub(super) struct Geometry {
    pub vertices: VertexPool,
    pub indices: IndexPool,
    pub roster: Roster,
}

impl Geometry {
    /// Frees what nobody needs any more.
    pub fn sweep(&mut self) {
        self.vertices.sweep();
        self.indices.sweep();
    }

    pub fn bytes(&self) -> usize {
        self.vertices.bytes() + self.indices.bytes() + self.roster.gpu_bytes()
    }
}

/// A buffer that is always rewritten whole, and has room to grow.
pub(super) struct Scratch {
    pub buffer: Option<Buffer>,
    label: &'static str,
    usage: BufferUsages,
}

impl Scratch {
    pub fn new(label: &'static str, usage: BufferUsages) -> Self {
        Self {
            buffer: None,
            label,
            usage,
        }
    }

    pub fn write(&mut self, gpu: &Gpu, bytes: &[u8]) -> Result<(), TooLarge> {
        let needed = bytes.len() as u64;
        if needed > gpu.max_buffer_bytes {
            return Err(TooLarge);
        }
        self.buffer
            .take_if(|old| old.size() < needed || needed == 0);
        if needed > 0 {
            let size = needed.next_power_of_two().min(gpu.max_buffer_bytes);
            let create = || gpu.create_buffer(self.label, size, self.usage);
            gpu.queue
                .write_buffer(self.buffer.get_or_insert_with(create), 0, bytes);
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.buffer.as_ref().map_or(0, |b| b.size() as usize)
    }
}

fn widen(range: &mut Option<Range<usize>>, more: Range<usize>) {
    let range = range.get_or_insert(more.clone());
    *range = range.start.min(more.start)..range.end.max(more.end);
}
