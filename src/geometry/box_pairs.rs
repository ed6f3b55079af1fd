//! The spatial index: finds the pairs of boxes that meet.
//!
//! Boxes are sorted along x and dealt into the columns of a grid over y and z. Each column is then
//! swept on its own, and reports a pair only if the least corner of the pair's overlap lies in it.

use glam::{DVec2, DVec3, UVec2, Vec2, Vec3A, Vec3Swizzles};
use rayon::prelude::*;

use crate::{Error, Limit, error::Meter};

/// Columns are this many mean boxes wide: few boxes lie in two, and few that share one miss.
const COLUMN_WIDTH: f32 = 2.5;
/// The grid is made coarser until a box lies in this many columns on average.
const MOST_COPIES: usize = 4;
/// Entries swept by one task. Fixed, so that the result does not depend on the threads.
const TASK: usize = 512;

/// A box with a name. Rounding to `f32` keeps the order of coordinates, so boxes that meet still do.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bounds {
    least: [f32; 3],
    id: u32,
    most: [f32; 3],
    column: u32,
}

impl Bounds {
    #[inline]
    pub(crate) fn new(id: u32, least: DVec3, most: DVec3) -> Self {
        // Sums of these must stay finite.
        let narrow = |point: DVec3| {
            point
                .as_vec3a()
                .clamp(Vec3A::splat(-1e30), Vec3A::splat(1e30))
                .to_array()
        };
        Self {
            least: narrow(least),
            id,
            most: narrow(most),
            column: 0,
        }
    }

    #[inline]
    pub(crate) fn flat(id: u32, (least, most): (DVec2, DVec2)) -> Self {
        Self::new(id, least.extend(0.0), most.extend(0.0))
    }

    fn across(&self) -> (Vec2, Vec2) {
        (Vec3A::from(self.least).yz(), Vec3A::from(self.most).yz())
    }
}

struct Grid {
    origin: Vec2,
    scale: Vec2,
    size: UVec2,
}

impl Grid {
    fn fitted_to(boxes: &[Bounds]) -> Self {
        let (mut origin, mut end, mut total) = (Vec2::INFINITY, Vec2::NEG_INFINITY, Vec2::ZERO);
        for (least, most) in boxes.iter().map(Bounds::across) {
            (origin, end, total) = (origin.min(least), end.max(most), total + (most - least));
        }
        let span = (end - origin).max(Vec2::splat(1e-30));
        let width = (total * (COLUMN_WIDTH / boxes.len() as f32)).max(Vec2::splat(1e-30));
        let mut wanted = (span / width).min(Vec2::splat(boxes.len() as f32));
        loop {
            let size = wanted.as_uvec2().max(UVec2::ONE);
            let grid = Self {
                origin,
                scale: size.as_vec2() / span,
                size,
            };
            let copies = |bounds: &Bounds| {
                let (first, last) = grid.cells(bounds);
                (last - first + 1).as_u64vec2().element_product()
            };
            if size.as_u64vec2().element_product() <= boxes.len() as u64
                && boxes.iter().map(copies).sum::<u64>() <= (MOST_COPIES * boxes.len()) as u64
            {
                return grid;
            }
            wanted *= 0.7;
        }
    }

    #[inline]
    fn cells(&self, bounds: &Bounds) -> (UVec2, UVec2) {
        let cell = |point: Vec2| {
            ((point - self.origin) * self.scale)
                .as_uvec2()
                .min(self.size - 1)
        };
        let (least, most) = bounds.across();
        (cell(least), cell(most))
    }

    /// Visits a box's columns, telling for each whether the box starts there in y (1) and z (2).
    #[inline]
    fn for_columns(&self, bounds: &Bounds, mut visit: impl FnMut(u32, u32)) {
        let (first, last) = self.cells(bounds);
        for z in first.y..last.y + 1 {
            for y in first.x..last.x + 1 {
                visit(
                    z * self.size.x + y,
                    u32::from(y == first.x) | u32::from(z == first.y) << 1,
                );
            }
        }
    }

    /// The boxes of each column in turn, by ascending x. `column` keeps the start flags in its
    /// two lowest bits.
    fn deal(&self, boxes: &[Bounds]) -> Vec<Bounds> {
        let mut next = vec![0_u32; self.size.element_product() as usize + 1];
        for bounds in boxes {
            self.for_columns(bounds, |column, _| next[column as usize + 1] += 1);
        }
        for column in 1..next.len() {
            next[column] += next[column - 1];
        }
        let mut by_x: Vec<u64> = (0..)
            .zip(boxes)
            .map(|(index, bounds)| u64::from(ordered_bits(bounds.least[0])) << 32 | index)
            .collect();
        by_x.sort_unstable();
        let mut entries = vec![Bounds::default(); next[next.len() - 1] as usize];
        for key in by_x {
            let bounds = &boxes[key as u32 as usize];
            self.for_columns(bounds, |column, starts| {
                let slot = &mut next[column as usize];
                entries[*slot as usize] = Bounds {
                    column: column << 2 | starts,
                    ..*bounds
                };
                *slot += 1;
            });
        }
        entries
    }
}

/// Bits that sort as the number does.
fn ordered_bits(value: f32) -> u32 {
    let bits = value.to_bits();
    bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)
}

/// Calls `test` with each box and some that meet it, so that every pair comes up once, and gathers
/// what it finds in an order that does not depend on the number of threads.
pub(crate) fn box_pairs<T: Send>(
    boxes: &[Bounds],
    findings: &Meter,
    test: impl Fn(u32, &[u32], &mut Vec<T>) + Sync,
) -> Result<Vec<Vec<T>>, Error> {
    if boxes.len() < 2 {
        return Ok(Vec::new());
    }
    let comparisons = Limit::Comparisons.for_triangles(boxes.len()).meter();
    let entries = Grid::fitted_to(boxes).deal(boxes);
    let sweep = |task: usize| {
        let (mut found, mut partners) = (Vec::new(), Vec::new());
        let (mut compared, mut reported) = (0, 0);
        let end = entries.len().min((task + 1) * TASK);
        for at in task * TASK..end {
            let (looked_at, met) = meeting(&entries[at], &entries[at + 1..], &mut partners);
            test(entries[at].id, &partners[..met], &mut found);
            compared += looked_at;
            if compared > 1 << 16 || at + 1 == end {
                comparisons.spend(std::mem::take(&mut compared))?;
                findings.spend(found.len() - reported)?;
                reported = found.len();
            }
        }
        Ok(found)
    };
    (0..entries.len().div_ceil(TASK))
        .into_par_iter()
        .map(sweep)
        .collect()
}

/// Writes the later entries that meet `entry` to the start of `partners`, and returns how many
/// were looked at and how many met.
#[inline]
fn meeting(entry: &Bounds, later: &[Bounds], partners: &mut Vec<u32>) -> (usize, usize) {
    let (least, most) = (Vec3A::from(entry.least), Vec3A::from(entry.most));
    let (mut looked_at, mut met) = (0, 0);
    for other in later {
        if (other.least[0] > entry.most[0]) | (other.column ^ entry.column > 3) {
            break;
        }
        if met == partners.len() {
            partners.resize(met * 2 + 64, 0);
        }
        // Hits are too frequent to predict, so write always and advance without a branch.
        let meets = (Vec3A::from(other.least).cmple(most) & least.cmple(other.most.into())).all();
        partners[met] = other.id;
        met += usize::from(meets & ((other.column | entry.column) & 3 == 3));
        looked_at += 1;
    }
    (looked_at, met)
}
