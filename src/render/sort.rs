//! The third stage: asks the [`Scene`] for the order of each camera's triangles.
//!
//! This is the only file that calls the scene. It translates entities and cameras to the scene's
//! types, and later stages only read the result.

use std::{sync::Arc, time::Duration};

use bevy::{
    ecs::entity::EntityHashMap,
    prelude::*,
    render::view::{ExtractedView, RetainedViewEntity},
};
use rustc_hash::FxHashMap;

use super::{
    camera::{clip_from_world, depth_plane, is_mirrored, view_of},
    extract::{ExtractedSettings, MeshChange, TieRanks},
    queue::{Bindings, ManagedSet, ManagedView, ManagedViews, Merger},
};
use crate::{
    CameraStats, IslandStats, Reason,
    scene::{
        CameraId, CameraView, CutPolicy, FrameSettings, MeshId, Scene, SceneMesh, SortedDraws,
        UpcomingCuts, VisibleMesh,
    },
};

fn mesh_id(entity: Entity, ranks: &TieRanks) -> MeshId {
    MeshId {
        rank: ranks.of(entity),
        key: entity.to_bits(),
    }
}

pub fn entity_of(id: MeshId) -> Entity {
    Entity::from_bits(id.key)
}

fn camera_id(view: RetainedViewEntity) -> CameraId {
    CameraId(view.main_entity.to_bits())
}

#[derive(Resource, Default)]
pub struct Sorter {
    scene: Scene,
    /// Of the meshes in the scene.
    ids: EntityHashMap<MeshId>,
    inputs: FxHashMap<RetainedViewEntity, ViewInput>,
}

impl Sorter {
    /// Starts the frame's budget. `pixels` are those of all cameras
    /// that will be sorted for, and `spent` is the time that the earlier stages took.
    pub fn begin_frame(
        &mut self,
        settings: &ExtractedSettings,
        views: &ManagedViews,
        pixels: u64,
        spent: Duration,
    ) {
        for (id, _) in self.inputs.extract_if(|&id, _| !views.has(id)) {
            self.scene.forget_camera(camera_id(id));
        }
        self.scene.begin_frame(FrameSettings {
            strategy: settings.global.strategy,
            budget: settings.global.budget,
            spent,
            pixels,
        });
    }

    /// Passes on what has changed in this frame.
    pub fn apply(&mut self, changes: Vec<MeshChange>, ranks: &TieRanks) {
        for (&entity, id) in self.ids.iter_mut().filter(|_| ranks.has_changed) {
            let old = std::mem::replace(id, mesh_id(entity, ranks));
            if old != *id
                && let Some(mesh) = self.scene.remove(old)
            {
                self.scene.set(*id, mesh);
                self.inputs
                    .values_mut()
                    .for_each(|input| input.has_old_ids = true);
            }
        }
        for change in changes {
            match change {
                MeshChange::Set(entity, mesh) => {
                    let mesh = SceneMesh {
                        shape: mesh.cpu_mesh.shape.clone(),
                        transform: mesh.world_from_mesh,
                        depth_bias: mesh.depth_bias,
                        cut_policy: mesh.cut_policy,
                    };
                    let id = self
                        .ids
                        .entry(entity)
                        .or_insert_with(|| mesh_id(entity, ranks));
                    self.scene.set(*id, mesh);
                }
                MeshChange::Remove(entity) => {
                    if let Some(id) = self.ids.remove(&entity) {
                        self.scene.remove(id);
                    }
                }
                // No camera will be sorted for, so nothing else would drop the caches.
                MeshChange::Clear => (self.scene, self.ids) = default(),
            }
        }
    }

