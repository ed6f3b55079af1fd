//! Decides whether the painter can draw a phase item, and reads from Bevy how it should look.

use std::{any::TypeId, sync::Arc};

use bevy::{
    core_pipeline::core_3d::Transparent3d,
    ecs::system::SystemParam,
    material::{OpaqueRendererMethod, RenderPhaseType},
    math::{Affine3, Affine3A, Affine3Ext},
    pbr::{
        DrawMaterial, MaterialBindGroupIndex, MeshFlags, MeshInputUniform, MeshPipeline,
        MeshUniform, PreparedMaterial, RenderMaterialInstances, RenderMeshInstanceFlags,
        RenderMeshInstances, SpecializedMaterialPipelineCache,
    },
    prelude::*,
    render::{
        batching::gpu_preprocessing::BatchedInstanceBuffers,
        erased_render_asset::ErasedRenderAssets,
        render_phase::DrawFunctions,
        render_resource::{CachedRenderPipelineId, PipelineCache, SamplerId, TextureViewId},
        sync_world::MainEntity,
        view::RetainedViewEntity,
    },
};

use super::{Pipelines, pipelines::PaintPipeline};
use crate::{
    Reason,
    render::{
        extract::{Choices, Extras, Mark},
        gpu::MeshGroups,
        mesh::{MeshSource, MeshStore, Poser},
    },
};

/// Why an item stays in Bevy's phase.
pub(in crate::render) enum Declined {
    /// It is a gizmo, a particle system or the like, or a mesh that the painter has no business with.
    NoMesh,
    Because(Reason),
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
    pub lightmap: Option<LightmapLook>,
    pub depth_bias: f32,
}

#[derive(SystemParam)]
pub(in crate::render) struct Materials<'w> {
    instances: Res<'w, RenderMaterialInstances>,
    prepared: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
}

impl Materials<'_> {
    fn of(&self, entity: MainEntity) -> Option<(TypeId, &PreparedMaterial)> {
        let id = self.instances.instances.get(&entity)?.asset_id;
        Some((id.type_id(), self.prepared.get(id)?))
    }

    /// Whether the entity's material is ready and belongs to another phase than the transparent.
    pub fn is_known_solid(&self, entity: MainEntity) -> bool {
        self.of(entity).is_some_and(|(_, material)| {
            let phase = material.properties.render_phase_type;
            !matches!(phase, RenderPhaseType::Transparent)
        })
    }
}

#[derive(SystemParam)]
pub(in crate::render) struct Admission<'w> {
    pub store: ResMut<'w, MeshStore>,
    pub poser: Poser<'w>,
    pub(super) choices: Res<'w, Choices>,
    extras: Res<'w, Extras>,
    mesh_groups: MeshGroups<'w>,
    materials: Materials<'w>,
    instances: Res<'w, RenderMeshInstances>,
    gpu_inputs: Option<Res<'w, BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
    specialized: Res<'w, SpecializedMaterialPipelineCache>,
    draw_functions: Res<'w, DrawFunctions<Transparent3d>>,
    pipeline_cache: Res<'w, PipelineCache>,
    mesh_pipeline: Res<'w, MeshPipeline>,
}

/// An item that the painter can draw.
pub(super) struct Admitted {
    pub source: Arc<MeshSource>,
    pub pipeline: PaintPipeline,
    pub look: Look,
}

