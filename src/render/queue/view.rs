//! Divides one camera's transparent items into managed meshes and external items.

use bevy::{
    core_pipeline::core_3d::TransparentSortingInfo3d,
    prelude::*,
    render::{
        render_phase::ViewRangefinder3d, render_resource::CachedRenderPipelineId,
        view::RetainedViewEntity,
    },
};

use super::{
    depth_writers::{BiasedMesh, find_followers},
    eligibility::{CameraInfo, Eligibility},
    external::{ExternalItems, ItemLocator},
    layer_items::TransparentPhase,
    managed_set::ManagedSet,
    properties::Rejection,
};
use crate::{LeftToBevy, Reason};

/// One for each active 3D camera, in rendering order. Empty while the plugin is off.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct ManagedViews(Vec<ManagedView>);

impl ManagedViews {
    pub fn has(&self, id: RetainedViewEntity) -> bool {
        self.iter().any(|view| view.id == id)
    }
}

pub struct ManagedView {
    pub id: RetainedViewEntity,
    /// The camera's entity in the render world.
    pub render_entity: Entity,
    pub meshes: ManagedSet,
    pub external: ExternalItems,
    /// The meshes that were rejected in this frame.
    pub left_to_bevy: Vec<LeftToBevy>,
    /// Bevy's own phase, while another is drawn in its place.
    pub original_phase: Option<TransparentPhase>,
}

impl ManagedView {
    pub fn new(id: RetainedViewEntity, render_entity: Entity) -> Self {
        Self {
            id,
            render_entity,
            meshes: default(),
            external: default(),
            left_to_bevy: default(),
            original_phase: None,
        }
    }

    /// Brings the view up to date with this frame's `phase`.
    pub fn update(
        &mut self,
        phase: &TransparentPhase,
        camera: &mut CameraInfo,
        rangefinder: &ViewRangefinder3d,
        eligibility: &mut Eligibility,
        locator: &mut ItemLocator,
    ) {
        self.external.clear();
        self.left_to_bevy.clear();
        let has_masks = find_depth_writers(phase, camera, eligibility, locator);
        for (index, (&(_, entity), item)) in phase.items.iter().enumerate() {
            let rejection =
                match eligibility.check_item(item, self.meshes.by_entity.get(&*entity), camera) {
                    Ok(eligible) => {
                        let local_centre =
                            || eligibility.reader.local_centre(entity).unwrap_or_default();
                        self.meshes
                            .keep(*entity, Some(index as u32), eligible, local_centre);
                        continue;
                    }
                    Err(rejection) => rejection,
                };
            // A mask may be meant to hide even what lies on a solid.
            if matches!(rejection, Rejection::OnSolidSurface) && !has_masks {
                self.external.on_solids.push(index);
            } else {
                let placing = eligibility.placing(item, camera);
                let mesh =
                    placing.and_then(|placing| Some((locator.locate_mesh(entity)?, placing)));
                let has_own_order = camera.own_orders.contains(&*entity);
                self.external
                    .add((index, item), mesh, has_own_order, rangefinder);
            }
            self.report(*entity, rejection);
        }
        if camera.exclusion.is_none() {
            self.add_solids(camera, eligibility);
        }
        self.meshes.remove_unchecked();
    }

    /// Leaves all meshes to Bevy for this frame. The next frame takes them again.
    pub fn fall_back_to_bevy(&mut self, reason: &Reason) {
        for entity in self.meshes.by_entity.keys().copied().collect::<Vec<_>>() {
            self.meshes.remove(entity);
            self.report(entity, reason.clone().into());
        }
    }

    /// Adds the visible solid meshes that have or inherit `DepthSorted`.
    fn add_solids(&mut self, camera: &mut CameraInfo, eligibility: &mut Eligibility) {
        let settings = Res::clone(&eligibility.reader.settings);
        for (entity, marker) in settings.opted_in() {
            let is_transparent =
                (self.meshes.by_entity.get(&entity)).is_some_and(|mesh| mesh.is_checked);
            if is_transparent || !camera.sees(entity.into()) {
                continue;
            }
            match eligibility.check_solid(entity.into(), marker, camera) {
                Ok(eligible) => self.meshes.keep(entity, None, eligible, Vec3::default),
                Err(rejection) => self.report(entity, rejection),
            }
        }
    }

    fn report(&mut self, entity: Entity, rejection: Rejection) {
        if let Some(reason) = rejection.reason() {
            self.left_to_bevy.push(LeftToBevy { entity, reason });
        }
    }
}

/// Fills in the camera's followers of meshes that write depth. Returns whether any of those is a mask.
fn find_depth_writers(
    phase: &TransparentPhase,
    camera: &mut CameraInfo,
    eligibility: &mut Eligibility,
    locator: &mut ItemLocator,
) -> bool {
    let (mut meshes, mut has_masks) = (Vec::new(), false);
    for item in phase
        .items
        .values()
        .filter(|item| camera.draws_as_material(item))
    {
        if let TransparentSortingInfo3d::Sorted { depth_bias, .. } = item.sorting_info
            && item.pipeline != CachedRenderPipelineId::INVALID
            && let Ok(pipeline) = eligibility.pipelines.info(item.pipeline)
            && (pipeline.writes_depth || depth_bias > 0.0)
            && let Some(mesh_box) = locator.locate_mesh(item.entity.1)
        {
            has_masks |= pipeline.is_mask(depth_bias);
            meshes.push(BiasedMesh {
                entity: *item.entity.1,
                depth_bias,
                writes_depth: pipeline.writes_depth,
                bounds: mesh_box.aligned(),
            });
        }
    }
    camera.followers = find_followers(&meshes);
    has_masks
}
