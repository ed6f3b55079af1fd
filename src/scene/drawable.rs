//! Fragments as vertex indices, and their order as runs.

use std::sync::{Arc, OnceLock};

use glam::{DVec3, DVec4, Vec3A};

use super::{
    CutVertex, Cuts, IslandOrder, Run, Stamp,
    assembly::{Part, bounds_of},
};
use crate::{
    geometry::{Eye, Fragments, box_around},
    order::runs::{Ball, Regrouper, RunId},
};

/// An order with fewer runs than this is not worth regrouping.
const FEW_RUNS: usize = 64;

#[derive(Debug, Clone, Copy)]
struct Entry {
    indices: [u32; 3],
    part: u32,
}

/// The fragments of an assembly, in the terms of its parts' meshes.
pub(super) struct Drawable {
    parts: Arc<[Part]>,
    entries: Vec<Entry>,
    cuts: Vec<Arc<Cuts>>,
    bounds: (DVec3, DVec3),
    /// Only regrouping needs these.
    balls: OnceLock<Vec<Ball>>,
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
        for (slot, weights) in cut_indices.iter_mut().zip(&fragments.cut_vertices) {
            let (part, &corners) = sources[*slot as usize];
            let added = &mut cuts[part as usize].vertices;
            *slot = (parts[part as usize].shape.positions().len() + added.len()) as u32;
            added.push(CutVertex {
                corners,
                weights: [1.0 - weights.x - weights.y, weights.x, weights.y],
            });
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
            balls: OnceLock::new(),
        }
    }

    pub(super) fn part_count(&self) -> usize {
        self.parts.len()
    }

    fn balls(&self) -> &[Ball] {
        self.balls.get_or_init(|| {
            let origin = self.bounds.0.midpoint(self.bounds.1);
            // Covers the rounding of the balls, and of their projection.
            let margin = (self.bounds.1 - origin).max_element() as f32 * 1e-5;
            let points: Vec<Vec<Vec3A>> = self
                .parts
                .iter()
                .zip(&self.cuts)
                .map(|(part, cuts)| {
                    let own =
                        (0..part.shape.positions().len() as u32).map(|vertex| part.point(vertex));
                    let blend = |cut: &CutVertex| {
                        (0..3)
                            .map(|at| part.point(cut.corners[at]) * cut.weights[at])
                            .sum()
                    };
                    own.chain(cuts.vertices.iter().map(blend))
                        .map(|point: DVec3| (point - origin).as_vec3a())
                        .collect()
                })
                .collect();
            let ball = |entry: &Entry| {
                let [a, b, c] = entry
                    .indices
                    .map(|index| points[entry.part as usize][index as usize]);
                let centre = a.min(b).min(c).midpoint(a.max(b).max(c));
                let radius = centre
                    .distance_squared(a)
                    .max(centre.distance_squared(b))
                    .max(centre.distance_squared(c))
                    .sqrt();
                centre.extend(radius + margin)
            };
            self.entries.iter().map(ball).collect()
        })
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let cuts = self
            .cuts
            .iter()
            .map(|cuts| size_of_val(&cuts.vertices[..]) + size_of_val(&cuts.outline[..]));
        size_of_val(&self.entries[..])
            + cuts.sum::<usize>()
            + self.balls.get().map_or(0, |balls| size_of_val(&balls[..]))
    }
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

/// Depths at which an order is broken into layers.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layering {
    /// Gives the depth of a point in the frame of the fragments.
    pub depth_plane: DVec4,
    pub breaks: Vec<f32>,
}

/// A drawable, and the member of the island that each of its parts is, if any.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub drawable: &'a Drawable,
    pub members: &'a [Option<u32>],
}

/// Stretches of fragments, back to front, each from one of the sources.
pub(super) struct Sequence<'a> {
    pub sources: &'a [Source<'a>],
    pub stretches: &'a [(usize, &'a [u32])],
}

impl Sequence<'_> {
    /// Visits the source, the index and the member of every fragment that belongs to one.
    #[inline]
    fn for_each(&self, mut visit: impl FnMut(usize, u32, u32, &[u32; 3])) {
        for &(source, fragments) in self.stretches {
            let Source { drawable, members } = self.sources[source];
            for &fragment in fragments {
                let entry = &drawable.entries[fragment as usize];
                if let Some(member) = members[entry.part as usize] {
                    visit(source, fragment, member, &entry.indices);
                }
            }
        }
    }
}

/// Turns sequences into runs, reusing its memory.
#[derive(Default)]
pub(super) struct Batcher {
    regrouper: Regrouper,
    run_of: Vec<RunId>,
    /// The last order had so many runs that the next will need regrouping too.
    expects_many_runs: bool,
}

