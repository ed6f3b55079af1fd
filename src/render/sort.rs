//! The third stage: asks the [`Scene`] for the order of each camera's triangles.
//!
//! This is the only file that calls the scene. It translates entities and cameras to the scene's
//! types, and later stages only read the result.

use std::{sync::Arc, time::Duration};

use bevy::{
    ecs::entity::{EntityGeneration, EntityIndex},
    prelude::*,
    render::view::{ExtractedView, RetainedViewEntity},
};
use rustc_hash::FxHashMap;

use super::{
    camera::{clip_from_world, depth_plane, is_mirrored, pixels_of, view_of},
    extract::{ExtractedSettings, MeshChange},
    gpu::DrawSupport,
    queue::{Bindings, ManagedSet, ManagedView, ManagedViews, Merger},
};
use crate::{
    CameraStats, Reason,
    scene::{
        CameraId, CameraView, FrameSettings, MeshId, Scene, SceneMesh, SortedDraws, UpcomingCuts,
        VisibleMesh,
    },
};

/// The entity's index makes the high bits, so that ties follow the order of spawning as far as
/// Bevy's indices do.
fn mesh_id(entity: Entity) -> MeshId {
    MeshId(u64::from(entity.index_u32()) << 32 | u64::from(entity.generation().to_bits()))
}

pub fn entity_of(MeshId(bits): MeshId) -> Entity {
    let generation = EntityGeneration::from_bits(bits as u32);
    EntityIndex::from_raw_u32((bits >> 32) as u32).map_or(Entity::PLACEHOLDER, |index| {
        Entity::from_index_and_generation(index, generation)
    })
}

fn camera_id(view: RetainedViewEntity) -> CameraId {
    CameraId(view.main_entity.to_bits())
}

#[derive(Resource, Default)]
pub struct Sorter {
    scene: Scene,
    inputs: FxHashMap<RetainedViewEntity, ViewInput>,
}

impl Sorter {
    /// Starts the frame's budget, and passes on what has changed. `pixels` are those of all cameras
    /// that will be sorted for, and `spent` is the time that the earlier stages took.
    pub fn begin_frame(
        &mut self,
        settings: &ExtractedSettings,
        views: &ManagedViews,
        pixels: u64,
        changes: Vec<MeshChange>,
        spent: Duration,
    ) {
        for (id, _) in self.inputs.extract_if(|&id, _| !views.has(id)) {
            self.scene.forget_camera(camera_id(id));
        }
        self.scene.begin_frame(FrameSettings {
            strategy: settings.global.strategy,
            // However long the earlier stages took, half of the budget is left for sorting.
            budget: (settings.global.budget).map(|budget| budget - spent.min(budget / 2)),
            pixels,
        });
        for change in changes {
            match change {
                MeshChange::Set(entity, mesh) => {
                    let mesh = SceneMesh {
                        shape: mesh.cpu_mesh.shape.clone(),
                        transform: mesh.world_from_mesh,
                        depth_bias: mesh.depth_bias,
                    };
                    self.scene.set(mesh_id(entity), mesh);
                }
                MeshChange::Remove(entity) => self.scene.remove(mesh_id(entity)),
                // No camera will be sorted for, so nothing else would drop the caches.
                MeshChange::Clear => self.scene = Scene::default(),
            }
        }
    }

    /// Orders one camera's managed meshes and external items.
    pub fn sort(
        &mut self,
        view: &ManagedView,
        camera: &ExtractedView,

        support: DrawSupport,
    ) -> Result<Arc<SortedDraws>, Reason> {
        let (eye, clip_from_world) = (view_of(camera), clip_from_world(camera));
        let input = self.inputs.entry(view.id).or_default();
        input.update(&view.meshes, is_mirrored(&clip_from_world, eye), support);
        let request = CameraView {
            pixels: pixels_of(camera),
            camera: camera_id(view.id),
            view: eye,
            clip_from_world: Some(clip_from_world),
            wants_long_runs: !input.is_one_batch(support),
            meshes: &input.meshes,
            depth_plane: depth_plane(camera),
            items: &view.external.items,
        };
        self.scene.sort(&request).map_err(Reason::BadView)
    }

    pub fn upcoming_cuts(&self) -> impl Iterator<Item = UpcomingCuts> {
        self.scene.upcoming_cuts()
    }

    pub fn end_frame(&mut self) {
        self.scene.end_frame();
    }

    pub fn bytes(&self) -> usize {
        let meshes = self.inputs.values().map(|input| input.meshes.capacity());
        self.scene.memory_bytes() + meshes.sum::<usize>() * size_of::<VisibleMesh>()
    }
}

/// Copies the scene's figures to the camera's statistics.
pub fn record_stats(sorted: &SortedDraws, stats: &mut CameraStats) {
    let report = &sorted.report;
    stats.counts = report.counts;
    stats.islands = report.islands;
    stats.too_small = report.too_small;
    (stats.exact, stats.exact_share) = (report.is_exact(), report.exact_share());
    stats.refusal.clone_from(&report.refusal);
    stats.cache_hits = report.cache_hits;
    stats.cache_misses = report.cache_misses;
    stats.times.grouping = report.grouping;
    stats.times.ordering = report.ordering;
    stats.times.batching = report.batching;
}

/// What the scene is told about one camera's meshes. It is kept until they change.
#[derive(Default)]
struct ViewInput {
    meshes: Vec<VisibleMesh>,
    /// Whether `meshes` was listed for a mirrored view, which culls the other sides.
    is_mirrored: bool,
    /// All meshes have the same [`Bindings`].
    share_bindings: bool,
    /// All meshes are merged, and have the same batch key.
    share_batch_key: bool,
}

impl ViewInput {
    fn update(&mut self, meshes: &ManagedSet, is_mirrored: bool, support: DrawSupport) {
        if meshes.changes.membership || meshes.changes.draws || self.is_mirrored != is_mirrored {
            self.is_mirrored = is_mirrored;
            self.meshes.clear();
            (self.meshes).extend(meshes.by_entity.iter().map(|(&entity, mesh)| VisibleMesh {
                id: mesh_id(entity),
                culled: (mesh.pipeline.culled_side).map(|side| side.flipped_if(is_mirrored)),
                batch: Merger::batch_id(entity, mesh, support.multi_draw),
            }));
        }
        if meshes.changes.draws
            && let Some(first) = meshes.by_entity.values().next()
        {
            let all = || meshes.by_entity.values();
            let (bindings, key) = (Bindings::of(first), first.batch_key());
            self.share_bindings = all().all(|mesh| Bindings::of(mesh) == bindings);
            self.share_batch_key = key.is_some() && all().all(|mesh| mesh.batch_key() == key);
        }
    }

    /// Whether one draw command can span all the meshes. Then it is a waste of time to regroup the
    /// order into long runs.
    fn is_one_batch(&self, support: DrawSupport) -> bool {
        self.share_bindings && (self.share_batch_key || support.multi_draw && support.base_vertex)
    }
}
