//! Tracks the part of a buffer or texture that has to be uploaded again.

use std::ops::Range;

/// One range around all changes. One write across the gaps costs less than a write for each change.
#[derive(Default)]
pub struct DirtyRange(Option<Range<usize>>);

impl DirtyRange {
    pub fn add(&mut self, changed: Range<usize>) {
        let range = self.0.get_or_insert(changed.clone());
        *range = range.start.min(changed.start)..range.end.max(changed.end);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn take(&mut self) -> Option<Range<usize>> {
        self.0.take()
    }
}
