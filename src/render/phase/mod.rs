//! Everything that reads or changes Bevy's transparent phase.

mod admission;
mod layers;
mod pipelines;
mod takeover;

pub(super) use admission::{Admission, MaterialGroup, Materials};
pub(super) use layers::{Breaks, layer_of};
pub(super) use pipelines::{MESH_GROUP, Pipelines, admit_new_pipelines};
pub(super) use takeover::{Held, Takeover};
