//! Fragments as indices into the vertices of meshes.

use std::{
    ops::Range,
    sync::{Arc, LazyLock, OnceLock},
};

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::cuts::{CutVertex, Cuts};
use crate::{
    geometry::{Fragments, Part, Stamp, bounds_of, triangles_in},
    work::{Budget, bytes_of},
};

pub(super) fn no_cuts() -> Arc<Cuts> {
    static NO_CUTS: LazyLock<Arc<Cuts>> = LazyLock::new(Arc::default);
    Arc::clone(&NO_CUTS)
}

/// A triangle between vertices of one part, cut vertices included.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::scene) struct IndexedFragment {
    pub indices: [u32; 3],
    pub part: u32,
}

/// The vertices of all parts, cut ones included, relative to the centre of the bounds.
pub(in crate::scene) struct Points {
    pub all: Vec<Vec3>,
    /// Where those of each part start.
    pub starts: Vec<u32>,
}

/// The fragments of some parts, in the terms of their meshes.
pub(in crate::scene) struct FragmentList {
    pub parts: Arc<[Part]>,
    pub fragments: Vec<IndexedFragment>,
    pub cuts: Vec<Arc<Cuts>>,
    /// Only regrouping needs these.
    points: OnceLock<((DVec3, DVec3), Points)>,
}

impl FragmentList {
    pub(in crate::scene) fn empty(parts: &Arc<[Part]>) -> Self {
        Self {
            parts: Arc::clone(parts),
            fragments: Vec::new(),
            cuts: vec![no_cuts(); parts.len()],
            points: OnceLock::new(),
        }
    }

    /// The fragments, and after them the triangles that have none since they have no area. A vertex
    /// shader may give them one.
    pub(in crate::scene) async fn of_fragments(
        parts: &Arc<[Part]>,
        fragments: &Fragments,
        budget: &Budget,
    ) -> Self {
        let mut list = Self::empty(parts);
        let mut is_drawn = vec![false; triangles_in(parts)];
        (fragments.triangles.iter()).for_each(|triangle| is_drawn[triangle.face as usize] = true);
        let left_out = is_drawn.iter().filter(|&&is_drawn| !is_drawn).count();
        list.fragments
            .reserve_exact(fragments.triangles.len() + left_out);
        list.add_fragments(fragments, budget).await;
        let uncut = uncut_fragments(parts)
            .zip(is_drawn)
            .filter(|&(_, is_drawn)| !is_drawn);
        list.fragments.extend(uncut.map(|(fragment, _)| fragment));
        list
    }

    /// Every triangle of the parts as it is.
    pub(in crate::scene) fn uncut(parts: &Arc<[Part]>) -> Self {
        let mut list = Self::empty(parts);
        list.fragments.reserve_exact(triangles_in(parts));
        uncut_fragments(parts).for_each(|fragment| list.fragments.push(fragment));
        list
    }

    pub(in crate::scene) async fn add_fragments(&mut self, fragments: &Fragments, budget: &Budget) {
        if fragments.triangles.is_empty() {
            return;
        }
        let lookup = TriangleLookup::new(&self.parts);
        let (mut cuts, cut_indices) = self.number_cut_vertices(&lookup, fragments, budget).await;
        let index = |corners: &[u32; 3], vertex: Result<usize, usize>| {
            vertex.map_or_else(|corner| corners[corner], |cut| cut_indices[cut])
        };
        let add_outline = |range: Range<usize>| {
            for &(face, ends) in &fragments.outline[range] {
                let (part, corners) = lookup.get(face);
                (cuts[part as usize].outline)
                    .push(ends.map(|end| index(corners, end.cut_or_corner())));
            }
        };
        budget.in_steps(fragments.outline.len(), add_outline).await;
        let add_triangles = |range: Range<usize>| {
            self.fragments
                .extend(fragments.triangles[range].iter().map(|triangle| {
                    let ((part, corners), [a, b, c]) =
                        (lookup.get(triangle.face), triangle.corners);

                    IndexedFragment {
                        indices: [
                            index(corners, a.cut_or_corner()),
                            index(corners, b.cut_or_corner()),
                            index(corners, c.cut_or_corner()),
                        ],
                        part,
                    }
                }))
        };
        budget
            .in_steps(fragments.triangles.len(), add_triangles)
            .await;
        for ((slot, cuts), part) in self.cuts.iter_mut().zip(cuts).zip(self.parts.iter()) {
            if !cuts.vertices.is_empty() || !cuts.outline.is_empty() {
                budget.checkpoint().await;
                *slot = Arc::new(stamped(cuts, part));
            }
        }
    }

    /// The vertices that each part gains, and the index of each cut vertex in its part.
    async fn number_cut_vertices(
        &self,
        lookup: &TriangleLookup<'_>,
        fragments: &Fragments,
        budget: &Budget,
    ) -> (Vec<Cuts>, Vec<u32>) {
        let mut indices = vec![0; fragments.cut_vertices.len()];
        let find_faces = |range: Range<usize>| {
            for triangle in &fragments.triangles[range] {
                let own = triangle
                    .corners
                    .iter()
                    .filter_map(|corner| corner.cut_or_corner().ok());
                own.for_each(|cut| indices[cut] = triangle.face);
            }
        };
        budget.in_steps(fragments.triangles.len(), find_faces).await;
        let mut cuts: Vec<Cuts> = self.parts.iter().map(|_| Cuts::default()).collect();
        let mut on_edges =
            FxHashMap::with_capacity_and_hasher(indices.len() / 2, Default::default());
        let number = |range: Range<usize>| {
            for (slot, &later_weights) in indices[range.clone()]
                .iter_mut()
                .zip(&fragments.cut_vertices[range])
            {
                let (part, &corners) = lookup.get(*slot);
                let vertex = CutVertex {
                    corners,
                    later_weights,
                };
                let added = &mut cuts[part as usize].vertices;
                let next = (self.parts[part as usize].shape.positions().len() + added.len()) as u32;
                *slot = place_on_edge(&vertex)
                    .map_or(next, |place| *on_edges.entry((part, place)).or_insert(next));
                added.extend((*slot == next).then_some(vertex));
            }
        };
        budget.in_steps(fragments.cut_vertices.len(), number).await;
        (cuts, indices)
    }

