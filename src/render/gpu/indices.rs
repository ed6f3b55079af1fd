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
    pub fn lease(&mut self, gpu: &Gpu, order: &IslandOrder) -> Result<IndexLease, TooLarge> {
        if let Some(lease) = self.orders.get(&order.stamp) {
            return Ok(lease.clone());
        }
        let lease = Arc::new(self.arena.allocate(gpu, order.indices.len())?);
        (self.arena).copy(gpu, lease.start, bytemuck::cast_slice(&order.indices));
        self.orders.insert(order.stamp, lease.clone());
        Ok(lease)
    }

    /// A lease on an order that is already uploaded.
    pub fn find(&self, order: &IslandOrder) -> Option<IndexLease> {
        self.orders.get(&order.stamp).cloned()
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
