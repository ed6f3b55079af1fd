//! Orders many meshes that move, come and go, for several cameras, within a time budget.
//!
//! A [`Scene`] is given [`SceneMesh`]es and a [`CameraView`], and returns [`SortedDraws`]. The
//! folders are the stages in between, and `camera.rs` calls them in turn:
//!
//! | Folder | What it does |
//! |---|---|
//! | `layers` | finds the meshes that lie on each other, and settles how they tie |
//! | `islands` | groups the meshes whose boxes touch, and orders those islands as wholes |
//! | `bsp` | builds and keeps what serves every view: BSPs, and which meshes are convex |
//! | `sort` | chooses a method for each island, and runs it |
//! | `indices` | writes each island's order as indices, in long runs |
//! | `interleave` | places what others draw among the fragments |

mod bsp;
mod camera;
mod indices;
mod input;
mod interleave;
mod islands;
mod layers;
mod meshes;
mod output;
mod sort;
#[cfg(test)]
mod tests;
mod visibility;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{
    Error,
    geometry::{Eye, Viewport},
    method::GRACE,
    work::{Budget, Deadline, Parallelism, jobs_have_threads, park_frame_pool},
};
pub use crate::{
    geometry::{CutPolicy, CutVertex, Facing, Shape, Stamp},
    work::forgo_threads,
};
use camera::{CameraState, Shared};
pub use indices::{Cuts, IndexList, IslandOrder, Run};
pub use input::{
    CameraId, CameraView, ExternalItem, FrameSettings, MeshId, Placing, SceneMesh, SortKey,
    VisibleMesh,
};
pub use output::{DrawRange, IslandReport, Report, SortedDraws, UpcomingCuts};

/// The most memory for what no camera is drawing: BSPs out of view, and orders of earlier views.
const MOST_CACHED_BYTES: usize = 256 << 20;

/// However long setting and grouping many meshes take, this share of a camera's time is left to sort them.
const MIN_SORTING_SHARE: f64 = 0.75;

pub struct Scene {
    shared: Shared,
    cameras: FxHashMap<CameraId, CameraState>,
    deadline: Deadline,
    /// Of the cameras that are still to be sorted for in this frame.
    pixels_left: u64,
    /// Of the frame that has begun, with the budget that was left then.
    settings: FrameSettings,
    most_cached_bytes: usize,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            shared: Shared::default(),
            cameras: FxHashMap::default(),
            deadline: Deadline::NEVER,
            pixels_left: 0,
            settings: FrameSettings::default(),
            most_cached_bytes: MOST_CACHED_BYTES,
        }
    }
}

impl Scene {
    /// Call once a frame, first. Then set and remove meshes, sort for each camera, and end the frame.
    /// The budget runs from now on.
    pub fn begin_frame(&mut self, settings: FrameSettings) {
        // However long the earlier stages took, half of the budget is left for sorting.
        let budget = (settings.budget).map(|budget| budget - settings.spent.min(budget / 2));
        (self.deadline, self.pixels_left) = (Deadline::after(budget), settings.pixels);
        self.settings = FrameSettings { budget, ..settings };
        let shared = &mut self.shared;
        if std::mem::replace(&mut shared.strategy, settings.strategy) != settings.strategy {
            (shared.islands, shared.structures, self.cameras) = Default::default();
        }
        shared.budget = settings.budget;
        shared.meshes.frame += 1;
        // Sorting could use up every frame's time, and the BSP that would end that never come.
        if self.deadline.is_set() && !jobs_have_threads() {
            shared
                .structures
                .advance(self.deadline.after_one_part_in(2));
        }
        shared
            .structures
            .begin_frame(shared.meshes.frame, self.deadline);
    }

    /// Adds or updates a mesh. Setting an equal one changes nothing.
    pub fn set(&mut self, id: MeshId, mesh: SceneMesh) {
        self.shared.meshes.set(id, mesh);
    }

    pub fn remove(&mut self, id: MeshId) -> Option<SceneMesh> {
        self.shared.meshes.remove(id)
    }

    pub fn forget_camera(&mut self, camera: CameraId) {
        self.cameras.remove(&camera);
    }

    /// Fails only on a bad view.
    pub fn sort(&mut self, view: &CameraView) -> Result<Arc<SortedDraws>, Error> {
        let share = view.pixels() as f64 / self.pixels_left.max(view.pixels()).max(1) as f64;
        self.pixels_left = self.pixels_left.saturating_sub(view.pixels());
        let viewport = Viewport::new(view.clip_from_world, view.size, Eye::try_from(view.view)?)?;
        let time = self.deadline.time_left().map(|left| left.mul_f64(share));
        let of_frame = view.pixels() as f64 / self.settings.pixels.max(view.pixels()).max(1) as f64;
        let min_time =
            (self.settings.budget).map(|budget| budget.mul_f64(of_frame * MIN_SORTING_SHARE));
        let grace = time.unwrap_or_default().mul_f32(GRACE);
        let budget = Budget::until(Parallelism::FramePool, Deadline::after(time), grace);
        let draws = self.cameras.entry(view.camera).or_default().sort(
            &mut self.shared,
            view,
            viewport,
            &budget,
            min_time,
        );
        park_frame_pool();
        Ok(draws)
    }

    /// What should be uploaded in this frame, although nothing draws it yet.
    pub fn upcoming_cuts(&self) -> impl Iterator<Item = UpcomingCuts> {
        self.shared.structures.upcoming_cuts()
    }

    /// Gives jobs that have no thread the time that is left, and frees what is not needed.
    pub fn end_frame(&mut self) {
        if self.deadline.is_set() && !jobs_have_threads() {
            self.cameras
                .values()
                .for_each(|camera| camera.sorter.advance_jobs(self.deadline));
            if !self.deadline.has_passed() {
                self.shared.structures.advance(self.deadline);
            }
        }
        self.shared.scratch.pass_frame();
        // BSPs come first, since they take longest to make again.
        let mut room =
            self.most_cached_bytes - self.shared.structures.trim_unused(self.most_cached_bytes);
        for camera in self.cameras.values_mut() {
            room -= camera.sorter.trim_cache(room);
        }
    }

    /// What is kept between frames and what jobs hold, without the shapes.
    pub fn memory_bytes(&self) -> usize {
        let Shared {
            meshes,
            layers,
            islands,
            structures,
            scratch,
            ..
        } = &self.shared;
        meshes.memory_bytes()
            + layers.memory_bytes()
            + islands.memory_bytes()
            + structures.memory_bytes()
            + scratch.memory_bytes()
            + self
                .cameras
                .values()
                .map(CameraState::memory_bytes)
                .sum::<usize>()
    }
}
