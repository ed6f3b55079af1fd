//! One camera's `MeshUniform`s, and the mesh bind groups that hold them.
//!
//! Each camera has its own, because cameras may cut a mesh differently and the uniform says where
//! the mesh's vertices start. An instanced draw needs consecutive uniforms, so copies in drawing
//! order follow the meshes' own.

use std::ops::Range;

use bevy::{
    math::{Rect, UVec2},
    pbr::{MeshTransforms, MeshUniform},
    render::render_resource::{
        Buffer, BufferBinding, BufferSize, BufferUsages, GpuArrayBuffer, ShaderSize, TextureViewId,
        encase::StorageBuffer,
    },
};
use rustc_hash::FxHashMap;

use super::joints::Joints;
use crate::compat::{self, MaterialBindGroupSlot};
use crate::render::{
    gpu::{
        BufferTooLarge, DirtyRange, Gpu, IdentityMorph, InstanceTable, MeshBindGroup,
        MeshBindGroupFactory, MeshBindGroupKey, MeshBindings,
    },
    queue::{ManagedMesh, ManagedSet, UniformSlot},
};

const UNIFORM_BYTES: u32 = MeshUniform::SHADER_SIZE.get() as u32;

/// Without storage buffers, shaders see one page of uniforms at a time.
#[derive(Clone, Copy)]
struct Pages {
    slots: u32,
    bytes: u32,
}

/// Where a shader finds a uniform.
pub struct UniformAddress {
    pub index: u32,
    pub dynamic_offset: Option<u32>,
}

pub struct MeshUniforms {
    pages: Option<Pages>,
    max_bytes: u64,
    contents: Vec<u8>,
    /// The first slot that holds a copy.
    first_copy: u32,
    /// The slot that each copy was made from.
    copied: Vec<UniformSlot>,
    buffer: Option<Buffer>,
    bind_groups: FxHashMap<MeshBindGroupKey, MeshBindGroup>,
    /// The instance table that the bind groups were made with, and the size of the joints' buffer.
    bound: (Option<TextureViewId>, usize),
    pub joints: Joints,
    identity_morph: Option<IdentityMorph>,
}

