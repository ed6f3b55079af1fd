//! The table from which merged pipelines read each entity's transform and base colour.
//!
//! It is a texture, because WebGL2 has no storage buffers and its uniform buffers are too small.

use std::sync::{Arc, Weak};

use bevy::{
    ecs::entity::EntityHashMap,
    math::{Affine3, Affine3A, Affine3Ext},
    platform::collections::hash_map::Entry,
    prelude::*,
    render::render_resource::{
        Extent3d, Origin3d, TexelCopyBufferLayout, TexelCopyTextureInfo, Texture,
        TextureDescriptor, TextureDimension, TextureFormat, TextureUsages, TextureView,
    },
};

use super::{device::Gpu, dirty_range::DirtyRange, slots::SlotAllocator};

// `instance_table.wgsl` has the same two constants.
const TEXELS_PER_INSTANCE: usize = 8;
const INSTANCES_PER_ROW: usize = 128;
/// Every device allows a texture of this height.
const MAX_ROWS: usize = 2048;

/// An entity's entry in the table. The entry is not freed while a clone of this exists.
#[derive(Clone)]
pub struct InstanceIndex(Arc<u32>);

impl InstanceIndex {
    pub fn get(&self) -> u32 {
        *self.0
    }

    /// Dangles once the entry is freed.
    pub fn downgrade(&self) -> Weak<u32> {
        Arc::downgrade(&self.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct InstanceData {
    pub world_from_mesh: Affine3A,
    /// Whether Bevy counts the entity as mirrored. That flips its tangents.
    pub is_mirrored: bool,
    /// Linear.
    pub base_color: Vec4,
}

#[derive(Default)]
pub struct InstanceTable {
    entries: EntityHashMap<(InstanceIndex, InstanceData)>,
    slots: SlotAllocator,
    texels: Vec<[Vec4; TEXELS_PER_INSTANCE]>,
    dirty_rows: DirtyRange,
    texture: Option<(Texture, TextureView)>,
}

impl InstanceTable {
    /// Adds or updates an entity's entry. Returns `None` if the table is full.
    pub fn set(&mut self, entity: Entity, data: InstanceData) -> Option<InstanceIndex> {
        let index = match self.entries.entry(entity) {
            Entry::Occupied(entry) => {
                let (index, old) = entry.into_mut();
                if *old == data {
                    return Some(index.clone());
                }
                *old = data;
                index.clone()
            }
            Entry::Vacant(_) if self.slots.in_use() == MAX_ROWS * INSTANCES_PER_ROW => return None,
            Entry::Vacant(entry) => {
                let index = InstanceIndex(Arc::new(self.slots.allocate()));
                entry.insert((index.clone(), data));
                index
            }
        };
        let row = index.get() as usize / INSTANCES_PER_ROW;
        let length = (row + 1).next_power_of_two() * INSTANCES_PER_ROW;
        self.texels.resize(length.max(self.texels.len()), default());
        self.texels[index.get() as usize] = texels_of(data);
        self.dirty_rows.add(row..row + 1);
        Some(index)
    }

    /// Frees the unused entries, except those of entities to `keep`. A culled entity should keep
    /// its entry, because its vertices store the index and would have to be uploaded again.
    pub fn retain(&mut self, keep: impl Fn(Entity) -> bool) {
        let is_unused = |&entity: &Entity, (index, _): &mut (InstanceIndex, _)| {
            Arc::strong_count(&index.0) == 1 && !keep(entity)
        };
        for (_, (index, _)) in self.entries.extract_if(is_unused) {
            self.slots.free(index.get());
        }
        if self.entries.is_empty() {
            *self = Self::default();
        }
    }

    /// Sends what has changed to the GPU.
    pub fn flush(&mut self, gpu: &Gpu) {
        let Some(mut rows) = self.dirty_rows.take() else {
            return;
        };
        let height = self.texels.len() / INSTANCES_PER_ROW;
        self.texture
            .take_if(|(old, _)| old.height() as usize != height);
        let (texture, _) = self.texture.get_or_insert_with(|| {
            rows = 0..height;
            create_texture(gpu, height)
        });
        let target = TexelCopyTextureInfo {
            origin: Origin3d {
                y: rows.start as u32,
                ..default()
            },
            ..texture.as_image_copy()
        };
        let layout = TexelCopyBufferLayout {
            bytes_per_row: Some(
                (INSTANCES_PER_ROW * TEXELS_PER_INSTANCE * size_of::<Vec4>()) as u32,
            ),
            ..default()
        };
        let texels = &self.texels[rows.start * INSTANCES_PER_ROW..rows.end * INSTANCES_PER_ROW];
        let bytes = bytemuck::cast_slice(texels.as_flattened());
        (gpu.queue).write_texture(target, bytes, layout, extent(rows.len()));
    }

    pub fn view(&self) -> Option<&TextureView> {
        self.texture.as_ref().map(|(_, view)| view)
    }

    pub fn gpu_bytes(&self) -> usize {
        size_of_val(&self.texels[..])
    }

    pub fn cpu_bytes(&self) -> usize {
        self.gpu_bytes()
            + self.entries.capacity() * size_of::<(Entity, InstanceIndex, InstanceData)>()
    }
}

fn texels_of(data: InstanceData) -> [Vec4; TEXELS_PER_INSTANCE] {
    let [x, y, z] = Affine3::from(data.world_from_mesh).to_transpose();
    let normal_matrix = data.world_from_mesh.matrix3.inverse().transpose();
    let [a, b, c] = [0, 1, 2].map(|axis| normal_matrix.col(axis).extend(0.0));
    let handedness = Vec4::splat(if data.is_mirrored { -1.0 } else { 1.0 });
    [x, y, z, data.base_color, a, b, c, handedness]
}

fn extent(rows: usize) -> Extent3d {
    Extent3d {
        width: (INSTANCES_PER_ROW * TEXELS_PER_INSTANCE) as u32,
        height: rows as u32,
        depth_or_array_layers: 1,
    }
}

fn create_texture(gpu: &Gpu, rows: usize) -> (Texture, TextureView) {
    let texture = gpu.device.create_texture(&TextureDescriptor {
        label: Some("depth_cut_instance_table"),
        size: extent(rows),
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: TextureFormat::Rgba32Float,
        usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let view = texture.create_view(&default());
    (texture, view)
}
