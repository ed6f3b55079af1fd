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
        offsets: Option<&[u32]>,
    ) -> Result<IndexLease, TooLarge> {
        let Some(offsets) = offsets else {
            return self.lease_list(gpu, order.stamp, &order.indices);
        };
        let stamp = Stamp::of((order.stamp, offsets));
        self.lease_or_fill(gpu, stamp, order.indices.len(), |arena, range| {
            arena.stream(gpu, range, |send| add_offsets(order, offsets, send));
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

/// Sends the indices of an order in pieces that stay in the cache.
fn add_offsets(order: &IslandOrder, offsets: &[u32], send: &mut dyn FnMut(&[u8])) {
    const PIECE: usize = 4096;
    /// Runs are short and their lengths unpredictable, so this many are written whatever a run's
    /// length, and the next run writes over the excess.
    const BLOCK: usize = 24;
    let (mut written, mut runs) = ([0; PIECE + BLOCK], order.runs.iter().peekable());
    for (start, piece) in (0..).step_by(PIECE).zip(order.indices.chunks(PIECE)) {
        let (end, mut at) = (start + piece.len(), start);
        while let Some(run) = runs.peek().filter(|_| at < end) {
            let (offset, run_end) = (offsets[run.member as usize], run.indices.end as usize);
            let output = &mut written[at - start..][..BLOCK];
            let add = |(slot, index): (&mut u32, &u32)| *slot = index.wrapping_add(offset);
            match order.indices[at..].first_chunk::<BLOCK>() {
                Some(block) => output.iter_mut().zip(block).for_each(add),
                None => output.iter_mut().zip(&order.indices[at..]).for_each(add),
            }
            at = run_end.min(end).min(at + BLOCK);
            runs.next_if(|_| at == run_end);
        }
        send(bytemuck::cast_slice(&written[..piece.len()]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::Run;

    #[test]
    fn every_index_gets_the_offset_of_its_run() {
        let (mut random, offsets) = (fastrand::Rng::with_seed(1), [0, 1_000, 70_000]);
        let (mut order, mut expected) = (IslandOrder::default(), Vec::new());
        for longest in [2, 12, 3_000].into_iter().cycle().take(60) {
            let (member, start) = (random.u32(..3), order.indices.len());
            let length = 3 * random.usize(1..longest);
            order
                .indices
                .extend((0..length).map(|_| random.u32(..1_000)));
            expected.extend(
                order.indices[start..]
                    .iter()
                    .map(|own| own + offsets[member as usize]),
            );
            let indices = start as u32..order.indices.len() as u32;
            order.runs.push(Run { member, indices });
        }
        let mut sent = Vec::new();
        add_offsets(&order, &offsets, &mut |bytes| sent.extend_from_slice(bytes));
        assert!(sent == bytemuck::cast_slice::<u32, u8>(&expected));
    }
}