    /// Orders one camera's managed meshes and external items.
    pub fn sort(
        &mut self,
        view: &ManagedView,
        camera: &ExtractedView,
    ) -> Result<Arc<SortedDraws>, Reason> {
        let (eye, clip_from_world) = (view_of(camera), clip_from_world(camera));
        let input = self.inputs.entry(view.id).or_default();
        input.update(&view.meshes, &self.ids, is_mirrored(&clip_from_world, eye));
        let rangefinder = camera.rangefinder3d();
        let sort_key = |id| {
            let mesh = view.meshes.by_entity.get(&entity_of(id));
            mesh.map(|mesh| mesh.sort_key(&rangefinder))
                .unwrap_or_default()
        };
        let request = CameraView {
            size: camera.viewport.zw(),
            camera: camera_id(view.id),
            view: eye,
            clip_from_world,
            wants_long_runs: !input.is_one_batch,
            meshes: &input.meshes,
            depth_plane: depth_plane(camera),
            sort_key: &sort_key,
            items: &view.external.items,
        };
        self.scene.sort(&request).map_err(Reason::BadView)
    }

    /// The meshes of a camera that has been sorted for, whose shapes the plugin cannot see.
    pub fn shaped_by_shader(&self, view: RetainedViewEntity) -> &[Entity] {
        self.inputs
            .get(&view)
            .map_or(&[], |input| &input.shaped_by_shader)
    }

    pub fn upcoming_cuts(&self) -> impl Iterator<Item = UpcomingCuts> {
        self.scene.upcoming_cuts()
    }

    pub fn end_frame(&mut self) {
        self.scene.end_frame();
    }

    pub fn bytes(&self) -> usize {
        let meshes = self.inputs.values().map(|input| input.meshes.capacity());
        self.scene.memory_bytes()
            + self.ids.capacity() * size_of::<(Entity, MeshId)>()
            + meshes.sum::<usize>() * size_of::<VisibleMesh>()
    }
}

/// Copies the scene's figures to the camera's statistics.
pub fn record_stats(sorted: &SortedDraws, stats: &mut CameraStats) {
    let report = &sorted.report;
    stats.counts = report.counts;
    stats.islands = report.islands;
    stats.wrong_pixels = report.wrong_pixels;
    stats.too_small = report.too_small;
    (stats.exact, stats.exact_share) = (report.is_exact(), report.exact_share());
    stats.refusal.clone_from(&report.refusal);
    stats.worst_islands = (report.blamed.iter())
        .map(|island| IslandStats {
            entities: island.largest.iter().copied().map(entity_of).collect(),
            cause: island.cause,
            exact: island.inexact == 0,
            time: island.time,
            meshes: island.meshes,
            triangles: island.triangles,
        })
        .collect();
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
    /// A mesh has got another rank since `meshes` was listed.
    has_old_ids: bool,
    shaped_by_shader: Vec<Entity>,
    /// Whether `meshes` was listed for a mirrored view, which culls the other sides.
    is_mirrored: bool,
    /// One draw can span all the meshes, so regrouping the order into long runs would gain nothing.
    /// A multi-draw does not count, since wgpu validates each of its parts in every frame.
    is_one_batch: bool,
}

impl ViewInput {
    fn update(&mut self, meshes: &ManagedSet, ids: &EntityHashMap<MeshId>, is_mirrored: bool) {
        let is_outdated = std::mem::take(&mut self.has_old_ids) || self.is_mirrored != is_mirrored;
        if meshes.changes.membership || meshes.changes.draws || is_outdated {
            self.is_mirrored = is_mirrored;
            self.meshes.clear();
            self.shaped_by_shader.clear();
            for (&entity, mesh) in &meshes.by_entity {
                self.meshes.extend(ids.get(&entity).map(|&id| VisibleMesh {
                    id,
                    culled: (mesh.pipeline.culled_side).map(|side| side.flipped_if(is_mirrored)),
                    batch: Merger::batch_id(entity, mesh),
                }));
                (self.shaped_by_shader)
                    .extend((mesh.cut_policy == CutPolicy::Unseen).then_some(entity));
            }
            self.shaped_by_shader
                .sort_unstable_by_key(|entity| entity.index_u32());
        }
        if meshes.changes.draws
            && let Some(first) = meshes.by_entity.values().next()
        {
            let (bindings, key) = (Bindings::of(first), first.batch_key());
            self.is_one_batch = key.is_some()
                && (meshes.by_entity.values())
                    .all(|mesh| mesh.batch_key() == key && Bindings::of(mesh) == bindings);
        }
    }
}
