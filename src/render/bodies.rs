//! Keeps the core's scene in step with the entities, passing on only real changes.

use std::sync::Arc;

use bevy::{ecs::entity::EntityHashMap, math::Affine3A, prelude::*};
use rustc_hash::FxHashMap;

use super::{ids::body_of, mesh::MeshSource, phase::Held};
use crate::scene::{Body, Scene};

/// This many instances of a mesh in view make a field.
const FIELD_FROM: usize = 64;
/// Frames between two searches for the rest of the fields.
const SEARCH_EVERY: u32 = 120;

/// Many instances of one rigid mesh.
pub(super) struct Field {
    pub source: Arc<MeshSource>,
    pub drawn: usize,
    /// Around the origins of those that are drawn.
    bounds: (Vec3A, Vec3A),
}

impl Field {
    /// How far a point is from what is drawn, unless that is more than across it.
    pub fn reach_to(&self, point: Vec3A) -> Option<f32> {
        let (least, most) = self.bounds;
        Some(point.max(least).min(most).distance(point))
            .filter(|&reach| reach <= least.distance(most))
    }
}

struct Tracked {
    source: Arc<MeshSource>,
    body: Body,
    /// `body` differs from what the scene has.
    changed: bool,
    /// Some camera draws it in this frame.
    shown: bool,
    was_shown: bool,
    /// The main world no longer has it visible, with this mesh and a finite transform.
    gone: bool,
}

impl Tracked {
    fn new(source: &Arc<MeshSource>, body: Body) -> Self {
        Self {
            source: source.clone(),
            body,
            changed: true,
            shown: false,
            was_shown: false,
            gone: false,
        }
    }
}

/// Every mesh that a camera has drawn, until it is hidden, despawned or no longer handled. Merely
/// leaving the view does not count, so that turning a camera cuts nothing anew.
#[derive(Resource, Default)]
pub(super) struct Bodies {
    pub scene: Scene,
    tracked: EntityHashMap<Tracked>,
    /// A mesh has been drawn that was not expected.
    has_grown: bool,
    frames_until_search: u32,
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

    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        self.tracked.keys().copied()
    }

    pub fn contains(&self, entity: Entity) -> bool {
        self.tracked.contains_key(&entity)
    }

    /// The fields, if they may have grown and it is time to look for the rest of them.
    pub fn growing_fields(&mut self) -> Option<FxHashMap<AssetId<Mesh>, Field>> {
        self.frames_until_search = self.frames_until_search.saturating_sub(1);
        if self.frames_until_search > 0
            || self.tracked.len() < FIELD_FROM
            || !std::mem::take(&mut self.has_grown)
        {
            return None;
        }
        self.frames_until_search = SEARCH_EVERY;
        let mut fields = FxHashMap::default();
        for tracked in self
            .tracked
            .values()
            .filter(|own| own.was_shown && own.source.is_rigid())
        {
            let field = fields.entry(tracked.source.asset).or_insert_with(|| Field {
                source: tracked.source.clone(),
                drawn: 0,
                bounds: (Vec3A::MAX, Vec3A::MIN),
            });
            let (origin, (least, most)) = (tracked.body.transform.translation, field.bounds);
            (field.drawn, field.bounds) = (field.drawn + 1, (least.min(origin), most.max(origin)));
        }
        fields.retain(|_, field| field.drawn >= FIELD_FROM);
        (!fields.is_empty()).then_some(fields)
    }

    /// Adds a mesh that no camera has drawn yet.
    pub fn expect(
        &mut self,
        entity: Entity,
        source: &Arc<MeshSource>,
        transform: Affine3A,
        depth_bias: f32,
    ) {
        let shape = source.shape.clone();
        (self.tracked).insert(
            entity,
            Tracked::new(
                source,
                Body {
                    shape,
                    transform,
                    depth_bias,
                },
            ),
        );
    }

    /// Notes that a camera draws `entity` in this frame.
    pub fn show(&mut self, entity: Entity, held: &Held) {
        let body = || Body {
            shape: held.source.shape.clone(),
            transform: held.placement(),
            depth_bias: held.look.depth_bias,
        };
        let tracked = self.tracked.entry(entity).or_insert_with(|| {
            self.has_grown = true;
            Tracked::new(&held.source, body())
        });
        let unchanged = Arc::ptr_eq(&tracked.source, &held.source)
            && tracked.body.transform == held.placement()
            && tracked.body.depth_bias == held.look.depth_bias;
        if !unchanged {
            tracked.source = held.source.clone();
            tracked.body = body();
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
            tracked.was_shown = std::mem::take(&mut tracked.shown);
            let stays = tracked.was_shown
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
