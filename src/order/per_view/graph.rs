//! The "behind" graph, and its strongly connected components in drawing order.

use std::{convert::Infallible, ops::Range};

/// For each node, nodes that must be drawn before it.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    spans: Vec<Range<u32>>,
    behind: Vec<u32>,
}

/// Tells which nodes a walk has already given their place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a>(&'a [u32]);

const UNSEEN: u32 = 0;
const PLACED: u32 = u32::MAX;

impl Placed<'_> {
    #[inline]
    pub(crate) fn contains(self, node: u32) -> bool {
        self.0[node as usize] == PLACED
    }
}

/// Sets of nodes that are tangled in cycles, and single nodes that are in none, back to front.
#[derive(Debug)]
pub(crate) struct Components {
    nodes: Vec<u32>,
    starts: Vec<u32>,
}

impl Graph {
    /// Each link is a node and one that is behind it.
    pub(crate) fn new<'a>(nodes: usize, links: impl Iterator<Item = &'a [u32; 2]> + Clone) -> Self {
        let mut spans = vec![0..0; nodes];
        links
            .clone()
            .for_each(|&[front, _]| spans[front as usize].end += 1);
        let mut total = 0;
        for span in &mut spans {
            total += std::mem::replace(span, total..total).end;
        }
        let mut behind = vec![0; total as usize];
        links.for_each(|&[front, back]| {
            let end = &mut spans[front as usize].end;
            behind[*end as usize] = back;
            *end += 1;
        });
        Self { spans, behind }
    }

    /// Links each pair both ways, so that its components are the connected ones.
    pub(crate) fn undirected(nodes: usize, pairs: &[[u32; 2]]) -> Self {
        let reversed: Vec<[u32; 2]> = pairs.iter().map(|&[a, b]| [b, a]).collect();
        Self::new(nodes, pairs.iter().chain(&reversed))
    }

    #[inline]
    pub(crate) fn behind(&self, node: u32) -> &[u32] {
        let span = &self.spans[node as usize];
        &self.behind[span.start as usize..span.end as usize]
    }

    pub(crate) fn components(&self) -> Components {
        let Ok((_, components)) = Self::explore(0..self.spans.len() as u32, |node, _, found| {
            found.extend(self.behind(node));
            Ok::<_, Infallible>(())
        });
        components
    }

    /// Finds the components of a graph while it is being discovered, by Tarjan's algorithm on a
    /// stack of its own. `roots` lists all nodes, in the order that they should have where they are
    /// free. `expand` adds what is behind a node, and may leave out what is already placed.
    pub(crate) fn explore<E>(
        roots: impl ExactSizeIterator<Item = u32>,
        mut expand: impl FnMut(u32, Placed, &mut Vec<u32>) -> Result<(), E>,
    ) -> Result<(Self, Components), E> {
        let mut graph = Self {
            spans: vec![0..0; roots.len()],
            behind: Vec::new(),
        };
        let mut components = Components {
            nodes: Vec::with_capacity(roots.len()),
            starts: vec![0],
        };
        // While a node is open: the lowest height in `open` that it is known to reach.
        let mut low = vec![UNSEEN; roots.len()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in roots {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node as usize] = open.len() as u32;
                    let start = graph.behind.len() as u32;
                    expand(node, Placed(&low), &mut graph.behind)?;
                    graph.spans[node as usize] = start..graph.behind.len() as u32;
                    path.push((node, open.len() as u32, start));
                }
                let Some((node, height, link)) = path.last_mut() else {
                    break;
                };
                while *link < graph.spans[*node as usize].end {
                    let next = graph.behind[*link as usize];
                    if low[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    low[*node as usize] = low[*node as usize].min(low[next as usize]);
                    *link += 1;
                }
                if entering.is_some() {
                    continue;
                }
                if low[*node as usize] == *height {
                    for member in open.drain(*height as usize - 1..) {
                        low[member as usize] = PLACED;
                        components.nodes.push(member);
                    }
                    components.starts.push(components.nodes.len() as u32);
                }
                path.pop();
            }
        }
        Ok((graph, components))
    }
}

impl Components {
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        (0..self.starts.len() - 1).map(|component| self.members(component))
    }

    /// For each node, the place of its component in the order.
    pub(crate) fn labels(&self) -> Vec<u32> {
        let mut labels = vec![0; self.nodes.len()];
        for (label, members) in (0..).zip(self.iter()) {
            members
                .iter()
                .for_each(|&node| labels[node as usize] = label);
        }
        labels
    }

    fn members(&self, component: usize) -> &[u32] {
        &self.nodes[self.starts[component] as usize..self.starts[component + 1] as usize]
    }
}
