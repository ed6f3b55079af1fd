//! Numbers for the places of a table, reused so that it stays small.

#[derive(Default)]
pub(in crate::render) struct Slots {
    /// One past the highest that was ever taken.
    pub count: u32,
    free: Vec<u32>,
}

impl Slots {
    pub fn take(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }

    pub fn give_back(&mut self, slot: u32) {
        self.free.push(slot);
    }

    pub fn in_use(&self) -> usize {
        self.count as usize - self.free.len()
    }
}
