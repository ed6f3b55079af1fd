//! Finds the meshes that a game overwrites in Bevy's own buffers, by a compute shader or `write_buffer`.
//!
//! Nothing announces such a write, and the plugin would go on drawing its own copy. So it reads a part of
//! Bevy's buffers back, a different one each time, and compares that with its copies. No frame waits for it.

use std::{
    ops::Range,
    sync::{Arc, OnceLock, Weak},
};

use bevy::{
    mesh::PrimitiveTopology,
    prelude::*,
    render::{
        mesh::{
            RenderMesh, RenderMeshBufferInfo,
            allocator::{MeshAllocator, MeshAllocatorSettings, MeshBufferSlice},
        },
        render_asset::RenderAssets,
        render_resource::{
            Buffer, BufferUsages, COPY_BUFFER_ALIGNMENT, DownlevelFlags, IndexFormat, MapMode,
        },
        renderer::RenderAdapter,
    },
};
use rustc_hash::FxHashSet;

use crate::{
    compat,
    render::{
        extract::TrackingTimer,
        gpu::Gpu,
        mesh::{CpuMesh, MeshStore},
    },
};

/// One readback covers at most this many meshes, which share this many bytes.
const MAX_MESHES: usize = 16;
const MAX_BYTES: usize = 128 << 10;

/// The app has Bevy's `WireframePlugin`. It makes mesh buffers writable by shaders, but only reads
/// them.
#[derive(Resource)]
pub struct HasWireframes;

#[derive(Resource, Default)]
pub struct GpuWrites {
    /// They stay so until their assets are gone.
    found_written: FxHashSet<AssetId<Mesh>>,
    /// The game has let compute shaders write Bevy's buffers.
    are_buffers_writable: bool,
    in_flight: Option<Readback>,
    /// How many meshes have had a turn. It decides which come next, and which part of each.
    turns: usize,
}

impl GpuWrites {
    /// A mesh that lives only on the GPU, where a shader can write it, counts as written from the start.
    pub fn may_write(&self, mesh: &CpuMesh) -> bool {
        mesh.is_render_world_only && self.are_buffers_writable
            || self.found_written.contains(&mesh.asset)
    }
}

struct Readback {
    buffer: Buffer,
    /// Whether mapping the buffer has succeeded, once that has ended.
    is_mapped: Arc<OnceLock<bool>>,
    expected: Vec<u8>,
    /// Each mesh, and a part of those bytes.
    windows: Vec<(Weak<CpuMesh>, Range<usize>)>,
}

impl Readback {
    /// The meshes that differ. One that was edited meanwhile may have been copied before Bevy uploaded it.
    fn differing(&self, store: &MeshStore) -> Vec<AssetId<Mesh>> {
        let found = compat::mapped_bytes(&self.buffer);
        (self.windows.iter())
            .filter(|(_, window)| found[window.clone()] != self.expected[window.clone()])
            .filter_map(|(mesh, _)| mesh.upgrade().filter(|mesh| store.is_current(mesh)))
            .map(|mesh| mesh.asset)
            .collect()
    }
}

/// Some elements of one of Bevy's buffers, and what they should be.
struct Window<'a> {
    buffer: &'a Buffer,
    offset: usize,
    expected: Vec<u8>,
}

/// The part of `count` elements that is read in a round. It starts and ends at an even one, since 16-bit
/// indices can be copied only in pairs.
fn part_for(round: usize, count: usize, max_count: usize) -> Range<usize> {
    let length = max_count.max(2) & !1;
    let start = round % count.div_ceil(length).max(1) * length;
    start..count.min(start + length)
}

fn vertex_window<'a>(
    mesh: &CpuMesh,
    slice: MeshBufferSlice<'a>,
    round: usize,
    max_bytes: usize,
) -> Window<'a> {
    let part = part_for(
        round,
        mesh.vertex_count().min(slice.range.len()),
        max_bytes / mesh.stride,
    );
    Window {
        buffer: slice.buffer,
        offset: (slice.range.start as usize + part.start) * mesh.stride,
        expected: mesh.vertices[part.start * mesh.stride..part.end * mesh.stride].to_vec(),
    }
}

fn index_window<'a>(
    mesh: &CpuMesh,
    slice: MeshBufferSlice<'a>,
    format: IndexFormat,
    round: usize,
    max_bytes: usize,
) -> Window<'a> {
    let indices = mesh.shape.triangles().as_flattened();
    let size = match format {
        IndexFormat::Uint16 => size_of::<u16>(),
        IndexFormat::Uint32 => size_of::<u32>(),
    };
    let part = part_for(
        round,
        indices.len().min(slice.range.len()),
        max_bytes / size,
    );
    let own = &indices[part.clone()];
    let mut expected: Vec<u8> = match format {
        IndexFormat::Uint16 => (own.iter().flat_map(|&at| (at as u16).to_le_bytes())).collect(),
        IndexFormat::Uint32 => bytemuck::cast_slice(own).to_vec(),
    };
    expected.truncate(expected.len() - expected.len() % COPY_BUFFER_ALIGNMENT as usize);
    Window {
        buffer: slice.buffer,
        offset: (slice.range.start as usize + part.start) * size,
        expected,
    }
}

