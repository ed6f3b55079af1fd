//! Morph weights, lightmaps and bounding boxes. Bevy keeps its own copies private.

use std::ops::Range;

use bevy::{
    camera::primitives::Aabb,
    ecs::entity::EntityHashMap,
    mesh::morph::{MeshMorphWeights, MorphWeights},
    pbr::Lightmap,
    prelude::*,
    render::{Extract, camera::DirtySpecializations, sync_world::MainEntity},
};

use super::{Choices, Stopwatch};

#[derive(Resource, Default)]
pub(in crate::render) struct Extras {
    weights: Vec<f32>,
    weight_ranges: EntityHashMap<Range<usize>>,
    lightmaps: EntityHashMap<(AssetId<Image>, Rect)>,
    boxes: EntityHashMap<Aabb>,
}

/// The meshes that stayed in a transparent phase in the last frame.
#[derive(Resource, Default)]
pub(in crate::render) struct BoxesWanted(pub Vec<Entity>);

impl Extras {
    /// Of a mesh that may stay in a transparent phase.
    pub fn bounds(&self, entity: Entity) -> Option<&Aabb> {
        self.boxes.get(&entity)
    }

    pub fn morph_weights(&self, entity: Entity) -> &[f32] {
        let range = self.weight_ranges.get(&entity);
        range.map_or(&[], |range| &self.weights[range.clone()])
    }

    /// The image, and the part of it that belongs to the entity.
    pub fn lightmap(&self, entity: Entity) -> Option<(AssetId<Image>, Rect)> {
        self.lightmaps.get(&entity).copied()
    }
}

pub(super) fn extract_morph_weights(
    mut extras: ResMut<Extras>,
    choices: Res<Choices>,
    meshes: Extract<Query<(Entity, &ViewVisibility, &MeshMorphWeights)>>,
    shared: Extract<Query<&MorphWeights>>,
) {
    extras.weights.clear();
    extras.weight_ranges.clear();
    if !choices.settings.enabled {
        return;
    }
    for (entity, _, weights) in meshes.iter().filter(|(_, visible, _)| visible.get()) {
        let start = extras.weights.len();
        extras.weights.extend_from_slice(match weights {
            MeshMorphWeights::Value { weights } => weights,
            MeshMorphWeights::Reference(owner) => {
                shared.get(*owner).map_or(&[], MorphWeights::weights)
            }
        });
        let range = start..extras.weights.len();
        extras.weight_ranges.insert(entity, range);
    }
}

pub(super) fn extract_lightmaps(
    mut extras: ResMut<Extras>,
    changed: Extract<Query<(Entity, &Lightmap), Changed<Lightmap>>>,
    mut removed: Extract<RemovedComponents<Lightmap>>,
) {
    for entity in removed.read() {
        extras.lightmaps.remove(&entity);
    }
    for (entity, lightmap) in &changed {
        (extras.lightmaps).insert(entity, (lightmap.image.id(), lightmap.uv_rect));
    }
}

type Shown = (With<Aabb>, Changed<ViewVisibility>);

pub(super) fn extract_boxes(
    (mut extras, mut wanted): (ResMut<Extras>, ResMut<BoxesWanted>),
    choices: Res<Choices>,
    requeued: Res<DirtySpecializations>,
    boxes: Extract<Query<(Entity, &Aabb)>>,
    shown_or_hidden: Extract<Query<Entity, Shown>>,
    mut stopwatch: ResMut<Stopwatch>,
) {
    let _lap = stopwatch.lap();
    extras.boxes.clear();
    let newcomers = (requeued.changed_renderables.iter().map(MainEntity::id))
        .chain(&*shown_or_hidden)
        .take_while(|_| choices.settings.enabled);
    let found = boxes.iter_many(wanted.0.drain(..).chain(newcomers));
    (extras.boxes).extend(found.map(|(entity, &bounds)| (entity, bounds)));
}
