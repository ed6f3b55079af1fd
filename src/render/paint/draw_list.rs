//! A painting as draws, grouped into batches that need no change of state.

use std::{ops::Range, ptr};

use bevy::render::render_resource::{
    BufferUsages, CachedRenderPipelineId, DrawIndexedIndirectArgs,
};
use rustc_hash::FxHashMap;

use super::painted_runs;
use crate::{
    render::{
        gpu::{
            Geometry, Gpu, IndexLease, InstanceBuffer, MeshGroupKey, Scratch, TooLarge, VertexLease,
        },
        ids::entity_of,
        phase::{Kind, MaterialGroup, Takeover},
    },
    scene::{Painting, Stroke},
};

/// What must be bound for a mesh, wherever its vertices and its uniform lie.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Bindings {
    pub pipeline: CachedRenderPipelineId,
    pub material: MaterialGroup,
    pub mesh_group: MeshGroupKey,
    /// Picks the vertex buffer.
    pub stride: usize,
    pub kind: Kind,
}

/// What must be bound for a draw.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct State {
    /// A place in [`DrawList::bindings`].
    pub bindings: u32,
    /// The mesh group's dynamic offset.
    pub instance_page: Option<u32>,
    /// The vertex at which the buffer is bound.
    pub first_vertex: u32,
}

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

/// How to draw one member of an island.
#[derive(Clone, Copy)]
struct Member {
    /// Without the instance page, which follows from the slot.
    state: State,
    base_vertex: i32,
    slot: u32,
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
    pub bindings: Vec<Bindings>,
    places_of_bindings: FxHashMap<Bindings, u32>,
    /// The members of the current stroke's island, each looked up when first met.
    members: Vec<Option<Member>>,
    vertex_leases: Vec<VertexLease>,
    index_leases: Vec<IndexLease>,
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
            bindings: Vec::new(),
            places_of_bindings: FxHashMap::default(),
            members: Vec::new(),
            vertex_leases: Vec::new(),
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
        self.keep_uploaded_orders(painting, supplies.geometry);
        let mut current: Option<&Stroke> = None;
        // The template being repeated, and where its entities start in the lineup.
        let mut open: Option<(DrawTemplate, usize)> = None;
        let mut first_index = 0;
        for (stroke, run) in painted_runs(painting, scrub) {
            if !current.is_some_and(|current| same_island(current, stroke)) {
                first_index = self.begin_island(stroke, &mut supplies)?;
                current = Some(stroke);
            }
            let member = match self.members[run.member as usize] {
                None => self.look_up(stroke, run.member as usize, &mut supplies)?,
                known => known,
            };
            let Some(member) = member else {
                continue;
            };
            let template = DrawTemplate {
                first_index: first_index + run.indices.start,
                index_count: run.indices.len() as u32,
                base_vertex: member.base_vertex,
                layer: stroke.layer,
                state: member.state,
            };
            self.runs += 1;
            // A multi-draw already spans entities, and needs no copies of their uniforms.
            if multi_draw {
                self.push(&template, member.slot, supplies.instances);
                continue;
            }
            if let Some(ended) = open.take_if(|(repeated, _)| *repeated != template) {
                self.push_repeats(ended, &supplies);
            }
            open.get_or_insert((template, self.lineup.len()));
            self.lineup.push(member.slot);
        }
        if let Some(ended) = open {
            self.push_repeats(ended, &supplies);
        }

        let worthwhile = multi_draw && self.draws.len() > self.batches.len();
        let indirect = if worthwhile { &self.draws[..] } else { &[] };
        (self.indirect).write(supplies.gpu, bytemuck::cast_slice(indirect))
    }

    fn clear(&mut self) {
        self.layers.clear();
        self.batches.clear();
        self.draws.clear();
        self.lineup.clear();
        self.runs = 0;
        self.bindings.clear();
        self.places_of_bindings.clear();
        self.vertex_leases.clear();
        self.index_leases.clear();
    }

    /// Frees last frame's other orders first, so that a new order takes its forerunner's place.
    fn keep_uploaded_orders(&mut self, painting: &Painting, geometry: &mut Geometry) {
        let stretches = (painting.strokes).chunk_by(|a, b| ptr::eq(&*a.order, &*b.order));
        let uploaded = stretches.filter_map(|strokes| geometry.indices.find(&strokes[0].order));
        self.index_leases.extend(uploaded);
        geometry.indices.free_unleased();
    }

    pub fn layer(&self, number: usize) -> Option<&Layer> {
        let found = self.layers.binary_search_by_key(&number, |l| l.number);
        found.ok().map(|at| &self.layers[at])
    }

    pub fn cpu_bytes(&self) -> usize {
        self.draws.capacity() * size_of::<DrawIndexedIndirectArgs>()
            + self.batches.capacity() * size_of::<Batch>()
            + self.vertex_leases.capacity() * size_of::<VertexLease>()
    }

    /// Returns where the island's indices start.
    fn begin_island(&mut self, stroke: &Stroke, supplies: &mut Supplies) -> Result<u32, TooLarge> {
        let lease = (supplies.geometry.indices).lease(supplies.gpu, &stroke.order)?;
        let first_index = lease.start;
        self.index_leases.push(lease);
        self.members.clear();
        self.members.resize(stroke.bodies.len(), None);
        Ok(first_index)
    }

    fn look_up(
        &mut self,
        stroke: &Stroke,
        member: usize,
        supplies: &mut Supplies,
    ) -> Result<Option<Member>, TooLarge> {
        let entity = entity_of(stroke.bodies[member]);
        let Some(held) = supplies.takeover.held.get_mut(&entity) else {
            return Ok(None);
        };

        let before = held.vertices.as_ref().map(VertexLease::first_vertex);
        let (pool, cuts) = (&mut supplies.geometry.vertices, &stroke.order.cuts[member]);
        let lease = pool.renew(
            supplies.gpu,
            &mut held.vertices,
            &held.source,
            (cuts, held.stretch),
        )?;
        let first_vertex = lease.first_vertex();
        held.slot_is_stale |= before != Some(first_vertex);
        self.vertex_leases.push(lease);

        let bindings = Bindings {
            pipeline: held.pipeline.id,
            material: held.look.material,
            mesh_group: held.mesh_group(),
            stride: held.source.stride,
            kind: Kind::of(held),
        };
        let bindings = *self.places_of_bindings.entry(bindings).or_insert_with(|| {
            self.bindings.push(bindings);
            self.bindings.len() as u32 - 1
        });
        let (base_vertex, first_vertex) = match supplies.gpu.base_vertex {
            true => (first_vertex as i32, 0),
            false => (0, first_vertex),
        };
        self.members[member] = Some(Member {
            state: State {
                bindings,
                instance_page: None,
                first_vertex,
            },
            base_vertex,
            slot: held.slot,
        });
        Ok(self.members[member])
    }

    /// Draws a template for each entity from `first` on in the lineup.
    fn push_repeats(&mut self, (template, first): (DrawTemplate, usize), supplies: &Supplies) {
        if let [only] = self.lineup[first..] {
            self.lineup.pop();
            return self.push(&template, only, supplies.instances);
        }
        for place in first..self.lineup.len() {
            let copy = supplies.takeover.slot_count() + place as u32;
            self.push(&template, copy, supplies.instances);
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
