//! The "behind" graph, and its strongly connected components in drawing order.

/// For each node, the nodes that must be drawn before it.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    starts: Vec<u32>,
    behind: Vec<u32>,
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
        let mut starts = vec![0_u32; nodes + 2];
        links
            .clone()
            .for_each(|&[front, _]| starts[front as usize + 2] += 1);
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut behind = vec![0; starts[nodes + 1] as usize];
        links.for_each(|&[front, back]| {
            let slot = &mut starts[front as usize + 1];
            behind[*slot as usize] = back;
            *slot += 1;
        });
        starts.pop();
        Self { starts, behind }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    pub(crate) fn behind(&self, node: u32) -> &[u32] {
        &self.behind[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Tarjan's algorithm, on a stack of its own.
    pub(crate) fn components(&self) -> Components {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        // While a node is open: the lowest height in `open` that it is known to reach.
        let mut low = vec![UNSEEN; self.len()];
        let mut open = Vec::new();
        let mut path = Vec::new();
        let mut components = Components {
            nodes: Vec::with_capacity(self.len()),
            starts: vec![0],
        };
        for root in 0..self.len() as u32 {
            let mut entering = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node as usize] = open.len() as u32;
                    path.push((node, open.len() as u32, self.behind(node)));
                }
                let Some((node, height, unvisited)) = path.last_mut() else {
                    break;
                };
                let mut lowest = low[*node as usize];
                while let Some((&next, rest)) = unvisited.split_first() {
                    if low[next as usize] == UNSEEN {
                        entering = Some(next);
                        break;
                    }
                    lowest = lowest.min(low[next as usize]);
                    *unvisited = rest;
                }
                low[*node as usize] = lowest;
                if entering.is_some() {
                    continue;
                }
                if lowest == *height {
                    for member in open.drain(lowest as usize - 1..) {
                        low[member as usize] = DONE;
                        components.nodes.push(member);
                    }
                    components.starts.push(components.nodes.len() as u32);
                }
                path.pop();
            }
        }
        components
    }
}

impl Components {
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        (0..self.starts.len() - 1).map(|component| self.members(component))
    }

    fn members(&self, component: usize) -> &[u32] {
        &self.nodes[self.starts[component] as usize..self.starts[component + 1] as usize]
    }

    /// Changes to another valid order, which stays on one group for as long as it can.
    pub(crate) fn keep_groups_together(&mut self, graph: &Graph, group: impl Fn(u32) -> u32) {
        let groups: Vec<u32> = self.iter().map(|members| group(members[0])).collect();
        let Some(&last_group) = groups.iter().max().filter(|&&last| last > 0) else {
            return;
        };
        let mut component_of = vec![0_u32; graph.len()];
        for (component, members) in (0..).zip(self.iter()) {
            members
                .iter()
                .for_each(|&node| component_of[node as usize] = component);
        }
        let behind = |component: u32| {
            let nodes = self
                .members(component as usize)
                .iter()
                .flat_map(|&node| graph.behind(node));
            nodes
                .map(|&node| component_of[node as usize])
                .filter(move |&other| other != component)
        };
        let mut covering = vec![0_u32; groups.len()];
        (0..groups.len() as u32)
            .flat_map(behind)
            .for_each(|back| covering[back as usize] += 1);

        // Peels from the front, since links point backwards.
        let mut uncovered = Uncovered::new(last_group);
        for (component, &group) in (0..).zip(&groups) {
            if covering[component as usize] == 0 {
                uncovered.push(group, component);
            }
        }
        let mut peeled = Vec::with_capacity(groups.len());
        while let Some(component) = uncovered.pop() {
            peeled.push(component);
            behind(component).for_each(|back| {
                covering[back as usize] -= 1;
                if covering[back as usize] == 0 {
                    uncovered.push(groups[back as usize], back);
                }
            });
        }
        let mut reordered = Self {
            nodes: Vec::with_capacity(self.nodes.len()),
            starts: vec![0],
        };
        for &component in peeled.iter().rev() {
            reordered.nodes.extend(self.members(component as usize));
            reordered.starts.push(reordered.nodes.len() as u32);
        }
        *self = reordered;
    }
}

/// Components that nothing covers any more. A group is emptied before the next has its turn.
struct Uncovered {
    by_group: Vec<Vec<u32>>,
    turns: std::collections::VecDeque<u32>,
    current: u32,
}

impl Uncovered {
    fn new(last_group: u32) -> Self {
        Self {
            by_group: vec![Vec::new(); last_group as usize + 1],
            turns: Default::default(),
            current: 0,
        }
    }

    fn push(&mut self, group: u32, component: u32) {
        let waiting = &mut self.by_group[group as usize];
        if waiting.is_empty() && group != self.current {
            self.turns.push_back(group);
        }
        waiting.push(component);
    }

    fn pop(&mut self) -> Option<u32> {
        if self.by_group[self.current as usize].is_empty() {
            self.current = self.turns.pop_front()?;
        }
        self.by_group[self.current as usize].pop()
    }
}
