//! Divides the pieces by planes until each lies in one.

use std::{
    ops::Range,
    sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed},
};

use super::{
    coplanar::{CoplanarGroup, coplanar_groups},
    splitter::{PlaneChooser, Splitter},
};
use crate::{
    geometry::{Face, Piece, Plane, Side, Split},
    order::Contacts,
    work::{Budget, Parallelism, block_on, bytes_of},
};

/// Everyday models take one or two cuts a triangle. Far more is a sign of quadratic growth.
const CUTS_PER_TRIANGLE: usize = 3;
/// An intersection is cut whatever the method.
const CUTS_PER_INTERSECTION: usize = 8;
/// A set of more pieces than this is moved into one store for each side of its plane, down to a fixed
/// depth. Threads can then work on the sides in parallel, and no store is costly to grow.
const LARGE_STORE: usize = 1024;
const STORE_DEPTH: usize = 24;
/// About this many pieces are classified between checkpoints.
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
    /// Stores of pieces, each with the order in which the cells own them.
    stores: Vec<(Vec<Piece>, Vec<u32>)>,
}

impl Tree {
    pub(super) fn pieces(&self) -> Vec<&Piece> {
        let stores = self.stores.iter();
        let mut pieces = Vec::with_capacity(stores.clone().map(|(_, order)| order.len()).sum());
        for (store, order) in stores {
            pieces.extend(order.iter().map(|&piece| &store[piece as usize]));
        }
        pieces
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let stores = self.stores.iter();
        let stored = stores.map(|(store, order)| bytes_of(store) + bytes_of(order));
        bytes_of(&self.cells) + stored.sum::<usize>()
    }

    pub(super) fn into_cells(self) -> Vec<Cell> {
        self.cells
    }

    fn append(&mut self, other: Self) {
        self.cells.extend(other.cells);
        self.stores.extend(other.stores);
    }
}

struct Builder<'a> {
    faces: &'a [Face],
    /// Empty if no faces coincide.
    coplanar_groups: Vec<Option<CoplanarGroup>>,
    cuts_left: AtomicIsize,
    /// What the stores and cells of all threads hold.
    memory_bytes: AtomicUsize,
    budget: &'a Budget,
}

pub(super) async fn divide(
    faces: &[Face],
    contacts: &Contacts,
    extra_cuts: usize,
    budget: &Budget,
) -> Option<Tree> {
    let cuts = CUTS_PER_TRIANGLE * faces.len() + CUTS_PER_INTERSECTION * contacts.intersections;
    let cuts = cuts.min(crate::Limit::Pieces.for_triangles(faces.len()).most());
    let cuts = cuts.saturating_add(extra_cuts).min(isize::MAX as usize);
    let builder = Builder {
        faces,
        coplanar_groups: coplanar_groups(faces, &contacts.coinciding),
        cuts_left: AtomicIsize::new(cuts as isize),
        memory_bytes: AtomicUsize::new(0),
        budget,
    };
    budget.checkpoint().await;
    let mut pieces = Vec::with_capacity(faces.len());
    builder.note_resize(0, bytes_of(&builder.coplanar_groups) + bytes_of(&pieces));
    let add = |range: Range<usize>| {
        for index in range.filter(|&index| faces[index].has_area()) {
            let piece = pieces.push_mut(Piece::whole(index as u32, &faces[index]));
            if let Some(group) = builder.group(piece) {
                piece.flatten_onto(&group.plane);
            }
        }
    };
    budget.in_steps(faces.len(), add).await;
    match budget.parallelism {
        Parallelism::CurrentPool => builder.in_parallel(pieces, STORE_DEPTH),
        Parallelism::Serial | Parallelism::FramePool => builder.in_turn(pieces).await,
    }
}

type CutMembers = smallvec::SmallVec<[u32; 16]>;

/// The pieces behind a plane, in it and in front of it.
#[derive(Default)]
struct Division {
    back: Vec<u32>,
    on: Vec<u32>,
    front: Vec<u32>,
}

