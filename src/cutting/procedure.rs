//! The paper's two steps, for any kind of surface and any shape of cell.
//!
//! Step 1 sends surfaces down the hierarchy. A shard that covers a cell stops there and slices the
//! cell's column. All that is in one slice is drawn before the shard above it, which is the order
//! of Lemma 2. Step 2 cuts what reaches a prism into slabs, which Proposition 1 shows have an order.

use std::ops::Range;

use glam::DVec2;
use rayon::prelude::*;

use super::{
    curve::{Curve, Span},
    cut_set::{Crossing, Place, complete_cut_set},
    hierarchy::{Hierarchy, Node, Scheme},
};
use crate::{
    Error,
    error::Meter,
    order::{Graph, Strength},
};

/// Disjoint surfaces, seen along z.
pub(super) trait Surfaces<S: Scheme>: Sync {
    /// A part of one surface.
    type Shard: Send + Sync;

    /// The index of a shard's surface in the user's input.
    fn source(&self, shard: &Self::Shard) -> usize;

    /// The edges of a shard's whole surface.
    fn edges(&self, shard: &Self::Shard) -> Range<u32>;

    /// Whether a shard fills a cell that no edge of its surface runs through.
    fn fills(&self, scheme: &S, shard: &Self::Shard, cell: &S::Cell) -> bool;

    /// Adds the parts of a shard to the sides of a wall that they lie on.
    fn split(
        &self,
        scheme: &S,
        shard: Self::Shard,
        wall: &S::Wall,
        sides: &mut [Vec<Self::Shard>; 2],
    );

    /// Positive if a shard is in front of one that covers it, negative if behind. The size tells
    /// how surely.
    fn lead_over(&self, scheme: &S, shard: &Self::Shard, cover: &Self::Shard) -> f64;

    /// Whether the edge of `a` passes under that of `b` at `point`, if that matters.
    fn is_under(&self, a: &Self::Shard, b: &Self::Shard, point: DVec2) -> Option<bool>;

    /// Each pair that overlaps: the one in front, and the one behind.
    fn links(&self, scheme: &S, shards: &[Self::Shard]) -> Vec<[u32; 2]>;

    fn strength(&self, scheme: &S, a: &Self::Shard, b: &Self::Shard) -> Strength;
}

/// What step 1 leaves, back to front.
pub(super) enum Item<Shard> {
    Cover(Shard),
    Prism { node: u32, shards: Vec<Shard> },
}

/// Where step 2 puts planes through one prism.
#[derive(Default)]
pub(super) struct Planes {
    /// The paper's X(σ).
    pub cuts: Vec<DVec2>,
    /// The paper's V(σ).
    pub vertices: Vec<DVec2>,
}

pub(super) struct Procedure<'a, S: Scheme, T> {
    pub hierarchy: &'a Hierarchy<S>,
    pub surfaces: &'a T,
    /// Is charged for every cut.
    pub allowed: &'a Meter,
}

enum Step<Shard> {
    Slice(u32, Vec<Shard>),
    Divide(u32, Vec<Shard>),
    Draw(Shard),
}

