//! Places each node after all that are behind it, while the graph is being discovered.
//!
//! This is Tarjan's algorithm for strongly connected components, on a stack of its own.

use std::ops::Range;

use crate::work::bytes_of;

const UNSEEN: u32 = 0;
const PLACED: u32 = u32::MAX;

/// Tells which nodes have their place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a>(&'a [u32]);

impl Placed<'_> {
    #[inline]
    pub(crate) fn contains(self, node: u32) -> bool {
        self.0[node as usize] == PLACED
    }
}

/// Nodes that lie on cycles through each other.
#[derive(Debug, Clone, Default)]
pub(crate) struct CyclicComponent {
    /// Its places in the order.
    pub members: Range<usize>,
    links: Range<usize>,
}

#[derive(Debug)]
struct Visit {
    node: u32,
    /// Its place in `open`, counting from one.
    height: u32,
    unfollowed: Range<u32>,
}

/// Reuses its memory from one graph to the next.
#[derive(Debug, Default)]
pub(crate) struct Walk {
    /// Back to front.
    pub order: Vec<u32>,
    pub cyclic_components: Vec<CyclicComponent>,
    component_links: Vec<[u32; 2]>,
    /// While a node is open: the lowest height that it is known to reach.
    low: Vec<u32>,
    /// The nodes that are seen and not placed, each with its part of `links`.
    open: Vec<(u32, Range<u32>)>,
    links: Vec<u32>,
    path: Vec<Visit>,
}

impl Walk {
    pub(crate) fn begin(&mut self, nodes: usize) {
        self.order.clear();
        self.cyclic_components.clear();
        self.component_links.clear();
        self.low.clear();
        self.low.resize(nodes, UNSEEN);
    }

    /// Places `root`, unless that was done. `expand` adds the nodes that are behind a node, and may
    /// leave out those that are placed.
    #[inline]
    pub(crate) fn place(&mut self, root: u32, mut expand: impl FnMut(u32, Placed, &mut Vec<u32>)) {
        let mut entering = (self.low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering {
                self.enter(node, &mut expand);
            }
            let Some(visit) = self.path.last_mut() else {
                return;
            };
            entering = None;
            while entering.is_none() && !visit.unfollowed.is_empty() {
                let next = self.links[visit.unfollowed.start as usize];
                match self.low[next as usize] {
                    UNSEEN => entering = Some(next),
                    reached => {
                        let low = &mut self.low[visit.node as usize];
                        *low = reached.min(*low);
                        visit.unfollowed.start += 1;
                    }
                }
            }
            if entering.is_none() {
                let (node, height) = (visit.node, visit.height);
                self.path.pop();
                if self.low[node as usize] == height {
                    self.close(height as usize - 1);
                }
            }
        }
    }

    #[inline]
    fn enter(&mut self, node: u32, expand: &mut impl FnMut(u32, Placed, &mut Vec<u32>)) {
        let start = self.links.len() as u32;
        expand(node, Placed(&self.low), &mut self.links);
        let links = start..self.links.len() as u32;
        if links.is_empty() {
            self.low[node as usize] = PLACED;
            return self.order.push(node);
        }
        self.open.push((node, links.clone()));
        self.low[node as usize] = self.open.len() as u32;
        self.path.push(Visit {
            node,
            height: self.open.len() as u32,
            unfollowed: links,
        });
    }

    /// Places the open nodes from `first` on, which are one component.
    fn close(&mut self, first: usize) {
        if first + 1 < self.open.len() {
            self.record_component(first);
        }
        self.links.truncate(self.open[first].1.start as usize);
        for (member, _) in self.open.drain(first..) {
            self.low[member as usize] = PLACED;
            self.order.push(member);
        }
    }

    fn record_component(&mut self, first: usize) {
        let (members, start) = (&self.open[first..], self.component_links.len());
        for (place, (member, _)) in (0..).zip(members) {
            self.low[*member as usize] = place;
        }
        for (front, (_, links)) in (0..).zip(members) {
            let behind = self.links[links.start as usize..links.end as usize].iter();
            let inside = behind.map(|&back| [front, self.low[back as usize]]);
            (self.component_links).extend(inside.filter(|link| link[1] != PLACED));
        }
        self.cyclic_components.push(CyclicComponent {
            members: self.order.len()..self.order.len() + members.len(),
            links: start..self.component_links.len(),
        });
    }

    pub(crate) fn members(&self, component: &CyclicComponent) -> &[u32] {
        &self.order[component.members.clone()]
    }

    /// Each is a member and one that is behind it, as places among the members.
    pub(crate) fn links(&self, component: &CyclicComponent) -> &[[u32; 2]] {
        &self.component_links[component.links.clone()]
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.order)
            + bytes_of(&self.component_links)
            + bytes_of(&self.low)
            + bytes_of(&self.links)
            + bytes_of(&self.cyclic_components)
            + bytes_of(&self.open)
            + bytes_of(&self.path)
    }
}
