//! One camera's mesh bind group: a `MeshUniform` for each held mesh, rewritten when it changes.
//!
//! It is per camera because cameras may cut one mesh differently, and the uniform says where the
//! mesh's vertices start. After the meshes' own slots come copies, lined up for instanced draws.

use std::ops::Range;

use bevy::{
    pbr::{MaterialBindGroupSlot, MeshLayouts, MeshTransforms, MeshUniform},
    render::render_resource::{
        BindGroup, BindingResource, Buffer, BufferBinding, BufferSize, BufferUsages,
        GpuArrayBuffer, PipelineCache, ShaderSize, encase::StorageBuffer,
    },
};

use super::{Gpu, TooLarge};
use crate::render::phase::{Held, Takeover};

const UNIFORM_BYTES: u32 = MeshUniform::SHADER_SIZE.get() as u32;

/// Without storage buffers, shaders see one page of uniforms at a time.
#[derive(Clone, Copy)]
struct Pages {
    slots: u32,
    bytes: u32,
}

/// Where a shader finds a slot.
pub(in crate::render) struct Address {
    pub instance_index: u32,
    pub dynamic_offset: Option<u32>,
}

pub(in crate::render) struct InstanceBuffer {
    pages: Option<Pages>,
    max_bytes: u64,
    contents: Vec<u8>,
    /// The first slot that holds a copy, and the slot that each copy was made from.
    copied: (u32, Vec<u32>),
    bound: Option<(Buffer, BindGroup)>,
}

impl InstanceBuffer {
    pub fn new(gpu: &Gpu) -> Self {
        let limits = gpu.device.limits();
        let pages = GpuArrayBuffer::<MeshUniform>::batch_size(&limits).map(|slots| Pages {
            slots,
            bytes: (slots * UNIFORM_BYTES)
                .next_multiple_of(limits.min_uniform_buffer_offset_alignment),
        });
        let max_binding_bytes = match pages {
            Some(_) => u64::MAX,
            None => limits.max_storage_buffer_binding_size,
        };
        Self {
            pages,
            max_bytes: max_binding_bytes.min(gpu.max_buffer_bytes),
            contents: Vec::new(),
            copied: (0, Vec::new()),
            bound: None,
        }
    }

    pub fn address(&self, slot: u32) -> Address {
        Address {
            instance_index: self.pages.map_or(slot, |pages| slot % pages.slots),
            dynamic_offset: self.pages.map(|pages| slot / pages.slots * pages.bytes),
        }
    }

    pub fn bind_group(&self) -> Option<&BindGroup> {
        self.bound.as_ref().map(|(_, group)| group)
    }

    /// The same on the CPU and on the GPU.
    pub fn bytes(&self) -> usize {
        self.contents.len()
    }

    /// Writes the slots that are stale, and a copy of each slot in `lineup` after all the others.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        takeover: &mut Takeover,
        lineup: &[u32],
        layouts: &MeshLayouts,
        cache: &PipelineCache,
    ) -> Result<(), TooLarge> {
        let mut dirty = None;
        let first_copy = takeover.slot_count();
        let slots = first_copy + lineup.len() as u32;
        if self.bytes_for(slots) > self.contents.len() as u64 {
            self.grow(gpu, slots, layouts, cache)?;
            dirty = Some(0..self.contents.len());
        }
        for held in takeover.held.values_mut() {
            if std::mem::take(&mut held.slot_is_stale) {
                widen(&mut dirty, self.write(held.slot, &uniform(gpu, held)));
            }
        }
        if dirty.is_some() || (self.copied.0, &self.copied.1[..]) != (first_copy, lineup) {
            for (copy, &original) in (first_copy..).zip(lineup) {
                let (from, to) = (self.place(original), self.place(copy));
                self.contents.copy_within(from, to.start);
                widen(&mut dirty, to);
            }
            self.copied.0 = first_copy;
            lineup.clone_into(&mut self.copied.1);
        }
        // One write over the gaps costs less than a write for each slot.
        if let (Some(dirty), Some((buffer, _))) = (dirty, &self.bound) {
            (gpu.queue).write_buffer(buffer, dirty.start as u64, &self.contents[dirty]);
        }
        Ok(())
    }

    fn place(&self, slot: u32) -> Range<usize> {
        let address = self.address(slot);
        let start = address.dynamic_offset.unwrap_or(0) as usize
            + address.instance_index as usize * UNIFORM_BYTES as usize;
        start..start + UNIFORM_BYTES as usize
    }

    fn write(&mut self, slot: u32, uniform: &MeshUniform) -> Range<usize> {
        let bytes = self.place(slot);
        StorageBuffer::new(&mut self.contents[bytes.clone()])
            .write(uniform)
            .expect("a slot is the size of a uniform");
        bytes
    }

    fn bytes_for(&self, slots: u32) -> u64 {
        match self.pages {
            Some(pages) => u64::from(slots.div_ceil(pages.slots)) * u64::from(pages.bytes),
            None => u64::from(slots) * u64::from(UNIFORM_BYTES),
        }
    }

    fn grow(
        &mut self,
        gpu: &Gpu,
        slots: u32,
        layouts: &MeshLayouts,
        cache: &PipelineCache,
    ) -> Result<(), TooLarge> {
        let sizes = [slots + slots / 2, slots].map(|slots| self.bytes_for(slots));
        let size = sizes.into_iter().find(|&size| size <= self.max_bytes);
        let size = size.ok_or(TooLarge)?;
        let (usage, binding_size) = match self.pages {
            Some(pages) => (BufferUsages::UNIFORM, (pages.slots * UNIFORM_BYTES).into()),
            None => (BufferUsages::STORAGE, size),
        };
        let buffer = gpu.create_buffer("depth_cut_instances", size, usage);
        let binding = BindingResource::Buffer(BufferBinding {
            buffer: &buffer,
            offset: 0,
            size: BufferSize::new(binding_size),
        });
        let group = layouts.model_only(&gpu.device, cache, &binding);
        self.bound = Some((buffer, group));
        self.contents.resize(size as usize, 0);
        Ok(())
    }
}

fn widen(range: &mut Option<Range<usize>>, more: Range<usize>) {
    let range = range.get_or_insert(more.clone());
    *range = range.start.min(more.start)..range.end.max(more.end);
}

fn uniform(gpu: &Gpu, held: &Held) -> MeshUniform {
    let instance = &held.look.instance;
    let transforms = MeshTransforms {
        world_from_local: instance.transform.into(),
        previous_world_from_local: held.previous_transform.into(),
        flags: instance.flags,
    };
    let offset_vertices = held.vertices.as_ref().filter(|_| gpu.base_vertex);
    let first_vertex = offset_vertices.map_or(0, |lease| lease.first_vertex());
    let (lightmap, skin, morph) = (None, None, None);
    MeshUniform::new(
        &transforms,
        first_vertex,
        MaterialBindGroupSlot(instance.material_slot),
        lightmap,
        skin,
        morph,
        Some(instance.tag),
    )
}
