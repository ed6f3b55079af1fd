//! The structures of one shape in its own space, which all its instances share.

use std::sync::Arc;

use super::{
    SETTLING_FRAMES,
    build::{BspMesh, Build, ConvexMesh},
};
use crate::{
    geometry::Part,
    method::FEWEST_FOR_BSP,
    scene::{input::MeshId, meshes::MeshEntry},
};

/// A shape that has outlived this many frames is taken for a rigid one.
const RIGID_AFTER: u64 = 2;

pub(super) struct ShapeStructures {
    /// Only the shape.
    pub parts: Arc<[Part]>,
    pub convex: Build<ConvexMesh>,
    pub bsp: Build<BspMesh>,
    /// The frame in which a camera last saw an instance.
    pub used_at: u64,
    pub first_user: MeshId,
    is_instanced: bool,
}

impl ShapeStructures {
    pub(super) fn new(user: &MeshEntry) -> Self {
        Self {
            parts: [Part::unplaced(Arc::clone(&user.mesh.shape))].into(),
            convex: Build::NotStarted,
            bsp: Build::NotStarted,
            used_at: 0,
            first_user: user.id,
            is_instanced: false,
        }
    }

    pub(super) fn note_use(&mut self, user: MeshId, frame: u64) {
        self.used_at = frame;
        self.is_instanced |= user != self.first_user;
    }

    /// A tiny shape is swept as quickly, unless it has instances: each of those takes a sweep.
    pub(super) fn is_worth_a_bsp(&self) -> bool {
        self.is_instanced || self.parts[0].triangle_count() >= FEWEST_FOR_BSP
    }

    /// Whether nothing else holds the shape, so that no mesh can ever have it again.
    pub(super) fn is_orphaned(&self) -> bool {
        Arc::strong_count(&self.parts[0].shape) == 1
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.convex.memory_bytes(ConvexMesh::memory_bytes)
            + self.bsp.memory_bytes(BspMesh::memory_bytes)
    }
}

/// Whether a mesh has kept its shape long enough to test it for convexity.
pub(super) fn is_rigid(entry: &MeshEntry, frame: u64) -> bool {
    entry
        .reshaped_at
        .is_none_or(|since| since + RIGID_AFTER <= frame)
}

/// Whether a vertex shader may raise waves on it. Then its depths say more than its flatness does.
pub(super) fn may_undulate(entry: &MeshEntry) -> bool {
    let mesh = &entry.mesh;
    mesh.never_exact_triangles() >= FEWEST_FOR_BSP && mesh.shape.is_flat()
}

/// Whether its shape is likely to outlast the building of a BSP: this one or the last one has.
pub(super) fn is_lasting(entry: &MeshEntry, frame: u64) -> bool {
    let lasted = |since: u64| (frame - since).max(entry.last_shape_lasted.unwrap_or(0));
    entry
        .reshaped_at
        .is_none_or(|since| lasted(since) >= SETTLING_FRAMES)
}
