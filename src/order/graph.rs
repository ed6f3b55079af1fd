//! The "behind" graph, and its strongly connected components in drawing order.

use super::Walk;
use crate::work::bytes_of;

/// For each node, nodes that must be drawn before it.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// Where each node's links start, and where the last ones end.
    starts: Vec<u32>,
    behind: Vec<u32>,
}

/// The strongly connected components, back to front. A node on no cycle is one by itself.
#[derive(Debug)]
pub(crate) struct Components {
    nodes: Vec<u32>,
    starts: Vec<u32>,
}

impl Graph {
    /// Each link is a node and one that is behind it.
    pub(crate) fn new<'a>(nodes: usize, links: impl Iterator<Item = &'a [u32; 2]> + Clone) -> Self {
        let mut graph = Self::default();
        graph.refill(nodes, links);
        graph
    }

    /// Like [`new`](Self::new), in the memory of this one.
    pub(crate) fn refill<'a>(
        &mut self,
        nodes: usize,
        links: impl Iterator<Item = &'a [u32; 2]> + Clone,
    ) {
        self.starts.clear();
        self.starts.resize(nodes + 1, 0);
        // Each node's cursor is kept in the next node's place, where it comes to rest.
        let cursors = &mut self.starts[1..];
        (links.clone()).for_each(|&[front, _]| cursors[front as usize] += 1);
        let mut total = 0;
        for cursor in &mut *cursors {
            total += std::mem::replace(cursor, total);
        }
        self.behind.resize(total as usize, 0);
        links.for_each(|&[front, back]| {
            let cursor = &mut cursors[front as usize];
            self.behind[*cursor as usize] = back;
            *cursor += 1;
        });
    }

    /// Links each pair both ways, so that its components are the connected ones.
    pub(crate) fn undirected(nodes: usize, pairs: &[[u32; 2]]) -> Self {
        let reversed: Vec<[u32; 2]> = pairs.iter().map(|&[a, b]| [b, a]).collect();
        Self::new(nodes, pairs.iter().chain(&reversed))
    }

    #[inline]
    pub(crate) fn behind(&self, node: u32) -> &[u32] {
        &self.behind[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    pub(crate) fn components(&self) -> Components {
        let (mut walk, count) = (Walk::default(), self.starts.len().saturating_sub(1));
        walk.begin(count);
        for root in 0..count as u32 {
            walk.place(root, |node, _, found| found.extend(self.behind(node)));
        }
        let (mut starts, mut next) = (Vec::with_capacity(count + 1), 0);
        for component in &walk.cyclic_components {
            starts.extend(next..=component.members.start as u32);
            next = component.members.end as u32;
        }
        starts.extend(next..=count as u32);
        Components {
            nodes: walk.order,
            starts,
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.starts) + bytes_of(&self.behind)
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
