//! What a game's author means, and the means that the plugin gives them.

mod blame;
mod by_hand;
mod flat_layers;
mod opaque;
mod sort_only;
pub mod vertex_shaders;
