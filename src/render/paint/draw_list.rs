//! A painting as draws, grouped into batches that need no change of state.

use std::{ops::Range, ptr};

use bevy::render::render_resource::{
    BufferUsages, CachedRenderPipelineId, DrawIndexedIndirectArgs,
};
use rustc_hash::FxHashSet;

use super::{
    cast::{Cast, Indexing, Member, State},
    painted_strokes,
};
use crate::{
    render::{
        gpu::{Geometry, Gpu, IndexLease, InstanceBuffer, Scratch, TooLarge},
        merge::Kin,
        phase::Takeover,
    },
    scene::{Painting, Stamp, Stroke},
};

/// Marks a first index as a place among the gathered ones, until those are uploaded.
const GATHERED: u32 = 1 << 31;
/// A pipeline with more draws than this is worth compiling a merged variant of.
const MANY_DRAWS: usize = 16;

pub(super) struct Batch {
    pub state: State,
    pub draws: Range<usize>,
}

pub(super) struct Layer {
    pub number: usize,
    pub batches: Range<usize>,
    /// Places in the painting order.
    pub fragments: Range<u32>,
}

/// A run, apart from the entity that it belongs to. Equal ones in a row can be instanced.
#[derive(Clone, Copy, PartialEq)]
struct DrawTemplate {
    first_index: u32,
    index_count: u32,
    base_vertex: i32,
    layer: usize,
    state: State,
}

/// A draw that the next run may still extend.
enum Open {
    /// By an instance. Its entities are those from this place on in the lineup.
    Repeated(DrawTemplate, usize),
    /// By the indices that follow. It uses the uniform in this slot.
    Joined(DrawTemplate, Kin, u32),
}

/// What a list is built from.
pub(super) struct Supplies<'a> {
    pub gpu: &'a Gpu,
    pub geometry: &'a mut Geometry,
    pub takeover: &'a mut Takeover,
    pub instances: &'a InstanceBuffer,
}

pub(super) struct DrawList {
    pub layers: Vec<Layer>,
    pub batches: Vec<Batch>,
    pub draws: Vec<DrawIndexedIndirectArgs>,
    /// A copy of `draws`, when multi-draws are used.
    pub indirect: Scratch,
    /// The slots of the entities in instanced draws, in painting order.
    pub lineup: Vec<u32>,
    pub runs: usize,
    pub cast: Cast,
    open: Option<Open>,
    gathered: Vec<u32>,
    /// With a stamp of its content.
    gathered_lease: Option<(Stamp, IndexLease)>,
    /// With the stamps of their orders.
    index_leases: Vec<(Stamp, IndexLease)>,
}

impl Default for DrawList {
    fn default() -> Self {
        Self {
            layers: Vec::new(),
            batches: Vec::new(),
            draws: Vec::new(),
            indirect: Scratch::new("depth_cut_draws", BufferUsages::INDIRECT),
            lineup: Vec::new(),
            runs: 0,
            cast: Cast::default(),
            open: None,
            gathered: Vec::new(),
            gathered_lease: None,
            index_leases: Vec::new(),
        }
    }
}

impl DrawList {
    pub fn rebuild(
        &mut self,
        painting: &Painting,
        scrub: f32,
        multi_draw: bool,
        mut supplies: Supplies,
    ) -> Result<(), TooLarge> {
        self.clear();
        let _still_needed = self.free_other_orders(painting, supplies.geometry);
        let mut island: Option<(&Stroke, Option<u32>, bool)> = None;
        for (stroke, painted) in painted_strokes(painting, scrub) {
            let (_, first_index, is_all_kin) = match island {
                Some(known) if same_island(known.0, stroke) => known,
                _ => {
                    let first_index = self.begin_island(stroke, &mut supplies)?;
                    *island.insert((stroke, first_index, self.cast.is_all_kin()))
                }
            };
            let add = |list: &mut Self, member: u32, indices: Range<u32>| {
                if let Some(member) = list.cast.members[member as usize] {
                    let first_index = match first_index {
                        Some(first_index) => first_index + indices.start,
                        None => list.gather(stroke, &indices, member.index_offset),
                    };
                    let template = DrawTemplate {
                        first_index,
                        index_count: indices.len() as u32,
                        base_vertex: member.base_vertex,
                        layer: stroke.layer,
                        state: member.state,
                    };
                    list.add(template, member, multi_draw, &supplies);
                }
            };
            if (is_all_kin || stroke.bodies.len() == 1) && first_index.is_some() {
                self.runs += match painted.len() == stroke.order.index_count() {
                    true => stroke.order.run_count(),
                    false => stroke.runs_until(painted.end).len(),
                };
                add(self, 0, painted);
            } else {
                for run in stroke.runs_until(painted.end) {
                    self.runs += 1;
                    add(self, run.member, run.indices);
                }
            }
        }
        self.close(&supplies);
        self.upload_gathered(&mut supplies)?;

        let worthwhile = multi_draw && self.draws.len() > self.batches.len();
        let indirect = if worthwhile { &self.draws[..] } else { &[] };
        (self.indirect).write(supplies.gpu, bytemuck::cast_slice(indirect))
    }

