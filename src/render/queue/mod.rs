//! The second stage: decides which meshes the plugin draws, and takes them from Bevy.
//!
//! It runs after Bevy has queued and sorted its transparent items. An item already names the entity's
//! pipeline, so taking the item over works for any material without knowing its type.
//!
//! Each camera gets a [`ManagedView`]. An item that passes the [`rule`] becomes a [`ManagedMesh`], and the
//! others stay, as [`external`] items. [`eligibility`] gathers the facts for that, with the help of
//! [`pipelines`], [`own_order`], [`gpu_writes`] and [`depth_writers`]. Then [`merge`] finds the managed
//! meshes that can share a draw. Once the order is known, a few [`layer_items`] take their place.

mod bindings;
mod depth_writers;
mod eligibility;
mod external;
mod gpu_writes;
mod layer_items;
mod lit_cuts;
mod managed_mesh;
mod managed_set;
mod merge;
mod own_order;
mod pipelines;
mod pose;
mod properties;
mod rule;
mod systems;
mod variants;
mod view;

pub use bindings::{Bindings, DepthMode};
pub use gpu_writes::{GpuWrites, HasWireframes, find_gpu_writes};
pub use layer_items::{Phases, layer_of};
pub use lit_cuts::LitCuts;
pub use managed_mesh::{BatchKey, ManagedMesh, UniformSlot};
pub use managed_set::ManagedSet;
pub use merge::Merger;
pub use own_order::{OwnOrders, find_own_orders};
pub use pipelines::{PipelineInfoCache, process_new_pipelines};
pub use pose::PoseCache;
pub use systems::{merge_meshes, queue_managed_meshes, restore_phases};
pub use view::{ManagedView, ManagedViews};
