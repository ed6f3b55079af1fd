//! What a frame asks of an island.

use std::sync::Arc;

use super::{plan::Cost, task::Task};
use crate::{
    geometry::{Eye, Stamp},
    order::{Depth, Frustum},
};

/// All that an order depends on.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Key {
    /// Of the members that are seen, and their culled sides.
    pub content: Stamp,
    pub eye: Eye,
}

/// What an order is made for.
#[derive(Clone)]
pub(super) struct Purpose {
    pub key: Key,
    /// In the frame of the key, if only what is inside is ordered.
    pub frustum: Option<Frustum>,
}

impl Purpose {
    pub(super) fn covers(&self, key: &Key, frustum: Option<&Frustum>) -> bool {
        self.key == *key && self.frustum.as_ref().is_none_or(|own| Some(own) == frustum)
    }
}

pub(super) struct Wish {
    pub purpose: Purpose,
    pub task: Arc<Task>,
    pub cost: Cost,
    /// A partition of the island is under way, on time that it takes from the frames.
    pub awaits_host: bool,
    pub stopgap_depth: Depth,
}
