//! Decides which managed meshes are merged, and which batch each belongs to.

use std::hash::BuildHasher;

use bevy::{
    pbr::{MeshFlags, MeshPipeline},
    prelude::*,
    render::render_resource::{CachedRenderPipelineId, PipelineCache},
};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{
    materials::{BaseMaterials, MaterialResources, SplitMaterial},
    pipelines::MergedPipelines,
};
use crate::compat;
use crate::render::{
    gpu::{InstanceData, InstanceTable},
    queue::{
        managed_mesh::{BatchKey, ManagedMesh, Merged},
        managed_set::ManagedSet,
    },
};

/// The flags of an entity that Bevy's fragment shader reads for every material.
const SHADING_FLAGS: u32 =
    MeshFlags::SHADOW_RECEIVER.bits() | MeshFlags::TRANSMITTED_SHADOW_RECEIVER.bits();

#[derive(Resource)]
pub struct Merger {
    materials: BaseMaterials,
    pipelines: MergedPipelines,
    /// The original pipelines whose meshes are merged.
    merging: FxHashSet<CachedRenderPipelineId>,
}

impl FromWorld for Merger {
    fn from_world(world: &mut World) -> Self {
        Self {
            materials: BaseMaterials::default(),
            pipelines: MergedPipelines::from_world(world),
            merging: FxHashSet::default(),
        }
    }
}

impl Merger {
    /// Call this in every frame, even while the plugin is off.
    pub fn update_materials(&mut self, resources: &mut MaterialResources) {
        self.materials.update(resources);
    }

    /// Whether the mesh has a blending `StandardMaterial` that ignores its normals.
    pub fn is_unlit(&self, mesh: &ManagedMesh) -> bool {
        let split = (mesh.properties.standard_material).and_then(|id| self.materials.get(id));
        split.is_some_and(|split| split.is_unlit) && !mesh.pipeline.fragment_shader.is_custom
    }

    pub fn request_pipelines(
        &mut self,
        meshes: &ManagedSet,
        cache: &PipelineCache,
        mesh_pipeline: &MeshPipeline,
    ) {
        if meshes.changes.draws {
            for mesh in meshes.by_entity.values() {
                if mergeable_material(mesh).is_some() {
                    self.pipelines.variants.request(mesh.pipeline.id);
                }
            }
        }
        self.pipelines.queue_requests(cache, mesh_pipeline);
    }

    /// Switches meshes to their merged pipelines, where those are wanted and have compiled.
    pub fn merge(
        &mut self,
        meshes: &mut ManagedSet,
        table: &mut InstanceTable,
        resources: &mut MaterialResources,
    ) {
        if self.merging.is_empty() {
            return;
        }
        let state = |merged: &Merged| {
            let material = merged.material;
            (
                merged.pipeline,
                material.group,
                material.slot,
                merged.batch_key,
            )
        };
        for (&entity, mesh) in &mut meshes.by_entity {
            let merged = self.merge_mesh(entity, mesh, table, resources);
            if merged.as_ref().map(state) != mesh.merged.as_ref().map(state) {
                (mesh.uniform_is_dirty, meshes.changes.draws) = (true, true);
            }
            mesh.merged = merged;
        }
    }

    /// Equal for meshes that one draw can span in this frame.
    pub fn batch_id(entity: Entity, mesh: &ManagedMesh) -> u32 {
        let hash = match mesh.batch_key() {
            Some(key) => FxBuildHasher.hash_one((mesh.pipeline.id, key)),
            None => FxBuildHasher.hash_one(entity),
        };
        hash as u32
    }

    /// From the next frame on, merges the meshes of each candidate if two would share a batch.
    pub fn start_merging(&mut self, candidates: &[CachedRenderPipelineId], meshes: &ManagedSet) {
        let is_new =
            |id| self.pipelines.variants.is_requested_for(id) && !self.merging.contains(&id);
        if !candidates.iter().copied().any(is_new) {
            return;
        }
        let mut batches = FxHashSet::default();
        for mesh in meshes.by_entity.values() {
            if candidates.contains(&mesh.pipeline.id)
                && let Some(key) = self.batch_key_if_merged(mesh)
                && !batches.insert((mesh.pipeline.id, key))
            {
                self.merging.insert(mesh.pipeline.id);
            }
        }
    }

    fn merge_mesh(
        &mut self,
        entity: Entity,
        mesh: &ManagedMesh,
        table: &mut InstanceTable,
        resources: &mut MaterialResources,
    ) -> Option<Merged> {
        let original = mesh.pipeline.id;
        if !self.merging.contains(&original) {
            return None;
        }
        let pipeline = (self.pipelines.variants).compiled(original, &resources.pipeline_cache)?;
        let split = self.split_material(mesh)?;
        let material = self.materials.binding(split.base, resources)?;
        let flags = mesh.properties.uniform.flags;
        let data = InstanceData {
            world_from_mesh: mesh.world_from_mesh(),
            is_mirrored: flags & MeshFlags::SIGN_DETERMINANT_MODEL_3X3.bits() == 0,
            base_color: split.base_color,
        };
        Some(Merged {
            pipeline,
            material,
            instance: table.set(entity, data)?,
            batch_key: batch_key(mesh, split),
        })
    }

    /// `None` if the mesh cannot be merged.
    fn split_material(&self, mesh: &ManagedMesh) -> Option<SplitMaterial> {
        self.materials.get(mergeable_material(mesh)?)
    }

    fn batch_key_if_merged(&self, mesh: &ManagedMesh) -> Option<BatchKey> {
        batch_key(mesh, self.split_material(mesh)?)
    }
}

fn mergeable_material(mesh: &ManagedMesh) -> Option<AssetId<StandardMaterial>> {
    let can_merge =
        mesh.pipeline.can_merge() && !mesh.is_solid() && mesh.cpu_mesh.joints_for_gpu.is_empty();
    mesh.properties.standard_material.filter(|_| can_merge)
}

fn batch_key(mesh: &ManagedMesh, material: SplitMaterial) -> Option<BatchKey> {
    let mut read_flags = SHADING_FLAGS;
    if compat::SHADES_BY_MIRRORING && material.is_double_sided && !material.is_unlit {
        read_flags |= MeshFlags::SIGN_DETERMINANT_MODEL_3X3.bits();
    }
    (!material.has_thickness).then_some(BatchKey {
        material: material.base,
        shading_flags: mesh.properties.uniform.flags & read_flags,
    })
}
