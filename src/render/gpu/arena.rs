//! Suballocates one growing GPU buffer. A multi-draw can only span data that is in one buffer.

use std::ops::Range;

use bevy::render::render_resource::{Buffer, BufferInitDescriptor, BufferSize, BufferUsages};
use range_alloc::RangeAllocator;

use super::device::{BufferTooLarge, Gpu};

/// Every queue write allocates a staging buffer. Above this many writes, they share one instead.
const MAX_SEPARATE_WRITES: usize = 8;

/// From this size on, a direct write costs less than a copy through `BufferArena::staged`.
const LARGE_WRITE_BYTES: usize = 64 << 10;

/// Bytes of `BufferArena::staged` that are written to one offset of the buffer.
struct StagedWrite {
    from: Range<usize>,
    to: u64,
}

/// Ranges count elements, not bytes.
pub struct BufferArena {
    label: &'static str,
    usage: BufferUsages,
    element_bytes: u64,
    ranges: RangeAllocator<u32>,
    buffer: Option<Buffer>,
    staged: Vec<u8>,
    writes: Vec<StagedWrite>,
    /// Bytes since the last flush that were not staged.
    sent_directly: usize,
}

impl BufferArena {
    /// `element_bytes` must be a multiple of four.
    pub fn new(label: &'static str, usage: BufferUsages, element_bytes: usize) -> Self {
        Self {
            label,
            usage: usage | BufferUsages::COPY_SRC,
            element_bytes: element_bytes as u64,
            ranges: RangeAllocator::new(0..1),
            buffer: None,
            staged: Vec::new(),
            writes: Vec::new(),
            sent_directly: 0,
        }
    }

    pub fn buffer(&self) -> Option<&Buffer> {
        self.buffer.as_ref()
    }

    pub fn bytes(&self) -> usize {
        self.buffer().map_or(0, |buffer| buffer.size() as usize)
    }

    pub fn allocate(&mut self, gpu: &Gpu, length: usize) -> Result<Range<u32>, BufferTooLarge> {
        // A draw's base vertex is signed.
        let limit = (gpu.max_buffer_bytes / self.element_bytes).min(i32::MAX as u64) as u32;
        let length = u32::try_from(length.max(1)).ok();
        let length = length
            .filter(|&length| length <= limit)
            .ok_or(BufferTooLarge)?;
        if let Ok(range) = self.ranges.allocate_range(length) {
            return Ok(range);
        }
        let capacity = self.ranges.initial_range().end;
        let grown = (capacity + length.max(capacity / 8)).min(limit);
        if grown > capacity {
            self.ranges.grow_to(grown);
        }
        self.ranges
            .allocate_range(length)
            .map_err(|_| BufferTooLarge)
    }

    pub fn free(&mut self, range: Range<u32>) {
        self.ranges.free_range(range);
    }

    pub fn is_unused(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Stages the bytes that `fill` appends, to be written from element `start` on.
    pub fn write(&mut self, start: u32, fill: impl FnOnce(&mut Vec<u8>)) {
        let (begin, to) = (self.staged.len(), u64::from(start) * self.element_bytes);
        fill(&mut self.staged);
        let from = begin..self.staged.len();
        match self.writes.last_mut() {
            _ if from.is_empty() => {}
            Some(last) if last.to + last.from.len() as u64 == to => last.from.end = from.end,
            _ => self.writes.push(StagedWrite { from, to }),
        }
    }

    /// Like [`write`](Self::write), for a range that has nothing staged.
    pub fn copy(&mut self, gpu: &Gpu, start: u32, bytes: &[u8]) {
        if !self.writes_directly(bytes.len() as u64) {
            return self.write(start, |staged| staged.extend_from_slice(bytes));
        }
        let to = u64::from(start) * self.element_bytes;
        gpu.queue.write_buffer(&self.grown_buffer(gpu), to, bytes);
        self.sent_directly += bytes.len();
    }

    /// Like [`copy`](Self::copy), for bytes that `fill` makes piece by piece until the range is
    /// full.
    pub fn stream(
        &mut self,
        gpu: &Gpu,
        range: Range<u32>,
        fill: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) {
        let (to, size) = (
            u64::from(range.start) * self.element_bytes,
            range.len() as u64 * self.element_bytes,
        );
        let direct = BufferSize::new(size).filter(|_| self.writes_directly(size));
        match direct.and_then(|size| {
            gpu.queue
                .write_buffer_with(&self.grown_buffer(gpu), to, size)
        }) {
            None => self.write(range.start, |staged| {
                fill(&mut |bytes| staged.extend_from_slice(bytes))
            }),
            Some(mut view) => {
                let mut sent = 0;
                fill(&mut |bytes| {
                    view.slice(sent..sent + bytes.len()).copy_from_slice(bytes);
                    sent += bytes.len();
                });
                self.sent_directly += sent;
            }
        }
    }

    /// Sends what is staged, and returns the size of all that was written since the last flush.
    pub fn flush(&mut self, gpu: &Gpu) -> usize {
        let sent = self.staged.len();
        if sent > 0 {
            let buffer = self.grown_buffer(gpu);
            if self.writes.len() > MAX_SEPARATE_WRITES && sent as u64 <= gpu.max_buffer_bytes {
                self.scatter(gpu, &buffer);
            } else {
                for StagedWrite { from, to } in &self.writes {
                    (gpu.queue).write_buffer(&buffer, *to, &self.staged[from.clone()]);
                }
            }
        }
        self.writes.clear();
        self.staged.clear();
        self.staged.shrink_to(2 * sent);
        sent + std::mem::take(&mut self.sent_directly)
    }

    /// Growing copies the whole buffer, so after the first direct write any more of it waits for the
    /// flush.
    fn writes_directly(&self, bytes: u64) -> bool {
        let must_grow = self.bytes() as u64 != self.capacity_bytes();
        bytes >= LARGE_WRITE_BYTES as u64 && !(must_grow && self.sent_directly > 0)
    }

    fn capacity_bytes(&self) -> u64 {
        u64::from(self.ranges.initial_range().end) * self.element_bytes
    }

    fn grown_buffer(&mut self, gpu: &Gpu) -> Buffer {
        let size = self.capacity_bytes();
        if let Some(buffer) = self.buffer().filter(|buffer| buffer.size() == size) {
            return buffer.clone();
        }
        let grown = gpu.create_buffer(self.label, size, self.usage);
        if let Some(old) = self.buffer.replace(grown.clone()) {
            // Submitted at once, so that the copy comes before any write to the new buffer.
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            encoder.copy_buffer_to_buffer(&old, 0, &grown, 0, old.size());
            gpu.queue.submit([encoder.finish()]);
        }
        grown
    }

    fn scatter(&self, gpu: &Gpu, buffer: &Buffer) {
        let staging = gpu.device.create_buffer_with_data(&BufferInitDescriptor {
            label: Some(self.label),
            contents: &self.staged,
            // WebGL2 copies into an index buffer only from another.
            usage: self.usage,
        });
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        for StagedWrite { from, to } in &self.writes {
            let (start, size) = (from.start as u64, from.len() as u64);
            encoder.copy_buffer_to_buffer(&staging, start, buffer, *to, size);
        }
        gpu.queue.submit([encoder.finish()]);
    }
}
