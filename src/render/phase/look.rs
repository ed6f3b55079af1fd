//! Reads from Bevy how a mesh should look.

use std::any::TypeId;

use bevy::{
    asset::UntypedAssetId,
    ecs::system::SystemParam,
    material::RenderPhaseType,
    math::{Affine3, Affine3A, Affine3Ext},
    pbr::{
        MaterialBindGroupIndex, MeshFlags, MeshInputUniform, MeshUniform, PreparedMaterial,
        RenderMaterialInstances, RenderMeshInstanceFlags, RenderMeshInstances,
    },
    prelude::*,
    render::{
        batching::gpu_preprocessing::BatchedInstanceBuffers,
        erased_render_asset::ErasedRenderAssets,
        render_resource::{SamplerId, TextureViewId},
        sync_world::MainEntity,
    },
};

use crate::{
    Reason,
    render::{
        extract::{Choices, Extras},
        gpu::MeshGroups,
    },
};

/// Why an item stays in Bevy's phase.
pub(in crate::render) enum Declined {
    /// It is a gizmo, a particle system or the like, or a mesh that the painter has no business with.
    NoMesh,
    Because(Reason),
    /// It is a copy of a solid mesh, and can be seen only where it lies on that.
    OnSolid,
}

impl Declined {
    /// What the user is told.
    pub(super) fn reason(self) -> Option<Reason> {
        match self {
            Self::NoMesh => None,
            Self::Because(reason) => Some(reason),
            Self::OnSolid => Some(Reason::CopyOfSolid),
        }
    }
}

impl From<Reason> for Declined {
    fn from(reason: Reason) -> Self {
        Self::Because(reason)
    }
}

/// Names the bind group that holds a material. With bindless materials many share one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::render) struct MaterialGroup {
    pub material_type: TypeId,
    pub index: MaterialBindGroupIndex,
}

/// What shaders are told about one entity.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::render) struct Instance {
    pub transform: Affine3A,
    pub flags: u32,
    pub tag: u32,
    pub material_slot: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::render) struct LightmapLook {
    pub image: AssetId<Image>,
    /// Changes when the image loads or is replaced.
    pub binding: (TextureViewId, SamplerId),
    pub uv_rect: Rect,
}

/// All that can change about an entity without Bevy queueing it again.
#[derive(Clone, Copy)]
pub(in crate::render) struct Look {
    pub instance: Instance,
    pub material: MaterialGroup,
    pub standard_material: Option<AssetId<StandardMaterial>>,
    pub lightmap: Option<LightmapLook>,
    pub depth_bias: f32,
}

#[derive(SystemParam)]
pub(in crate::render) struct Materials<'w> {
    instances: Res<'w, RenderMaterialInstances>,
    prepared: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
}

impl Materials<'_> {
    pub(super) fn of(&self, entity: MainEntity) -> Option<(UntypedAssetId, &PreparedMaterial)> {
        let id = self.instances.instances.get(&entity)?.asset_id;
        Some((id, self.prepared.get(id)?))
    }

    /// Whether the entity's material belongs to another phase than the transparent, once it is ready.
    pub fn is_solid(&self, entity: MainEntity) -> Option<bool> {
        let phase = self.of(entity)?.1.properties.render_phase_type;
        Some(!matches!(phase, RenderPhaseType::Transparent))
    }
}

#[derive(SystemParam)]
pub(super) struct Looks<'w> {
    pub choices: Res<'w, Choices>,
    pub extras: Res<'w, Extras>,
    pub materials: Materials<'w>,
    pub instances: Res<'w, RenderMeshInstances>,
    mesh_groups: MeshGroups<'w>,
    gpu_inputs: Option<Res<'w, BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
}

impl Looks<'_> {
    /// Of any mesh, whoever draws it.
    pub fn transform(&self, entity: MainEntity) -> Option<Affine3A> {
        Some(self.instance(entity, 0).ok()?.transform)
    }

    pub fn look(&self, entity: MainEntity) -> Result<Look, Declined> {
        if let Some(reason) = self.choices.exclusion(*entity) {
            return Err(reason.into());
        }
        let (id, material) = self.materials.of(entity).ok_or(Declined::NoMesh)?;
        let instance = self.instance(entity, material.binding.slot.0)?;
        let depth_bias = material.properties.depth_bias;
        if !instance.transform.is_finite() {
            return Err(Reason::BadTransform.into());
        }
        if depth_bias.is_nan() {
            return Err(Reason::BadDepthBias.into());
        }
        // The painter would only break ties by it. Bevy's sort puts it past every layer.
        if depth_bias.is_infinite() {
            return Err(Reason::InfiniteDepthBias.into());
        }
        Ok(Look {
            instance,
            material: MaterialGroup {
                material_type: id.type_id(),
                index: material.binding.group,
            },
            standard_material: id.try_typed().ok(),
            lightmap: self.lightmap(*entity),
            depth_bias,
        })
    }

    fn lightmap(&self, entity: Entity) -> Option<LightmapLook> {
        let (image, uv_rect) = self.extras.lightmap(entity)?;
        let bound = self.mesh_groups.lightmap(Some(image));
        Some(LightmapLook {
            image,
            binding: (bound.texture_view.id(), bound.sampler.id()),
            uv_rect,
        })
    }

    /// Copies Bevy's own data rather than deriving it, so that no flag is missed.
    fn instance(&self, entity: MainEntity, material_slot: u32) -> Result<Instance, Declined> {
        let (transform, flags, tag) = match (&*self.instances, &self.gpu_inputs) {
            (RenderMeshInstances::CpuBuilding(instances), _) => {
                let found = instances.get(&entity).ok_or(Declined::NoMesh)?;
                let transforms = &found.transforms;
                (transforms.world_from_local, transforms.flags, found.tag())
            }
            (RenderMeshInstances::GpuBuilding(instances), Some(inputs)) => {
                let found = instances.get(&entity).ok_or(Declined::NoMesh)?;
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
            (RenderMeshInstances::GpuBuilding(_), None) => return Err(Declined::NoMesh),
        };
        Ok(Instance {
            transform: transform.into(),
            flags,
            tag,
            material_slot,
        })
    }
}
