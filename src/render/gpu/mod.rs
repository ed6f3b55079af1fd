//! GPU buffers and bind groups. Nothing here knows about cameras or render phases.
//!
//! Bevy's own mesh buffers have no room for cut vertices or reordered indices, so the plugin draws
//! from [`SharedBuffers`]. Its pools are keyed by content: data is uploaded once, and is shared by
//! all cameras and instances that need it. Allocations are reference counted, and are freed some
//! time after their last user drops them.

mod arena;
mod device;
mod dirty_range;
mod draw_commands;
mod dynamic_buffer;
mod index_pool;
mod instance_table;
mod mesh_bind_group;
mod shared;
mod slots;
mod vertex_pool;

pub use device::{BufferTooLarge, Gpu};
pub use dirty_range::DirtyRange;
pub use draw_commands::DrawCommands;
pub use dynamic_buffer::DynamicBuffer;
pub use index_pool::{IndexAllocation, IndexPool};
pub use instance_table::{InstanceData, InstanceIndex, InstanceTable};
pub use mesh_bind_group::{
    IdentityMorph, MESH_BIND_GROUP_INDEX, MeshBindGroup, MeshBindGroupFactory, MeshBindGroupKey,
    MeshBindings, MeshLayout,
};
pub use shared::SharedBuffers;
pub use slots::SlotAllocator;
pub use vertex_pool::{
    BlockContents, INSTANCE_ATTRIBUTE_BYTES, InstanceAttribute, VertexAllocation, VertexPool,
};
