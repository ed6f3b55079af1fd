//! The paper's two steps, for any kind of surface and any shape of cell.
//!
//! Step 1 sends surfaces down the hierarchy. A shard that covers a cell stops there and slices the
//! cell's column. All that is in one slice is drawn before the shard above it, which is the order
//! of Lemma 2. Step 2 cuts what reaches a prism.
//!
//! The proof holds for any subset of the surfaces. So at each cell the shards that lie on no cycle
//! are put in order at once, and each cyclic component goes on alone.

mod prisms;
mod surfaces;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::hierarchy::{Hierarchy, Node, Scheme};
use crate::{
    Error, Limit,
    error::Meter,
    order::{Graph, Strength},
    work::{Budget, BudgetCheck, bytes_of},
};
pub(super) use prisms::Planes;
pub(super) use surfaces::Surfaces;

/// What step 1 leaves, back to front.
pub(super) enum Item<Shard> {
    /// It covers a cell, or lies on no cycle.
    Done(Shard),
    Prism {
        node: u32,
        shards: Vec<Shard>,
    },
}

pub(super) struct Procedure<'a, S: Scheme, T> {
    pub hierarchy: Hierarchy<S>,
    surfaces: &'a T,
    /// Is charged for every cut.
    allowed: &'a Meter,
    budget: &'a Budget,
    /// Is charged for looking for cycles. Without it, or once it is spent, all shards go on.
    cycle_search: Option<Meter>,
}

enum Step<Shard> {
    /// Shards have reached a node, and may no longer lie on cycles.
    Sift(u32, Vec<Shard>),
    Slice(u32, Vec<Shard>),
    Divide(u32, Vec<Shard>),
    Draw(Shard),
}

impl<'a, S: Scheme, T: Surfaces<S>> Procedure<'a, S, T> {
    pub(super) fn new(
        hierarchy: Hierarchy<S>,
        surfaces: &'a T,
        allowed: &'a Meter,
        budget: &'a Budget,
    ) -> Self {
        Self {
            hierarchy,
            surfaces,
            allowed,
            budget,
            cycle_search: Some(Limit::Comparisons.fixed().meter()),
        }
    }

    /// As the paper has it: everything is cut, whether or not there is a cycle.
    pub(super) fn in_full(self) -> Self {
        Self {
            cycle_search: None,
            ..self
        }
    }

    /// The fragments back to front, and the size of the paper's X.
    pub(super) fn run(&mut self, shards: Vec<T::Shard>) -> Result<(Vec<T::Shard>, usize), Error> {
        let (count, cuts_before) = (shards.len(), self.allowed.spent());
        let items = self.slice(shards)?;
        let finish = |item: Item<T::Shard>| match item {
            Item::Done(shard) => Ok((vec![shard], 0)),
            Item::Prism { node, shards } => {
                let planes: Planes = self.planes(node, &shards);
                let fragments = self.cut_prism(shards, &planes)?;
                self.report_memory(count + self.allowed.spent() - cuts_before);
                Ok((fragments, planes.cuts.len()))
            }
        };
        let mut tasks: Vec<_> = (items.into_iter())
            .map(|item| (Some(item), Ok((Vec::new(), 0))))
            .collect();
        let has_failed = AtomicBool::new(false);
        let stop = || has_failed.load(Relaxed) || self.budget.is_spent();
        (self.budget.parallelism).until(stop, &mut tasks, |(item, result)| {
            if let Some(item) = item.take() {
                *result = finish(item);
                has_failed.fetch_or(result.is_err(), Relaxed);
            }
        });
        let parts: Vec<(Vec<T::Shard>, usize)> = (tasks.into_iter())
            .map(|(_, result)| result)
            .collect::<Result<_, Error>>()?;
        let cuts = parts.iter().map(|part| part.1).sum();
        let mut fragments = Vec::with_capacity(parts.iter().map(|part| part.0.len()).sum());
        parts.into_iter().for_each(|part| fragments.extend(part.0));
        Ok((fragments, cuts))
    }

    fn report_memory(&self, shards: usize) {
        // Shards lie in many growing lists, so this estimates their spare room.
        let bytes = bytes_of(&self.hierarchy.nodes) + 3 * shards * size_of::<T::Shard>() / 2;
        self.budget.report_memory(bytes);
    }

    /// Step 1.
    pub(super) fn slice(&mut self, shards: Vec<T::Shard>) -> Result<Vec<Item<T::Shard>>, Error> {
        let mut items = Vec::new();
        let (count, cuts_before) = (shards.len(), self.allowed.spent());
        let mut open = vec![Step::Sift(0, shards)];
        while let Some(step) = open.pop()
            && !self.budget.is_spent()
        {
            self.report_memory(count + self.allowed.spent() - cuts_before);
            match step {
                Step::Draw(shard) => items.push(Item::Done(shard)),
                Step::Sift(_, shards) | Step::Slice(_, shards) | Step::Divide(_, shards)
                    if shards.is_empty() => {}
                Step::Sift(node, shards) => self.sift(node, shards, &mut open),
                Step::Slice(node, shards) => {
                    let (mut covers, slices) =
                        self.stack_up(&self.hierarchy.nodes[node as usize], shards);
                    // Without its covers, a slice may have lost its cycles.
                    let next = if covers.is_empty() || self.cycle_search.is_none() {
                        Step::Divide
                    } else {
                        Step::Sift
                    };
                    for slice in slices.into_iter().rev() {
                        open.push(next(node, slice));
                        open.extend(covers.pop().map(Step::Draw));
                    }
                }
                Step::Divide(node, mut shards) => {
                    self.hierarchy.divide(node);
                    let Some((wall, first)) = &self.hierarchy.nodes[node as usize].halves else {
                        shards.shrink_to_fit();
                        items.push(Item::Prism { node, shards });
                        continue;
                    };
                    let sides = self.split(shards, wall)?;
                    let next = if sides.iter().any(Vec::is_empty) {
                        Step::Slice
                    } else {
                        Step::Sift
                    };
                    open.extend((*first..).zip(sides).map(|(half, side)| next(half, side)));
                }
            }
        }
        Ok(items)
    }

