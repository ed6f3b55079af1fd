//! Memory that the methods reuse from frame to frame, and give back when it lies unused.

use std::sync::Mutex;

use crate::{
    order::{CentroidSort, ScreenSweep, Splitting, Sweep, Ties},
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
    pub ties: Reused<Ties>,
    pub writer: Reused<RegroupingWriter>,
}

#[derive(Default)]
pub(in crate::scene) struct ScratchPool {
    #[expect(clippy::vec_box, reason = "they are large, and move with every loan")]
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
        for own in lock(&self.free).iter_mut() {
            own.screen_sweep.pass_frame();
            own.sweep.pass_frame();
            own.splitting.pass_frame();
            own.centroids.pass_frame();
            own.ties.pass_frame();
            own.writer.pass_frame();
        }
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        let of = |own: &Scratch| {
            own.screen_sweep.value.memory_bytes()
                + own.sweep.value.memory_bytes()
                + own.splitting.value.memory_bytes()
                + own.centroids.value.memory_bytes()
                + own.ties.value.memory_bytes()
                + own.writer.value.memory_bytes()
        };
        lock(&self.free).iter().map(|own| of(own)).sum()
    }
}
