//! One camera's order over a BSP, updated where the eye has crossed a plane.

use super::Bsp;
use crate::geometry::Eye;

/// Planes that are checked together.
const BLOCK: usize = 8;
/// When more than this share of the planes was crossed, a full traversal is cheaper than updating.
const WALK_SHARE: usize = 10;

#[derive(Debug, Clone, Default)]
pub(crate) struct BspOrder {
    pub(super) eye: Option<Eye>,
    pub(super) in_front: Vec<bool>,
    sequence: Vec<u32>,
    /// The length of the eye's path so far.
    travelled: f64,
    /// For each block, how far the eye can have travelled before it reaches one of its planes.
    safe_until: Vec<f64>,
    /// Ascending.
    crossed: Vec<u32>,
    /// The way down to the last node that was updated, with where each subtree starts.
    path: Vec<(usize, usize)>,
    scratch: Vec<u32>,
}

impl BspOrder {
    /// An order in which the numbers past the BSP's fragments come last.
    pub(crate) fn with_length(length: usize) -> Self {
        Self {
            sequence: (0..length as u32).collect(),
            ..Self::default()
        }
    }

    /// Indices of fragments, back to front.
    pub(crate) fn sequence(&self) -> &[u32] {
        &self.sequence
    }

    /// Brings the order up to date. It must always be given the same BSP.
    pub(crate) fn update(&mut self, bsp: &Bsp, eye: Eye) {
        let last = self.eye.replace(eye);
        if last == Some(eye) {
            return;
        }
        let step = last
            .filter(|last| last.weight == eye.weight)
            .map(|last| last.point.distance(eye.point));
        // After a far jump, small steps would be lost in the rounding of the sum.
        match step.filter(|step| self.travelled < 1e6 * step) {
            Some(step) => self.travelled += step * (1.0 + 1e-6),
            None => {
                self.travelled = 0.0;
                self.in_front.resize(bsp.planes.len(), false);
                self.safe_until.clear();
                self.safe_until
                    .resize(bsp.planes.len().div_ceil(BLOCK), 0.0);
            }
        }
        self.find_crossed(bsp, &eye);
        let crossed = std::mem::take(&mut self.crossed);
        if last.is_none() || crossed.len() * WALK_SHARE > bsp.planes.len() {
            crossed
                .iter()
                .for_each(|&node| self.in_front[node as usize] ^= true);
            self.walk(bsp);
        } else {
            crossed
                .iter()
                .for_each(|&node| self.swap_sides(bsp, node as usize));
        }
        self.crossed = crossed;
    }

    fn find_crossed(&mut self, bsp: &Bsp, eye: &Eye) {
        self.crossed.clear();
        self.path.clear();
        for (block, safe_until) in self.safe_until.iter_mut().enumerate() {
            if *safe_until > self.travelled {
                continue;
            }
            let nodes = block * BLOCK..bsp.planes.len().min((block + 1) * BLOCK);
            let mut nearest = f64::MAX;
            for node in nodes {
                let height = eye.height_above(&bsp.planes[node]);
                nearest = if height.abs() < nearest {
                    height.abs()
                } else {
                    nearest
                };
                if (height > 0.0) != self.in_front[node] {
                    self.crossed.push(node as u32);
                }
            }
            *safe_until = self.travelled + nearest;
        }
    }

    /// Writes the whole order. Parents come before their children, so one pass places them all.
    fn walk(&mut self, bsp: &Bsp) {
        let mut starts = std::mem::take(&mut self.scratch);
        starts.clear();
        starts.push(0);
        for node in 0..bsp.planes.len() {
            let start = starts.pop().unwrap_or_default();
            let in_front = self.in_front[node];
            let [far, near] = bsp.far_and_near(node, in_front);
            let own_start = start + bsp.fragments_of(far.clone()).len() as u32;
            self.write_own(bsp, node, own_start as usize);
            let (far, near) = ((far, start), (near, own_start + bsp.own(node).len() as u32));
            for (nodes, start) in if in_front { [near, far] } else { [far, near] } {
                if !nodes.is_empty() {
                    starts.push(start);
                }
            }
        }
        self.scratch = starts;
    }

    #[inline]
    fn write_own(&mut self, bsp: &Bsp, node: usize, start: usize) {
        let own = bsp.own(node);
        let slots = &mut self.sequence[start..start + own.len()];
        slots
            .iter_mut()
            .zip(own.clone())
            .for_each(|(slot, fragment)| *slot = fragment);
        if bsp.has_ties(node) {
            let rank = |&fragment: &u32| bsp.tie_rank(fragment, self.in_front[node]);
            slots.sort_unstable_by(|a, b| rank(a).compare(&rank(b)).then(a.cmp(b)));
        }
    }

    fn swap_sides(&mut self, bsp: &Bsp, node: usize) {
        let sides = bsp.far_and_near(node, self.in_front[node]);
        let [far, near] = sides.map(|nodes| bsp.fragments_of(nodes).len());
        self.in_front[node] ^= true;
        if far + near == 0 && !bsp.has_ties(node) {
            return;
        }
        let own = bsp.own(node).len();
        let start = self.start_of(bsp, node);
        let slots = &mut self.sequence[start..start + far + own + near];
        self.scratch.clear();
        if far <= near {
            self.scratch.extend_from_slice(&slots[..far]);
            slots.copy_within(far + own.., 0);
            slots[near + own..].copy_from_slice(&self.scratch);
        } else {
            self.scratch.extend_from_slice(&slots[far + own..]);
            slots.copy_within(..far, near + own);
            slots[..near].copy_from_slice(&self.scratch);
        }
        self.write_own(bsp, node, start + near);
    }

    /// Where the fragments below a node start in the sequence. Nodes are asked for in ascending
    /// order, so most of the way down is shared with the last one.
    fn start_of(&mut self, bsp: &Bsp, target: usize) -> usize {
        while self
            .path
            .pop_if(|&mut (node, _)| target >= bsp.nodes[node].end as usize)
            .is_some()
        {}
        let (mut node, mut start) = self.path.last().copied().unwrap_or_default();
        while node != target {
            let [far, near] = bsp.far_and_near(node, self.in_front[node]);
            if far.contains(&target) {
                node = far.start;
            } else {
                start += bsp.fragments_of(far).len() + bsp.own(node).len();
                node = near.start;
            }
            self.path.push((node, start));
        }
        start
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.in_front.len()
            + size_of_val(&self.safe_until[..])
            + size_of::<u32>()
                * (self.sequence.len() + self.crossed.capacity() + self.scratch.capacity())
    }
}
