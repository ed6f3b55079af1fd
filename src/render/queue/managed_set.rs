//! Keeps one camera's managed meshes, and returns their phase items to Bevy unchanged.
//!
//! Bevy keeps its items from frame to frame, and never queues a removed one again. So each item is
//! stored here, and dropped exactly when Bevy would have dropped it. Meanwhile Bevy spends no time
//! on sorting or batching it.

use std::sync::Arc;

use bevy::{core_pipeline::core_3d::Transparent3d, ecs::entity::EntityHashMap, prelude::*};

use super::{
    eligibility::Eligible,
    layer_items::TransparentPhase,
    managed_mesh::{ManagedMesh, UniformSlot},
};
use crate::render::{gpu::SlotAllocator, mesh::ScaleShear};

/// What has changed since the meshes were last prepared.
#[derive(Clone, Copy, Default)]
pub struct Changes {
    /// A mesh was added or removed.
    pub membership: bool,
    /// That happened, or a mesh needs other bindings or vertices.
    pub draws: bool,
    /// A mesh moved.
    pub transforms: bool,
}

#[derive(Default)]
pub struct ManagedSet {
    pub by_entity: EntityHashMap<ManagedMesh>,
    pub changes: Changes,
    uniform_slots: SlotAllocator,
    /// When Bevy queued each mesh, managed or not. Its sort is stable, so this decides its ties.
    queued_at: EntityHashMap<u64>,
    queue_counter: u64,
}

impl ManagedSet {
    pub fn is_empty(&self) -> bool {
        self.by_entity.is_empty()
    }

    /// One past the highest slot that a mesh may have.
    pub fn uniform_slot_count(&self) -> u32 {
        self.uniform_slots.count
    }

    /// Call this for each mesh item in the phase. It replaces any item that is stored here.
    pub fn on_queued(&mut self, entity: Entity) {
        self.remove(entity);
        self.queued_at.entry(entity).or_insert(self.queue_counter);
        self.queue_counter += 1;
    }

    /// Call this when Bevy has tried to remove an entity's item from the phase.
    pub fn on_dequeued(&mut self, entity: Entity) {
        self.queued_at.remove(&entity);
        self.remove(entity);
    }

    /// `item` is `None` for a solid mesh.
    pub fn insert(&mut self, entity: Entity, item: Option<&Transparent3d>, eligible: Eligible) {
        let Eligible {
            cpu_mesh,
            pipeline,
            properties,
            cut_policy,
        } = eligible;
        let transform = properties.uniform.transform;
        let mesh = ManagedMesh {
            item: item.map(|item| Transparent3d {
                batch_range: item.batch_range.clone(),
                extra_index: item.extra_index.clone(),
                ..*item
            }),
            scale_shear: ScaleShear::of(cpu_mesh.world_from_mesh(transform).matrix3),
            cpu_mesh,
            pipeline,
            properties,
            cut_policy,
            previous_transform: transform,
            merged: None,
            uniform_slot: UniformSlot(self.uniform_slots.allocate()),
            first_joint: 0,
            uniform_is_dirty: true,
            vertices: None,
        };
        self.by_entity.insert(entity, mesh);
        (self.changes.membership, self.changes.draws) = (true, true);
    }

    /// Updates each mesh to what `recheck` returns, and returns those that fail it to `phase`.
    pub fn update(
        &mut self,
        phase: &mut TransparentPhase,
        mut recheck: impl FnMut(Entity, &ManagedMesh) -> Option<Eligible>,
    ) {
        let mut rejected = Vec::new();
        for (&entity, mesh) in &mut self.by_entity {
            match recheck(entity, mesh) {
                Some(now) => update_mesh(mesh, now, &mut self.changes),
                None => rejected.push(entity),
            }
        }
        self.return_to_bevy(&rejected, phase);
    }

    /// Returns the entities that were managed.
    pub fn return_all_to_bevy(&mut self, phase: &mut TransparentPhase) -> Vec<Entity> {
        let all: Vec<_> = self.by_entity.keys().copied().collect();
        self.return_to_bevy(&all, phase);
        all
    }

    pub fn bytes(&self) -> usize {
        self.by_entity.capacity() * size_of::<(Entity, ManagedMesh)>()
            + self.queued_at.capacity() * size_of::<(Entity, u64)>()
    }

    fn return_to_bevy(&mut self, entities: &[Entity], phase: &mut TransparentPhase) {
        let before = phase.items.len();
        for item in entities.iter().filter_map(|&entity| self.remove(entity)) {
            phase.items.entry(item.entity).or_insert(item);
        }
        if phase.items.len() > before {
            let queued_at =
                |entity: &Entity| self.queued_at.get(entity).copied().unwrap_or(u64::MAX);
            phase.items.sort_by_key(|(_, entity), _| queued_at(entity));
        }
    }

    fn remove(&mut self, entity: Entity) -> Option<Transparent3d> {
        let mesh = self.by_entity.remove(&entity)?;
        self.uniform_slots.free(mesh.uniform_slot.0);
        (self.changes.membership, self.changes.draws) = (true, true);
        mesh.item
    }
}

fn update_mesh(mesh: &mut ManagedMesh, now: Eligible, changes: &mut Changes) {
    let (old, new) = (mesh.properties, now.properties);
    // A mesh in a batch takes these from the instance table, and not from its uniform.
    mesh.uniform_is_dirty |= mesh.batch_key().is_none()
        && (new.uniform != old.uniform
            || new.lightmap != old.lightmap
            || mesh.previous_transform != old.uniform.transform);
    changes.transforms |= new.uniform.transform != old.uniform.transform;
    changes.draws |= new.material != old.material
        || new.lightmap != old.lightmap
        || now.cut_policy != mesh.cut_policy
        || !Arc::ptr_eq(&now.cpu_mesh, &mesh.cpu_mesh);
    mesh.previous_transform = old.uniform.transform;
    (mesh.properties, mesh.cut_policy) = (new, now.cut_policy);
    mesh.cpu_mesh = now.cpu_mesh;
    if new.uniform.transform.matrix3 != old.uniform.transform.matrix3 {
        let scale_shear = ScaleShear::of(mesh.world_from_mesh().matrix3);
        changes.draws |= std::mem::replace(&mut mesh.scale_shear, scale_shear) != scale_shear;
    }
}
