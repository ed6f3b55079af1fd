//! Tracks the meshes that belong to the scene, and lists what changes about them in each frame.
//!
//! A mesh is tracked from when a camera first draws it until it is hidden, despawned or left to
//! Bevy. It stays tracked while it is culled, so that turning the camera does not rebuild a BSP.

use std::sync::Arc;

use bevy::{ecs::entity::EntityHashMap, math::Affine3A, prelude::*, render::Extract};

use super::timer::TrackingTimer;
use crate::{geometry::CutPolicy, render::mesh::CpuMesh};

/// All that sorting knows about an entity.
#[derive(Clone)]
pub struct TrackedMesh {
    pub cpu_mesh: Arc<CpuMesh>,
    pub world_from_mesh: Affine3A,
    pub depth_bias: f32,
    pub cut_policy: CutPolicy,
}

impl PartialEq for TrackedMesh {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.cpu_mesh, &other.cpu_mesh)
            && self.world_from_mesh == other.world_from_mesh
            && (self.depth_bias, self.cut_policy) == (other.depth_bias, other.cut_policy)
    }
}

pub enum MeshChange {
    /// The mesh is new, or differs from the last frame.
    Set(Entity, TrackedMesh),
    Remove(Entity),
    /// The last mesh was removed.
    Clear,
}

struct Entry {
    mesh: TrackedMesh,
    changed: bool,
    /// Some camera draws it in this frame.
    is_drawn: bool,
    was_drawn: bool,
    /// In the main world it is despawned or hidden, has another mesh, or has a non-finite
    /// transform. Or a camera has rejected it.
    is_gone: bool,
}

impl Entry {
    fn new(mesh: TrackedMesh) -> Self {
        Self {
            mesh,
            changed: true,
            is_drawn: false,
            was_drawn: false,
            is_gone: false,
        }
    }
}

#[derive(Resource, Default)]
pub struct TrackedMeshes {
    entries: EntityHashMap<Entry>,
    changes: Vec<MeshChange>,
    /// A camera has drawn a mesh that was not tracked yet.
    pub has_grown: bool,
    /// Frames until offscreen instances may be searched for again.
    pub search_cooldown: u32,
}

impl TrackedMeshes {
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        self.entries.keys().copied()
    }

    pub fn contains(&self, entity: Entity) -> bool {
        self.entries.contains_key(&entity)
    }

    /// Whether extraction has found a mesh moved or gone.
    pub fn has_changes(&self) -> bool {
        self.entries
            .values()
            .any(|entry| entry.changed || entry.is_gone)
    }

    pub fn drawn_last_frame(&self) -> impl Iterator<Item = &TrackedMesh> {
        let drawn = self.entries.values().filter(|entry| entry.was_drawn);
        drawn.map(|entry| &entry.mesh)
    }

    /// Adds a mesh that no camera has drawn yet.
    pub fn add_offscreen(&mut self, entity: Entity, mesh: TrackedMesh) {
        self.entries.insert(entity, Entry::new(mesh));
    }

    /// Adds or updates a mesh that a camera draws in this frame.
    pub fn set_drawn(&mut self, entity: Entity, mesh: TrackedMesh) {
        let entry = self.entries.entry(entity).or_insert_with(|| {
            self.has_grown = true;
            Entry::new(mesh.clone())
        });
        if entry.mesh != mesh {
            (entry.mesh, entry.changed) = (mesh, true);
        }
        entry.is_drawn = true;
    }

    /// Notes that a mesh is in view and left to Bevy, so that it is not kept as if it were culled.
    pub fn set_rejected(&mut self, entity: Entity) {
        if let Some(entry) = self.entries.get_mut(&entity) {
            entry.is_gone = true;
        }
    }

    /// Lists this frame's changes. A mesh that no camera draws stays if `keep_culled` says so.
    pub fn end_frame(&mut self, keep_culled: impl Fn(Entity, &CpuMesh) -> bool) {
        if self.entries.is_empty() {
            return;
        }
        self.entries.retain(|&entity, entry| {
            entry.was_drawn = std::mem::take(&mut entry.is_drawn);
            let keep = entry.was_drawn
                || (!entry.is_gone && keep_culled(entity, entry.mesh.cpu_mesh.at_rest()));
            if !keep {
                self.changes.push(MeshChange::Remove(entity));
            } else if std::mem::take(&mut entry.changed) {
                self.changes
                    .push(MeshChange::Set(entity, entry.mesh.clone()));
            }
            keep
        });
        if self.entries.is_empty() {
            *self = Self::default();
            self.changes.push(MeshChange::Clear);
        }
    }

    pub fn take_changes(&mut self) -> Vec<MeshChange> {
        std::mem::take(&mut self.changes)
    }

    pub fn bytes(&self) -> usize {
        self.entries.capacity() * size_of::<(Entity, Entry)>()
    }
}

/// Updates the transforms of all tracked meshes, since Bevy extracts nothing about culled ones.
pub fn extract_transforms(
    mut tracked: ResMut<TrackedMeshes>,
    meshes: Extract<Query<(&Mesh3d, &GlobalTransform, &InheritedVisibility)>>,
    mut timer: ResMut<TrackingTimer>,
) {
    let _timing = timer.start();
    for (&entity, entry) in &mut tracked.entries {
        match meshes.get(entity) {
            Ok((mesh, transform, visibility))
                if visibility.get()
                    && mesh.id() == entry.mesh.cpu_mesh.asset
                    && transform.affine().is_finite() =>
            {
                let world_from_mesh = entry.mesh.cpu_mesh.world_from_mesh(transform.affine());
                entry.changed |= entry.mesh.world_from_mesh != world_from_mesh;
                entry.mesh.world_from_mesh = world_from_mesh;
                entry.is_gone = false;
            }
            _ => entry.is_gone = true,
        }
    }
}
