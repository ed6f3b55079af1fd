//! Orders many meshes that move, come and go, for several cameras, within a time budget.
//!
//! Bodies whose boxes touch form an island. Islands are ordered as wholes, and all cutting happens
//! inside them. `docs/architecture.md` follows a frame through the files.

mod assembly;
mod background;
mod batcher;
mod body;
mod briefing;
mod camera;
mod clock;
mod cuts;
mod drawable;
mod experience;
mod extent;
mod finished;
mod forecast;
mod grouping;
mod guests;
mod host;
mod instances;
mod island_order;
mod islands;
mod layers;
mod lineup;
mod listing;
mod painting;
mod plan;
mod recent;
mod request;
mod scratch_pool;
mod specks;
mod splice;
mod stopgap;
mod task;
#[cfg(test)]
mod tests;
mod track;
mod turns;
mod view;
mod wish;
mod workspace;
mod world;

use std::{sync::Arc, time::Duration};

use rustc_hash::FxHashMap;

use crate::{
    Error,
    geometry::Eye,
    work::{Budget, Deadline, Parallelism, jobs_have_threads, park_frame_pool},
};
pub use crate::{
    geometry::{Facing, Shape, Stamp},
    work::forgo_threads,
};
pub use body::Body;
use camera::Camera;
pub use cuts::{CutVertex, Cuts};
pub use island_order::IslandOrder;
pub use listing::{Listing, Run};
pub use painting::{BodyId, Painting, Report, Stroke};
pub use request::{CameraId, Drawn, Frame, Item, Request};
use world::World;

#[derive(Default)]
pub struct Scene {
    world: World,
    cameras: FxHashMap<CameraId, Camera>,
    deadline: Deadline,
    /// How many cameras are still to paint in this frame.
    cameras_left: u32,
}

impl Scene {
    /// Call once a frame, first. The budget runs from now on.
    pub fn begin_frame(&mut self, frame: Frame) {
        let Frame {
            strategy,
            budget,
            cameras,
            time,
        } = frame;
        (self.deadline, self.cameras_left) = (Deadline::after(budget), cameras);
        if std::mem::replace(&mut self.world.strategy, strategy) != strategy {
            self.world.forget_preparations();
            self.cameras.clear();
        }
        self.world.bodies.frame += 1;
        self.world.clock.tick(time);
        self.world.assemblies.drop_unused();
        self.world.scratch.trim(self.world.bodies.frame);
        // Orders could use up every frame's time, and the preparation that would end that never come.
        if self.deadline.is_set() && !jobs_have_threads() {
            (self.world.assemblies).advance(self.deadline.after_one_part_in(2));
        }
    }

    /// Adds or updates a body. Setting an equal one changes nothing.
    pub fn set(&mut self, id: BodyId, body: Body) {
        self.world.bodies.set(id, body);
    }

    pub fn remove(&mut self, id: BodyId) {
        self.world.bodies.remove(id);
    }

    pub fn forget_camera(&mut self, camera: CameraId) {
        self.cameras.remove(&camera);
    }

    /// Fails only on a bad view. Drop the last painting first, so that its memory is reused.
    pub fn paint(&mut self, request: &Request) -> Result<Arc<Painting>, Error> {
        let eye = Eye::try_from(request.view)?;
        let share = self
            .deadline
            .time_left()
            .map(|left| left / self.cameras_left.max(1));
        self.cameras_left = self.cameras_left.saturating_sub(1);
        let grace = share.unwrap_or_default() / 2;
        let budget = Budget::until(Parallelism::FramePool, Deadline::after(share), grace);
        let camera = self.cameras.entry(request.camera).or_default();
        let painting = camera.paint(&mut self.world, request, eye, &budget);
        park_frame_pool();
        if self.cameras_left == 0
            && !jobs_have_threads()
            && self.deadline.time_left() != Some(Duration::ZERO)
        {
            self.world.assemblies.advance(self.deadline);
        }
        Ok(painting)
    }

    /// What is kept between frames, without the shapes.
    pub fn memory_bytes(&self) -> usize {
        self.world.memory_bytes()
            + self
                .cameras
                .values()
                .map(Camera::memory_bytes)
                .sum::<usize>()
    }
}
