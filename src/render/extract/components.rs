//! Extracts displacements, and the morph weights, lightmaps and bounding boxes that Bevy keeps private.

use std::{ops::Range, sync::Arc};

use bevy::{
    camera::primitives::Aabb,
    ecs::entity::EntityHashMap,
    mesh::morph::{MeshMorphWeights, MorphWeights},
    pbr::Lightmap,
    prelude::*,
    render::Extract,
};

use super::{settings::ExtractedSettings, timer::TrackingTimer};
use crate::DisplacedPositions;

#[derive(Resource, Default)]
pub struct ExtractedComponents {
    weights: Vec<f32>,
    weight_ranges: EntityHashMap<Range<usize>>,
    displacements: EntityHashMap<Arc<[Vec3]>>,
    lightmaps: EntityHashMap<(AssetId<Image>, Rect)>,
    aabbs: EntityHashMap<Aabb>,
}

/// The meshes that were external items in the last frame or may be in this, and so need their boxes.
#[derive(Resource, Default)]
pub struct AabbRequests(pub Vec<Entity>);

impl ExtractedComponents {
    /// Known only for meshes that may be external items in this frame.
    pub fn aabb(&self, entity: Entity) -> Option<&Aabb> {
        self.aabbs.get(&entity)
    }

    pub fn morph_weights(&self, entity: Entity) -> &[f32] {
        let range = self.weight_ranges.get(&entity);
        range.map_or(&[], |range| &self.weights[range.clone()])
    }

    pub fn displacement(&self, entity: Entity) -> Option<&Arc<[Vec3]>> {
        self.displacements.get(&entity)
    }

    /// The image, and the part of it that belongs to the entity.
    pub fn lightmap(&self, entity: Entity) -> Option<(AssetId<Image>, Rect)> {
        self.lightmaps.get(&entity).copied()
    }
}

pub fn extract_morph_weights(
    mut components: ResMut<ExtractedComponents>,
    settings: Res<ExtractedSettings>,
    meshes: Extract<Query<(Entity, &ViewVisibility, &MeshMorphWeights)>>,
    shared: Extract<Query<&MorphWeights>>,
) {
    components.weights.clear();
    components.weight_ranges.clear();
    if !settings.global.enabled {
        return;
    }
    for (entity, _, weights) in meshes.iter().filter(|(_, visible, _)| visible.get()) {
        let start = components.weights.len();
        components.weights.extend_from_slice(match weights {
            MeshMorphWeights::Value { weights } => weights,
            MeshMorphWeights::Reference(owner) => {
                shared.get(*owner).map_or(&[], MorphWeights::weights)
            }
        });
        let range = start..components.weights.len();
        components.weight_ranges.insert(entity, range);
    }
}

pub fn extract_displacements(
    mut components: ResMut<ExtractedComponents>,
    changed: Extract<Query<(Entity, &DisplacedPositions), Changed<DisplacedPositions>>>,
    mut removed: Extract<RemovedComponents<DisplacedPositions>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    for entity in removed.read() {
        components.displacements.remove(&entity);
    }
    for (entity, DisplacedPositions(positions)) in &changed {
        (components.displacements).insert(entity, positions[..].into());
    }
}

pub fn extract_lightmaps(
    mut components: ResMut<ExtractedComponents>,
    changed: Extract<Query<(Entity, &Lightmap), Changed<Lightmap>>>,
    mut removed: Extract<RemovedComponents<Lightmap>>,
) {
    for entity in removed.read() {
        components.lightmaps.remove(&entity);
    }
    for (entity, lightmap) in &changed {
        (components.lightmaps).insert(entity, (lightmap.image.id(), lightmap.uv_rect));
    }
}

pub fn extract_aabbs(
    mut components: ResMut<ExtractedComponents>,
    mut requests: ResMut<AabbRequests>,
    aabbs: Extract<Query<(Entity, &Aabb)>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    components.aabbs.clear();
    let found = (requests.0.drain(..)).filter_map(|entity| aabbs.get(entity).ok());
    (components.aabbs).extend(found.map(|(entity, &aabb)| (entity, aabb)));
}
