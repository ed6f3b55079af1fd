//! `C`, the yardstick: a sort of the triangles by their centroids' distance, on one thread.

use std::time::Duration;

use glam::Vec3;

use super::timed;

pub struct CentroidSort {
    centroids: Vec<Vec3>,
    /// The inverted bits of the squared distance, then the triangle.
    keys: Vec<u64>,
}

impl CentroidSort {
    pub fn new(triangles: &[[Vec3; 3]]) -> Self {
        Self {
            centroids: triangles
                .iter()
                .map(|&[a, b, c]| (a + b + c) / 3.0)
                .collect(),
            keys: vec![1; triangles.len()],
        }
    }

    /// Sorts from scratch, and returns how long that took.
    pub fn time(&mut self, eye: Vec3) -> Duration {
        let sort = || {
            for ((key, centroid), index) in self.keys.iter_mut().zip(&self.centroids).zip(0..) {
                *key = u64::from(!centroid.distance_squared(eye).to_bits()) << 32 | index;
            }
            self.keys.sort_unstable();
            self.keys.first().copied()
        };
        timed(sort).1
    }

    /// The triangles as last sorted, the farthest first.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.keys.iter().map(|&key| key as u32 as usize)
    }
}
