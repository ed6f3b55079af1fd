//! Entities as the core's bodies, and entities that stand for the painter's own items.

use bevy::{
    ecs::entity::{Entity, EntityGeneration, EntityIndex},
    render::sync_world::MainEntity,
};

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

/// Phase items are keyed by entity, so the painter's need made-up ones. Bevy must not mistake them
/// for meshes, and would reach this generation only by reusing one index four billion times.
const MADE_UP: EntityGeneration = EntityGeneration::from_bits(u32::MAX);

pub(super) fn made_up_entity(number: usize) -> MainEntity {
    let index = EntityIndex::from_raw_u32(number as u32).expect("fewer layers than entities");
    Entity::from_index_and_generation(index, MADE_UP).into()
}

pub(super) fn made_up_number(entity: MainEntity) -> Option<usize> {
    (entity.generation() == MADE_UP).then(|| entity.index_u32() as usize)
}
