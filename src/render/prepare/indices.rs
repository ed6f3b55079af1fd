//! Uploads the indices that one camera draws.
//!
//! An island normally has its own index list, which instances and other cameras can share. Small
//! islands are concatenated into one list instead, so that one draw can span many of them.

use std::ops::Range;

use bevy::render::render_resource::DrawIndexedIndirectArgs;
use rustc_hash::FxHashSet;

use super::draw_list::clear_and_shrink;
use crate::{
    geometry::Stamp,
    render::gpu::{BufferTooLarge, Gpu, IndexAllocation, IndexPool},
    scene::{IslandOrder, SortedDraws},
};

/// Marks a first index as relative to the concatenated list, until that list is uploaded.
const CONCATENATED: u32 = 1 << 31;

#[derive(Default)]
pub struct PreparedIndices {
    /// With the stamp of the island's order.
    islands: Vec<(Stamp, IndexAllocation)>,
    /// Those of the last draw list that are needed again. They are kept until the new one is built.
    reused: Vec<(Stamp, IndexAllocation)>,
    concatenated: Vec<u32>,
    /// With a stamp of its content.
    concatenated_allocation: Option<(Stamp, IndexAllocation)>,
}

impl PreparedIndices {
    /// Frees the lists that `sorted` does not use, so that new ones can take their space.
    pub fn begin(&mut self, sorted: &SortedDraws, pool: &mut IndexPool) {
        clear_and_shrink(&mut self.concatenated);
        let stamps: FxHashSet<_> = sorted
            .ranges
            .iter()
            .map(|range| range.order.stamp)
            .collect();
        self.reused = std::mem::take(&mut self.islands);
        self.reused.retain(|(stamp, _)| stamps.contains(stamp));
        pool.free_unused();
    }

    /// Uploads an island's own list, and returns its first index. `offsets` has what to add to the
    /// indices of each mesh.
    pub fn upload_island(
        &mut self,
        order: &IslandOrder,
        offsets: &[u32],
        gpu: &Gpu,
        pool: &mut IndexPool,
    ) -> Result<u32, BufferTooLarge> {
        let stamp = Stamp::of((order.stamp, offsets));
        let allocation = pool.get_or_stream(gpu, stamp, order.index_count(), |send| {
            order.stream(offsets, send)
        })?;
        let first_index = allocation.start;
        self.islands.push((order.stamp, allocation));
        Ok(first_index)
    }

    /// Appends some of an island's indices to the concatenated list. Returns a provisional first
    /// index, which [`finish`](Self::finish) corrects.
    pub fn concatenate(&mut self, order: &IslandOrder, range: &Range<u32>, offset: u32) -> u32 {
        let first_index = CONCATENATED | self.concatenated.len() as u32;
        let indices = &order.index_list().indices[range.start as usize..range.end as usize];
        (self.concatenated).extend(indices.iter().map(|index| index + offset));
        first_index
    }

    /// Uploads the concatenated list, and points the draws that use it at its place in the buffer.
    pub fn finish(
        &mut self,
        draws: &mut [DrawIndexedIndirectArgs],
        gpu: &Gpu,
        pool: &mut IndexPool,
    ) -> Result<(), BufferTooLarge> {
        let stamp = Stamp::of(&self.concatenated);
        self.concatenated_allocation
            .take_if(|(old, _)| *old != stamp);
        if !self.concatenated.is_empty() {
            pool.free_unused();
            let allocation = pool.get_or_copy(gpu, stamp, &self.concatenated)?;
            for draw in draws
                .iter_mut()
                .filter(|draw| draw.first_index >= CONCATENATED)
            {
                draw.first_index = draw.first_index - CONCATENATED + allocation.start;
            }
            self.concatenated_allocation = Some((stamp, allocation));
        }
        self.reused = Vec::new();
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.concatenated.capacity() * size_of::<u32>()
    }
}
