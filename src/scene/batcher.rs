//! Turns an order of fragments into indices, runs and layers.

use std::sync::Arc;

use glam::{DVec3, DVec4, Vec3, Vec3A};

use super::{
    Cuts, IslandOrder, Run, Stamp,
    drawable::{Drawable, Entry},
};
use crate::{
    geometry::{Eye, box_around},
    order::runs::{Breaks, Corners, Regrouper},
};

/// An order with fewer runs than this is not worth regrouping.
const FEW_RUNS: usize = 64;
/// Fragments that are looked at to size the tiles.
const SAMPLES: usize = 256;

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

impl<'a> Sequence<'a> {
    /// Every fragment that belongs to a member, with that member in place of its part.
    fn entries(&self) -> impl Iterator<Item = Entry> {
        self.stretches.iter().flat_map(|&(source, fragments)| {
            let Source { drawable, members } = self.sources[source];
            fragments.iter().filter_map(move |&fragment| {
                let Entry { indices, part } = drawable.entries[fragment as usize];
                Some(Entry {
                    indices,
                    part: members[part as usize]?,
                })
            })
        })
    }

    /// Each member's drawable and its part in it, by ascending member.
    fn members(&self) -> impl Iterator<Item = (&'a Drawable, usize)> {
        let of_source = |source: &Source<'a>| {
            let (drawable, members) = (source.drawable, source.members.iter().enumerate());
            members.filter_map(move |(part, member)| Some(((*member)?, drawable, part)))
        };
        let mut members: Vec<_> = self.sources.iter().flat_map(of_source).collect();
        members.sort_unstable_by_key(|&(member, ..)| member);
        members
            .into_iter()
            .map(|(_, drawable, part)| (drawable, part))
    }
}

/// Where the vertices of all members are, relative to the centre of their bounds.
struct Places<'a> {
    bounds: (DVec3, DVec3),
    /// For each member its vertices, and what to add to them.
    members: Vec<(&'a [Vec3], Vec3A)>,
}

impl<'a> Places<'a> {
    fn new(sequence: &Sequence<'a>) -> Self {
        let bounds = box_around(
            sequence
                .sources
                .iter()
                .flat_map(|source| <[DVec3; 2]>::from(source.drawable.bounds)),
        );
        let centre = |(least, most): (DVec3, DVec3)| least.midpoint(most);
        let place = |(drawable, part): (&'a Drawable, usize)| {
            (
                &drawable.points()[part][..],
                (centre(drawable.bounds) - centre(bounds)).as_vec3a(),
            )
        };
        Self {
            bounds,
            members: sequence.members().map(place).collect(),
        }
    }

    #[inline]
    fn corners(&self, entry: &Entry) -> Corners {
        let (points, shift) = self.members[entry.part as usize];
        entry
            .indices
            .map(|index| Vec3A::from(points[index as usize]) + shift)
    }

    fn samples(&self, entries: &[Entry]) -> impl Iterator<Item = Corners> {
        entries
            .iter()
            .step_by(entries.len() / SAMPLES + 1)
            .map(|entry| self.corners(entry))
    }
}

/// How hard to try for long runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Runs {
    AsTheyCome,
    Regrouped,
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(super) struct Batcher {
    regrouper: Regrouper,
    entries: Vec<Entry>,
    /// The last order had so many runs that the next will need regrouping too.
    expects_many_runs: bool,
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
        order.cuts.clear();
        order.cuts.extend(
            sequence
                .members()
                .map(|(drawable, part)| Arc::<Cuts>::clone(&drawable.cuts[part])),
        );
        let count = sequence
            .stretches
            .iter()
            .map(|stretch| stretch.1.len())
            .sum();
        if layering.is_none() && !(runs == Runs::Regrouped && self.expects_many_runs) {
            copy_in_order(sequence, count, order);
            self.expects_many_runs =
                runs == Runs::Regrouped && order.runs.len() > FEW_RUNS.max(2 * order.cuts.len());
            if !self.expects_many_runs {
                return Vec::new();
            }
        }
        self.entries.clear();
        self.entries.reserve_exact(count);
        sequence
            .entries()
            .for_each(|entry| self.entries.push(entry));
        let places = Places::new(sequence);
        let sizes = match layering {
            Some(layering) => self.sort_into_layers(&places, eye, layering),
            None => vec![self.entries.len()],
        };
        let mut layer_ends = self.assign_runs(&places, eye, &sizes);
        layer_ends.pop();
        self.scatter(order);
        layer_ends
    }

    /// Returns how many fragments each layer has.
    fn sort_into_layers(&mut self, places: &Places, eye: &Eye, layering: &Layering) -> Vec<usize> {
        let centre = places.bounds.0.midpoint(places.bounds.1);
        let plane = layering.depth_plane;
        let breaks = Breaks {
            depth_plane: plane.with_w(plane.dot(centre.extend(1.0))).as_vec4(),
            depths: &layering.breaks,
        };
        let tiles = &mut self.regrouper.tiles;
        tiles.fit(eye, places.bounds, places.samples(&self.entries), 0.25);
        let centred_eye = Eye {
            point: eye.seen_from(centre),
            ..*eye
        };
        let layers = breaks.layers(tiles, &centred_eye, self.entries.len() as u32, |entry| {
            places.corners(&self.entries[entry as usize])
        });
        let mut by_layer = vec![Vec::new(); layering.breaks.len() + 1];
        layers
            .into_iter()
            .zip(self.entries.drain(..))
            .for_each(|(layer, entry)| by_layer[layer as usize].push(entry));
        self.entries.extend(by_layer.iter().flatten());
        by_layer.iter().map(Vec::len).collect()
    }

    /// Puts each entry's run in place of its member, and returns where the runs of each layer end.
    fn assign_runs(&mut self, places: &Places, eye: &Eye, layer_sizes: &[usize]) -> Vec<usize> {
        self.regrouper.tiles.fit(
            eye,
            places.bounds,
            places.samples(&self.entries),
            crate::order::knob(7),
        );
        self.regrouper.begin(places.members.len());
        let mut entries = self.entries.iter_mut();
        let assign_layer = |&size: &usize| {
            for entry in entries.by_ref().take(size) {
                entry.part = self.regrouper.place(places.corners(entry), entry.part);
            }
            self.regrouper.close_runs();
            self.regrouper.runs.len()
        };
        layer_sizes.iter().map(assign_layer).collect()
    }

    fn scatter(&self, order: &mut IslandOrder) {
        order.runs.clear();
        let mut total = 0;
        for run in &self.regrouper.runs {
            order.runs.push(Run {
                member: run.group,
                indices: total..total,
            });
            total += 3 * run.fragments;
        }
        order.indices.resize(total as usize, 0);
        for entry in &self.entries {
            let end = &mut order.runs[entry.part as usize].indices.end;
            order.indices[*end as usize..][..3].copy_from_slice(&entry.indices);
            *end += 3;
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.regrouper.memory_bytes() + size_of::<Entry>() * self.entries.capacity()
    }
}

fn copy_in_order(sequence: &Sequence, count: usize, order: &mut IslandOrder) {
    order.indices.clear();
    order.indices.reserve_exact(3 * count);
    order.runs.clear();
    sequence.entries().for_each(
        |Entry {
             indices,
             part: member,
         }| {
            let start = order.indices.len() as u32;
            order.indices.extend_from_slice(&indices);
            match order.runs.last_mut() {
                Some(run) if run.member == member => run.indices.end = start + 3,
                _ => order.runs.push(Run {
                    member,
                    indices: start..start + 3,
                }),
            }
        },
    );
}
