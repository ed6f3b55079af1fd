//! Memory that the methods reuse from frame to frame, and give back when it lies unused.

use std::sync::Mutex;

use crate::{
    order::{CentroidSort, RaySample, ScreenSweep, Splitting, Sweep, Ties},
    scene::indices::RegroupingWriter,
    work::lock,
};

pub(super) const MOST_IDLE_FRAMES: u32 = 8;

#[derive(Default)]
pub(super) struct Reused<T> {
    value: T,
    idle_frames: u32,
}

impl<T: Default> Reused<T> {
    pub(super) fn get(&mut self) -> &mut T {
        self.idle_frames = 0;
        &mut self.value
    }

    fn pass_frame(&mut self) {
        self.idle_frames = self.idle_frames.saturating_add(1);
        if self.idle_frames == MOST_IDLE_FRAMES {
            self.value = T::default();
        }
    }
}

/// What one thread works in.
#[derive(Default)]
pub(super) struct Scratch {
    pub screen_sweep: Reused<ScreenSweep>,
    pub sweep: Reused<Sweep>,
    pub splitting: Reused<Splitting>,
    pub centroids: Reused<CentroidSort>,
    pub rays: Reused<RaySample>,
    pub ties: Reused<Ties>,
    pub writer: Reused<RegroupingWriter>,
}

#[derive(Default)]
pub(in crate::scene) struct ScratchPool {
    #[allow(clippy::vec_box, reason = "they are large, and move with every loan")]
    free: Mutex<Vec<Box<Scratch>>>,
}

impl ScratchPool {
    pub(super) fn lend<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let mut scratch = lock(&self.free).pop().unwrap_or_default();
        let result = work(&mut scratch);
        lock(&self.free).push(scratch);
        result
    }

    pub(in crate::scene) fn pass_frame(&mut self) {
        let mut free = lock(&self.free);
        for scratch in free.iter_mut() {
            scratch.screen_sweep.pass_frame();
            scratch.sweep.pass_frame();
            scratch.splitting.pass_frame();
            scratch.centroids.pass_frame();
            scratch.rays.pass_frame();
            scratch.ties.pass_frame();
            scratch.writer.pass_frame();
        }
        // The largest is lent first, so that a large island does not make all of them grow.
        free.sort_by_key(|scratch| scratch.memory_bytes());
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        lock(&self.free)
            .iter()
            .map(|scratch| scratch.memory_bytes())
            .sum()
    }
}

impl Scratch {
    fn memory_bytes(&self) -> usize {
        self.screen_sweep.value.memory_bytes()
            + self.sweep.value.memory_bytes()
            + self.splitting.value.memory_bytes()
            + self.centroids.value.memory_bytes()
            + self.rays.value.memory_bytes()
            + self.ties.value.memory_bytes()
            + self.writer.value.memory_bytes()
    }
}
