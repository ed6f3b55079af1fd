//! Morph weights and lightmaps. Bevy extracts both, but keeps its copies private.

use std::ops::Range;

use bevy::{
    ecs::entity::EntityHashMap,
    mesh::morph::{MeshMorphWeights, MorphWeights},
    pbr::Lightmap,
    prelude::*,
    render::Extract,
};

use super::Choices;

#[derive(Resource, Default)]
pub(in crate::render) struct Extras {
    weights: Vec<f32>,
    weight_ranges: EntityHashMap<Range<usize>>,
    lightmaps: EntityHashMap<(AssetId<Image>, Rect)>,
}

impl Extras {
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
