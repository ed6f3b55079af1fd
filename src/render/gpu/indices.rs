//! The indices of every order being drawn, each uploaded once.

use std::{ops::Range, sync::Arc};

use bevy::render::render_resource::{Buffer, BufferUsages};
use rustc_hash::FxHashMap;

use super::{Gpu, TooLarge, arena::Arena};
use crate::scene::{IslandOrder, Stamp};

/// Keeps an order's range of the index buffer from being freed.
pub(in crate::render) type IndexLease = Arc<Range<u32>>;

pub(in crate::render) struct IndexPool {
    arena: Arena,
    orders: FxHashMap<Stamp, IndexLease>,
}

impl Default for IndexPool {
    fn default() -> Self {
        Self {
            arena: Arena::new("depth_cut_indices", BufferUsages::INDEX, size_of::<u32>()),
            orders: FxHashMap::default(),
        }
    }
}

impl IndexPool {
    /// `offsets` has what to add to the indices of each member.
    pub fn lease(
        &mut self,
        gpu: &Gpu,
        order: &IslandOrder,
        offsets: &[u32],
    ) -> Result<IndexLease, TooLarge> {
        let stamp = Stamp::of((order.stamp, offsets));
        self.lease_or_fill(gpu, stamp, order.index_count(), |arena, range| {
            arena.stream(gpu, range, |send| {
                order.stream(offsets, &mut |piece| send(bytemuck::cast_slice(piece)))
            });
        })
    }

    pub fn lease_list(
        &mut self,
        gpu: &Gpu,
        stamp: Stamp,
        indices: &[u32],
    ) -> Result<IndexLease, TooLarge> {
        self.lease_or_fill(gpu, stamp, indices.len(), |arena, range| {
            arena.copy(gpu, range.start, bytemuck::cast_slice(indices));
        })
    }

    fn lease_or_fill(
        &mut self,
        gpu: &Gpu,
        stamp: Stamp,
        length: usize,
        fill: impl FnOnce(&mut Arena, Range<u32>),
    ) -> Result<IndexLease, TooLarge> {
        if let Some(lease) = self.orders.get(&stamp) {
            return Ok(lease.clone());
        }
        let range = self.arena.allocate(gpu, length)?;
        fill(&mut self.arena, range.clone());
        Ok(self.orders.entry(stamp).or_insert(Arc::new(range)).clone())
    }

    pub fn free_unleased(&mut self) {
        for (_, range) in (self.orders).extract_if(|_, lease| Arc::strong_count(lease) == 1) {
            self.arena.free(Range::clone(&range));
        }
    }

    /// Sends new indices to the GPU, and returns their size.
    pub fn flush(&mut self, gpu: &Gpu) -> usize {
        self.arena.flush(gpu)
    }

    pub fn buffer(&self) -> Option<&Buffer> {
        self.arena.buffer()
    }

    pub(super) fn sweep(&mut self) {
        self.free_unleased();
        if self.orders.is_empty() && self.buffer().is_some() {
            *self = Self::default();
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.arena.bytes()
    }
}
