//! Keeps one camera's managed meshes from frame to frame, and notes what changes about them.

use std::sync::Arc;

use bevy::{ecs::entity::EntityHashMap, prelude::*};

use super::{
    eligibility::Eligible,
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
}

impl ManagedSet {
    pub fn is_empty(&self) -> bool {
        self.by_entity.is_empty()
    }

    /// One past the highest slot that a mesh may have.
    pub fn uniform_slot_count(&self) -> u32 {
        self.uniform_slots.count
    }

    /// Adds or updates a mesh that has passed its check. `item` is `None` for a solid mesh.
    pub fn keep(
        &mut self,
        entity: Entity,
        item: Option<u32>,
        now: Eligible,
        local_centre: impl FnOnce() -> Vec3,
    ) {
        let is_alike = |mesh: &&mut ManagedMesh| {
            mesh.pipeline.id == now.pipeline.id && mesh.is_solid() == item.is_none()
        };
        if let Some(mesh) = self.by_entity.get_mut(&entity).filter(is_alike) {
            (mesh.item, mesh.is_checked) = (item, true);
            return update_mesh(mesh, now, &mut self.changes);
        }
        self.remove(entity);
        let Eligible {
            cpu_mesh,
            pipeline,
            properties,
            cut_policy,
        } = now;
        let transform = properties.uniform.transform;
        let mesh = ManagedMesh {
            item,
            local_centre: local_centre(),
            is_checked: true,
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

    /// Removes the meshes that have not been [kept](Self::keep) since the last call.
    pub fn remove_unchecked(&mut self) {
        for (_, mesh) in
            (self.by_entity).extract_if(|_, mesh| !std::mem::take(&mut mesh.is_checked))
        {
            self.uniform_slots.free(mesh.uniform_slot.0);
            (self.changes.membership, self.changes.draws) = (true, true);
        }
    }

    pub fn remove(&mut self, entity: Entity) {
        if let Some(mesh) = self.by_entity.remove(&entity) {
            self.uniform_slots.free(mesh.uniform_slot.0);
            (self.changes.membership, self.changes.draws) = (true, true);
        }
    }

    pub fn bytes(&self) -> usize {
        self.by_entity.capacity() * size_of::<(Entity, ManagedMesh)>()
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