impl<S: Scheme, T: Surfaces<S>> Procedure<'_, S, T> {
    /// The fragments back to front, and the size of the paper's X.
    pub(super) fn run(&self, shards: Vec<T::Shard>) -> Result<(Vec<T::Shard>, usize), Error> {
        let finish = |item: Item<T::Shard>| match item {
            Item::Cover(shard) => Ok((vec![shard], 0)),
            Item::Prism { node, shards } => {
                let planes = self.planes(node, &shards);
                Ok((self.cut_prism(shards, &planes)?, planes.cuts.len()))
            }
        };
        let parts: Vec<(Vec<T::Shard>, usize)> = self
            .slice(shards)?
            .into_par_iter()
            .map(finish)
            .collect::<Result<_, Error>>()?;
        let cuts = parts.iter().map(|part| part.1).sum();
        let mut fragments = Vec::with_capacity(parts.iter().map(|part| part.0.len()).sum());
        parts.into_iter().for_each(|part| fragments.extend(part.0));
        Ok((fragments, cuts))
    }

    /// Step 1.
    pub(super) fn slice(&self, shards: Vec<T::Shard>) -> Result<Vec<Item<T::Shard>>, Error> {
        let mut items = Vec::new();
        let mut open = vec![Step::Slice(0, shards)];
        while let Some(step) = open.pop() {
            match step {
                Step::Draw(shard) => items.push(Item::Cover(shard)),
                Step::Slice(_, shards) | Step::Divide(_, shards) if shards.is_empty() => {}
                Step::Slice(node, shards) => {
                    let (mut covers, slices) =
                        self.stack_up(&self.hierarchy.nodes[node as usize], shards);
                    for slice in slices.into_iter().rev() {
                        open.push(Step::Divide(node, slice));
                        open.extend(covers.pop().map(Step::Draw));
                    }
                }
                Step::Divide(node, mut shards) => match &self.hierarchy.nodes[node as usize].halves
                {
                    Some((wall, first)) => open.extend(
                        (*first..)
                            .zip(self.split(shards, wall)?)
                            .map(|(half, side)| Step::Slice(half, side)),
                    ),
                    None => {
                        shards.shrink_to_fit();
                        items.push(Item::Prism { node, shards });
                    }
                },
            }
        }
        Ok(items)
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
                    .all(|edge| scheme.stretches(&node.cell, edge).is_empty())
        };
        let (covering, others): (Vec<_>, Vec<_>) = shards.into_iter().partition(covers_cell);
        let mut covers = Vec::new();
        covering
            .into_iter()
            .for_each(|shard| covers.insert(self.place_among(&covers, &shard), shard));
        let mut slices: Vec<Vec<T::Shard>> = (0..=covers.len()).map(|_| Vec::new()).collect();
        others
            .into_iter()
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

    /// The first half of step 2: a complete cut set for a prism's edges, and its vertices.
    pub(super) fn planes(&self, node: u32, shards: &[T::Shard]) -> Planes {
        let scheme = &self.hierarchy.scheme;
        let cell = &self.hierarchy.nodes[node as usize].cell;
        let mut strands: Vec<(u32, Span, &T::Shard)> = Vec::new();
        for shard in shards {
            for edge in self.surfaces.edges(shard) {
                if strands.iter().all(|strand| strand.0 != edge) {
                    strands.extend(
                        scheme
                            .stretches(cell, edge)
                            .into_iter()
                            .map(|span| (edge, span, shard)),
                    );
                }
            }
        }
        let curve = |strand: u32| &scheme.edges()[strands[strand as usize].0 as usize];
        let mut planes = Planes::default();
        let mut crossings = Vec::new();
        for (a, &(edge, span, shard)) in (0..).zip(&strands) {
            let ends = [(span.0, curve(a).span().0), (span.1, curve(a).span().1)];
            planes.vertices.extend(
                ends.iter()
                    .filter(|(x, end)| x == end)
                    .map(|&(x, _)| curve(a).at(x)),
            );
            let others = (0..a)
                .zip(&strands)
                .filter(|(_, other)| !self.surfaces.edges(other.2).contains(&edge));
            for (b, &(_, other_span, other)) in others {
                let shared = span.0.max(other_span.0) - scheme.resolution()
                    ..=span.1.min(other_span.1) + scheme.resolution();
                for x in curve(a)
                    .crossings(curve(b))
                    .into_iter()
                    .filter(|x| shared.contains(x))
                {
                    let [under, over] =
                        match self.surfaces.is_under(shard, other, curve(a).at(x)) {
                            Some(true) => [a, b],
                            Some(false) => [b, a],
                            None => continue,
                        }
                        .map(|strand| Place { strand, along: x });
                    crossings.push(Crossing { under, over });
                }
            }
        }
        let set = complete_cut_set(&crossings, 256.0 * scheme.resolution());
        let places = set
            .cuts
            .into_iter()
            .chain(set.knots.iter().map(|knot| knot.under));
        planes
            .cuts
            .extend(places.map(|place| curve(place.strand).at(place.along)));
        planes
    }

    /// The second half of step 2.
    pub(super) fn cut_prism(
        &self,
        mut shards: Vec<T::Shard>,
        planes: &Planes,
    ) -> Result<Vec<T::Shard>, Error> {
        let mut walls: Vec<f64> = planes
            .cuts
            .iter()
            .chain(&planes.vertices)
            .map(|point| point.x)
            .collect();
        walls.sort_unstable_by(f64::total_cmp);
        walls.dedup();
        let mut fragments = Vec::with_capacity(shards.len());
        for x in walls {
            let [slab, rest] = self.split(shards, &S::vertical(x))?;
            self.order_slab(slab, &mut fragments)?;
            shards = rest;
        }
        self.order_slab(shards, &mut fragments)?;
        fragments.shrink_to_fit();
        Ok(fragments)
    }

    /// Sorts topologically, and cuts nothing. Only links within the tolerance may give way.
    fn order_slab(
        &self,
        shards: Vec<T::Shard>,
        fragments: &mut Vec<T::Shard>,
    ) -> Result<(), Error> {
        if shards.len() < 2 {
            fragments.extend(shards);
            return Ok(());
        }
        let scheme = &self.hierarchy.scheme;
        let mut links = self.surfaces.links(scheme, &shards);
        let mut gives_way = [Strength::Contact, Strength::Tie].into_iter();
        loop {
            let labels = Graph::new(shards.len(), links.iter()).components().labels();
            let is_in_cycle =
                |&[front, back]: &[u32; 2]| labels[front as usize] == labels[back as usize];
            let Some(&[front, back]) = links.iter().find(|link| is_in_cycle(link)) else {
                let mut ranked: Vec<(u32, T::Shard)> = labels.into_iter().zip(shards).collect();
                ranked.sort_unstable_by_key(|&(label, _)| label);
                fragments.extend(ranked.into_iter().map(|(_, shard)| shard));
                return Ok(());
            };
            let [first, second] =
                [front, back].map(|shard| self.surfaces.source(&shards[shard as usize]));
            let weakest = gives_way.next().ok_or(Error::Degenerate {
                first: first.min(second),
                second: first.max(second),
            })?;
            links.retain(|link| {
                !is_in_cycle(link)
                    || self.surfaces.strength(
                        scheme,
                        &shards[link[0] as usize],
                        &shards[link[1] as usize],
                    ) > weakest
            });
        }
    }
}
