//! What it takes to draw each member of an island.

use bevy::render::render_resource::CachedRenderPipelineId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{
    render::{
        gpu::{Geometry, Gpu, MeshGroupKey, Seating, TooLarge, VertexLease},
        ids::entity_of,
        merge::Kin,
        phase::{Held, Kind, MaterialGroup, Takeover},
    },
    scene::Stroke,
};

/// Writing the indices of this many triangles anew costs about as much as a draw command.
const WORTH_A_DRAW: usize = 1024;
/// Meshes that touch no other get vertices of their own up to about this many triangles in all.
const MOST_COPIED: usize = 1 << 19;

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

impl Bindings {
    pub fn of(held: &Held) -> Self {
        let merge = held.merge.as_ref();
        Self {
            pipeline: merge.map_or(held.pipeline.id, |merge| merge.pipeline),
            material: MaterialGroup {
                index: merge.map_or(held.look.material.index, |merge| merge.material.group),
                ..held.look.material
            },
            mesh_group: held.mesh_group(),
            stride: Seating::shared_by(held).stride(&held.source),
            kind: Kind::of(held),
        }
    }
}

/// What must be bound for a draw.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct State {
    /// A place in [`Cast::bindings`].
    pub bindings: u32,
    /// The mesh group's dynamic offset.
    pub instance_page: Option<u32>,
    /// The vertex at which the buffer is bound.
    pub first_vertex: u32,
}

/// How to draw one member of an island.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// Without the instance page, which follows from the slot.
    pub state: State,
    pub base_vertex: i32,
    pub slot: u32,
    /// Set if its vertices name its seat, so that it can share a draw with its kin.
    pub kin: Option<Kin>,
    /// What has to be added to its indices. A shared draw cannot add it.
    pub index_offset: u32,
}

/// Where an island's indices are drawn from. They have their members' offsets added.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Indexing {
    /// A list of its own, which instances share if their offsets are equal.
    Own,
    /// One list with the other small islands, so that draws can span them.
    Gathered,
}

#[derive(Default)]
pub(super) struct Cast {
    /// Of the island that was last called up. `None` for one that the camera does not hold.
    pub members: Vec<Option<Member>>,
    /// Of all islands so far.
    pub bindings: Vec<Bindings>,
    places_of_bindings: FxHashMap<Bindings, u32>,
    leases: Vec<VertexLease>,
}

impl Cast {
    pub fn clear(&mut self) {
        self.bindings.clear();
        self.places_of_bindings.clear();
        self.leases.clear();
    }

    /// Finds the members of a stroke's island, and sees that their vertices are on the GPU.
    pub fn call_up(
        &mut self,
        stroke: &Stroke,
        takeover: &mut Takeover,
        gpu: &Gpu,
        geometry: &mut Geometry,
    ) -> Result<Indexing, TooLarge> {
        let small = WORTH_A_DRAW.min(MOST_COPIED / takeover.held.len().next_power_of_two());
        let is_small = stroke.order.index_count() <= 3 * small;
        // A large mesh on its own is one draw anyway, and its instances share their vertices.
        let may_join = is_small || stroke.bodies.len() > 1;
        self.members.clear();
        for (&body, cuts) in stroke.bodies.iter().zip(&stroke.order.cuts) {
            let Some(held) = takeover.held.get_mut(&entity_of(body)) else {
                self.members.push(None);
                continue;
            };
            let kin = held.kin().filter(|_| may_join);
            let seating = match (&held.merge, kin) {
                (Some(merge), Some(_)) => Seating::Own(&merge.seat),
                _ => Seating::shared_by(held),
            };
            let before = held.vertices.as_ref().map(VertexLease::first_vertex);
            let vertices = (&held.source, cuts, held.stretch, seating);
            let lease = (geometry.vertices).renew(gpu, &mut held.vertices, vertices)?;
            let first_vertex = lease.first_vertex();
            held.slot_is_stale |= held.merge.is_none() && before != Some(first_vertex);
            self.leases.push(lease);

            let (index_offset, base_vertex, first_vertex) = match (kin, gpu.base_vertex) {
                (Some(_), _) => (first_vertex, 0, 0),
                (None, true) => (0, first_vertex as i32, 0),
                (None, false) => (0, 0, first_vertex),
            };
            let state = State {
                bindings: self.place_of(Bindings::of(held)),
                instance_page: None,
                first_vertex,
            };
            self.members.push(Some(Member {
                state,
                base_vertex,
                slot: held.slot,
                kin,
                index_offset,
            }));
        }
        let joins = self.members.iter().flatten().any(|own| own.kin.is_some());
        Ok(if joins && is_small {
            Indexing::Gathered
        } else {
            Indexing::Own
        })
    }

    /// Whether one draw can paint the whole island.
    pub fn is_all_kin(&self) -> bool {
        let bond = |member: &Option<Member>| member.and_then(|own| Some((own.state, own.kin?)));
        let first = self.members.first().and_then(bond);
        first.is_some() && self.members.iter().all(|member| bond(member) == first)
    }

    pub fn index_offsets(&self) -> SmallVec<[u32; 4]> {
        let offset = |member: &Option<Member>| member.map_or(0, |own| own.index_offset);
        self.members.iter().map(offset).collect()
    }

    fn place_of(&mut self, bindings: Bindings) -> u32 {
        if self.bindings.last() == Some(&bindings) {
            return self.bindings.len() as u32 - 1;
        }
        *self.places_of_bindings.entry(bindings).or_insert_with(|| {
            self.bindings.push(bindings);
            self.bindings.len() as u32 - 1
        })
    }

    pub fn bytes(&self) -> usize {
        self.leases.capacity() * size_of::<VertexLease>()
    }
}
