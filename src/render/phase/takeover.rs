//! Takes mesh items out of one camera's transparent phase, and gives them back unchanged.
//!
//! Bevy keeps its items from frame to frame and never queues a removed one again. So the items
//! are held here, and dropped exactly when Bevy would have dropped them. Meanwhile Bevy spends
//! nothing on sorting and batching them.

use std::sync::Arc;

use bevy::{
    core_pipeline::core_3d::Transparent3d, ecs::entity::EntityHashMap, math::Affine3A, prelude::*,
    render::render_phase::SortedRenderPhase,
};

use super::{
    admission::{Admission, Admitted, Viewpoint},
    layers::{Others, Whereabouts, layer_of},
    look::{Declined, Look},
    pipelines::{PaintPipeline, Pipelines},
};
use crate::{
    LeftToBevy, Reason,
    render::{
        gpu::{MeshGroupKey, MeshLayout, Slots, VertexLease},
        ids::body_of,
        merge::{Kin, Merge},
        mesh::{MeshSource, Stretch},
    },
    scene::{Drawn, Item},
};

type Phase = SortedRenderPhase<Transparent3d>;

/// A mesh that the painter draws for one camera.
pub(in crate::render) struct Held {
    /// `None` for an opaque or masked mesh, which also stays in its own phase.
    item: Option<Transparent3d>,
    pub source: Arc<MeshSource>,
    pub pipeline: PaintPipeline,
    pub look: Look,
    pub previous_transform: Affine3A,
    /// Of its placement.
    pub stretch: Stretch,
    /// Its place in the camera's instance buffer.
    pub slot: u32,
    /// The instance buffer does not yet have the current data.
    pub slot_is_stale: bool,
    /// The vertices it was last drawn from.
    pub vertices: Option<VertexLease>,
    /// Replaces its pipeline and material.
    pub merge: Option<Merge>,
}

impl Held {
    /// What takes the vertices of `source` to world space.
    pub fn placement(&self) -> Affine3A {
        self.source.placement(self.look.instance.transform)
    }

    pub fn mesh_group(&self) -> MeshGroupKey {
        MeshGroupKey {
            layout: (self.merge.as_ref()).map_or(self.pipeline.mesh_layout, |_| MeshLayout::MERGED),
            lightmap: self.look.lightmap.map(|lightmap| lightmap.binding),
        }
    }

    pub fn kin(&self) -> Option<Kin> {
        self.merge.as_ref()?.kin
    }

    pub fn is_solid(&self) -> bool {
        self.item.is_none()
    }

    /// This frame's look and pose, unless the mesh is no longer admitted.
    fn review(
        &self,
        entity: Entity,
        view: Viewpoint,
        admission: &mut Admission,
        pipelines: &mut Pipelines,
    ) -> Option<(Look, Arc<MeshSource>)> {
        let (rest, own) = (self.source.at_rest(), &self.pipeline);
        let is_wanted = match self.is_solid() {
            true => admission.takes_solid(entity, own, admission.looks.choices.mark(entity)?),
            false => {
                (admission.check_for_original(entity.into(), rest, own, view, pipelines)).is_ok()
            }
        };
        let look = is_wanted.then(|| admission.looks.look(entity.into()).ok())??;
        let source = (admission.poser).pose(entity, &self.source, look.instance.transform);
        Some((look, source.ok()?))
    }
}

/// What changed since the last frame.
#[derive(Clone, Copy, Default)]
pub(in crate::render) struct Changes {
    /// Which meshes are held.
    pub held: bool,
    /// That, or what must be bound to draw one.
    pub draws: bool,
    /// Where a mesh is.
    pub placement: bool,
}

#[derive(Default)]
pub(in crate::render) struct Takeover {
    pub held: EntityHashMap<Held>,
    pub changes: Changes,
    /// What stayed in the phase in this frame.
    pub others: Others,
    /// The held meshes, unless `changes.held`, and whether they were listed for a mirrored view.
    drawn: (Vec<Drawn>, bool),
    slots: Slots,
    /// The order in which Bevy queued its meshes. Its sort is stable, so this decides its ties.
    turns: EntityHashMap<u64>,
    next_turn: u64,
}

impl Takeover {
    /// Drops an item that Bevy has just tried to remove from the phase.
    pub fn dequeue(&mut self, entity: Entity) {
        self.turns.remove(&entity);
        self.release(entity);
    }

    /// Reads this frame's look of every held mesh, and gives back those no longer admitted.
    pub fn refresh(
        &mut self,
        phase: &mut Phase,
        view: Viewpoint,
        admission: &mut Admission,
        pipelines: &mut Pipelines,
    ) {
        let mut lapsed = Vec::new();
        for (&entity, held) in &mut self.held {
            let Some((look, source)) = held.review(entity, view, admission, pipelines) else {
                lapsed.push(entity);
                continue;
            };
            let last_transform = held.look.instance.transform;
            // The seat of a mesh with kin says all that differs between them.
            held.slot_is_stale |= held.kin().is_none()
                && (look.instance != held.look.instance
                    || look.lightmap != held.look.lightmap
                    || held.previous_transform != last_transform);
            self.changes.placement |= look.instance.transform != last_transform;
            self.changes.draws |= look.material != held.look.material
                || look.lightmap != held.look.lightmap
                || !Arc::ptr_eq(&source, &held.source);
            held.previous_transform = last_transform;
            held.look = look;
            held.source = source;
            if look.instance.transform.matrix3 != last_transform.matrix3 {
                let stretch = Stretch::of(held.placement().matrix3);
                self.changes.draws |= std::mem::replace(&mut held.stretch, stretch) != stretch;
            }
        }
        self.give_back(lapsed, phase);
    }