/// How hard to try for long runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Runs {
    AsTheyCome,
    Regrouped,
}

impl Batcher {
    /// Fills `order`, and returns where the runs of each layer but the last end.
    pub(super) fn batch(
        &mut self,
        sequence: &Sequence,
        eye: &Eye,
        layering: Option<&Layering>,
        runs: Runs,
        order: &mut IslandOrder,
    ) -> Vec<usize> {
        order.stamp = Stamp::fresh();
        let mut cuts: Vec<(u32, &Arc<Cuts>)> = sequence
            .sources
            .iter()
            .flat_map(|source| {
                source
                    .members
                    .iter()
                    .zip(&source.drawable.cuts)
                    .filter_map(|(member, cuts)| Some(((*member)?, cuts)))
            })
            .collect();
        cuts.sort_unstable_by_key(|&(member, _)| member);
        order.cuts.clear();
        order
            .cuts
            .extend(cuts.into_iter().map(|(_, cuts)| Arc::clone(cuts)));
        if layering.is_none() && !(runs == Runs::Regrouped && self.expects_many_runs) {
            copy_in_order(sequence, order);
            self.expects_many_runs =
                runs == Runs::Regrouped && order.runs.len() > FEW_RUNS.max(2 * order.cuts.len());
            if !self.expects_many_runs {
                return Vec::new();
            }
        }
        self.assign_runs(sequence, eye, layering, order.cuts.len());
        self.scatter(sequence, order)
    }

    fn assign_runs(
        &mut self,
        sequence: &Sequence,
        eye: &Eye,
        layering: Option<&Layering>,
        members: usize,
    ) {
        let drawables = || sequence.sources.iter().map(|source| source.drawable);
        let bounds =
            box_around(drawables().flat_map(|drawable| [drawable.bounds.0, drawable.bounds.1]));
        let centre = bounds.0.midpoint(bounds.1);
        let shifted: Vec<(&[Ball], Ball)> = drawables()
            .map(|drawable| {
                (
                    drawable.balls(),
                    (drawable.bounds.0.midpoint(drawable.bounds.1) - centre)
                        .as_vec3()
                        .extend(0.0),
                )
            })
            .collect();
        let samples = shifted[0]
            .0
            .iter()
            .step_by(shifted[0].0.len() / 256 + 1)
            .map(|&ball| ball + shifted[0].1);
        let breaks = layering.map_or(&[][..], |layering| &layering.breaks);
        let (slope, base) =
            layering.map_or((Vec3A::ZERO, 0.0), |Layering { depth_plane, .. }| {
                (
                    depth_plane.truncate().as_vec3a(),
                    depth_plane.dot(centre.extend(1.0)) as f32,
                )
            });
        self.regrouper
            .begin(eye, bounds, samples, members, breaks.len() + 1);
        self.run_of.clear();
        sequence.for_each(|source, fragment, member, _| {
            let ball = shifted[source].0[fragment as usize] + shifted[source].1;
            let layer =
                breaks.partition_point(|&depth| depth < slope.dot(Vec3A::from_vec4(ball)) + base);
            self.run_of.push(self.regrouper.place(ball, member, layer));
        });
    }

    fn scatter(&mut self, sequence: &Sequence, order: &mut IslandOrder) -> Vec<usize> {
        order.runs.clear();
        let (mut layer_starts, mut total) = (Vec::new(), 0);
        for layer in &self.regrouper.layers {
            layer_starts.push(order.runs.len());
            for run in layer {
                order.runs.push(Run {
                    member: run.group,
                    indices: total..total,
                });
                total += 3 * run.fragments;
            }
        }
        order.indices.resize(total as usize, 0);
        let mut placed = 0;
        sequence.for_each(|_, _, _, indices| {
            let run = self.run_of[placed];
            let end = &mut order.runs[layer_starts[run.layer()] + run.within_layer()]
                .indices
                .end;
            order.indices[*end as usize..][..3].copy_from_slice(indices);
            *end += 3;
            placed += 1;
        });
        layer_starts.split_off(1)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.regrouper.memory_bytes() + size_of_val(&self.run_of[..])
    }
}

fn copy_in_order(sequence: &Sequence, order: &mut IslandOrder) {
    order.indices.clear();
    order.indices.reserve_exact(
        3 * sequence
            .stretches
            .iter()
            .map(|stretch| stretch.1.len())
            .sum::<usize>(),
    );
    order.runs.clear();
    sequence.for_each(|_, _, member, indices| {
        let start = order.indices.len() as u32;
        order.indices.extend_from_slice(indices);
        match order.runs.last_mut() {
            Some(run) if run.member == member => run.indices.end = start + 3,
            _ => order.runs.push(Run {
                member,
                indices: start..start + 3,
            }),
        }
    });
}
