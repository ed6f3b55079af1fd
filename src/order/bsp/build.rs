//! Divides the pieces by planes until each lies in one.

use std::{
    ops::Range,
    sync::atomic::{AtomicIsize, Ordering::Relaxed},
};

use super::{
    sheets::{Sheet, sheets},
    splitter::{Chooser, Splitter},
};
use crate::{
    geometry::{Face, Piece, Plane, Side, Split},
    order::Contacts,
    work::{Budget, block_on},
};

/// Everyday models take one or two cuts a triangle. Far more is a sign of quadratic growth.
const CUTS_PER_TRIANGLE: usize = 3;
/// A piercing is cut whatever the method.
const CUTS_PER_PIERCING: usize = 8;
/// Sets of pieces larger than this are shared between threads, down to a fixed depth.
const PARALLEL_PIECES: usize = 1024;
const PARALLEL_DEPTH: usize = 24;
/// Without a thread, about this many pieces are sorted to their sides between looks at the clock.
const PIECES_IN_A_STEP: usize = 1024;

pub(super) struct Cell {
    pub plane: Plane,
    /// How many pieces lie in the plane.
    pub pieces: u32,
    /// Whether there is anything behind the plane, and in front.
    pub has_children: [bool; 2],
}

/// Cells and their pieces, depth first.
#[derive(Default)]
pub(super) struct Tree {
    pub cells: Vec<Cell>,
    /// Each thread's pieces, and the order in which the cells own them.
    stores: Vec<(Vec<Piece>, Vec<u32>)>,
}

impl Tree {
    pub(super) fn pieces(&self) -> Vec<&Piece> {
        let stores = self.stores.iter();
        stores
            .flat_map(|(store, order)| order.iter().map(|&piece| &store[piece as usize]))
            .collect()
    }

    fn append(&mut self, other: Self) {
        self.cells.extend(other.cells);
        self.stores.extend(other.stores);
    }
}

struct Builder<'a> {
    faces: &'a [Face],
    /// Empty if no faces coincide.
    sheets: Vec<Option<Sheet>>,
    cuts_left: AtomicIsize,
    budget: &'a Budget,
}

pub(super) async fn divide(
    faces: &[Face],
    contacts: &Contacts,
    extra_cuts: usize,
    budget: &Budget,
) -> Option<Tree> {
    let cuts = CUTS_PER_TRIANGLE * faces.len() + CUTS_PER_PIERCING * contacts.piercings;
    let cuts = cuts.min(crate::Limit::Pieces.for_triangles(faces.len()).most());
    let cuts = cuts.saturating_add(extra_cuts).min(isize::MAX as usize);
    let builder = Builder {
        faces,
        sheets: sheets(faces, &contacts.coinciding),
        cuts_left: AtomicIsize::new(cuts as isize),
        budget,
    };
    budget.checkpoint().await;
    // Growing would copy all pieces in one step.
    let mut pieces = Vec::with_capacity(
        faces.len()
            + if budget.is_sliced() {
                cuts.min(4 * faces.len())
            } else {
                0
            },
    );
    let add = |range: Range<usize>| {
        for index in range.filter(|&index| faces[index].has_area()) {
            let piece = pieces.push_mut(Piece::whole(index as u32, &faces[index]));
            if let Some(sheet) = builder.sheet(piece) {
                piece.flatten_onto(&sheet.plane);
            }
        }
    };
    budget.in_steps(faces.len(), add).await;
    match budget.is_sliced() {
        true => builder.in_turn(pieces).await,
        false => builder.in_parallel(pieces, PARALLEL_DEPTH),
    }
}

/// The pieces behind a plane, in it and in front of it.
#[derive(Default)]
struct Division {
    back: Vec<u32>,
    on: Vec<u32>,
    front: Vec<u32>,
}

