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
use crate::render::{
    gpu::{InstanceData, InstanceTable},
    queue::{
        managed_mesh::{BatchKey, ManagedMesh, Merged},
        managed_set::ManagedSet,
    },
};

/// The only flags of an entity that Bevy's fragment shader reads.
const SHADING_FLAGS: u32 =
    MeshFlags::SHADOW_RECEIVER.bits() | MeshFlags::TRANSMITTED_SHADOW_RECEIVER.bits();

#[derive(Resource)]
pub struct Merger {
    materials: BaseMaterials,
    pipelines: MergedPipelines,
}

impl FromWorld for Merger {
    fn from_world(world: &mut World) -> Self {
        Self {
            materials: BaseMaterials::default(),
            pipelines: MergedPipelines::from_world(world),
        }
    }
}

impl Merger {
    /// Call this in every frame, even while the plugin is off.
    pub fn update_materials(&mut self, resources: &mut MaterialResources) {
        self.materials.update(resources);
    }

    /// Merges every mesh whose merged pipeline has compiled. The others keep their own pipelines.
    pub fn merge(
        &mut self,
        meshes: &mut ManagedSet,
        table: &mut InstanceTable,
        resources: &mut MaterialResources,
    ) {
        if self.pipelines.is_empty() {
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

    /// Equal for meshes that one draw command can span in this frame.
    pub fn batch_id(entity: Entity, mesh: &ManagedMesh, multi_draw: bool) -> u32 {
        let pipeline = mesh.pipeline.id;
        let hash = match mesh.batch_key() {
            Some(key) => FxBuildHasher.hash_one((pipeline, key)),
            None if multi_draw => FxBuildHasher.hash_one((pipeline, mesh.properties.material)),
            None => FxBuildHasher.hash_one(entity),
        };
        hash as u32
    }

    /// Starts to compile the merged pipeline of each candidate, if two meshes would share a batch.
    pub fn request_pipelines(
        &mut self,
        candidates: &[CachedRenderPipelineId],
        meshes: &ManagedSet,
        cache: &PipelineCache,
        mesh_pipeline: &MeshPipeline,
    ) {
        if candidates.iter().all(|&id| self.pipelines.contains(id)) {
            return;
        }
        let mut batches = FxHashSet::default();
        for mesh in meshes.by_entity.values() {
            if candidates.contains(&mesh.pipeline.id)
                && let Some(key) = self.batch_key_if_merged(mesh)
                && !batches.insert((mesh.pipeline.id, key))
            {
                self.pipelines
                    .request(mesh.pipeline.id, cache, mesh_pipeline);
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
        let pipeline = (self.pipelines).compiled(mesh.pipeline.id, &resources.pipeline_cache)?;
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
        let can_merge =
            mesh.pipeline.can_merge && !mesh.is_solid() && mesh.cpu_mesh.joints_for_gpu.is_empty();
        (self.materials).get(mesh.properties.standard_material.filter(|_| can_merge)?)
    }

    fn batch_key_if_merged(&self, mesh: &ManagedMesh) -> Option<BatchKey> {
        batch_key(mesh, self.split_material(mesh)?)
    }
}

fn batch_key(mesh: &ManagedMesh, material: SplitMaterial) -> Option<BatchKey> {
    (!material.has_thickness).then_some(BatchKey {
        material: material.base,
        shading_flags: mesh.properties.uniform.flags & SHADING_FLAGS,
    })
}