impl MeshUniforms {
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
            first_copy: 0,
            copied: Vec::new(),
            buffer: None,
            bind_groups: FxHashMap::default(),
            bound: (None, 0),
            joints: Joints::new(gpu),
            identity_morph: None,
        }
    }

    pub fn address(&self, UniformSlot(slot): UniformSlot) -> UniformAddress {
        UniformAddress {
            index: self.pages.map_or(slot, |pages| slot % pages.slots),
            dynamic_offset: self.pages.map(|pages| slot / pages.slots * pages.bytes),
        }
    }

    pub fn bind_group(&self, key: &MeshBindGroupKey) -> Option<&MeshBindGroup> {
        self.bind_groups.get(key)
    }

    /// The same on the CPU and on the GPU.
    pub fn bytes(&self) -> usize {
        self.contents.len() + self.joints.bytes()
    }

    /// Writes the uniforms that are dirty, and a copy of each `instanced` one after all the others.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        meshes: &mut ManagedSet,
        instanced: &[UniformSlot],
    ) -> Result<(), BufferTooLarge> {
        let mut dirty = DirtyRange::default();
        let first_copy = meshes.uniform_slot_count();
        let slots = first_copy + instanced.len() as u32;
        if self.bytes_for(slots) > self.contents.len() as u64 {
            self.grow(gpu, slots)?;
            dirty.add(0..self.contents.len());
        }
        for mesh in meshes.by_entity.values_mut() {
            if std::mem::take(&mut mesh.uniform_is_dirty) {
                dirty.add(self.write(mesh.uniform_slot, &uniform(gpu, mesh)));
            }
        }
        if !dirty.is_empty() || self.first_copy != first_copy || self.copied != instanced {
            for (copy, &original) in (first_copy..).zip(instanced) {
                let (from, to) = (
                    self.byte_range(original),
                    self.byte_range(UniformSlot(copy)),
                );
                self.contents.copy_within(from, to.start);
                dirty.add(to);
            }
            self.first_copy = first_copy;
            instanced.clone_into(&mut self.copied);
        }
        if let (Some(dirty), Some(buffer)) = (dirty.take(), &self.buffer) {
            (gpu.queue).write_buffer(buffer, dirty.start as u64, &self.contents[dirty]);
        }
        Ok(())
    }

    /// Creates the bind groups that the meshes need, if the meshes or the bound buffers changed.
    pub fn update_bind_groups(
        &mut self,
        gpu: &Gpu,
        meshes: &ManagedSet,
        instance_table: &InstanceTable,
        factory: &MeshBindGroupFactory,
    ) {
        let bound = (
            instance_table.view().map(|view| view.id()),
            self.joints.bytes(),
        );
        if std::mem::replace(&mut self.bound, bound) != bound {
            self.bind_groups.clear();
        }
        let outdated = meshes.changes.draws || self.bind_groups.is_empty();
        let (Some(buffer), Some(joints), true) = (&self.buffer, self.joints.binding(), outdated)
        else {
            return;
        };
        let page_bytes = self.pages.map(|pages| pages.slots * UNIFORM_BYTES);
        let bindings = MeshBindings {
            uniforms: BufferBinding {
                buffer,
                offset: 0,
                size: page_bytes.and_then(|bytes| BufferSize::new(bytes.into())),
            },
            joints,
            morph: (self.identity_morph).get_or_insert_with(|| IdentityMorph::new(gpu)),
            instance_table,
        };
        let mut old = std::mem::take(&mut self.bind_groups);
        let mut last = None;
        for mesh in meshes.by_entity.values() {
            let key = mesh.mesh_bind_group();
            if last.replace(key) == Some(key) {
                continue;
            }
            let lightmap = mesh.properties.lightmap.map(|lightmap| lightmap.image);
            let create = || factory.create(gpu, key.layout, &bindings, lightmap);
            (self.bind_groups.entry(key))
                .or_insert_with(|| old.remove(&key).unwrap_or_else(create));
        }
    }

    fn byte_range(&self, slot: UniformSlot) -> Range<usize> {
        let address = self.address(slot);
        let start = address.dynamic_offset.unwrap_or(0) as usize
            + address.index as usize * UNIFORM_BYTES as usize;
        start..start + UNIFORM_BYTES as usize
    }

    fn write(&mut self, slot: UniformSlot, uniform: &MeshUniform) -> Range<usize> {
        let bytes = self.byte_range(slot);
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

    fn grow(&mut self, gpu: &Gpu, slots: u32) -> Result<(), BufferTooLarge> {
        let sizes = [slots + slots / 2, slots].map(|slots| self.bytes_for(slots));
        let size = sizes.into_iter().find(|&size| size <= self.max_bytes);
        let size = size.ok_or(BufferTooLarge)?;
        let usage = match self.pages {
            Some(_) => BufferUsages::UNIFORM,
            None => BufferUsages::STORAGE,
        };
        self.buffer = Some(gpu.create_buffer("depth_cut_mesh_uniforms", size, usage));
        self.bind_groups.clear();
        self.contents.resize(size as usize, 0);
        Ok(())
    }
}

fn uniform(gpu: &Gpu, mesh: &ManagedMesh) -> MeshUniform {
    let values = &mesh.properties.uniform;
    let transforms = MeshTransforms {
        world_from_local: values.transform.into(),
        previous_world_from_local: mesh.previous_transform.into(),
        flags: values.flags,
    };
    let offset_vertices = mesh
        .vertices
        .as_ref()
        .filter(|_| gpu.report.has_base_vertex());
    let first_vertex = offset_vertices.map_or(0, |vertices| vertices.first_vertex());
    let (material_slot, tag) = match &mesh.merged {
        Some(merged) => (merged.material.slot, merged.instance.get()),
        None => (MaterialBindGroupSlot(values.material_slot), values.tag),
    };
    let mut uniform = compat::mesh_uniform(
        &transforms,
        first_vertex,
        material_slot,
        mesh.first_joint,
        tag,
    );
    // Only Bevy can make the slot index that the constructor asks for. Ours is always the first.
    if let Some(lightmap) = mesh.properties.lightmap {
        uniform.material_and_lightmap_bind_group_slot = values.material_slot;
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
