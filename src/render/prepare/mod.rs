//! The fourth stage: uploads what a camera's order needs, and turns the order into a
//! [`DrawList`](draw_list::DrawList).
//!
//! The order is a list of index ranges, and may switch between meshes thousands of times. Most of
//! the work here keeps that from costing a draw command each time:
//!
//! - Consecutive runs of merged meshes in one batch become one draw.
//! - Consecutive instances of a mesh become one instanced draw.
//! - Consecutive draws with the same state become one multi-draw, where the device has those.
//!
//! While the order and the meshes stay the same, the list is kept and no geometry is uploaded.

mod builder;
mod draw_list;
mod indices;
mod joints;
mod meshes;
mod passes;
mod scrub;
mod uniforms;
mod view;

pub use draw_list::{DrawGroup, DrawState, Layer};
pub use meshes::preload_cuts;
pub use passes::Pass;
pub use scrub::{fragment_count, shown_runs};
pub use view::{PrepareContext, PreparedView, PreparedViews};
