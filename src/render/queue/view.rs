//! Divides one camera's transparent items into managed meshes and external items.

use bevy::{prelude::*, render::view::RetainedViewEntity};

use super::{
    eligibility::{CameraInfo, Eligibility},
    external::{ExternalItems, ItemLocation, ItemLocator},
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
}

impl ManagedView {
    pub fn new(id: RetainedViewEntity, render_entity: Entity) -> Self {
        Self {
            id,
            render_entity,
            meshes: default(),
            external: default(),
            left_to_bevy: default(),
        }
    }

    /// Brings the view up to date with this frame's `phase`.
    pub fn update(
        &mut self,
        phase: &mut TransparentPhase,
        camera: &CameraInfo,
        eligibility: &mut Eligibility,
        locator: &mut ItemLocator,
    ) {
        self.external.clear();
        self.left_to_bevy.clear();
        if camera.exclusion.is_some() {
            self.meshes.return_all_to_bevy(phase);
        }
        (self.meshes).update(phase, |entity, mesh| {
            eligibility.recheck(entity, mesh, camera)
        });
        self.take_items(phase, camera, eligibility, locator);
        if camera.exclusion.is_none() {
            self.add_solids(camera, eligibility);
        }
    }

    /// Leaves all meshes to Bevy for this frame. The next frame takes them again.
    pub fn fall_back_to_bevy(&mut self, phase: &mut TransparentPhase, reason: &Reason) {
        for entity in self.meshes.return_all_to_bevy(phase) {
            self.report(entity, reason.clone().into());
        }
    }

    /// Takes every eligible item out of the phase, and notes the rest as external items.
    fn take_items(
        &mut self,
        phase: &mut TransparentPhase,
        camera: &CameraInfo,
        eligibility: &mut Eligibility,
        locator: &mut ItemLocator,
    ) {
        // Unlike the phase's own `remove`, `retain` keeps the order of the items, and so their
        // ties.
        phase.items.retain(|&(render_entity, entity), item| {
            let result = eligibility.check_item(item, camera);
            if render_entity == Entity::PLACEHOLDER
                && !matches!(result, Err(Rejection::NotApplicable))
            {
                self.meshes.on_queued(*entity);
            }
            let rejection = match result {
                Ok(eligible) => {
                    self.meshes.insert(*entity, Some(item), eligible);
                    return false;
                }
                Err(rejection) => rejection,
            };
            let location = match rejection {
                Rejection::OnSolidSurface => ItemLocation::OnSolidSurface,
                _ if eligibility.is_plain_material_draw(item, camera) => {
                    (locator.locate_mesh(entity)).unwrap_or(ItemLocation::AsQueued)
                }
                _ => ItemLocation::AsQueued,
            };
            self.external.add(item, location);
            self.report(*entity, rejection);
            true
        });
    }

    /// Adds the visible solid meshes that have or inherit `DepthSorted`.
    fn add_solids(&mut self, camera: &CameraInfo, eligibility: &mut Eligibility) {
        let settings = Res::clone(&eligibility.reader.settings);
        for (entity, marker) in settings.opted_in() {
            if self.meshes.by_entity.contains_key(&entity) || !camera.sees(entity.into()) {
                continue;
            }
            match eligibility.check_solid(entity.into(), marker, camera) {
                Ok(eligible) => self.meshes.insert(entity, None, eligible),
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
