//! Fragments as indices into the vertices of meshes.

use std::sync::{Arc, OnceLock};

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::{
    CutVertex, Cuts, Stamp,
    assembly::{Part, bounds_of},
};
use crate::geometry::Fragments;

#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub indices: [u32; 3],
    pub part: u32,
}

/// The fragments of an assembly, in the terms of its parts' meshes.
pub(super) struct Drawable {
    parts: Arc<[Part]>,
    pub entries: Vec<Entry>,
    pub cuts: Vec<Arc<Cuts>>,
    pub bounds: (DVec3, DVec3),
    /// Only regrouping needs these.
    points: OnceLock<Vec<Vec<Vec3>>>,
}

impl Drawable {
    pub(super) fn new(parts: &Arc<[Part]>, fragments: &Fragments) -> Self {
        let sources: Vec<(u32, &[u32; 3])> = (0..)
            .zip(parts.iter())
            .flat_map(|(index, part)| {
                part.shape
                    .triangles()
                    .iter()
                    .map(move |triangle| (index, triangle))
            })
            .collect();
        let mut owners = vec![0; fragments.cut_vertices.len()];
        for triangle in &fragments.triangles {
            for cut in triangle
                .corners
                .iter()
                .filter_map(|corner| corner.cut_or_corner().ok())
            {
                owners[cut] = triangle.face;
            }
        }
        let mut cuts: Vec<Cuts> = parts.iter().map(|_| Cuts::default()).collect();
        let mut cut_indices = owners;
        let mut on_edges = FxHashMap::default();
        for (slot, weights) in cut_indices.iter_mut().zip(&fragments.cut_vertices) {
            let (part, &corners) = sources[*slot as usize];
            let vertex = CutVertex {
                corners,
                weights: [1.0 - weights.x - weights.y, weights.x, weights.y],
            };
            let added = &mut cuts[part as usize].vertices;
            let next = (parts[part as usize].shape.positions().len() + added.len()) as u32;
            *slot = place_on_edge(&vertex)
                .map_or(next, |place| *on_edges.entry((part, place)).or_insert(next));
            added.extend((*slot == next).then_some(vertex));
        }
        let index = |corners: &[u32; 3], vertex: Result<usize, usize>| {
            vertex.map_or_else(|corner| corners[corner], |cut| cut_indices[cut])
        };
        for &(face, ends) in &fragments.outline {
            let (part, corners) = sources[face as usize];
            cuts[part as usize]
                .outline
                .push(ends.map(|end| index(corners, end.cut_or_corner())));
        }
        let entries = fragments.triangles.iter().map(|triangle| {
            let (part, corners) = sources[triangle.face as usize];
            Entry {
                indices: triangle
                    .corners
                    .map(|vertex| index(corners, vertex.cut_or_corner())),
                part,
            }
        });
        Self {
            parts: Arc::clone(parts),
            entries: entries.collect(),
            cuts: cuts
                .into_iter()
                .zip(parts.iter())
                .map(|(cuts, part)| Arc::new(sealed(cuts, part)))
                .collect(),
            bounds: bounds_of(parts),
            points: OnceLock::new(),
        }
    }

    pub(super) fn part_count(&self) -> usize {
        self.parts.len()
    }

    /// The vertices of each part, cut ones included, relative to the centre of the bounds.
    pub(super) fn points(&self) -> &[Vec<Vec3>] {
        self.points.get_or_init(|| {
            let centre = self.bounds.0.midpoint(self.bounds.1);
            let of_part = |(part, cuts): (&Part, &Arc<Cuts>)| {
                let own = (0..part.shape.positions().len() as u32).map(|vertex| part.point(vertex));
                let blend = |cut: &CutVertex| {
                    (0..3)
                        .map(|at| part.point(cut.corners[at]) * cut.weights[at])
                        .sum()
                };
                let points = own.chain(cuts.vertices.iter().map(blend));
                points
                    .map(|point: DVec3| (point - centre).as_vec3())
                    .collect()
            };
            self.parts.iter().zip(&self.cuts).map(of_part).collect()
        })
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let cuts = self
            .cuts
            .iter()
            .map(|cuts| size_of_val(&cuts.vertices[..]) + size_of_val(&cuts.outline[..]));
        size_of_val(&self.entries[..])
            + cuts.sum::<usize>()
            + self
                .points
                .get()
                .into_iter()
                .flatten()
                .map(|points| size_of_val(&points[..]))
                .sum::<usize>()
    }
}

/// The ends of the mesh's edge that a vertex lies on, if any, and how far along. The triangles on
/// both sides of that edge can share the vertex.
fn place_on_edge(vertex: &CutVertex) -> Option<(u32, u32, u64)> {
    let opposite = vertex.weights.iter().position(|&weight| weight == 0.0)?;
    let end = |step: usize| {
        (
            vertex.corners[(opposite + step) % 3],
            vertex.weights[(opposite + step) % 3],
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
fn sealed(mut cuts: Cuts, part: &Part) -> Cuts {
    cuts.vertices.shrink_to_fit();
    cuts.outline.shrink_to_fit();
    let start = Stamp::of((part.shape.topology, cuts.outline.as_flattened()));
    // Weights tend to end in zero bits, which the hash would waste.
    let add = |stamp, cut: &CutVertex| {
        Stamp::of((
            stamp,
            cut.corners,
            cut.weights.map(|weight| weight.to_bits().rotate_left(32)),
        ))
    };
    cuts.stamp = cuts.vertices.iter().fold(start, add);
    cuts
}
