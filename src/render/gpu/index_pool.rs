//! The index buffer. Each index list is uploaded once, and is found again by its stamp.

use std::{ops::Range, sync::Arc};

use bevy::render::render_resource::{Buffer, BufferUsages};
use rustc_hash::FxHashMap;

use super::{
    arena::BufferArena,
    device::{BufferTooLarge, Gpu},
};
use crate::geometry::Stamp;

/// A range of the index buffer. It is not freed while a clone of this exists.
pub type IndexAllocation = Arc<Range<u32>>;

pub struct IndexPool {
    arena: BufferArena,
    allocations: FxHashMap<Stamp, IndexAllocation>,
}

impl Default for IndexPool {
    fn default() -> Self {
        Self {
            arena: BufferArena::new("depth_cut_indices", BufferUsages::INDEX, size_of::<u32>()),
            allocations: FxHashMap::default(),
        }
    }
}

impl IndexPool {
    /// Uploads `indices`, unless a list with this stamp is in the buffer already.
    pub fn get_or_copy(
        &mut self,
        gpu: &Gpu,
        stamp: Stamp,
        indices: &[u32],
    ) -> Result<IndexAllocation, BufferTooLarge> {
        self.get_or_fill(gpu, stamp, indices.len(), |arena, range| {
            arena.copy(gpu, range.start, bytemuck::cast_slice(indices));
        })
    }

    /// Like [`get_or_copy`](Self::get_or_copy), for `length` indices that `produce` sends in
    /// chunks.
    pub fn get_or_stream(
        &mut self,
        gpu: &Gpu,
        stamp: Stamp,
        length: usize,
        produce: impl FnOnce(&mut dyn FnMut(&[u32])),
    ) -> Result<IndexAllocation, BufferTooLarge> {
        self.get_or_fill(gpu, stamp, length, |arena, range| {
            arena.stream(gpu, range, |send| {
                produce(&mut |chunk| send(bytemuck::cast_slice(chunk)));
            });
        })
    }

    fn get_or_fill(
        &mut self,
        gpu: &Gpu,
        stamp: Stamp,
        length: usize,
        fill: impl FnOnce(&mut BufferArena, Range<u32>),
    ) -> Result<IndexAllocation, BufferTooLarge> {
        if let Some(allocation) = self.allocations.get(&stamp) {
            return Ok(allocation.clone());
        }
        let range = self.arena.allocate(gpu, length)?;
        fill(&mut self.arena, range.clone());
        let allocation = Arc::new(range);
        self.allocations.insert(stamp, allocation.clone());
        Ok(allocation)
    }

    pub fn free_unused(&mut self) {
        for (_, range) in (self.allocations).extract_if(|_, range| Arc::strong_count(range) == 1) {
            self.arena.free(Range::clone(&range));
        }
    }

    pub fn drop_buffer_if_empty(&mut self) {
        if self.allocations.is_empty() && self.buffer().is_some() {
            *self = Self::default();
        }
    }

    /// Sends new indices to the GPU, and returns their size in bytes.
    pub fn flush(&mut self, gpu: &Gpu) -> usize {
        self.arena.flush(gpu)
    }

    pub fn buffer(&self) -> Option<&Buffer> {
        self.arena.buffer()
    }

    pub fn bytes(&self) -> usize {
        self.arena.bytes()
    }
}
