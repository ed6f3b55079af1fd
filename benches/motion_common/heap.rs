//! The peak of the heap, without what the benchmark itself keeps.

use crate::common::HEAP;

pub struct HeapMeter {
    /// Bytes that do not count.
    excluded: usize,
    peak: usize,
}

impl HeapMeter {
    /// Counts growth from now on.
    pub fn start() -> Self {
        HEAP.reset_peak_usage();
        Self {
            excluded: HEAP.current_usage(),
            peak: 0,
        }
    }

    /// Makes a list that stays until the end of the run, and does not count.
    pub fn exclude<T>(&mut self, make: impl FnOnce() -> Vec<T>) -> Vec<T> {
        self.peak = self.peak();
        let list = make();
        self.excluded += list.capacity() * size_of::<T>();
        HEAP.reset_peak_usage();
        list
    }

    pub fn peak(&self) -> usize {
        self.peak
            .max(HEAP.peak_usage().saturating_sub(self.excluded))
    }
}
