//! What the painter keeps between frames.

use bevy::{prelude::*, render::view::RetainedViewEntity};
use rustc_hash::FxHashMap;

use super::canvas::{Canvas, SharedBuffers};
use crate::render::{merge::Merger, phase::Pipelines};

/// All state that is tied to the graphics device. It starts afresh if that is lost, as Bevy's
/// phases do.
#[derive(Resource)]
pub(in crate::render) struct Painter {
    pub canvases: FxHashMap<RetainedViewEntity, Canvas>,
    pub shared: SharedBuffers,
    pub pipelines: Pipelines,
    pub merger: Merger,
    /// The keys of `canvases`, in rendering order.
    pub lineup: Vec<RetainedViewEntity>,
}

impl FromWorld for Painter {
    fn from_world(world: &mut World) -> Self {
        Self {
            canvases: default(),
            shared: SharedBuffers::from_world(world),
            pipelines: default(),
            merger: Merger::from_world(world),
            lineup: default(),
        }
    }
}