impl Builder<'_> {
    fn group(&self, piece: &Piece) -> Option<&CoplanarGroup> {
        self.coplanar_groups.get(piece.face as usize)?.as_ref()
    }

    fn plane_of(&self, piece: &Piece) -> Plane {
        self.group(piece)
            .map_or(self.faces[piece.face as usize].plane, |group| group.plane)
    }

    /// How thick `plane` is to a piece.
    fn thickness(&self, piece: &Piece, plane: &Plane) -> f64 {
        match self.group(piece) {
            Some(group) => group.thickness_of(plane),
            None => self.faces[piece.face as usize].tolerance,
        }
    }

    fn note_resize(&self, bytes_before: usize, bytes_after: usize) {
        let change = bytes_after.wrapping_sub(bytes_before);
        let total = self.memory_bytes.fetch_add(change, Relaxed);
        self.budget.report_memory(total.wrapping_add(change));
    }

    fn in_parallel(&self, store: Vec<Piece>, depth: usize) -> Option<Tree> {
        if store.len() <= LARGE_STORE || depth == 0 {
            return block_on(self.build_subtree(store));
        }
        let (mut tree, [back, front]) = block_on(self.split_store(store))?;
        let (back, front) = rayon::join(
            || self.in_parallel(back, depth - 1),
            || self.in_parallel(front, depth - 1),
        );
        tree.append(back?);
        tree.append(front?);
        Some(tree)
    }

    /// Gives the same tree as [`in_parallel`](Self::in_parallel).
    async fn in_turn(&self, store: Vec<Piece>) -> Option<Tree> {
        let (mut tree, mut open) = (Tree::default(), vec![(store, STORE_DEPTH)]);
        while let Some((store, depth)) = open.pop() {
            self.budget.checkpoint().await;
            if store.len() <= LARGE_STORE || depth == 0 {
                tree.append(self.build_subtree(store).await?);
            } else {
                let (root, [back, front]) = self.split_store(store).await?;
                tree.append(root);
                open.extend([(front, depth - 1), (back, depth - 1)]);
            }
        }
        Some(tree)
    }

    /// Divides a store once. Returns a tree of that one cell, and the stores behind it and in front.
    async fn split_store(&self, mut store: Vec<Piece>) -> Option<(Tree, [Vec<Piece>; 2])> {
        let members: Vec<u32> = (0..store.len() as u32).collect();
        let (mut division, bytes_before) = (Division::default(), bytes_of(&store));
        let (cell, cut) = self.choose_plane(
            &store,
            &members,
            &mut PlaneChooser::default(),
            &mut division,
        )?;
        self.budget.checkpoint().await;
        let mut halves = [(); 2].map(|()| Vec::with_capacity(cut.len()));
        for &member in &cut {
            if let Ok(Split { front, back }) = self.split(&store[member as usize], &cell.plane) {
                halves[0].push(back);
                halves[1].push(front);
            }
        }
        // The larger side stays where it is, so at most half of the pieces exist twice.
        let sides = [&division.back, &division.front];
        let larger = usize::from(sides[1].len() > sides[0].len());
        let copy = |members: &[u32], room: usize| {
            let mut pieces = Vec::with_capacity(members.len() + room);
            pieces.extend(members.iter().map(|&at| store[at as usize].clone()));
            pieces
        };
        let on = copy(&division.on, 0);
        let mut stores = [Vec::new(), Vec::new()];
        stores[1 - larger] = copy(sides[1 - larger], cut.len());
        let copied = bytes_of(&on) + bytes_of(&stores[1 - larger]);
        self.note_resize(0, copied);
        self.budget.checkpoint().await;
        let (mut staying, mut next) = (sides[larger].iter().peekable(), 0..);
        store.retain(|_| {
            let member = next.next();
            staying.next_if(|&&own| Some(own) == member).is_some()
        });
        stores[larger] = store;
        for (store, halves) in stores.iter_mut().zip(halves) {
            store.extend(halves);
        }
        stores[larger].shrink_to_fit();
        self.note_resize(bytes_before, bytes_of(&stores[larger]));
        let root = Tree {
            stores: vec![(on, (0..cell.pieces).collect())],
            cells: vec![cell],
        };
        Some((root, stores))
    }

    /// Divides a store to the end, without moving its pieces.
    async fn build_subtree(&self, mut store: Vec<Piece>) -> Option<Tree> {
        let mut reported = bytes_of(&store);
        let (mut cells, mut order) = (Vec::new(), Vec::new());
        let (mut chooser, mut division) = (PlaneChooser::default(), Division::default());
        // The sets that are still to be divided lie end to end.
        let mut members: Vec<u32> = (0..store.len() as u32).collect();
        let mut starts = if store.is_empty() { vec![] } else { vec![0] };
        let mut since_step = 0;
        while let Some(start) = starts.pop() {
            since_step += members.len() - start;
            if since_step > PIECES_IN_A_STEP {
                since_step = 0;
                let bytes = bytes_of(&store) + bytes_of(&cells);
                self.note_resize(std::mem::replace(&mut reported, bytes), bytes);
                self.budget.checkpoint().await;
            }
            let (cell, cut) =
                self.choose_plane(&store, &members[start..], &mut chooser, &mut division)?;
            for member in cut {
                if let Ok(Split { front, back }) = self.split(&store[member as usize], &cell.plane)
                {
                    store[member as usize] = back;
                    division.back.push(member);
                    division.front.push(store.len() as u32);
                    store.push(front);
                }
            }
            cells.push(cell);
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
        store.shrink_to_fit();
        cells.shrink_to_fit();
        let tree = Tree {
            cells,
            stores: vec![(store, order)],
        };
        self.note_resize(reported, tree.memory_bytes());
        Some(tree)
    }

    fn split(&self, piece: &Piece, plane: &Plane) -> Result<Split, Side> {
        piece.split(plane, self.thickness(piece, plane))
    }

    /// Chooses a cell's plane, sorts the members into `division`, and returns those that the plane
    /// cuts. It leaves fewer pieces on each side than there were, so dividing ends.
    fn choose_plane(
        &self,
        store: &[Piece],
        members: &[u32],
        chooser: &mut PlaneChooser,
        division: &mut Division,
    ) -> Option<(Cell, CutMembers)> {
        if self.budget.is_spent() {
            return None;
        }
        let mut splitter = chooser.choose(
            self.faces,
            |piece: &Piece| self.plane_of(piece),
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
        let cell = Cell {
            plane: splitter.plane,
            pieces: division.on.len() as u32,
            has_children: [&division.back, &division.front].map(|side| side.len() + cut.len() > 0),
        };
        Some((cell, cut))
    }

    /// Sorts the pieces into `division`, and returns those that the plane cuts.
    fn classify(
        &self,
        store: &[Piece],
        members: &[u32],
        splitter: &Splitter,
        division: &mut Division,
    ) -> CutMembers {
        let mut cut = CutMembers::new();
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
