//! The second stage: decides which meshes the plugin draws, and takes them from Bevy.
//!
//! It runs after Bevy has queued its transparent items. An item already names the entity's
//! pipeline, so taking the item over works for any material without knowing its type.
//!
//! Each camera gets a [`ManagedView`]. An item that passes [`eligibility`] leaves the phase and
//! becomes a [`ManagedMesh`]. The others stay, as [`external`] items. Then [`merge`] finds the
//! managed meshes that can share a draw. In place of the items that were taken, a few [`layer_items`]
//! are added later, once the order is known.

mod bindings;
mod eligibility;
mod external;
mod layer_items;
mod managed_mesh;
mod managed_set;
mod merge;
mod pipelines;
mod pose;
mod properties;
mod systems;
mod view;

pub use bindings::{Bindings, DepthMode};
pub use eligibility::HasWireframes;
pub use layer_items::{Phases, layer_of};
pub use managed_mesh::{BatchKey, ManagedMesh, UniformSlot};
pub use managed_set::ManagedSet;
pub use merge::Merger;
pub use pipelines::{PipelineInfoCache, process_new_pipelines};
pub use pose::PoseCache;
pub use systems::{merge_meshes, queue_managed_meshes, remove_layer_items};
pub use view::{ManagedView, ManagedViews};
