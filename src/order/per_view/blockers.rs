//! Finds what is behind a piece and not yet painted.
//!
//! Pieces are painted farthest first where they can be, so nearly all that lies well behind a piece
//! is painted before its turn. Each cell of a screen grid lists its pieces from far to near, and a
//! search reads only from the first unpainted one to the depth where the piece ends. The work then
//! follows the number of neighbours in space, not the number of layers on screen.

use glam::{DVec3, Vec2, Vec4};

use super::{Sight, Silhouettes, outline::Outline};
use crate::{
    Error, Limit,
    error::Allowance,
    geometry::{Grid, Piece, Screen, ordered_bits, predicates::Reach, side_by_side},
};

/// Cells are this many mean rectangles wide.
const CELL_WIDTH: f32 = 2.0;

/// A piece on one screen.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Left, low, and the negatives of right and high, so that one comparison tests for overlap.
    edges: [f32; 4],
    far: f32,
    piece: u32,
}

struct Sheet {
    grid: Grid,
    /// For each piece its rectangle, if it is on this screen.
    rectangles: Vec<Option<(Vec2, Vec2)>>,
    /// For each cell, the entries from its first unpainted one on.
    cells: Vec<std::ops::Range<u32>>,
    entries: Vec<Entry>,
}

pub(super) struct Blockers<'a> {
    sight: &'a Sight<'a>,
    silhouettes: &'a Silhouettes<'a>,
    sheets: Vec<Sheet>,
    outlines: Vec<Outline>,
    nears: Vec<f32>,
    /// For each piece, the last one that it was tested against.
    tested_with: Vec<u32>,
    candidates: Vec<u32>,
    /// What has been spent, and may be.
    comparisons: (usize, Allowance),
    overlaps: (usize, Allowance),
}

/// Bounds on a piece's distance from the eye, with room for ties.
fn depths(sight: &Sight, piece: &Piece) -> Reach {
    let eye = sight.eye;
    let room = 2.0 * sight.face(piece).tolerance;
    let along = |axis: DVec3| {
        Reach::of(
            piece
                .points()
                .map(|point| axis.dot(point - sight.screens[0].origin)),
        )
    };
    let Reach { least, most } = if eye.is_perspective() {
        let farthest = Reach::of(
            piece
                .points()
                .map(|point| point.distance_squared(eye.point)),
        )
        .most
        .sqrt();
        // No point is nearer than its shadow on a vector that is at most one long.
        Reach {
            least: along((piece.point(0) - eye.point) / farthest).least,
            most: farthest,
        }
    } else {
        along(-eye.point)
    };
    Reach {
        least: least - room,
        most: most + room,
    }
}

impl<'a> Blockers<'a> {
    /// Also returns all pieces, farthest first.
    pub(super) fn new(
        sight: &'a Sight,
        silhouettes: &'a Silhouettes,
        pieces: &[Piece],
    ) -> (Self, Vec<u32>) {
        let by_depth = || {
            let (nears, fars): (Vec<f32>, Vec<f32>) = pieces
                .iter()
                .map(|piece| depths(sight, piece))
                .map(|reach| (reach.least as f32, reach.most as f32))
                .unzip();
            let mut keys: Vec<u64> = (0..)
                .zip(&fars)
                .map(|(piece, &far)| u64::from(!ordered_bits(far)) << 32 | piece)
                .collect();
            keys.sort_unstable();
            (
                nears,
                fars,
                keys.into_iter().map(|key| key as u32).collect::<Vec<u32>>(),
            )
        };
        let sheets = || {
            sight
                .screens
                .iter()
                .map(|screen| Sheet::new(screen, silhouettes, pieces))
                .collect::<Vec<_>>()
        };
        let ((nears, fars, order), mut sheets) = side_by_side(pieces.len(), by_depth, sheets);
        let fill = || {
            sheets
                .iter_mut()
                .for_each(|sheet| sheet.fill(&order, &fars))
        };
        let outlines = || {
            pieces
                .iter()
                .map(|piece| Outline::new(&sight.screens[0], piece))
                .collect()
        };
        let ((), outlines) = side_by_side(pieces.len(), fill, outlines);
        let allowance = |limit: Limit| (0, limit.for_triangles(sight.faces.len()));
        let blockers = Self {
            sight,
            silhouettes,
            sheets,
            outlines,
            nears,
            tested_with: vec![u32::MAX; pieces.len()],
            candidates: Vec::new(),
            comparisons: allowance(Limit::Comparisons),
            overlaps: allowance(Limit::Overlaps),
        };
        (blockers, order)
    }

