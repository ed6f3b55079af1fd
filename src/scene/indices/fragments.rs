//! Fragments as indices into the vertices of meshes.

use std::{
    hint::select_unpredictable,
    ops::Range,
    sync::{Arc, LazyLock, OnceLock},
};

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::{cuts::Cuts, whole::restore_triangles};
use crate::{
    geometry::{
        CutVertex, Fragments, IndexedFragment, Part, Stamp, VertexId, bounds_of, triangles_in,
    },
    work::{Budget, bytes_of},
};

pub(super) fn no_cuts() -> Arc<Cuts> {
    static NO_CUTS: LazyLock<Arc<Cuts>> = LazyLock::new(Arc::default);
    Arc::clone(&NO_CUTS)
}

/// The vertices of all parts, cut ones included, relative to the centre of the bounds.
pub(in crate::scene) struct Points {
    pub all: Vec<Vec3>,
    /// Where those of each part start.
    pub starts: Vec<u32>,
}

/// For how long some fragments are drawn.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::scene) enum Lifetime {
    OneView,
    /// It pays to search for the cut vertices that neighbouring triangles can share.
    Kept,
}

/// The fragments of some parts, in the terms of their meshes.
pub(in crate::scene) struct FragmentList {
    pub parts: Arc<[Part]>,
    pub fragments: Vec<IndexedFragment>,
    pub cuts: Vec<Arc<Cuts>>,
    /// Triangles whose cuts were undone, which leaves blank fragments.
    pub restored: usize,
    /// Only regrouping needs these.
    points: OnceLock<((DVec3, DVec3), Points)>,
}

impl FragmentList {
    pub(in crate::scene) fn empty(parts: &Arc<[Part]>) -> Self {
        Self {
            parts: Arc::clone(parts),
            fragments: Vec::new(),
            cuts: vec![no_cuts(); parts.len()],
            restored: 0,
            points: OnceLock::new(),
        }
    }

