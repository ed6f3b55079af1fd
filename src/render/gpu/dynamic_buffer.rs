//! A buffer that is rewritten whole whenever it changes.

use bevy::render::render_resource::{Buffer, BufferUsages};

use super::device::{BufferTooLarge, Gpu};

pub struct DynamicBuffer {
    /// `None` while it is empty.
    pub buffer: Option<Buffer>,
    label: &'static str,
    usage: BufferUsages,
}

impl DynamicBuffer {
    pub fn new(label: &'static str, usage: BufferUsages) -> Self {
        Self {
            buffer: None,
            label,
            usage,
        }
    }

    pub fn write(&mut self, gpu: &Gpu, bytes: &[u8]) -> Result<(), BufferTooLarge> {
        let needed = bytes.len() as u64;
        if needed > gpu.max_buffer_bytes {
            return Err(BufferTooLarge);
        }
        self.buffer
            .take_if(|old| old.size() < needed || needed == 0);
        if needed > 0 {
            let size = needed.next_power_of_two().min(gpu.max_buffer_bytes);
            let create = || gpu.create_buffer(self.label, size, self.usage);
            gpu.queue
                .write_buffer(self.buffer.get_or_insert_with(create), 0, bytes);
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.buffer.as_ref().map_or(0, |b| b.size() as usize)
    }
}
