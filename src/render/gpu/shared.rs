//! The GPU data that all cameras share.

use bevy::prelude::*;

use super::{index_pool::IndexPool, instance_table::InstanceTable, vertex_pool::VertexPool};

#[derive(Resource, Default)]
pub struct SharedBuffers {
    pub vertices: VertexPool,
    pub indices: IndexPool,
    pub instance_table: InstanceTable,
}

impl SharedBuffers {
    /// Frees what no camera draws. Entities for which `is_tracked` holds keep their instance index.
    pub fn free_unused(&mut self, is_tracked: impl Fn(Entity) -> bool) {
        self.instance_table.retain(is_tracked);
        self.vertices.free_unused();
        self.indices.free_unused();
        self.indices.drop_buffer_if_empty();
    }

    pub fn gpu_bytes(&self) -> usize {
        self.vertices.bytes() + self.indices.bytes() + self.instance_table.gpu_bytes()
    }
}
