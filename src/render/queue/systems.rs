//! The systems of the queue stage, in the order in which they run.

use bevy::{
    core_pipeline::{core_3d::Transparent3d, oit::OrderIndependentTransparencySettings},
    ecs::query::QueryData,
    pbr::{DrawMaterial, MeshPipeline},
    prelude::*,
    render::{
        camera::{DirtySpecializations, ExtractedCamera},
        render_phase::{DrawFunctionId, DrawFunctions, ViewSortedRenderPhases},
        view::{ExtractedView, RenderVisibleEntities, RetainedViewEntity},
    },
};

use super::{
    eligibility::{CameraInfo, Eligibility},
    external::ItemLocator,
    layer_items::Phases,
    lit_cuts::LitCuts,
    merge::{MaterialResources, Merger},
    own_order::{OwnOrder, OwnOrders},
    view::{ManagedView, ManagedViews},
};
use crate::{
    Reason,
    render::{
        extract::{ExtractedSettings, TrackedMeshes, TrackingTimer},
        gpu::{Gpu, SharedBuffers},
    },
};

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

    fn info<'a>(
        &'a self,
        settings: &ExtractedSettings,
        own_order: &'a OwnOrder,
        draw_function: Option<DrawFunctionId>,
    ) -> CameraInfo<'a> {
        let exclusion = if settings.opted_out_cameras.contains(&*self.id().main_entity) {
            Some(Reason::CameraOptedOut)
        } else if self.uses_oit {
            Some(Reason::CameraUsesOit)
        } else {
            own_order
                .is_sorted_by_game
                .then_some(Reason::CameraHasOwnOrder)
        };
        CameraInfo {
            view: self.id(),
            visible_meshes: self.visible.get::<Mesh3d>(),
            exclusion,
            draw_function,
            own_orders: &own_order.edited,
            followers: default(),
            sharers: default(),
        }
    }
}

/// Updates each camera's [`ManagedView`], and the [`TrackedMeshes`] from all of them.
#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn queue_managed_meshes(
    mut views: ResMut<ManagedViews>,
    mut tracked: ResMut<TrackedMeshes>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    own_orders: Res<OwnOrders>,
    draw_functions: Res<DrawFunctions<Transparent3d>>,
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

    let draw_function = draw_functions.read().get_id::<DrawMaterial>();
    let have_shaders_changed = eligibility.pipelines.update_shaders();
    eligibility.poser.begin_frame();
    let mut old_views = std::mem::take(&mut **views);
    for camera in cameras.iter().filter(|_| enabled) {
        let id = camera.id();
        let Some((phase, own_order)) = phases.get(&id).zip(own_orders.of(id)) else {
            continue;
        };
        let mut info = camera.info(&settings, own_order, draw_function);
        let mut view = match old_views.iter().position(|view| view.id == id) {
            Some(index) if !have_shaders_changed => old_views.swap_remove(index),
            _ => ManagedView::new(id, camera.entity),
        };
        view.render_entity = camera.entity;
        // Bevy queues a mesh anew when its asset or its material changes.
        if let Some(visible) = info.visible_meshes {
            for entity in requeued.iter_to_dequeue(id, visible) {
                view.meshes.remove(**entity);
            }
        }
        view.update(
            phase,
            &mut info,
            &camera.view.rangefinder3d(),
            &mut eligibility,
            &mut locator,
        );
        for (&entity, mesh) in &view.meshes.by_entity {
            tracked.set_drawn(entity, mesh.to_tracked());
        }
        if info.exclusion.is_none() {
            (view.left_to_bevy.iter()).for_each(|left| tracked.set_rejected(left.entity));
        }
        views.push(view);
    }

    tracked.end_frame(|entity, mesh| enabled && eligibility.is_eligible_when_culled(entity, mesh));
    eligibility.poser.end_frame();
    eligibility.store.end_frame();
}

/// Asks for the variants of Bevy's pipelines, and switches managed meshes to the merged ones that have compiled.
#[expect(clippy::too_many_arguments, reason = "a system's inputs")]
pub fn merge_meshes(
    mut merger: ResMut<Merger>,
    mut lit_cuts: ResMut<LitCuts>,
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
        lit_cuts.request_pipelines(&view.meshes, &merger, &resources.pipeline_cache);
        merger.merge(
            &mut view.meshes,
            &mut buffers.instance_table,
            &mut resources,
        );
    }
    buffers.instance_table.flush(&gpu);
}

/// Gives Bevy its own phases back, once the frame is drawn.
pub fn restore_phases(mut views: ResMut<ManagedViews>, mut phases: Phases) {
    for view in views.iter_mut() {
        if let Some(original) = view.original_phase.take() {
            phases.restore(view.id, original);
        }
    }
}
