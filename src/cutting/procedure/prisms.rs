//! Step 2: cuts a prism into slabs, which Proposition 1 shows have an order.

use glam::DVec2;

use super::{Procedure, Surfaces, picked};
use crate::{
    Error, Limit,
    cutting::{
        curve::{Curve, Span},
        cut_set::{Crossing, Place, complete_cut_set},
        hierarchy::Scheme,
    },
    order::{Graph, Strength, order_dropping_weakest_links},
};

/// Where step 2 puts planes through one prism.
#[derive(Default)]
pub(in crate::cutting) struct Planes {
    /// The paper's X(σ).
    pub cuts: Vec<DVec2>,
    /// The paper's V(σ).
    pub vertices: Vec<DVec2>,
}

impl<S: Scheme, T: Surfaces<S>> Procedure<'_, S, T> {
    /// The first half of step 2: a complete cut set for a prism's edges, and its vertices.
    pub(in crate::cutting) fn planes(&self, node: u32, shards: &[T::Shard]) -> Planes {
        let scheme = &self.hierarchy.scheme;
        let cell = &self.hierarchy.nodes[node as usize].cell;
        let mut strands: Vec<(u32, Span, &T::Shard)> = Vec::new();
        for shard in shards.iter().take_while(|_| !self.budget.is_spent()) {
            for edge in self.surfaces.edges(shard) {
                if strands.iter().all(|strand| strand.0 != edge) {
                    strands.extend(
                        scheme
                            .spans_inside(cell, edge)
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
            if self.budget.is_spent() {
                return planes;
            }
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
        let set = complete_cut_set(&crossings, 256.0 * scheme.resolution(), self.budget);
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
    pub(in crate::cutting) fn cut_prism(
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
            if self.budget.is_spent() {
                return Ok(fragments);
            }
            let [slab, rest] = self.split(shards, &S::vertical(x))?;
            self.order_slab(slab, &mut fragments)?;
            shards = rest;
        }
        self.order_slab(shards, &mut fragments)?;
        fragments.shrink_to_fit();
        Ok(fragments)
    }

    /// Sorts topologically. Only links within the tolerance may give way.
    fn order_slab(
        &self,
        shards: Vec<T::Shard>,
        fragments: &mut Vec<T::Shard>,
    ) -> Result<(), Error> {
        if shards.len() < 2 {
            fragments.extend(shards);
            return Ok(());
        }
        let allowed = Limit::Comparisons.fixed().meter();
        let links = self
            .surfaces
            .links(&self.hierarchy.scheme, &shards, &allowed)?;
        let components = Graph::new(shards.len(), links.iter()).components();
        let mut shards: Vec<Option<T::Shard>> = shards.into_iter().map(Some).collect();
        for members in components.iter() {
            let own = picked(&mut shards, members);
            match members.len() {
                1 => fragments.extend(own),
                _ => fragments.extend(self.order_component(own.collect())?),
            }
        }
        Ok(())
    }

    fn order_component(&self, shards: Vec<T::Shard>) -> Result<Vec<T::Shard>, Error> {
        let allowed = Limit::Comparisons.fixed().meter();
        let links = self
            .surfaces
            .links(&self.hierarchy.scheme, &shards, &allowed)?;
        let weight = |link: [u32; 2]| match self.strength(&shards, link) {
            Strength::Contact => 0,
            Strength::Tie => 1 << 16,
            Strength::Apart | Strength::Layered => u32::MAX,
        };
        let order = order_dropping_weakest_links(shards.len(), &links, weight);
        let mut ranks = vec![0; order.len()];
        (0..)
            .zip(&order)
            .for_each(|(rank, &shard)| ranks[shard as usize] = rank);
        let is_broken = |&&[front, back]: &&[u32; 2]| {
            ranks[front as usize] < ranks[back as usize] && weight([front, back]) == u32::MAX
        };
        let Some(broken) = links.iter().find(is_broken) else {
            let mut shards: Vec<Option<T::Shard>> = shards.into_iter().map(Some).collect();
            return Ok(picked(&mut shards, &order).collect());
        };
        let [a, b] = broken.map(|shard| self.surfaces.source(&shards[shard as usize]));
        let refusal = Error::Degenerate {
            first: a.min(b),
            second: a.max(b),
        };
        self.surfaces
            .make_disjoint(shards, self.allowed)
            .unwrap_or(Err(refusal))
    }
}