    fn clear(&mut self) {
        self.layers.clear();
        empty(&mut self.batches);
        empty(&mut self.draws);
        empty(&mut self.lineup);
        self.runs = 0;
        self.cast.clear();
        self.open = None;
        empty(&mut self.gathered);
    }

    /// Comes first, so that a new order takes its forerunner's place. Returns the leases on the
    /// orders that stay.
    fn free_other_orders(
        &mut self,
        painting: &Painting,
        geometry: &mut Geometry,
    ) -> Vec<(Stamp, IndexLease)> {
        let mut leases = std::mem::take(&mut self.index_leases);
        let stamps: FxHashSet<_> = (painting.strokes.iter())
            .map(|own| own.order.stamp)
            .collect();
        leases.retain(|(stamp, _)| stamps.contains(stamp));
        geometry.indices.free_unleased();
        leases
    }

    /// The pipelines that take many draws.
    pub fn crowded_pipelines(&self) -> Vec<CachedRenderPipelineId> {
        let mut counts: Vec<_> = (self.cast.bindings.iter())
            .map(|own| (own.pipeline, 0))
            .collect();
        for batch in &self.batches {
            counts[batch.state.bindings as usize].1 += batch.draws.len();
        }
        counts.sort_unstable();
        let is_crowded =
            |all: &&[(_, usize)]| all.iter().map(|own| own.1).sum::<usize>() > MANY_DRAWS;
        let by_pipeline = counts.chunk_by(|a, b| a.0 == b.0);
        by_pipeline.filter(is_crowded).map(|all| all[0].0).collect()
    }

    pub fn layer(&self, number: usize) -> Option<&Layer> {
        let found = self.layers.binary_search_by_key(&number, |l| l.number);
        found.ok().map(|at| &self.layers[at])
    }

    pub fn cpu_bytes(&self) -> usize {
        self.draws.capacity() * size_of::<DrawIndexedIndirectArgs>()
            + self.batches.capacity() * size_of::<Batch>()
            + self.gathered.capacity() * size_of::<u32>()
            + self.cast.bytes()
    }

    /// Returns where the island's indices start, unless they are to be gathered.
    fn begin_island(
        &mut self,
        stroke: &Stroke,
        supplies: &mut Supplies,
    ) -> Result<Option<u32>, TooLarge> {
        let Supplies {
            gpu,
            geometry,
            takeover,
            ..
        } = supplies;
        if self.cast.call_up(stroke, takeover, gpu, geometry)? == Indexing::Gathered {
            return Ok(None);
        }
        let lease = (geometry.indices).lease(gpu, &stroke.order, &self.cast.index_offsets())?;
        let first_index = lease.start;
        self.index_leases.push((stroke.order.stamp, lease));
        Ok(Some(first_index))
    }

    /// Returns the first index of the copy.
    fn gather(&mut self, stroke: &Stroke, indices: &Range<u32>, offset: u32) -> u32 {
        let first_index = GATHERED | self.gathered.len() as u32;
        let own = &stroke.order.listing().indices[indices.start as usize..indices.end as usize];
        self.gathered.extend(own.iter().map(|index| index + offset));
        first_index
    }

