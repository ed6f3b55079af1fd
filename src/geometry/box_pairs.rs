//! The spatial index: finds the pairs of boxes that meet.
//!
//! Boxes are sorted along x and put into the columns of a grid over y and z. Each column is then
//! swept on its own, and reports a pair only if the least corner of the pair's overlap lies in it.

use std::ops::Range;

use glam::{DVec3, Vec2, Vec3A, Vec3Swizzles};

use super::{
    grid::{Grid, LARGEST},
    sorting::ordered_bits,
};
use crate::{
    Error, Limit,
    error::Meter,
    work::{Budget, Parallelism, block_on, bytes_of},
};

/// Columns are this many mean boxes wide: few boxes lie in two, and few that share one miss.
const COLUMN_WIDTH: f32 = 2.5;
/// Entries swept by one task. Fixed, so that the result does not depend on the threads.
const TASK: usize = 512;
/// A task checks its limits and its budget after this many comparisons.
const COMPARISONS_PER_CHECK: usize = 2048;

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
        let narrow = |point: DVec3| {
            point
                .as_vec3a()
                .clamp(Vec3A::splat(-LARGEST), Vec3A::splat(LARGEST))
                .to_array()
        };
        Self {
            least: narrow(least),
            id,
            most: narrow(most),
            column: 0,
        }
    }

    fn across(&self) -> (Vec2, Vec2) {
        (Vec3A::from(self.least).yz(), Vec3A::from(self.most).yz())
    }
}

/// The boxes of each column in turn, by ascending x. `column` keeps the grid's start flags in its
/// two lowest bits.
async fn sort_into_columns(boxes: &[Bounds], budget: &Budget) -> Vec<Bounds> {
    let key =
        |(index, bounds): (u64, &Bounds)| u64::from(ordered_bits(bounds.least[0])) << 32 | index;
    let mut by_x: Vec<u64> = (0..).zip(boxes).map(key).collect();
    budget.sort(&mut by_x).await;
    let (grid, mut next) = Grid::fitted_to(boxes.iter().map(Bounds::across), COLUMN_WIDTH);
    budget.checkpoint().await;
    let mut entries = vec![Bounds::default(); next[next.len() - 1] as usize];
    let add = |keys: Range<usize>| {
        for &key in &by_x[keys] {
            let bounds = &boxes[key as u32 as usize];
            grid.for_cells(bounds.across(), |column, starts| {
                let slot = &mut next[column as usize];
                entries[*slot as usize] = Bounds {
                    column: column << 2 | starts,
                    ..*bounds
                };
                *slot += 1;
            });
        }
    };
    budget.in_steps(by_x.len(), add).await;
    entries
}

/// Calls `test` with each box and some that meet it, so that every pair comes up once, and gathers
/// what it finds in an order that does not depend on the number of threads.
pub(crate) fn box_pairs<T: Send>(
    boxes: &[Bounds],
    findings: &Meter,
    test: impl Fn(u32, &[u32], &mut Vec<T>) + Sync,
) -> Result<Vec<Vec<T>>, Error> {
    block_on(box_pairs_in_steps(
        boxes,
        findings,
        test,
        &Budget::unlimited(Parallelism::CurrentPool),
    ))
}

/// Like [`box_pairs`]. If the budget is spent, some pairs are missing.
pub(crate) async fn box_pairs_in_steps<T: Send>(
    boxes: &[Bounds],
    findings: &Meter,
    test: impl Fn(u32, &[u32], &mut Vec<T>) + Sync,
    budget: &Budget,
) -> Result<Vec<Vec<T>>, Error> {
    if boxes.len() < 2 {
        return Ok(Vec::new());
    }
    let comparisons = Limit::Comparisons.for_triangles(boxes.len()).meter();
    let entries = sort_into_columns(boxes, budget).await;
    budget.report_memory(bytes_of(&entries));
    let sweep = |task: usize| {
        // Once a limit is passed, the other tasks end at once.
        comparisons.spend(0).and(findings.spend(0))?;
        let (mut found, mut partners) = (Vec::new(), Vec::new());
        let (mut compared, mut reported) = (0, 0);
        let end = entries.len().min((task + 1) * TASK);
        for at in task * TASK..end {
            let (looked_at, met) = meeting(&entries[at], &entries[at + 1..], &mut partners);
            test(entries[at].id, &partners[..met], &mut found);
            compared += looked_at;
            if compared > COMPARISONS_PER_CHECK || at + 1 == end {
                comparisons.spend(std::mem::take(&mut compared))?;
                findings.spend(found.len() - reported)?;
                reported = found.len();
                budget.report_memory(bytes_of(&entries) + findings.spent() * size_of::<T>());
                if budget.is_spent() {
                    break;
                }
            }
        }
        Ok(found)
    };
    let mut tasks: Vec<_> = (0..entries.len().div_ceil(TASK))
        .map(|task| (task, Ok(Vec::new())))
        .collect();
    budget
        .each(&mut tasks, |(task, found)| *found = sweep(*task))
        .await;
    tasks.into_iter().map(|(_, found)| found).collect()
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