fn start_readback(gpu: &Gpu, windows: Vec<(&Arc<CpuMesh>, Window)>) -> Option<Readback> {
    let size = windows
        .iter()
        .map(|(_, window)| window.expected.len() as u64)
        .sum();
    let mut readback = (size > 0).then(|| Readback {
        buffer: gpu.create_buffer("depth_cut_readback", size, BufferUsages::MAP_READ),
        is_mapped: default(),
        expected: Vec::new(),
        windows: Vec::new(),
    })?;
    let mut encoder = gpu.device.create_command_encoder(&default());
    for (mesh, window) in windows {
        let start = readback.expected.len();
        encoder.copy_buffer_to_buffer(
            window.buffer,
            window.offset as u64,
            &readback.buffer,
            start as u64,
            window.expected.len() as u64,
        );
        readback.expected.extend(window.expected);
        readback
            .windows
            .push((Arc::downgrade(mesh), start..readback.expected.len()));
    }
    gpu.queue.submit([encoder.finish()]);
    let is_mapped = Arc::clone(&readback.is_mapped);
    (readback.buffer).map_async(MapMode::Read, .., move |result| {
        _ = is_mapped.set(result.is_ok())
    });
    Some(readback)
}

/// Takes the result of the last readback if that has ended, and then starts the next.
#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn find_gpu_writes(
    mut writes: ResMut<GpuWrites>,
    store: Res<MeshStore>,
    meshes: Res<RenderAssets<RenderMesh>>,
    allocator: Res<MeshAllocator>,
    allocator_settings: Res<MeshAllocatorSettings>,
    wireframes: Option<Res<HasWireframes>>,
    adapter: Res<RenderAdapter>,
    gpu: Res<Gpu>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let usages = allocator_settings.extra_buffer_usages;
    writes.are_buffers_writable = usages.contains(BufferUsages::STORAGE) && wireframes.is_none();
    writes.found_written.retain(|&id| meshes.get(id).is_some());
    if let Some(ended) = writes
        .in_flight
        .take_if(|readback| readback.is_mapped.get().is_some())
        && ended.is_mapped.get() == Some(&true)
    {
        writes.found_written.extend(ended.differing(&store));
    }
    if writes.in_flight.is_some() {
        return;
    }

    // The copy of a compressed mesh is decoded, and so cannot be compared.
    let in_use = store.in_use().filter(|mesh| !mesh.was_compressed);
    let count = in_use.clone().count();
    if count == 0 {
        return;
    }
    // WebGL2 copies indices only to other index buffers.
    let can_read_indices = (adapter.get_downlevel_capabilities().flags)
        .contains(DownlevelFlags::UNRESTRICTED_INDEX_BUFFER);
    let taken = count.min(MAX_MESHES);
    let (mut windows, max_bytes) = (Vec::new(), MAX_BYTES / 2 / taken);
    let turns = writes.turns..writes.turns + taken;
    for (turn, mesh) in turns.zip(in_use.cycle().skip(writes.turns % count)) {
        let (round, Some(uploaded)) = (turn / count, meshes.get(mesh.asset)) else {
            continue;
        };
        let vertices = allocator.mesh_vertex_slice(&mesh.asset);
        windows.extend(vertices.map(|slice| (mesh, vertex_window(mesh, slice, round, max_bytes))));
        if let RenderMeshBufferInfo::Indexed { index_format, .. } = uploaded.buffer_info
            && let Some(slice) = allocator.mesh_index_slice(&mesh.asset)
            && uploaded.primitive_topology() == PrimitiveTopology::TriangleList
            && can_read_indices
        {
            windows.push((
                mesh,
                index_window(mesh, slice, index_format, round, max_bytes),
            ));
        }
    }
    // Bevy lets nobody read a buffer that holds one mesh alone, as those of all vertices do under WebGL2.
    windows.retain(|(_, own)| own.buffer.usage().contains(BufferUsages::COPY_SRC));
    // An asset that changed late in the frame may be larger than what Bevy has uploaded.
    windows.retain(|(_, own)| (own.offset + own.expected.len()) as u64 <= own.buffer.size());
    writes.turns += taken;
    writes.in_flight = start_readback(&gpu, windows);
}