impl Builder<'_> {
    fn sheet(&self, piece: &Piece) -> Option<&Sheet> {
        self.sheets.get(piece.face as usize)?.as_ref()
    }

    fn plane_of(&self, piece: &Piece) -> Plane {
        self.sheet(piece)
            .map_or(self.faces[piece.face as usize].plane, |sheet| sheet.plane)
    }

    /// How thick `plane` is to a piece.
    fn thickness(&self, piece: &Piece, plane: &Plane) -> f64 {
        match self.sheet(piece) {
            Some(sheet) => sheet.thickness_of(plane),
            None => self.faces[piece.face as usize].tolerance,
        }
    }

    fn in_parallel(&self, mut store: Vec<Piece>, depth: usize) -> Option<Tree> {
        if store.len() <= PARALLEL_PIECES || depth == 0 {
            return block_on(self.in_turn(store));
        }
        let members: Vec<u32> = (0..store.len() as u32).collect();
        let mut division = Division::default();
        let cell =
            self.divide_once(&mut store, &members, &mut Chooser::default(), &mut division)?;
        let take = |members: &[u32]| -> Vec<Piece> {
            members
                .iter()
                .map(|&piece| store[piece as usize].clone())
                .collect()
        };
        let [back, on, front] =
            [&division.back, &division.on, &division.front].map(|members| take(members));
        drop(store);
        let (back, front) = rayon::join(
            || self.in_parallel(back, depth - 1),
            || self.in_parallel(front, depth - 1),
        );
        let mut tree = Tree {
            stores: vec![(on, (0..cell.pieces).collect())],
            cells: vec![cell],
        };
        tree.append(back?);
        tree.append(front?);
        Some(tree)
    }

    async fn in_turn(&self, mut store: Vec<Piece>) -> Option<Tree> {
        let (mut cells, mut order) = (Vec::new(), Vec::new());
        let (mut chooser, mut division) = (Chooser::default(), Division::default());
        // The sets that are still to be divided lie end to end.
        let mut members: Vec<u32> = (0..store.len() as u32).collect();
        let mut starts = if store.is_empty() { vec![] } else { vec![0] };
        let mut since_step = 0;
        while let Some(start) = starts.pop() {
            since_step += members.len() - start;
            if since_step > PIECES_IN_A_STEP {
                since_step = 0;
                self.budget.checkpoint().await;
            }
            cells.push(self.divide_once(
                &mut store,
                &members[start..],
                &mut chooser,
                &mut division,
            )?);
            order.extend(&division.on);
            members.truncate(start);
            for side in [&division.front, &division.back]
                .into_iter()
                .filter(|side| !side.is_empty())
            {
                starts.push(members.len());
                members.extend(side);
            }
        }
        Some(Tree {
            cells,
            stores: vec![(store, order)],
        })
    }

    /// Leaves fewer pieces on each side than there were, so dividing ends.
    fn divide_once(
        &self,
        store: &mut Vec<Piece>,
        members: &[u32],
        chooser: &mut Chooser,
        division: &mut Division,
    ) -> Option<Cell> {
        if self.budget.is_spent() {
            return None;
        }
        let mut splitter = chooser.choose(
            (self.faces, |piece: &Piece| self.plane_of(piece)),
            store,
            members,
        );
        let mut cut = self.classify(store, members, &splitter, division);
        if division.back.len().max(division.front.len()) + cut.len() >= members.len() {
            splitter = Splitter {
                plane: self.plane_of(&store[members[0] as usize]),
                owner: Some(members[0]),
            };
            cut = self.classify(store, members, &splitter, division);
        }
        if !cut.is_empty()
            && self.cuts_left.fetch_sub(cut.len() as isize, Relaxed) < cut.len() as isize
        {
            return None;
        }
        for member in cut {
            let piece = &store[member as usize];
            if let Ok(Split { front, back }) =
                piece.split(&splitter.plane, self.thickness(piece, &splitter.plane))
            {
                store[member as usize] = back;
                division.back.push(member);
                division.front.push(store.len() as u32);
                store.push(front);
            }
        }
        Some(Cell {
            plane: splitter.plane,
            pieces: division.on.len() as u32,
            has_children: [!division.back.is_empty(), !division.front.is_empty()],
        })
    }

    /// Sorts the pieces into `division`, and returns those that the plane cuts.
    fn classify(
        &self,
        store: &[Piece],
        members: &[u32],
        splitter: &Splitter,
        division: &mut Division,
    ) -> smallvec::SmallVec<[u32; 16]> {
        let mut cut = smallvec::SmallVec::new();
        let Division { back, on, front } = division;
        back.clear();
        on.clear();
        front.clear();
        for &member in members {
            let piece = &store[member as usize];
            match piece.side(&splitter.plane, self.thickness(piece, &splitter.plane)) {
                _ if splitter.owner == Some(member) => on.push(member),
                Side::On => on.push(member),
                Side::Back => back.push(member),
                Side::Front => front.push(member),
                Side::Both => cut.push(member),
            }
        }
        cut
    }
}