    /// Adds the fragments of `own`, which is `part` alone, in the order of `sequence`.
    pub(in crate::scene) fn add_sorted_part(&mut self, part: u32, own: &Self, sequence: &[u32]) {
        self.cuts[part as usize] = Arc::clone(&own.cuts[0]);
        let sorted = sequence.iter().map(|&index| own.fragments[index as usize]);
        self.fragments
            .extend(sorted.map(|own| IndexedFragment { part, ..own }));
    }

    /// The bounds, and the points.
    pub(in crate::scene) fn points(&self) -> &((DVec3, DVec3), Points) {
        self.points.get_or_init(|| {
            let bounds = bounds_of(&self.parts);
            let centre = bounds.0.midpoint(bounds.1);
            let counts = self.parts.iter().zip(&self.cuts);
            let count =
                counts.map(|(part, cuts)| part.shape.positions().len() + cuts.vertices.len());
            let (mut all, mut starts) = (Vec::with_capacity(count.sum()), Vec::new());
            for (part, cuts) in self.parts.iter().zip(&self.cuts) {
                let first = all.len();
                starts.push(first as u32);
                let own = 0..part.shape.positions().len() as u32;
                all.extend(own.map(|vertex| (part.point(vertex) - centre).as_vec3()));
                for cut in &cuts.vertices {
                    let (corners, weights) = (cut.corners, cut.weights());
                    let term = |at: usize| all[first + corners[at] as usize] * weights[at] as f32;
                    all.push(term(0) + term(1) + term(2));
                }
            }
            (bounds, Points { all, starts })
        })
    }

    pub(in crate::scene) fn memory_bytes(&self) -> usize {
        let cuts = self
            .cuts
            .iter()
            .map(|cuts| bytes_of(&cuts.vertices) + bytes_of(&cuts.outline));
        bytes_of(&self.fragments)
            + cuts.sum::<usize>()
            + self
                .points
                .get()
                .map_or(0, |(_, points)| bytes_of(&points.all))
    }
}

fn uncut_fragments(parts: &[Part]) -> impl Iterator<Item = IndexedFragment> {
    (0..).zip(parts).flat_map(|(part, own)| {
        own.shape
            .triangles()
            .iter()
            .map(move |&indices| IndexedFragment { indices, part })
    })
}

/// Finds a triangle by its place among those of all parts.
struct TriangleLookup<'a> {
    parts: &'a [Part],
    /// For each triangle its part, and for each part its first triangle.
    part_of: Vec<u32>,
    starts: Vec<u32>,
}

impl<'a> TriangleLookup<'a> {
    fn new(parts: &'a [Part]) -> Self {
        let (mut part_of, mut starts) = (
            Vec::with_capacity(triangles_in(parts)),
            Vec::with_capacity(parts.len()),
        );
        for (index, part) in (0..).zip(parts) {
            starts.push(part_of.len() as u32);
            part_of.resize(part_of.len() + part.triangle_count(), index);
        }
        Self {
            parts,
            part_of,
            starts,
        }
    }

    /// Its part and its vertices.
    #[inline]
    fn get(&self, triangle: u32) -> (u32, &'a [u32; 3]) {
        let part = self.part_of[triangle as usize];
        let own = triangle - self.starts[part as usize];
        (
            part,
            &self.parts[part as usize].shape.triangles()[own as usize],
        )
    }
}

/// The ends of the mesh's edge that a vertex lies on, if any, and how far along. The triangles on
/// both sides of that edge can share the vertex.
fn place_on_edge(vertex: &CutVertex) -> Option<(u32, u32, u64)> {
    let weights = vertex.weights();
    let opposite = weights.iter().position(|&weight| weight == 0.0)?;
    let end = |step: usize| {
        (
            vertex.corners[(opposite + step) % 3],
            weights[(opposite + step) % 3],
        )
    };
    let (low, high) = if end(1).0 < end(2).0 {
        (end(1), end(2))
    } else {
        (end(2), end(1))
    };
    Some((low.0, high.0, high.1.to_bits().rotate_left(32)))
}

/// Stamps cuts by their content, so that a mesh whose cuts come out the same is not uploaded again.
fn stamped(mut cuts: Cuts, part: &Part) -> Cuts {
    cuts.vertices.shrink_to_fit();
    cuts.outline.shrink_to_fit();
    let start = part.shape.topology();
    // Weights tend to end in zero bits, which the hash would waste.
    let add = |stamp, cut: &CutVertex| {
        Stamp::of((
            stamp,
            cut.corners,
            cut.weights().map(|weight| weight.to_bits().rotate_left(32)),
        ))
    };
    cuts.stamp = cuts.vertices.iter().fold(start, add);
    cuts
}