impl Admission<'_> {
    /// `obstacle` is a reason for the camera as a whole.
    pub(super) fn admit(
        &mut self,
        item: &Transparent3d,
        view: RetainedViewEntity,
        obstacle: Option<&Reason>,
        pipelines: &mut Pipelines,
    ) -> Result<Admitted, Declined> {
        let entity = item.entity.1;
        let mesh = self.instances.mesh_asset_id(entity);
        let mesh = mesh.ok_or(Declined::NoMesh)?;
        if !self.is_plain_material_draw(item, view) {
            return Err(Reason::CustomDraw.into());
        }
        let pipeline = self.study(item.pipeline, pipelines)?;
        if let Some(obstacle) = obstacle {
            self.store.wait_for(*entity);
            return Err(obstacle.clone().into());
        }
        self.admit_mesh(entity, mesh, pipeline)
    }

    /// Admits a mesh with a `mark` that Bevy draws before the transparent phase.
    ///
    /// A mark from above often covers a whole level. It takes in only what the depth buffer does
    /// not already get right.
    pub(super) fn admit_solid(
        &mut self,
        entity: MainEntity,
        mark: Mark,
        view: RetainedViewEntity,
        pipelines: &mut Pipelines,
    ) -> Result<Admitted, Declined> {
        let (_, material) = self.materials.of(entity).ok_or(Declined::NoMesh)?;
        let is_forward = match material.properties.render_phase_type {
            RenderPhaseType::Transparent => return Err(Declined::NoMesh),
            RenderPhaseType::Transmissive => false,
            _ => material.properties.render_method != OpaqueRendererMethod::Deferred,
        };
        let mesh = self.instances.mesh_asset_id(entity);
        let id = self.specialized.get(&view).and_then(|all| all.get(&entity));
        let (mesh, &id) = mesh.zip(id).ok_or(Declined::NoMesh)?;
        let pipeline = is_forward.then(|| self.study(id, pipelines));
        match (
            pipeline.unwrap_or(Err(Reason::DeferredOrTransmissive)),
            mark,
        ) {
            (Ok(pipeline), _) if pipeline.paints_solid(mark) => {
                self.admit_mesh(entity, mesh, pipeline)
            }
            (Err(reason), Mark::OptedIn) => Err(reason.into()),
            _ => Err(Declined::NoMesh),
        }
    }

    fn study(
        &self,
        id: CachedRenderPipelineId,
        pipelines: &mut Pipelines,
    ) -> Result<PaintPipeline, Reason> {
        pipelines.for_fragments(id, &self.pipeline_cache, &self.mesh_pipeline.mesh_layouts)
    }

    fn admit_mesh(
        &mut self,
        entity: MainEntity,
        mesh: AssetId<Mesh>,
        pipeline: PaintPipeline,
    ) -> Result<Admitted, Declined> {
        let mut admit_for_now = || {
            let look = self.look(entity)?;
            let rest = self.store.source(mesh)?;
            let source = self.poser.pose(*entity, &rest, look.instance.transform)?;
            Ok(Admitted {
                source,
                pipeline,
                look,
            })
        };
        admit_for_now().inspect_err(|_| self.store.wait_for(*entity))
    }

    /// Whether Bevy's materials queued the item and nobody has changed it since. Only then is it
    /// known how to draw it, and when it would have left the phase.
    fn is_plain_material_draw(&self, item: &Transparent3d, view: RetainedViewEntity) -> bool {
        let (render_entity, entity) = item.entity;
        let specialized = self.specialized.get(&view).and_then(|all| all.get(&entity));
        render_entity == Entity::PLACEHOLDER
            && specialized == Some(&item.pipeline)
            && self.draw_functions.read().get_id::<DrawMaterial>() == Some(item.draw_function)
    }

    pub(super) fn look(&self, entity: MainEntity) -> Result<Look, Declined> {
        if let Some(reason) = self.choices.exclusion(*entity) {
            return Err(reason.into());
        }
        let (material_type, material) = self.materials.of(entity).ok_or(Declined::NoMesh)?;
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
                material_type,
                index: material.binding.group,
            },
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

    /// Whether an entity that no camera sees would be admitted as before, as far as is known.
    pub fn would_readmit(&self, entity: Entity, source: &MeshSource) -> bool {
        self.choices.exclusion(entity).is_none()
            && (!self.materials.is_known_solid(entity.into())
                || self.choices.mark(entity) == Some(Mark::OptedIn))
            && self.store.is_current(source)
    }
}
