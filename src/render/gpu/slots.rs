//! Allocates the slots of a table. Freed slots are reused, so that the table stays small.

#[derive(Default)]
pub struct SlotAllocator {
    /// One past the highest slot that was ever allocated.
    pub count: u32,
    free: Vec<u32>,
}

impl SlotAllocator {
    pub fn allocate(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }

    pub fn free(&mut self, slot: u32) {
        self.free.push(slot);
    }

    pub fn in_use(&self) -> usize {
        self.count as usize - self.free.len()
    }
}
