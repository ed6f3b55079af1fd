//! Entities as bodies of the scene, and back.

use bevy::ecs::entity::{Entity, EntityGeneration, EntityIndex};

use crate::scene::BodyId;

/// The index leads, so that ties follow the order of spawning as far as Bevy's indices do.
pub(super) fn body_of(entity: Entity) -> BodyId {
    BodyId(u64::from(entity.index_u32()) << 32 | u64::from(entity.generation().to_bits()))
}

pub(super) fn entity_of(BodyId(bits): BodyId) -> Entity {
    let generation = EntityGeneration::from_bits(bits as u32);
    EntityIndex::from_raw_u32((bits >> 32) as u32).map_or(Entity::PLACEHOLDER, |index| {
        Entity::from_index_and_generation(index, generation)
    })
}
