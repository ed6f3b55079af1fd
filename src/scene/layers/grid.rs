//! Lists of numbers by the screen tiles that their spans cover.

use glam::Vec3A;

use super::sight::{is_seen, share_screen};
use crate::{geometry::Aabb, work::bytes_of};

const END: u32 = u32::MAX;
const MOST_ACROSS: f32 = 256.0;

#[derive(Default)]
pub(super) struct Grid {
    across: usize,
    /// For each tile, its latest entry.
    heads: Vec<u32>,
    /// A number, and the entry before it in its tile.
    entries: Vec<(u32, u32)>,
    /// Around all that is filed.
    hull: [Vec3A; 2],
}

impl Grid {
    /// Empties the grid, and makes its tiles somewhat larger than the mean of `spans`.
    pub(super) fn reset<'a>(&mut self, spans: impl ExactSizeIterator<Item = &'a Aabb>) {
        let (count, mut area, mut samples) = (spans.len(), 0.0, 0.0);
        for span in spans.step_by(count / 256 + 1).filter(|span| is_seen(span)) {
            let size = span.most - span.least;
            (area, samples) = (area + size.x * size.y, samples + 1.0);
        }
        let tiles = (samples / area).min(4.0 * count as f32);
        self.across = (tiles.sqrt().min(MOST_ACROSS) as usize).max(1);
        self.heads.clear();
        self.heads.resize(self.across * self.across, END);
        self.entries.clear();
        self.hull = [Vec3A::MAX, Vec3A::MIN];
    }

    pub(super) fn file(&mut self, number: u32, span: &Aabb) {
        self.hull = [self.hull[0].min(span.least), self.hull[1].max(span.most)];
        for_tiles(self.across, span, |tile| {
            self.entries.push((number, self.heads[tile]));
            self.heads[tile] = self.entries.len() as u32 - 1;
        });
    }

    /// Visits all that may share screen with `span`, some more than once.
    #[inline]
    pub(super) fn find(&self, span: &Aabb, mut visit: impl FnMut(u32)) {
        let [least, most] = self.hull;
        if !share_screen(&Aabb { least, most }, span) {
            return;
        }
        for_tiles(self.across, span, |tile| {
            let mut next = self.heads[tile];
            while let Some(&(number, before)) = self.entries.get(next as usize) {
                visit(number);
                next = before;
            }
        });
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.heads) + bytes_of(&self.entries)
    }
}

#[inline]
fn for_tiles(across: usize, span: &Aabb, mut visit: impl FnMut(usize)) {
    if !is_seen(span) {
        return;
    }
    let [first, last] = [span.least, span.most].map(|corner| {
        let tile = (corner + 1.0) * (0.5 * across as f32);
        (tile.max(Vec3A::ZERO).min(Vec3A::splat(across as f32 - 1.0))).as_ivec3()
    });
    for row in first.y as usize..last.y as usize + 1 {
        (row * across + first.x as usize..row * across + last.x as usize + 1).for_each(&mut visit);
    }
}
