//! Finds what may be behind an item and is not yet painted.
//!
//! Items are painted farthest first where they can be, so nearly all that lies well behind one is
//! painted before its turn. Each cell of a screen grid lists its items from far to near, and a
//! search reads only from the first unpainted one to the depth where the item ends. The work then
//! follows the number of neighbours in space, not the number of layers on screen.

use std::ops::Range;

use glam::{DVec2, Vec2, Vec4};

use crate::{
    Error, Limit,
    error::Allowance,
    geometry::{Grid, Screen, ordered_bits, predicates::Reach, side_by_side},
};

/// Cells are this many mean rectangles wide.
const CELL_WIDTH: f32 = 2.0;

/// An item on one screen.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Left, low, and the negatives of right and high, so that one comparison tests for overlap.
    edges: [f32; 4],
    far: f32,
    item: u32,
}

/// The items on one screen.
struct Cells {
    grid: Grid,
    /// For each item its rectangle, if it is on this screen.
    rectangles: Vec<Option<(Vec2, Vec2)>>,
    /// For each cell, the entries from its first unpainted one on.
    ranges: Vec<Range<u32>>,
    entries: Vec<Entry>,
}

pub(crate) struct DepthGrid {
    screens: Vec<Cells>,
    nears: Vec<f32>,
    /// For each item, the last one that it was a candidate for.
    offered_to: Vec<u32>,
    candidates: Vec<u32>,
    comparisons: usize,
    allowed: Allowance,
}

impl DepthGrid {
    /// Files `count` items by their distances from the eye and their rectangles. Also returns the
    /// items, farthest first.
    pub(crate) fn new(
        count: u32,
        screens: &[Screen],
        distances: impl Fn(u32) -> Reach + Send,
        rectangle: impl Fn(&Screen, u32) -> Option<(DVec2, DVec2)> + Sync,
    ) -> (Self, Vec<u32>) {
        let by_depth = move || {
            let narrowed = (0..count)
                .map(distances)
                .map(|reach| (reach.least as f32, reach.most as f32));
            let (nears, fars): (Vec<f32>, Vec<f32>) = narrowed.unzip();
            let key = |(item, &far): (u64, &f32)| u64::from(!ordered_bits(far)) << 32 | item;
            let mut keys: Vec<u64> = (0..).zip(&fars).map(key).collect();
            keys.sort_unstable();
            let order: Vec<u32> = keys.into_iter().map(|key| key as u32).collect();
            (nears, fars, order)
        };
        let cells = |screen| Cells::new((0..count).map(|item| rectangle(screen, item)));
        let all_cells = || screens.iter().map(cells).collect::<Vec<_>>();
        let ((nears, fars, order), mut screens) = side_by_side(count as usize, by_depth, all_cells);
        screens
            .iter_mut()
            .for_each(|cells| cells.fill(&order, &fars));
        let grid = Self {
            screens,
            nears,
            offered_to: vec![u32::MAX; count as usize],
            candidates: Vec::new(),
            comparisons: 0,
            allowed: Limit::Comparisons.for_triangles(count as usize),
        };
        (grid, order)
    }

    /// The other unpainted items that meet the rectangle of `item` and reach past its nearest point.
    #[inline]
    pub(crate) fn candidates(
        &mut self,
        item: u32,
        is_painted: impl Fn(u32) -> bool,
    ) -> Result<&[u32], Error> {
        let mut count = 0;
        let near = self.nears[item as usize];
        self.offered_to[item as usize] = item;
        for cells in &mut self.screens {
            let Some((least, most)) = cells.rectangles[item as usize] else {
                continue;
            };
            let limits = Vec4::from((most, -least));
            cells.grid.for_cells((least, most), |cell, _| {
                let range = &mut cells.ranges[cell as usize];
                let entries = &cells.entries[range.start as usize..range.end as usize];
                let painted = entries
                    .iter()
                    .take_while(|entry| is_painted(entry.item))
                    .count();
                range.start += painted as u32;
                if self.candidates.len() < count + entries.len() {
                    self.candidates.resize(count + entries.len(), 0);
                }
                for entry in entries[painted..]
                    .iter()
                    .take_while(|entry| entry.far >= near)
                {
                    // Hits are too frequent to predict, so write always and advance without a branch.
                    let offered_to = &mut self.offered_to[entry.item as usize];
                    let meets = Vec4::from(entry.edges).cmple(limits).all();
                    self.candidates[count] = entry.item;
                    count += usize::from(meets & (*offered_to != item) & !is_painted(entry.item));
                    *offered_to = std::hint::select_unpredictable(meets, item, *offered_to);
                    self.comparisons += 1;
                }
            });
        }
        self.allowed.check(self.comparisons)?;
        Ok(&self.candidates[..count])
    }
}

impl Cells {
    fn new(rectangles: impl Iterator<Item = Option<(DVec2, DVec2)>>) -> Self {
        let narrow = |(least, most)| (Grid::narrow(least), Grid::narrow(most));
        let rectangles: Vec<_> = rectangles.map(|rectangle| rectangle.map(narrow)).collect();
        let (grid, starts) = Grid::fitted_to(rectangles.iter().flatten().copied(), CELL_WIDTH);
        Self {
            grid,
            rectangles,
            entries: vec![Entry::default(); starts[starts.len() - 1] as usize],
            ranges: starts.into_iter().map(|start| start..start).collect(),
        }
    }

    fn fill(&mut self, order: &[u32], fars: &[f32]) {
        for &item in order {
            let Some((least, most)) = self.rectangles[item as usize] else {
                continue;
            };
            let entry = Entry {
                edges: Vec4::from((least, -most)).into(),
                far: fars[item as usize],
                item,
            };
            self.grid.for_cells((least, most), |cell, _| {
                let end = &mut self.ranges[cell as usize].end;
                self.entries[*end as usize] = entry;
                *end += 1;
            });
        }
    }
}
