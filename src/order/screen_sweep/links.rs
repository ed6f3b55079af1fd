//! For each node, the nodes that it overlaps and may have to be painted after.

use std::ops::Range;

use super::pairs::Task;
use crate::work::bytes_of;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum LinkKind {
    /// The other node is farther.
    #[default]
    Plain,
    /// The same, but only their boxes are known to overlap.
    Distant,
    /// It leads nowhere, and stands for the distant links that are still to be looked up.
    Lookup,
    /// It comes first by the rule for ties.
    Tie,
    /// This one lies on it. What passes between the two has to give way.
    Layered,
    /// They cross, and one is cut there. Each has a link to the other, which holds for some of their pieces.
    Crossing,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Link {
    pub node: u32,
    /// Roughly how many pixels are wrong if the link gives way.
    pub area: f32,
    pub kind: LinkKind,
}

#[derive(Default)]
pub(super) struct Links {
    /// Those of each node in turn, and then those that pieces have of their own.
    pub all: Vec<Link>,
    /// Where each node's start, and where the last ones end.
    starts: Vec<u32>,
}

impl Links {
    pub(super) fn fill(&mut self, node_count: usize, tasks: &[Task]) {
        self.starts.clear();
        self.starts.resize(node_count + 1, 0);
        // Each node's cursor is kept in the next node's place, where it comes to rest.
        let cursors = &mut self.starts[1..];
        for task in tasks {
            let settled = task.findings.links.iter().map(|(front, _)| front);
            let fronts = task.verdicts.links.column(0).iter().chain(settled);
            fronts.for_each(|&front| cursors[front as usize] += 1);
        }
        let mut total = 0;
        for cursor in &mut *cursors {
            total += std::mem::replace(cursor, total);
        }
        self.all.resize(total as usize, Link::default());
        let mut add = |front: u32, link: Link| {
            let cursor = &mut cursors[front as usize];
            self.all[*cursor as usize] = link;
            *cursor += 1;
        };
        for task in tasks {
            let [fronts, backs, areas] = [0, 1, 2].map(|at| task.verdicts.links.column(at));
            for ((&front, &node), &area) in fronts.iter().zip(backs).zip(areas) {
                let (area, kind) = (f32::from_bits(area), LinkKind::Plain);
                add(front, Link { node, area, kind });
            }
            (task.findings.links.iter()).for_each(|&(front, link)| add(front, link));
        }
    }

    /// The places in [`all`](Self::all) of a node's links.
    #[inline]
    pub(super) fn of(&self, node: u32) -> Range<u32> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.all) + bytes_of(&self.starts)
    }
}
