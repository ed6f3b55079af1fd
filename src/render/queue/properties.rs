//! Reads an entity's transform, material and lightmap from Bevy's render world.

use std::any::TypeId;

use bevy::{
    ecs::system::SystemParam,
    math::{Affine3, Affine3A, Affine3Ext},
    pbr::{MeshFlags, MeshInputUniform, MeshUniform, RenderMeshInstanceFlags, RenderMeshInstances},
    prelude::*,
    render::{
        batching::gpu_preprocessing::BatchedInstanceBuffers,
        mesh::RenderMesh,
        render_asset::RenderAssets,
        render_resource::{SamplerId, TextureViewId},
        sync_world::MainEntity,
    },
};

use crate::{
    Reason,
    compat::MaterialBindGroupIndex,
    render::{
        extract::{ExtractedComponents, ExtractedSettings, PreparedMaterials},
        gpu::MeshBindGroupFactory,
    },
};

/// Why an item stays in Bevy's phase.
pub enum Rejection {
    /// It is not reported: a gizmo, a particle system, or a mesh that needs no sorting.
    NotApplicable,
    LeftToBevy(Reason),
    /// It is a copy of a solid mesh, and is visible only on the surface of that mesh.
    OnSolidSurface,
}

impl Rejection {
    /// The reason for the statistics.
    pub fn reason(self) -> Option<Reason> {
        match self {
            Self::NotApplicable => None,
            Self::LeftToBevy(reason) => Some(reason),
            Self::OnSolidSurface => Some(Reason::CopyOfSolid),
        }
    }
}

impl From<Reason> for Rejection {
    fn from(reason: Reason) -> Self {
        Self::LeftToBevy(reason)
    }
}

/// Identifies a material's bind group. Many bindless materials share one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MaterialBindGroupKey {
    pub material_type: TypeId,
    pub index: MaterialBindGroupIndex,
}

/// The values in an entity's mesh uniform.
#[derive(Clone, Copy, PartialEq)]
pub struct UniformValues {
    pub transform: Affine3A,
    pub flags: u32,
    pub tag: u32,
    pub material_slot: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub struct LightmapBinding {
    pub image: AssetId<Image>,
    /// Changes when the image loads or is replaced.
    pub binding: (TextureViewId, SamplerId),
    pub uv_rect: Rect,
}

/// Everything that can change about an entity without Bevy queueing it again.
#[derive(Clone, Copy)]
pub struct MeshProperties {
    pub uniform: UniformValues,
    pub material: MaterialBindGroupKey,
    pub standard_material: Option<AssetId<StandardMaterial>>,
    pub lightmap: Option<LightmapBinding>,
    pub depth_bias: f32,
    /// A game whose compute shader overwrites a transform has to add `NoCpuCulling`. It is the only sign.
    pub has_no_cpu_culling: bool,
}

#[derive(SystemParam)]
pub struct PropertyReader<'w> {
    pub settings: Res<'w, ExtractedSettings>,
    pub components: Res<'w, ExtractedComponents>,
    pub materials: PreparedMaterials<'w>,
    pub instances: Res<'w, RenderMeshInstances>,
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    bind_groups: MeshBindGroupFactory<'w>,
    gpu_inputs: Option<Res<'w, BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
}

impl PropertyReader<'_> {
    /// Works for any mesh, managed or not.
    pub fn transform(&self, entity: MainEntity) -> Option<Affine3A> {
        Some(self.uniform(entity, 0).ok()?.transform)
    }

    /// The centre and the bias that Bevy would sort a mesh by, if it queued it now.
    pub fn sorting_info(&self, entity: MainEntity) -> Option<(Vec3, f32)> {
        let centre = self
            .transform(entity)?
            .transform_point3(self.local_centre(entity)?);
        Some((centre, self.materials.get(entity)?.1.properties.depth_bias))
    }

    /// The centre of the box around a mesh asset.
    pub fn local_centre(&self, entity: MainEntity) -> Option<Vec3> {
        Some(
            self.meshes
                .get(self.instances.mesh_asset_id(entity)?)?
                .aabb_center,
        )
    }

    pub fn read(&self, entity: MainEntity) -> Result<MeshProperties, Rejection> {
        let (id, material) = self.materials.get(entity).ok_or(Rejection::NotApplicable)?;
        let uniform = self.uniform(entity, material.binding.slot.0)?;
        if !uniform.transform.is_finite() {
            return Err(Reason::BadTransform.into());
        }
        Ok(MeshProperties {
            uniform,
            material: MaterialBindGroupKey {
                material_type: id.type_id(),
                index: material.binding.group,
            },
            standard_material: id.try_typed().ok(),
            lightmap: self.lightmap(*entity),
            depth_bias: material.properties.depth_bias,
            has_no_cpu_culling: self.has_no_cpu_culling(entity),
        })
    }

    fn has_no_cpu_culling(&self, entity: MainEntity) -> bool {
        let RenderMeshInstances::GpuBuilding(instances) = &*self.instances else {
            return false;
        };
        (instances.get(&entity))
            .is_some_and(|found| (found.flags()).contains(RenderMeshInstanceFlags::NO_CPU_CULLING))
    }

    fn lightmap(&self, entity: Entity) -> Option<LightmapBinding> {
        let (image, uv_rect) = self.components.lightmap(entity)?;
        let bound = self.bind_groups.lightmap(Some(image));
        Some(LightmapBinding {
            image,
            binding: (bound.texture_view.id(), bound.sampler.id()),
            uv_rect,
        })
    }

    /// Copies Bevy's own data rather than deriving it, so that no flag is missed.
    fn uniform(&self, entity: MainEntity, material_slot: u32) -> Result<UniformValues, Rejection> {
        let (transform, flags, tag) = match (&*self.instances, &self.gpu_inputs) {
            (RenderMeshInstances::CpuBuilding(instances), _) => {
                let found = instances.get(&entity).ok_or(Rejection::NotApplicable)?;
                let transforms = &found.transforms;
                (transforms.world_from_local, transforms.flags, found.tag())
            }
            (RenderMeshInstances::GpuBuilding(instances), Some(inputs)) => {
                let found = instances.get(&entity).ok_or(Rejection::NotApplicable)?;
                let index = found.gpu_specific.current_uniform_index();
                // The checked accessor searches a free list, and a live instance is never on it.
                let input = inputs.current_input_buffer.get_unchecked(index);
                let no_range = MeshFlags::LOD_INDEX_MASK.bits();
                if input.flags & no_range != no_range
                    && (found.flags()).contains(RenderMeshInstanceFlags::NO_CPU_CULLING)
                {
                    return Err(Reason::RangeCulledOnGpu.into());
                }
                let transform = Affine3::from_transpose(input.world_from_local);
                (transform, input.flags, input.tag)
            }
            (RenderMeshInstances::GpuBuilding(_), None) => return Err(Rejection::NotApplicable),
        };
        Ok(UniformValues {
            transform: transform.into(),
            flags,
            tag,
            material_slot,
        })
    }
}
