//! Orders many meshes that move, come and go, for several cameras, within a time budget.
//!
//! Bodies whose bounds meet form an island. Islands are ordered as wholes, and all cutting happens
//! inside them.

mod assembly;
mod batcher;
mod body;
mod camera;
mod drawable;
mod grouping;
mod island;
mod job;
mod lodged;
mod outlook;
mod overview;
mod painting;
mod task;
#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use glam::Vec4;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Error, Strategy, View, geometry::Eye};
pub(crate) use body::{Body, BodyId, Shape, Stamp};
use camera::Camera;
use grouping::Islands;
use job::Budget;
pub(crate) use painting::{CutVertex, Cuts, IslandOrder, Painting, Report, Run, Stroke};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CameraId(pub u64);

/// What one camera wants drawn.
pub(crate) struct Request<'a> {
    pub camera: CameraId,
    pub view: View,
    /// The bodies that it draws, in any order.
    pub visible: &'a [BodyId],
    /// Gives the depth of a world point. It grows toward the camera.
    pub depth_plane: Vec4,
    /// Ascending depths of transparent items that others draw.
    pub breaks: &'a [f32],
    /// Every run costs a draw command, so it pays to spend time on having few.
    pub wants_long_runs: bool,
}

#[derive(Default)]
pub(crate) struct Scene {
    islands: Islands,
    cameras: FxHashMap<CameraId, Camera>,
    strategy: Strategy,
    budget: Budget,
}

impl Scene {
    /// Call once a frame, first. All cameras of the frame share the budget.
    pub(crate) fn begin_frame(&mut self, strategy: Strategy, budget: Option<Duration>) {
        if std::mem::replace(&mut self.strategy, strategy) != strategy {
            self.islands.forget_orders();
        }
        self.budget = Budget::new(budget);
        self.islands.begin_frame();
    }

    /// Adds or updates a body. Setting an equal one changes nothing.
    pub(crate) fn set(&mut self, id: BodyId, body: Body) {
        self.islands.set(id, body);
    }

    pub(crate) fn remove(&mut self, id: BodyId) {
        self.islands.remove(id);
    }

    pub(crate) fn forget_camera(&mut self, camera: CameraId) {
        self.cameras.remove(&camera);
        self.islands
            .iter_mut()
            .for_each(|island| island.forget_camera(camera));
    }

    /// Fails only on a bad view. Drop the last painting first, so that its memory is reused.
    pub(crate) fn paint(&mut self, request: &Request) -> Result<Arc<Painting>, Error> {
        let eye = Eye::try_from(request.view)?;
        let camera = self.cameras.entry(request.camera).or_default();
        Ok(camera.paint(
            &mut self.islands,
            request,
            eye,
            self.strategy,
            &mut self.budget,
        ))
    }

    /// What is kept between frames, without the shapes.
    pub(crate) fn memory_bytes(&self) -> usize {
        self.islands.memory_bytes(&mut FxHashSet::default())
    }
}
