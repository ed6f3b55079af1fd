//! Orders the nodes that the sweep found on cycles.
//!
//! Links are conservative, so most such cycles are not real. They are checked in `f64` first, and only
//! what is still a cycle then is cut.

use super::{
    SweepInput,
    depths::Depths,
    faces::Faces,
    nodes::{Node, Nodes},
};
use crate::{
    Error, Limit,
    error::Meter,
    geometry::Piece,
    order::{Fallback, Graph, GreedyCutting, Silhouettes, ViewedFaces},
    work::{Budget, block_on, bytes_of, reuse},
};

const LINKS_PER_CHECK: usize = 2048;

/// What is painted in the place of one cyclic component.
#[derive(Default)]
pub(super) struct ResolvedComponent {
    component: usize,
    /// Back to front.
    pub pieces: Vec<Piece>,
    pub cycles: usize,
    error: Option<Error>,
}

#[derive(Default)]
pub(super) struct CyclicComponents {
    resolved: Vec<ResolvedComponent>,
    count: usize,
}

impl CyclicComponents {
    /// One for each cyclic component of the walk.
    pub(super) fn all(&self) -> &[ResolvedComponent] {
        &self.resolved[..self.count]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let pieces = self.resolved.iter().map(|own| bytes_of(&own.pieces));
        bytes_of(&self.resolved) + pieces.sum::<usize>()
    }

    pub(super) async fn resolve(
        &mut self,
        faces: &mut Faces,
        input: &SweepInput<'_>,
        nodes: Nodes<'_>,
        depths: &Depths,
        budget: &Budget,
    ) -> Result<(), Error> {
        let walk = &depths.walk;
        self.count = walk.cyclic_components.len();
        let resolved = reuse(&mut self.resolved, self.count);
        for (component, resolved) in resolved.iter_mut().enumerate() {
            (resolved.component, resolved.cycles) = (component, 0);
            resolved.pieces.clear();
        }
        if resolved.is_empty() || budget.is_spent() {
            return Ok(());
        }
        let mut on_cycles = 0;
        for &node in walk
            .cyclic_components
            .iter()
            .flat_map(|component| walk.members(component))
        {
            if let Node::Slot(slot) = nodes.numbering.decode(node) {
                faces.add(
                    nodes.triangles,
                    input.parts,
                    nodes.neighbours.triangle(slot),
                );
            }
            on_cycles += 1;
        }
        let cutter = Cutter {
            viewed: ViewedFaces::new(&faces.list, input.bounds, input.eye),
            faces,
            nodes,
            depths,
            allowed: Limit::Pieces
                .for_triangles(nodes.triangles.list.len())
                .meter(),
            fallback: input.fallback,
            budget,
        };
        if budget.is_sliced() {
            // One cyclic component can take many slices.
            for own in resolved.iter_mut().take_while(|_| !budget.is_spent()) {
                budget.checkpoint().await;
                own.error = cutter.resolve(own).await.err();
            }
        } else {
            let resolve =
                |own: &mut ResolvedComponent| own.error = block_on(cutter.resolve(own)).err();
            let budget = budget.with_parallelism(budget.parallelism.only_if(on_cycles > 100));
            budget.each(resolved, resolve).await;
        }
        let errors = resolved.iter_mut().filter_map(|own| own.error.take());
        errors.reduce(|first, _| first).map_or(Ok(()), Err)
    }
}

struct Cutter<'a> {
    viewed: ViewedFaces<'a>,
    faces: &'a Faces,
    nodes: Nodes<'a>,
    depths: &'a Depths,
    allowed: Meter,
    fallback: Fallback,
    budget: &'a Budget,
}

impl Cutter<'_> {
    /// `None` for a triangle that needs no order, and so is on no cycle.
    fn piece_of(&self, node: u32) -> Option<Piece> {
        match self.nodes.numbering.decode(node) {
            Node::Slot(slot) => {
                let face = self.faces.find(self.nodes.neighbours.triangle(slot))?;
                Some(Piece::whole(face, &self.faces.list[face as usize]))
            }
            Node::Piece(piece) => Some(self.nodes.exact_pairs.pieces.get(piece).piece.clone()),
            Node::Inactive(_) => None,
        }
    }

    async fn resolve(&self, resolved: &mut ResolvedComponent) -> Result<(), Error> {
        let walk = &self.depths.walk;
        let component = &walk.cyclic_components[resolved.component];
        let members = walk.members(component);
        let pieces: Vec<_> = members
            .iter()
            .filter_map(|&node| self.piece_of(node))
            .collect();
        let Some(links) = self
            .real_links(members, &pieces, walk.links(component))
            .await
        else {
            return Ok(());
        };
        let graph = Graph::new(pieces.len(), links.iter());
        let cutting = GreedyCutting {
            viewed: &self.viewed,
            allowed: &self.allowed,
            fallback: self.fallback,
            budget: &(self.budget)
                .holding(bytes_of(&pieces) + bytes_of(&links) + graph.memory_bytes()),
        };
        for cycle in graph.components().iter() {
            if let &[alone] = cycle {
                resolved.pieces.push(pieces[alone as usize].clone());
                continue;
            }
            let Some(ordered) = cutting.cut(&pieces, &graph, cycle).await? else {
                break;
            };
            resolved.pieces.extend(ordered.pieces);
            resolved.cycles += ordered.cycles;
        }
        Ok(())
    }

    /// `None` if time runs out.
    async fn real_links(
        &self,
        members: &[u32],
        pieces: &[Piece],
        links: &[[u32; 2]],
    ) -> Option<Vec<[u32; 2]>> {
        let silhouettes = Silhouettes::new(&self.viewed, pieces);
        let is_real = |link: &&[u32; 2]| {
            if self
                .depths
                .is_certain(self.nodes, link.map(|member| members[member as usize]))
            {
                return true;
            }
            let [a, b] = link.map(|member| silhouettes.get(member));
            !a.edge_planes.is_empty() && !b.edge_planes.is_empty() && self.viewed.overlap(&a, &b)
        };
        let mut real = Vec::with_capacity(links.len());
        for (index, some) in links.chunks(LINKS_PER_CHECK).enumerate() {
            if index > 0 && self.budget.is_spent() {
                return None;
            }
            real.extend(some.iter().filter(is_real));
            self.budget.checkpoint().await;
        }
        Some(real)
    }
}
