//! Lends memory to the tasks of a frame, and gives it back to the system when it lies unused.

use std::sync::Mutex;

use super::workspace::Scratch;
use crate::work::lock;

/// A sweep keeps no more memory than this once others take its place.
pub(super) const MOST_IDLE_BYTES: usize = 8 << 20;
/// After this many frames without a sweep, its memory is freed if there is more than so much.
const PATIENCE: [(u64, usize); 2] = [(2, MOST_IDLE_BYTES), (240, 0)];

#[derive(Default)]
pub(super) struct ScratchPool {
    #[expect(clippy::vec_box, reason = "they are large, and move with every loan")]
    free: Mutex<Vec<Box<Scratch>>>,
    last_sweep: u64,
}

impl ScratchPool {
    pub(super) fn lend<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let mut scratch = lock(&self.free).pop().unwrap_or_default();
        let result = work(&mut scratch);
        lock(&self.free).push(scratch);
        result
    }

    pub(super) fn note_sweep(&mut self, frame: u64) {
        self.last_sweep = frame;
    }

    pub(super) fn trim(&mut self, frame: u64) {
        let mut free = lock(&self.free);
        free.iter_mut().for_each(|own| own.batcher.pass_frame());
        for (_, bytes) in PATIENCE
            .into_iter()
            .filter(|&(frames, _)| frame == self.last_sweep + frames + 1)
        {
            (free.iter_mut().filter(|own| own.sweep_bytes() > bytes))
                .for_each(|own| own.forget_sweep());
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        lock(&self.free).iter().map(|own| own.memory_bytes()).sum()
    }
}