    fn upload_gathered(&mut self, supplies: &mut Supplies) -> Result<(), TooLarge> {
        let (stamp, indices) = (Stamp::of(&self.gathered), &mut supplies.geometry.indices);
        self.gathered_lease.take_if(|(old, _)| *old != stamp);
        if self.gathered.is_empty() {
            return Ok(());
        }
        indices.free_unleased();
        let lease = indices.lease_list(supplies.gpu, stamp, &self.gathered)?;
        for draw in (self.draws.iter_mut()).filter(|draw| draw.first_index >= GATHERED) {
            draw.first_index = draw.first_index - GATHERED + lease.start;
        }
        self.gathered_lease = Some((stamp, lease));
        Ok(())
    }

    #[inline]
    fn add(&mut self, run: DrawTemplate, member: Member, multi_draw: bool, supplies: &Supplies) {
        match (&mut self.open, member.kin) {
            (Some(Open::Joined(open, kin, _)), Some(own))
                if (*kin, open.state, open.layer) == (own, run.state, run.layer)
                    && open.first_index + open.index_count == run.first_index =>
            {
                open.index_count += run.index_count;
            }
            (Some(Open::Repeated(open, _)), None) if *open == run => self.lineup.push(member.slot),
            (_, kin) => {
                self.close(supplies);
                match kin {
                    Some(kin) => self.open = Some(Open::Joined(run, kin, member.slot)),
                    // A multi-draw already spans entities, and needs no copies of their uniforms.
                    None if multi_draw => self.push(&run, member.slot, supplies.instances),
                    None => {
                        self.open = Some(Open::Repeated(run, self.lineup.len()));
                        self.lineup.push(member.slot);
                    }
                }
            }
        }
    }

    fn close(&mut self, supplies: &Supplies) {
        match self.open.take() {
            None => {}
            Some(Open::Joined(template, _, slot)) => self.push(&template, slot, supplies.instances),
            Some(Open::Repeated(template, first)) if let [only] = self.lineup[first..] => {
                self.lineup.pop();
                self.push(&template, only, supplies.instances);
            }
            Some(Open::Repeated(template, first)) => {
                for place in first..self.lineup.len() {
                    let copy = supplies.takeover.slot_count() + place as u32;
                    self.push(&template, copy, supplies.instances);
                }
            }
        }
    }

    #[inline]
    fn push(&mut self, template: &DrawTemplate, slot: u32, instances: &InstanceBuffer) {
        let (number, address) = (template.layer, instances.address(slot));
        let state = State {
            instance_page: address.dynamic_offset,
            ..template.state
        };
        let draw = DrawIndexedIndirectArgs {
            index_count: template.index_count,
            instance_count: 1,
            first_index: template.first_index,
            base_vertex: template.base_vertex,
            first_instance: address.instance_index,
        };
        let layer = match self.layers.last_mut() {
            Some(layer) if layer.number == number => layer,
            last => {
                let painted = last.map_or(0, |layer| layer.fragments.end);
                self.layers.push_mut(Layer {
                    number,
                    batches: self.batches.len()..self.batches.len(),
                    fragments: painted..painted,
                })
            }
        };
        layer.fragments.end += draw.index_count / 3;

        match self.batches[layer.batches.clone()].last_mut() {
            Some(batch) if batch.state == state => {
                if let Some(last) = self.draws.last_mut()
                    && is_next_instance(last, &draw)
                {
                    last.instance_count += 1;
                    return;
                }
                batch.draws.end += 1;
            }
            _ => {
                let draws = self.draws.len()..self.draws.len() + 1;
                self.batches.push(Batch { state, draws });
                layer.batches.end += 1;
            }
        }
        self.draws.push(draw);
    }
}

fn is_next_instance(last: &DrawIndexedIndirectArgs, next: &DrawIndexedIndirectArgs) -> bool {
    let geometry = |d: &DrawIndexedIndirectArgs| (d.first_index, d.index_count, d.base_vertex);
    geometry(last) == geometry(next)
        && last.first_instance + last.instance_count == next.first_instance
}

fn same_island(a: &Stroke, b: &Stroke) -> bool {
    ptr::eq(&*a.order, &*b.order) && ptr::eq(&*a.bodies, &*b.bodies)
}

/// Gives back what the last list was far from needing, as when many draws have become one.
fn empty<T>(list: &mut Vec<T>) {
    const ALWAYS_KEPT: usize = 256;
    let used = list.len();
    list.clear();
    list.shrink_to(ALWAYS_KEPT.max(4 * used));
}