    /// Adds the unpainted pieces that are behind `piece` to `found`.
    pub(super) fn find(
        &mut self,
        piece: u32,
        is_painted: impl Fn(u32) -> bool,
        found: &mut Vec<u32>,
    ) -> Result<(), Error> {
        let mut count = 0;
        let near = self.nears[piece as usize];
        self.tested_with[piece as usize] = piece;
        for sheet in &mut self.sheets {
            let Some((least, most)) = sheet.rectangles[piece as usize] else {
                continue;
            };
            let limits = Vec4::from((most, -least));
            sheet.grid.for_cells((least, most), |cell, _| {
                let cell = &mut sheet.cells[cell as usize];
                let entries = &sheet.entries[cell.start as usize..cell.end as usize];
                let painted = entries
                    .iter()
                    .take_while(|entry| is_painted(entry.piece))
                    .count();
                cell.start += painted as u32;
                if self.candidates.len() < count + entries.len() {
                    self.candidates.resize(count + entries.len(), 0);
                }
                for entry in entries[painted..]
                    .iter()
                    .take_while(|entry| entry.far >= near)
                {
                    // Hits are too frequent to predict, so write always and advance without a branch.
                    let tested_with = &mut self.tested_with[entry.piece as usize];
                    let meets = Vec4::from(entry.edges).cmple(limits).all();
                    self.candidates[count] = entry.piece;
                    count +=
                        usize::from(meets & (*tested_with != piece) & !is_painted(entry.piece));
                    *tested_with = std::hint::select_unpredictable(meets, piece, *tested_with);
                    self.comparisons.0 += 1;
                }
            });
        }
        let outline = &self.outlines[piece as usize];
        let candidates = self.candidates[..count].iter();
        for &other in
            candidates.filter(|&&other| !outline.is_apart_from(&self.outlines[other as usize]))
        {
            let own = self.silhouettes.get(piece);
            if let Some(is_behind) = self.sight.is_behind(&self.silhouettes.get(other), &own) {
                self.overlaps.0 += 1;
                found.extend(is_behind.then_some(other));
            }
        }
        self.comparisons.1.check(self.comparisons.0)?;
        self.overlaps.1.check(self.overlaps.0)
    }
}

impl Sheet {
    fn new(screen: &Screen, silhouettes: &Silhouettes, pieces: &[Piece]) -> Self {
        let rectangle = |(index, piece): (u32, &Piece)| {
            let (least, most) = screen
                .rectangle(piece.points())
                .filter(|_| !silhouettes.get(index).walls.is_empty())?;
            Some((Grid::narrow(least), Grid::narrow(most)))
        };
        let rectangles: Vec<_> = (0..).zip(pieces).map(rectangle).collect();
        let (grid, starts) = Grid::fitted_to(rectangles.iter().flatten().copied(), CELL_WIDTH);
        Self {
            grid,
            rectangles,
            entries: vec![Entry::default(); starts[starts.len() - 1] as usize],
            cells: starts.into_iter().map(|start| start..start).collect(),
        }
    }

    fn fill(&mut self, order: &[u32], fars: &[f32]) {
        for &piece in order {
            let Some((least, most)) = self.rectangles[piece as usize] else {
                continue;
            };
            let entry = Entry {
                edges: Vec4::from((least, -most)).into(),
                far: fars[piece as usize],
                piece,
            };
            self.grid.for_cells((least, most), |cell, _| {
                let end = &mut self.cells[cell as usize].end;
                self.entries[*end as usize] = entry;
                *end += 1;
            });
        }
    }
}
