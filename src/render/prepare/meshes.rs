//! Uploads the vertices of an island's meshes, and works out how to draw each mesh.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{
    draw_list::{DrawList, DrawState},
    joints::Joints,
};
use crate::{
    render::{
        gpu::{
            BlockContents, BufferTooLarge, Gpu, InstanceAttribute, VertexAllocation, VertexPool,
        },
        mesh::DirectionEncoding,
        queue::{BatchKey, Bindings, ManagedMesh, ManagedSet, UniformSlot},
        sort::entity_of,
    },
    scene::{Cuts, DrawRange, UpcomingCuts},
};

/// Copying the indices of this many triangles costs about as much as a draw command.
const TRIANGLES_PER_DRAW: usize = 1024;
/// A mesh needs its own copy of its vertices to share a draw. Meshes that are alone in their
/// islands get one up to about this many triangles in all.
const MAX_COPIED_TRIANGLES: usize = 1 << 19;

/// How to draw one mesh of an island.
#[derive(Clone, Copy)]
pub struct PreparedMesh {
    /// Without the uniform offset, which depends on the slot that a draw uses.
    pub state: DrawState,
    pub base_vertex: i32,
    pub uniform_slot: UniformSlot,
    /// Set if its vertices store its instance index, so that it can share a draw with its batch.
    pub batch_key: Option<BatchKey>,
    /// Added to its indices when they are uploaded. A shared draw has no base vertex for each mesh.
    pub index_offset: u32,
}

/// Prepares one island after another, and keeps the vertices of all of them allocated.
#[derive(Default)]
pub struct PreparedMeshes {
    /// The meshes of the last island. `None` for one that this camera does not manage.
    pub island: Vec<Option<PreparedMesh>>,
    is_small: bool,
    allocations: Vec<VertexAllocation>,
}

impl PreparedMeshes {
    pub fn clear(&mut self) {
        self.allocations.clear();
    }

    /// Prepares the meshes of the island that `range` is part of.
    pub fn prepare_island(
        &mut self,
        range: &DrawRange,
        managed: &mut ManagedSet,
        list: &mut DrawList,
        joints: &Joints,
        gpu: &Gpu,
        pool: &mut VertexPool,
    ) -> Result<(), BufferTooLarge> {
        let share = MAX_COPIED_TRIANGLES / managed.by_entity.len().next_power_of_two();
        self.is_small = range.order.index_count() <= 3 * TRIANGLES_PER_DRAW.min(share);
        // A large mesh on its own is one draw anyway, and its instances should share vertices.
        let may_share_draws = self.is_small || range.meshes.len() > 1;
        self.island.clear();
        let has_large_meshes =
            range.order.index_count() > 3 * TRIANGLES_PER_DRAW * range.meshes.len();
        let members = range.meshes.iter().zip(&range.order.cuts);
        // With room for all new meshes, the buffer grows once and they are written straight into it.
        for (&id, cuts) in members.clone().filter(|_| has_large_meshes) {
            if let Some(mesh) = managed.by_entity.get(&entity_of(id))
                && mesh.vertices.is_none()
            {
                pool.preload(gpu, contents_of(mesh, cuts, may_share_draws), 0.0)?;
            }
        }
        for (&id, cuts) in members {
            let Some(mesh) = managed.by_entity.get_mut(&entity_of(id)) else {
                self.island.push(None);
                continue;
            };
            let batch_key = mesh.batch_key().filter(|_| may_share_draws);
            let mut current = mesh.vertices.take();
            let before = current.as_ref().map(VertexAllocation::first_vertex);
            let allocation =
                pool.update(gpu, &mut current, contents_of(mesh, cuts, may_share_draws))?;
            mesh.vertices = current;
            let first_vertex = allocation.first_vertex();
            mesh.uniform_is_dirty |= mesh.merged.is_none() && before != Some(first_vertex);
            self.allocations.push(allocation);

            let mut prepared = PreparedMesh {
                state: DrawState {
                    bindings: list.intern_bindings(Bindings::of(mesh)),
                    uniform_offset: None,
                    joint_offset: joints.offset(mesh.first_joint),
                    first_vertex: 0,
                },
                base_vertex: 0,
                uniform_slot: mesh.uniform_slot,
                batch_key,
                index_offset: 0,
            };
            if batch_key.is_some() {
                prepared.index_offset = first_vertex;
            } else if gpu.report.has_base_vertex() {
                prepared.base_vertex = first_vertex as i32;
            } else {
                prepared.state.first_vertex = first_vertex;
            }
            self.island.push(Some(prepared));
        }
        Ok(())
    }

    /// Whether it pays to copy the island's indices next to those of other islands, so that one
    /// draw can span them.
    pub fn should_concatenate(&self) -> bool {
        self.is_small
            && self
                .island
                .iter()
                .flatten()
                .any(|mesh| mesh.batch_key.is_some())
    }

    /// Whether one draw can span all meshes of the island.
    pub fn is_one_batch(&self) -> bool {
        let batch =
            |mesh: &Option<PreparedMesh>| mesh.and_then(|mesh| Some((mesh.state, mesh.batch_key?)));
        let first = self.island.first().and_then(batch);
        first.is_some() && self.island.iter().all(|mesh| batch(mesh) == first)
    }

    pub fn index_offsets(&self) -> SmallVec<[u32; 4]> {
        let offset = |mesh: &Option<PreparedMesh>| mesh.map_or(0, |mesh| mesh.index_offset);
        self.island.iter().map(offset).collect()
    }

    pub fn bytes(&self) -> usize {
        self.allocations.capacity() * size_of::<VertexAllocation>()
    }
}

/// Uploads a part of the vertices that a later frame will draw, if this camera draws the mesh.
pub fn preload_cuts(
    upcoming: &UpcomingCuts,
    managed: &ManagedSet,
    gpu: &Gpu,
    pool: &mut VertexPool,
) {
    if let Some(mesh) = managed.by_entity.get(&entity_of(upcoming.id)) {
        // If they do not fit, the frame that needs them reports it.
        let _ = pool.preload(
            gpu,
            contents_of(mesh, &upcoming.cuts, !upcoming.is_alone),
            upcoming.share,
        );
    }
}

fn contents_of<'a>(
    mesh: &'a ManagedMesh,
    cuts: &'a Arc<Cuts>,
    may_share_draws: bool,
) -> BlockContents<'a> {
    BlockContents {
        mesh: mesh.cpu_mesh.with_vertices(),
        cuts,
        directions: DirectionEncoding {
            scale_shear: mesh.scale_shear,
            has_free_length: mesh.pipeline.has_bevy_vertex_shader(),
        },
        attribute: match (&mesh.merged, mesh.batch_key()) {
            (Some(merged), Some(_)) if may_share_draws => {
                InstanceAttribute::Index(&merged.instance)
            }
            _ => mesh.shared_attribute(),
        },
    }
}
