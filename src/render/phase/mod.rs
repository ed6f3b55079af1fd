//! Everything that reads or changes Bevy's transparent phase.

mod admission;
mod layers;
mod look;
mod pipelines;
mod solids;
mod takeover;

pub(super) use admission::{Admission, HasWireframes, Viewpoint};
pub(super) use layers::layer_item;
pub(super) use look::{MaterialGroup, Materials};
pub(super) use pipelines::{MESH_GROUP, Pipelines, admit_new_pipelines};
pub(super) use solids::{Kind, Pass, Timetable, dequeue_solids, queue_solids};
pub(super) use takeover::{Held, Takeover};