    /// Adds a step for each strongly connected component of the shards, the nearest first.
    fn sift(&self, node: u32, shards: Vec<T::Shard>, open: &mut Vec<Step<T::Shard>>) {
        let scheme = &self.hierarchy.scheme;
        let links = (self.cycle_search.as_ref())
            .and_then(|allowed| self.surfaces.links(scheme, &shards, allowed).ok());
        let Some(mut links) = links else {
            return open.push(Step::Slice(node, shards));
        };
        if self.budget.is_spent() {
            return;
        }
        // Where meshes touch, rounding closes cycles that no cut would open.
        if node == 0 {
            self.drop_contacts(&shards, &mut links);
            if self.budget.is_spent() {
                return;
            }
        }
        let components = Graph::new(shards.len(), links.iter()).components();
        let mut shards: Vec<Option<T::Shard>> = shards.into_iter().map(Some).collect();
        for members in components.iter().rev() {
            let own = picked(&mut shards, members);
            match members.len() {
                1 => open.extend(own.map(Step::Draw)),
                _ => open.push(Step::Slice(node, own.collect())),
            }
        }
    }

    /// Drops the links on cycles for which either order is right.
    fn drop_contacts(&self, shards: &[T::Shard], links: &mut Vec<[u32; 2]>) {
        let labels = Graph::new(shards.len(), links.iter()).components().labels();
        let mut check = BudgetCheck::every(256, self.budget);
        links.retain(|&[front, back]| {
            labels[front as usize] != labels[back as usize]
                || check.is_spent_after(1)
                || self.strength(shards, [front, back]) > Strength::Contact
        });
    }

    fn strength(&self, shards: &[T::Shard], link: [u32; 2]) -> Strength {
        let [front, back] = link.map(|shard| &shards[shard as usize]);
        self.surfaces.strength(&self.hierarchy.scheme, front, back)
    }

    fn split(&self, shards: Vec<T::Shard>, wall: &S::Wall) -> Result<[Vec<T::Shard>; 2], Error> {
        let (before, mut sides) = (shards.len(), [Vec::new(), Vec::new()]);
        shards.into_iter().for_each(|shard| {
            self.surfaces
                .split(&self.hierarchy.scheme, shard, wall, &mut sides)
        });
        self.allowed
            .spend((sides[0].len() + sides[1].len()).saturating_sub(before))?;
        Ok(sides)
    }

    /// The shards that cover a cell, back to front, and the others in the slices around them.
    fn stack_up(
        &self,
        node: &Node<S>,
        shards: Vec<T::Shard>,
    ) -> (Vec<T::Shard>, Vec<Vec<T::Shard>>) {
        let scheme = &self.hierarchy.scheme;
        if node.levels.is_empty() {
            return (Vec::new(), vec![shards]);
        }
        let covers_cell = |shard: &T::Shard| {
            self.surfaces.fills(scheme, shard, &node.cell)
                && self
                    .surfaces
                    .edges(shard)
                    .all(|edge| scheme.spans_inside(&node.cell, edge).is_empty())
        };
        let (covering, others): (Vec<_>, Vec<_>) = shards.into_iter().partition(covers_cell);
        let mut covers = Vec::new();
        covering
            .into_iter()
            .take_while(|_| !self.budget.is_spent())
            .for_each(|shard| covers.insert(self.place_among(&covers, &shard), shard));
        let mut slices: Vec<Vec<T::Shard>> = (0..=covers.len()).map(|_| Vec::new()).collect();
        others
            .into_iter()
            .take_while(|_| !self.budget.is_spent())
            .for_each(|shard| slices[self.place_among(&covers, &shard)].push(shard));
        (covers, slices)
    }

    /// How many covers are behind a shard. Where touching covers disagree, the surest prevail.
    fn place_among(&self, covers: &[T::Shard], shard: &T::Shard) -> usize {
        let (mut best, mut since_best) = (0, 0.0);
        for (passed, cover) in (1..).zip(covers) {
            since_best += self
                .surfaces
                .lead_over(&self.hierarchy.scheme, shard, cover);
            if since_best > 0.0 {
                (best, since_best) = (passed, 0.0);
            }
        }
        best
    }
}

/// Takes some shards out of their places.
fn picked<Shard>(shards: &mut [Option<Shard>], places: &[u32]) -> impl Iterator<Item = Shard> {
    places
        .iter()
        .filter_map(|&place| shards[place as usize].take())
}
