//! Remembers the outlines of recent fragments, to tell a true overlap from a shared tile.
//!
//! Along sheets that interleave, neighbours share tiles without overlapping. Each such false link
//! would start a run, and they chain.

use glam::{Vec3A, Vec3Swizzles};

use crate::work::bytes_of;

/// After this many entries only the last run of each tile is kept, which bounds the memory.
const MOST_ENTRIES: usize = 1 << 18;
/// The rest of a tile's entries count as overlapping.
const MOST_VISITS: usize = 48;
/// An overlap narrower than this share of the screen is put down to the rounding of the projection.
const ROUNDING: f32 = f32::EPSILON;

/// A triangle on screen: the x and the y of its corners, anticlockwise.
#[derive(Clone, Copy)]
pub(crate) struct Outline(Vec3A, Vec3A);

impl Outline {
    #[inline]
    pub(crate) fn new(x: Vec3A, y: Vec3A) -> Self {
        match (x.y - x.x) * (y.z - y.x) < (x.z - x.x) * (y.y - y.x) {
            true => Self(x.xzy(), y.xzy()),
            false => Self(x, y),
        }
    }

    /// Stands for a fragment that reaches behind the eye, or far beside the screen.
    pub(crate) fn of_whole_screen() -> Self {
        Self::new(Vec3A::new(-1.0, 4.0, -1.0), Vec3A::new(-1.0, -1.0, 4.0))
    }

    #[inline]
    fn has_edge_apart_from(&self, other: &Self) -> bool {
        let (across, up) = (self.0.yzx() - self.0, self.1.yzx() - self.1);
        let inside = |at: usize| across * (other.1[at] - self.1) - up * (other.0[at] - self.0);
        let deepest = inside(0).max(inside(1)).max(inside(2));
        deepest.cmplt(ROUNDING * across.abs().max(up.abs())).any()
    }

    #[inline]
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        !(self.has_edge_apart_from(other) | other.has_edge_apart_from(self))
    }
}

/// One fragment in one tile.
#[derive(Clone, Copy)]
struct Entry {
    outline: u32,
    run: u32,
    /// The tile as it was before.
    earlier: Tile,
}

#[derive(Clone, Copy, Default)]
struct Tile {
    /// Its newest entry, counted from one through all that there ever were.
    entry: u32,
    last_run: u32,
}

#[derive(Default)]
pub(crate) struct OverlapGrid {
    tiles: Vec<Tile>,
    entries: Vec<Entry>,
    outlines: Vec<Outline>,
    forgotten: u32,
}

impl OverlapGrid {
    pub(crate) fn begin(&mut self, tiles: usize) {
        self.tiles.clear();
        self.tiles.resize(tiles, Tile::default());
        self.forget();
        self.forgotten = 0;
    }

    fn forget(&mut self) {
        self.forgotten += self.entries.len() as u32;
        self.entries.clear();
        self.outlines.clear();
    }

    /// Raises `run` past every fragment in a tile that `outline` overlaps. `open_from` gives the
    /// first run that would do from a given one on.
    #[inline]
    pub(crate) fn raise_run(
        &self,
        run: &mut u32,
        tile: usize,
        outline: &Outline,
        open_from: impl Fn(u32) -> u32,
    ) {
        let (mut tile, mut visits) = (self.tiles[tile], 0);
        while tile.last_run > *run {
            let place = tile.entry.checked_sub(self.forgotten + 1);
            let Some(place) = place.filter(|_| visits < MOST_VISITS) else {
                return *run = open_from(tile.last_run);
            };
            let entry = self.entries[place as usize];
            if entry.run > *run && outline.overlaps(&self.outlines[entry.outline as usize]) {
                *run = open_from(entry.run);
            }
            (tile, visits) = (entry.earlier, visits + 1);
        }
    }

    /// Makes `outline` the one that [`add_to_tile`](Self::add_to_tile) adds.
    #[inline]
    pub(crate) fn begin_outline(&mut self, outline: Outline) {
        if self.entries.len() > MOST_ENTRIES {
            self.forget();
        }
        self.outlines.push(outline);
    }

    #[inline]
    pub(crate) fn add_to_tile(&mut self, tile: usize, run: u32) {
        let earlier = self.tiles[tile];
        // A count that would wrap leaves the tile with its last run alone.
        let entry = self
            .forgotten
            .checked_add(self.entries.len() as u32 + 2)
            .map(|_| {
                let outline = self.outlines.len() as u32 - 1;
                self.entries.push(Entry {
                    outline,
                    run,
                    earlier,
                });
                self.forgotten + self.entries.len() as u32
            });
        self.tiles[tile] = Tile {
            entry: entry.unwrap_or(0),
            last_run: earlier.last_run.max(run),
        };
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.tiles) + bytes_of(&self.entries) + bytes_of(&self.outlines)
    }
}
