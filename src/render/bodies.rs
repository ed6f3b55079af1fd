//! Keeps the core's scene in step with the entities, passing on only real changes.

use std::sync::Arc;

use bevy::{
    ecs::entity::{EntityGeneration, EntityHashMap, EntityIndex},
    math::Affine3A,
    prelude::*,
};

use super::{mesh::MeshSource, phase::Held};
use crate::scene::{Body, BodyId, Scene};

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

struct Tracked {
    source: Arc<MeshSource>,
    body: Body,
    /// `body` differs from what the scene has.
    changed: bool,
    /// Some camera draws it in this frame.
    shown: bool,
    /// The main world no longer has it visible, with this mesh and a finite transform.
    gone: bool,
}

/// Every mesh that a camera has drawn, until it is hidden, despawned or no longer handled. Merely
/// leaving the view does not count, so that turning a camera cuts nothing anew.
#[derive(Resource, Default)]
pub(super) struct Bodies {
    pub scene: Scene,
    tracked: EntityHashMap<Tracked>,
}

impl Bodies {
    /// Updates all bodies from the mesh and transform that `find` gives for a visible entity.
    pub fn follow(&mut self, find: impl Fn(Entity) -> Option<(AssetId<Mesh>, Affine3A)>) {
        for (&entity, tracked) in &mut self.tracked {
            match find(entity) {
                Some((mesh, transform))
                    if mesh == tracked.source.asset && transform.is_finite() =>
                {
                    let transform = tracked.source.placement(transform);
                    tracked.changed |= tracked.body.transform != transform;
                    tracked.body.transform = transform;
                    tracked.gone = false;
                }
                _ => tracked.gone = true,
            }
        }
    }

    /// Notes that a camera draws `entity` in this frame.
    pub fn show(&mut self, entity: Entity, held: &Held) {
        let body = |one_sided| Body {
            shape: held.source.shape.clone(),
            transform: held.placement(),
            depth_bias: held.look.depth_bias,
            one_sided,
        };
        let one_sided = held.pipeline.hidden_side.is_some();
        let tracked = self.tracked.entry(entity).or_insert_with(|| Tracked {
            source: held.source.clone(),
            body: body(one_sided),
            changed: true,
            shown: false,
            gone: false,
        });

        let one_sided = one_sided && (!tracked.shown || tracked.body.one_sided);
        let unchanged = Arc::ptr_eq(&tracked.source, &held.source)
            && tracked.body.transform == held.placement()
            && tracked.body.depth_bias == held.look.depth_bias
            && tracked.body.one_sided == one_sided;
        if !unchanged {
            tracked.source = held.source.clone();
            tracked.body = body(one_sided);
            tracked.changed = true;
        }
        tracked.shown = true;
    }

    /// Passes this frame's changes to the scene. `still_handled` judges the bodies out of view.
    pub fn commit(&mut self, still_handled: impl Fn(Entity, &MeshSource) -> bool) {
        if self.tracked.is_empty() {
            return;
        }
        self.tracked.retain(|&entity, tracked| {
            let stays = std::mem::take(&mut tracked.shown)
                || (!tracked.gone && still_handled(entity, tracked.source.at_rest()));
            if !stays {
                self.scene.remove(body_of(entity));
            } else if std::mem::take(&mut tracked.changed) {
                self.scene.set(body_of(entity), tracked.body.clone());
            }
            stays
        });
        if self.tracked.is_empty() {
            // Nothing will be painted, so the scene would get no chance to drop its caches.
            *self = Self::default();
        }
    }

    pub fn bytes(&self) -> usize {
        self.scene.memory_bytes() + self.tracked.capacity() * size_of::<(Entity, Tracked)>()
    }
}
