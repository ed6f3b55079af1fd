//! Notices the phase items whose `sorting_info` a system of the game has edited.
//!
//! Bevy writes it once, when it queues an item, and it goes stale as the mesh moves. So it counts as Bevy's if
//! it matches the mesh now, or has not changed since it last did.

use bevy::{
    core_pipeline::core_3d::{Transparent3d, TransparentSortingInfo3d},
    ecs::entity::{EntityHashMap, EntityHashSet},
    math::FloatOrd,
    prelude::*,
    render::{
        render_phase::ViewSortedRenderPhases,
        view::{ExtractedView, RetainedViewEntity},
    },
};
use rustc_hash::FxHashMap;

use super::{layer_items::TransparentPhase, properties::PropertyReader};
use crate::render::extract::TrackingTimer;

/// A game that only brings a centre up to date may round otherwise, by this share of its coordinates.
const ROUNDING: f32 = 1e-6;

#[derive(Resource, Default)]
pub struct OwnOrders(FxHashMap<RetainedViewEntity, OwnOrder>);

impl OwnOrders {
    pub fn of(&self, view: RetainedViewEntity) -> Option<&OwnOrder> {
        self.0.get(&view)
    }
}

#[derive(Default)]
pub struct OwnOrder {
    pub edited: EntityHashSet,
    /// The items are not in the order of their `sorting_info`.
    pub is_sorted_by_game: bool,
    /// The centre and the bias that each item had when those last matched its mesh.
    accepted: EntityHashMap<(Vec3, f32)>,
}

impl OwnOrder {
    fn update(&mut self, phase: &TransparentPhase, view: &ExtractedView, reader: &PropertyReader) {
        let rangefinder = view.rangefinder3d();
        let distance =
            |item: &Transparent3d| FloatOrd(item.sorting_info.sort_distance(&rangefinder));
        self.is_sorted_by_game = !phase.items.values().is_sorted_by_key(distance);
        self.edited.clear();
        for (&(_, entity), item) in phase
            .items
            .iter()
            .filter(|(key, _)| key.0 == Entity::PLACEHOLDER)
        {
            let TransparentSortingInfo3d::Sorted {
                mesh_center,
                depth_bias,
            } = item.sorting_info
            else {
                self.edited.insert(*entity);
                continue;
            };
            if self.accepted.get(&*entity) == Some(&(mesh_center, depth_bias)) {
                continue;
            }
            let Some((centre, bias)) = reader.sorting_info(entity) else {
                continue;
            };
            // A NaN is for others to report.
            let slack = ROUNDING * centre.abs().max_element();
            if (centre - mesh_center).abs().max_element() > slack
                || FloatOrd(bias) != FloatOrd(depth_bias)
            {
                self.edited.insert(*entity);
            } else {
                self.accepted.insert(*entity, (mesh_center, depth_bias));
            }
        }
        if self.accepted.len() > 2 * phase.items.len() {
            let is_queued = |entity: Entity| {
                phase
                    .items
                    .contains_key(&(Entity::PLACEHOLDER, entity.into()))
            };
            self.accepted.retain(|&entity, _| is_queued(entity));
        }
    }
}

/// Runs even while the plugin is off, since a centre that went stale meanwhile would look edited.
pub fn find_own_orders(
    mut orders: ResMut<OwnOrders>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    views: Query<&ExtractedView>,
    reader: PropertyReader,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    orders.0.retain(|id, _| phases.contains_key(id));
    for view in &views {
        let id = view.retained_view_entity;
        if let Some(phase) = phases.get(&id) {
            orders.0.entry(id).or_default().update(phase, view, &reader);
        }
    }
}