    /// The fragments, and after them the triangles that have none since they have no area. A vertex
    /// shader may give them one.
    pub(in crate::scene) async fn of_fragments(
        parts: &Arc<[Part]>,
        fragments: &Fragments,
        lifetime: Lifetime,
        budget: &Budget,
    ) -> Self {
        let mut list = Self::empty(parts);
        let mut is_drawn = vec![false; triangles_in(parts)];
        (fragments.triangles.iter()).for_each(|triangle| is_drawn[triangle.face as usize] = true);
        let left_out = is_drawn.iter().filter(|&&is_drawn| !is_drawn).count();
        list.fragments
            .reserve_exact(fragments.triangles.len() + left_out);
        list.add_fragments(fragments, lifetime, budget).await;
        if left_out == 0 {
            return list;
        }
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

    pub(in crate::scene) async fn add_fragments(
        &mut self,
        fragments: &Fragments,
        lifetime: Lifetime,
        budget: &Budget,
    ) {
        if fragments.triangles.is_empty() {
            return;
        }
        let lookup = TriangleLookup::new(&self.parts);
        let (mut cuts, cut_indices) = self
            .number_cut_vertices(&lookup, fragments, lifetime, budget)
            .await;
        let index = |corners: &[u32; 3], vertex: VertexId| {
            let at = vertex.index();
            select_unpredictable(at < 3, corners[at.min(2)], cut_indices[at])
        };
        let add_outline = |range: Range<usize>| {
            for &(face, [from, to]) in &fragments.outline[range] {
                let (part, corners) = lookup.get(face);
                (cuts[part as usize].outline).push([index(corners, from), index(corners, to)]);
            }
        };
        budget.in_steps(fragments.outline.len(), add_outline).await;
        let add_triangles = |range: Range<usize>| {
            self.fragments
                .extend(fragments.triangles[range].iter().map(|triangle| {
                    let ((part, corners), [a, b, c]) =
                        (lookup.get(triangle.face), triangle.corners);
                    let indices = [index(corners, a), index(corners, b), index(corners, c)];
                    IndexedFragment { indices, part }
                }))
        };
        budget
            .in_steps(fragments.triangles.len(), add_triangles)
            .await;
        if !self.parts.iter().all(Part::may_be_cut) {
            let whole = |face: u32| {
                let (part, &corners) = lookup.get(face);
                (!self.parts[part as usize].may_be_cut()).then_some(corners)
            };
            let first = self.fragments.len() - fragments.triangles.len();
            let set = |at: usize, indices| self.fragments[first + at].indices = indices;
            self.restored += restore_triangles(fragments, whole, set);
        }
        for ((slot, cuts), part) in self.cuts.iter_mut().zip(cuts).zip(self.parts.iter()) {
            if part.may_be_cut() && !(cuts.vertices.is_empty() && cuts.outline.is_empty()) {
                budget.checkpoint().await;
                *slot = Arc::new(stamped(cuts, part));
            }
        }
    }

    /// The vertices that each part gains, and for each [`VertexId`] of a cut its index in its part.
    async fn number_cut_vertices(
        &self,
        lookup: &TriangleLookup<'_>,
        fragments: &Fragments,
        lifetime: Lifetime,
        budget: &Budget,
    ) -> (Vec<Cuts>, Vec<u32>) {
        let mut indices = vec![0; 3 + fragments.cut_vertices.len()];
        let find_faces = |range: Range<usize>| {
            for triangle in &fragments.triangles[range] {
                (triangle.corners.iter())
                    .for_each(|corner| indices[corner.index()] = triangle.face);
            }
        };
        budget.in_steps(fragments.triangles.len(), find_faces).await;
        let mut counts = vec![[0; 2]; self.parts.len()];
        (indices[3..].iter()).for_each(|&face| counts[lookup.get(face).0 as usize][0] += 1);
        (fragments.outline.iter()).for_each(|own| counts[lookup.get(own.0).0 as usize][1] += 1);
        let with_room = |[vertices, edges]: [usize; 2]| Cuts {
            stamp: Stamp::default(),
            vertices: Vec::with_capacity(vertices),
            outline: Vec::with_capacity(edges),
        };
        let mut cuts: Vec<Cuts> = counts.into_iter().map(with_room).collect();
        let mut on_edges = (lifetime == Lifetime::Kept)
            .then(|| FxHashMap::with_capacity_and_hasher(indices.len() / 2, Default::default()));
        let number = |range: Range<usize>| {
            for (slot, &later_weights) in indices[3..][range.clone()]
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
                *slot = next;
                if let Some(on_edges) = &mut on_edges
                    && let Some(place) = place_on_edge(&vertex)
                {
                    *slot = *on_edges.entry((part, place)).or_insert(next);
                }
                if *slot == next {
                    added.push(vertex);
                }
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

    /// Gives a part the vertices that its fragments have besides its own.
    pub(in crate::scene) fn set_cuts(
        &mut self,
        part: u32,
        vertices: &[CutVertex],
        outline: &[[u32; 2]],
    ) {
        let cuts = Cuts {
            stamp: Stamp::default(),
            vertices: vertices.to_vec(),
            outline: outline.to_vec(),
        };
        if !vertices.is_empty() {
            self.cuts[part as usize] = Arc::new(stamped(cuts, &self.parts[part as usize]));
        }
    }

    /// Adds some triangles of a part as they are.
    pub(in crate::scene) fn add_triangles(&mut self, part: u32, triangles: &[u32]) {
        let all = self.parts[part as usize].shape.triangles();
        let whole = |&triangle: &u32| IndexedFragment {
            indices: all[triangle as usize],
            part,
        };
        self.fragments.extend(triangles.iter().map(whole));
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
    // Weights tend to end in zero bits, which the hash would waste.
    let digest = |CutVertex {
                      corners: [a, b, c],
                      later_weights,
                  }: &CutVertex| {
        let [x, y] = later_weights
            .to_array()
            .map(|weight| weight.to_bits().rotate_left(32));
        Stamp::of((u64::from(*a) << 32 | u64::from(*b), *c, x, y))
    };
    // Only one step for each vertex waits for the last.
    let add = |stamp, cut| Stamp::of((stamp, digest(cut)));
    cuts.stamp = cuts.vertices.iter().fold(part.shape.topology(), add);
    cuts
}
