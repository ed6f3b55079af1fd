//! One camera's mesh bind groups: a `MeshUniform` for each held mesh, rewritten when it changes.
//!
//! It is per camera because cameras may cut one mesh differently, and the uniform says where the
//! mesh's vertices start. After the meshes' own slots come copies, lined up for instanced draws.

use std::ops::Range;

use bevy::{
    math::{Rect, UVec2},
    pbr::{MaterialBindGroupSlot, MeshTransforms, MeshUniform, MorphDescriptorIndex},
    render::render_resource::{
        Buffer, BufferBinding, BufferSize, BufferUsages, GpuArrayBuffer, ShaderSize, TextureViewId,
        encase::StorageBuffer,
    },
};
use rustc_hash::FxHashMap;

use super::{
    Gpu, MeshGroupKey, MeshGroups, Roster, TooLarge,
    mesh_group::{MeshGroup, NeutralPose},
    widen,
};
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
    buffer: Option<Buffer>,
    groups: FxHashMap<MeshGroupKey, MeshGroup>,
    /// The one that the groups were made with.
    roster: Option<TextureViewId>,
    neutral_pose: Option<NeutralPose>,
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
            buffer: None,
            groups: FxHashMap::default(),
            roster: None,
            neutral_pose: None,
        }
    }

    pub fn address(&self, slot: u32) -> Address {
        Address {
            instance_index: self.pages.map_or(slot, |pages| slot % pages.slots),
            dynamic_offset: self.pages.map(|pages| slot / pages.slots * pages.bytes),
        }
    }

    pub fn group(&self, key: &MeshGroupKey) -> Option<&MeshGroup> {
        self.groups.get(key)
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
    ) -> Result<(), TooLarge> {
        let mut dirty = None;
        let first_copy = takeover.slot_count();
        let slots = first_copy + lineup.len() as u32;
        if self.bytes_for(slots) > self.contents.len() as u64 {
            self.grow(gpu, slots)?;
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
        if let (Some(dirty), Some(buffer)) = (dirty, &self.buffer) {
            (gpu.queue).write_buffer(buffer, dirty.start as u64, &self.contents[dirty]);
        }
        Ok(())
    }

    /// Makes the groups that the held meshes need, if those have `changed` or what is bound has.
    pub fn bind(
        &mut self,
        gpu: &Gpu,
        (takeover, changed): (&Takeover, bool),
        roster: &Roster,
        maker: &MeshGroups,
    ) {
        let table = roster.view().map(|view| view.id());
        if std::mem::replace(&mut self.roster, table) != table {
            self.groups.clear();
        }
        let outdated = changed || self.groups.is_empty();
        let Some(buffer) = self.buffer.as_ref().filter(|_| outdated) else {
            return;
        };
        let page_bytes = self.pages.map(|pages| pages.slots * UNIFORM_BYTES);
        let instances = BufferBinding {
            buffer,
            offset: 0,
            size: page_bytes.and_then(|bytes| BufferSize::new(bytes.into())),
        };
        let pose = (self.neutral_pose).get_or_insert_with(|| NeutralPose::new(gpu));
        let mut old = std::mem::take(&mut self.groups);
        let mut last = None;
        for held in takeover.held.values() {
            let (key, lightmap) = (held.mesh_group(), held.look.lightmap.map(|l| l.image));
            if last.replace(key) == Some(key) {
                continue;
            }
            let create =
                || maker.create(gpu, key.layout, (instances.clone(), pose, roster), lightmap);
            (self.groups.entry(key)).or_insert_with(|| old.remove(&key).unwrap_or_else(create));
        }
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

    fn grow(&mut self, gpu: &Gpu, slots: u32) -> Result<(), TooLarge> {
        let sizes = [slots + slots / 2, slots].map(|slots| self.bytes_for(slots));
        let size = sizes.into_iter().find(|&size| size <= self.max_bytes);
        let size = size.ok_or(TooLarge)?;
        let usage = match self.pages {
            Some(_) => BufferUsages::UNIFORM,
            None => BufferUsages::STORAGE,
        };
        self.buffer = Some(gpu.create_buffer("depth_cut_instances", size, usage));
        self.groups.clear();
        self.contents.resize(size as usize, 0);
        Ok(())
    }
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
    // The neutral pose has one skin and one morph descriptor.
    let (skin, morph) = (Some(0), Some(MorphDescriptorIndex(0)));
    let (material_slot, tag) = match &held.merge {
        Some(merge) => (merge.material.slot, *merge.seat),
        None => (MaterialBindGroupSlot(instance.material_slot), instance.tag),
    };
    let mut uniform = MeshUniform::new(
        &transforms,
        first_vertex,
        material_slot,
        None,
        skin,
        morph,
        Some(tag),
    );
    // Only Bevy can make the slot index that the constructor asks for. Ours is always the first.
    if let Some(lightmap) = held.look.lightmap {
        uniform.material_and_lightmap_bind_group_slot = instance.material_slot;
        uniform.lightmap_uv_rect = pack_corners(lightmap.uv_rect);
    }
    uniform
}

/// Each corner as two 16-bit fractions.
fn pack_corners(Rect { min, max }: Rect) -> UVec2 {
    UVec2::from([min, max].map(|corner| {
        let steps = (corner * f32::from(u16::MAX)).round().as_uvec2();
        steps.x | steps.y << 16
    }))
}