    /// Takes every item that can be admitted, and returns the meshes that remain.
    pub fn take(
        &mut self,
        phase: &mut Phase,
        view: Viewpoint,
        obstacle: Option<&Reason>,
        admission: &mut Admission,
        pipelines: &mut Pipelines,
    ) -> Vec<LeftToBevy> {
        let mut left = Vec::new();
        self.others.clear();
        // Unlike the phase's own `remove`, `retain` keeps the order and so the ties.
        phase.items.retain(|&(render_entity, entity), item| {
            let entity = *entity;
            let verdict = admission.admit(item, view, obstacle, pipelines);
            if render_entity == Entity::PLACEHOLDER && !matches!(verdict, Err(Declined::NoMesh)) {
                // The item would have replaced an older one.
                self.release(entity);
                self.turns.entry(entity).or_insert(self.next_turn);
                self.next_turn += 1;
            }
            let declined = match verdict {
                Ok(admitted) => {
                    self.hold(entity, Some(item), admitted);
                    return false;
                }
                Err(declined) => declined,
            };
            let whereabouts = match declined {
                Declined::OnSolid => Some(Whereabouts::OnSolid),
                _ => admission.whereabouts(item, view),
            };
            self.others.add(item, whereabouts);
            left.extend(
                declined
                    .reason()
                    .map(|reason| LeftToBevy { entity, reason }),
            );
            true
        });
        left
    }

    /// Holds the visible opaque and masked meshes that are opted in, and adds to `left` those that
    /// cannot be.
    pub fn take_solids(
        &mut self,
        view: Viewpoint,
        admission: &mut Admission,
        pipelines: &mut Pipelines,
        left: &mut Vec<LeftToBevy>,
    ) {
        let choices = Res::clone(&admission.looks.choices);
        for (entity, mark) in choices.opted_in() {
            if self.held.contains_key(&entity) || !view.sees(entity.into()) {
                continue;
            }
            match admission.admit_solid(entity.into(), mark, view, pipelines) {
                Ok(admitted) => self.hold(entity, None, admitted),
                Err(declined) => left.extend(
                    declined
                        .reason()
                        .map(|reason| LeftToBevy { entity, reason }),
                ),
            }
        }
    }

    /// Returns the entities that were held.
    pub fn give_back_all(&mut self, phase: &mut Phase) -> Vec<Entity> {
        let all: Vec<_> = self.held.keys().copied().collect();
        self.give_back(all.iter().copied(), phase);
        all
    }

    /// Removes the items that stood for last frame's layers.
    pub fn clear_layers(phase: &mut Phase) {
        phase.items.retain(|_, item| layer_of(item).is_none());
    }

    /// What the painter draws, and what it is drawn between.
    pub fn contents(
        &mut self,
        is_mirrored: bool,
        batch_of: impl Fn(Entity, &Held) -> u32,
    ) -> (&[Drawn], &[Item]) {
        let (drawn, was_mirrored) = &mut self.drawn;
        if std::mem::replace(was_mirrored, is_mirrored) != is_mirrored || self.changes.held {
            drawn.clear();
            drawn.extend(self.held.iter().map(|(&entity, held)| Drawn {
                body: body_of(entity),
                culled: (held.pipeline.hidden_side).map(|side| side.flipped_if(is_mirrored)),
                batch: batch_of(entity, held),
            }));
        }
        (drawn, &self.others.placed)
    }

    pub fn slot_count(&self) -> u32 {
        self.slots.count
    }

    pub fn bytes(&self) -> usize {
        self.held.capacity() * size_of::<(Entity, Held)>()
            + self.turns.capacity() * size_of::<(Entity, u64)>()
            + self.drawn.0.capacity() * size_of::<Drawn>()
    }

    fn hold(&mut self, entity: Entity, item: Option<&Transparent3d>, admitted: Admitted) {
        let held = Held {
            item: item.map(|item| Transparent3d {
                batch_range: item.batch_range.clone(),
                extra_index: item.extra_index.clone(),
                ..*item
            }),
            stretch: Stretch::of(
                admitted
                    .source
                    .placement(admitted.look.instance.transform)
                    .matrix3,
            ),
            source: admitted.source,
            pipeline: admitted.pipeline,
            look: admitted.look,
            previous_transform: admitted.look.instance.transform,
            slot: self.slots.take(),
            slot_is_stale: true,
            vertices: None,
            merge: None,
        };
        self.held.insert(entity, held);
        (self.changes.held, self.changes.draws) = (true, true);
    }

    fn release(&mut self, entity: Entity) -> Option<Transparent3d> {
        let held = self.held.remove(&entity)?;
        self.slots.give_back(held.slot);
        (self.changes.held, self.changes.draws) = (true, true);
        held.item
    }

    fn give_back(&mut self, entities: impl IntoIterator<Item = Entity>, phase: &mut Phase) {
        let before = phase.items.len();
        for item in entities.into_iter().filter_map(|e| self.release(e)) {
            phase.items.entry(item.entity).or_insert(item);
        }
        if phase.items.len() > before {
            let turn = |entity: &Entity| self.turns.get(entity).copied().unwrap_or(u64::MAX);
            phase.items.sort_by_key(|(_, entity), _| turn(entity));
        }
    }
}
