//! Adds up the time of the extraction's systems, between which Bevy runs others.

use std::time::Duration;

use bevy::prelude::*;
use web_time::Instant;

#[derive(Resource, Default)]
pub(in crate::render) struct Stopwatch(Duration);

/// Counts until it is dropped.
pub(super) struct Lap<'a>(&'a mut Stopwatch, Instant);

impl Stopwatch {
    pub(super) fn lap(&mut self) -> Lap<'_> {
        Lap(self, Instant::now())
    }

    pub fn take(&mut self) -> Duration {
        std::mem::take(&mut self.0)
    }
}

impl Drop for Lap<'_> {
    fn drop(&mut self) {
        self.0.0 += self.1.elapsed();
    }
}
