//! The systems of the queue stage, in the order in which they run.

use bevy::{
    core_pipeline::oit::OrderIndependentTransparencySettings,
    ecs::query::QueryData,
    pbr::MeshPipeline,
    prelude::*,
    render::{
        camera::{DirtySpecializations, ExtractedCamera},
        view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity},
    },
};

use super::{
    eligibility::{CameraInfo, Eligibility},
    external::ItemLocator,
    layer_items::Phases,
    merge::{MaterialResources, Merger},
    view::{ManagedView, ManagedViews},
};
use crate::{
    Reason,
    render::{
        extract::{ExtractedSettings, TrackedMeshes, TrackingTimer},
        gpu::{Gpu, SharedBuffers},
    },
};

/// Removes the last frame's layer items, which Bevy would keep.
pub fn remove_layer_items(
    views: Res<ManagedViews>,
    mut phases: Phases,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    for view in views.iter() {
        phases.remove_layer_items(view.id);
    }
}

#[derive(QueryData)]
pub struct RenderCamera {
    entity: Entity,
    view: &'static ExtractedView,
    camera: &'static ExtractedCamera,
    visible: &'static RenderVisibleEntities,
    uses_oit: Has<OrderIndependentTransparencySettings>,
}

impl RenderCameraItem<'_, '_> {
    fn id(&self) -> RetainedViewEntity {
        self.view.retained_view_entity
    }

    fn info(&self, settings: &ExtractedSettings) -> CameraInfo<'_> {
        let exclusion = if settings.opted_out_cameras.contains(&*self.id().main_entity) {
            Some(Reason::CameraOptedOut)
        } else {
            self.uses_oit.then_some(Reason::CameraUsesOit)
        };
        CameraInfo {
            view: self.id(),
            visible_meshes: self.visible.get::<Mesh3d>(),
            exclusion,
        }
    }
}

/// Updates each camera's [`ManagedView`], and the [`TrackedMeshes`] from all of them.
#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn queue_managed_meshes(
    mut views: ResMut<ManagedViews>,
    mut tracked: ResMut<TrackedMeshes>,
    mut phases: Phases,
    mut eligibility: Eligibility,
    mut locator: ItemLocator,
    settings: Res<ExtractedSettings>,
    requeued: Res<DirtySpecializations>,
    cameras: Query<RenderCamera>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    let enabled = settings.global.enabled;
    let mut cameras: Vec<_> = cameras.iter().collect();
    cameras.sort_by_key(|camera| (camera.camera.order, camera.id().main_entity));

    let mut old_views = std::mem::take(&mut **views);
    for camera in &cameras {
        let (id, info) = (camera.id(), camera.info(&settings));
        let Some(phase) = phases.transparent.get_mut(&id) else {
            continue;
        };
        let mut view = match old_views.iter().position(|view| view.id == id) {
            Some(index) => old_views.swap_remove(index),
            None if enabled => ManagedView::new(id, camera.entity),
            None => continue,
        };
        view.render_entity = camera.entity;
        if let Some(visible) = info.visible_meshes {
            for entity in requeued.iter_to_dequeue(id, visible) {
                view.meshes.on_dequeued(**entity);
            }
        }
        if !enabled {
            view.meshes.return_all_to_bevy(phase);
            continue;
        }
        view.update(phase, &info, &mut eligibility, &mut locator);
        for (&entity, mesh) in &view.meshes.by_entity {
            tracked.set_drawn(entity, mesh.to_tracked());
        }
        if info.exclusion.is_none() {
            (view.left_to_bevy.iter()).for_each(|left| tracked.set_rejected(left.entity));
        }
        views.push(view);
    }
    for mut view in old_views {
        if let Some(phase) = phases.transparent.get_mut(&view.id) {
            view.meshes.return_all_to_bevy(phase);
        }
    }

    tracked.end_frame(|entity, mesh| enabled && eligibility.is_eligible_when_culled(entity, mesh));
    eligibility.poser.end_frame();
    eligibility.store.end_frame();
}

/// Switches managed meshes to their merged pipelines, where those have compiled.
pub fn merge_meshes(
    mut merger: ResMut<Merger>,
    mut views: ResMut<ManagedViews>,
    mut buffers: ResMut<SharedBuffers>,
    mut resources: MaterialResources,
    mesh_pipeline: Res<MeshPipeline>,
    gpu: Res<Gpu>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    merger.update_materials(&mut resources);
    for view in views.iter_mut() {
        merger.request_pipelines(&view.meshes, &resources.pipeline_cache, &mesh_pipeline);
        merger.merge(
            &mut view.meshes,
            &mut buffers.instance_table,
            &mut resources,
        );
    }
    buffers.instance_table.flush(&gpu);
}
