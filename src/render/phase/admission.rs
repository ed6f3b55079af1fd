//! Decides whether the painter can draw a phase item.

use std::sync::Arc;

use bevy::{
    core_pipeline::core_3d::Transparent3d,
    ecs::system::SystemParam,
    material::{OpaqueRendererMethod, RenderPhaseType},
    pbr::{DrawMaterial, MeshPipeline, SpecializedMaterialPipelineCache},
    prelude::*,
    render::{
        mesh::{RenderMesh, allocator::MeshAllocatorSettings},
        render_asset::RenderAssets,
        render_phase::DrawFunctions,
        render_resource::{BufferUsages, CachedRenderPipelineId, CompareFunction, PipelineCache},
        sync_world::MainEntity,
        view::{RenderVisibleEntitiesClass, RetainedViewEntity},
    },
};

use super::{
    layers::Whereabouts,
    look::{Declined, Look, Looks},
    pipelines::{PaintPipeline, Pipelines},
};
use crate::{
    Reason,
    render::{
        extract::{BoxesWanted, Copies, Mark, Original},
        mesh::{MeshSource, MeshStore, Poser},
    },
    scene::Facing,
};

/// A camera, and the meshes that it sees.
#[derive(Clone, Copy)]
pub(in crate::render) struct Viewpoint<'a> {
    pub id: RetainedViewEntity,
    pub visible: Option<&'a RenderVisibleEntitiesClass>,
}

impl Viewpoint<'_> {
    pub(super) fn sees(&self, entity: MainEntity) -> bool {
        self.visible.is_some_and(|visible| {
            let sorted = &visible.entities_cpu_culling;
            (sorted.binary_search_by_key(&entity, |&(_, main)| main)).is_ok()
                || visible.entities_gpu_culling.contains_key(&entity)
        })
    }
}

/// The app has Bevy's wireframes. They ask for mesh buffers that shaders can write, but only read
/// them.
#[derive(Resource)]
pub(in crate::render) struct HasWireframes;

#[derive(SystemParam)]
pub(in crate::render) struct Admission<'w> {
    pub store: ResMut<'w, MeshStore>,
    pub poser: Poser<'w>,
    pub(super) looks: Looks<'w>,
    copies: Res<'w, Copies>,
    boxes_wanted: ResMut<'w, BoxesWanted>,
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    allocator_settings: Res<'w, MeshAllocatorSettings>,
    wireframes: Option<Res<'w, HasWireframes>>,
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
        view: Viewpoint,
        obstacle: Option<&Reason>,
        pipelines: &mut Pipelines,
    ) -> Result<Admitted, Declined> {
        let entity = item.entity.1;
        let mesh = self.looks.instances.mesh_asset_id(entity);
        let mesh = mesh.ok_or(Declined::NoMesh)?;
        if !self.is_plain_material_draw(item, view) {
            return Err(Reason::CustomDraw.into());
        }
        let pipeline = self.study(item.pipeline, pipelines)?;
        if let Some(obstacle) = obstacle {
            self.store.wait_for(*entity);
            return Err(obstacle.clone().into());
        }
        self.admit_mesh(entity, mesh, pipeline, |admission, rest| {
            admission.check_for_original(entity, rest, &pipeline, view, pipelines)
        })
    }

    /// Declines a transparent mesh that lies on a solid one which the camera draws.
    pub(super) fn check_for_original(
        &self,
        entity: MainEntity,
        rest: &MeshSource,
        own: &PaintPipeline,
        view: Viewpoint,
        pipelines: &mut Pipelines,
    ) -> Result<(), Declined> {
        let lies_flush = |original: &Original| {
            let solid = MainEntity::from(original.entity);
            let placed = |entity: MainEntity| Some((*entity, self.looks.transform(entity)?));
            let id = self.pipeline_of(solid, view).filter(|_| view.sees(solid))?;
            let under = self.study(id, pipelines).ok()?;
            let coincides = own.tests_depth()
                && under.writes_depth
                && self
                    .poser
                    .poses_alike(rest, [placed(entity)?, placed(solid)?]);
            let (_, material) = self.looks.materials.of(solid).filter(|_| coincides)?;
            let is_masked = matches!(
                material.properties.render_phase_type,
                RenderPhaseType::AlphaMask
            );
            let covers_both_sides = under.hidden_side.is_none()
                || under.hidden_side == own.hidden_side
                || original.is_closed && under.hidden_side == Some(Facing::Back);
            let passes_only_there = matches!(
                own.depth_test,
                CompareFunction::GreaterEqual | CompareFunction::Equal
            );
            Some(
                own.keeps_shape
                    && under.keeps_shape
                    && !is_masked
                    && covers_both_sides
                    && passes_only_there,
            )
        };
        match self
            .copies
            .originals_of(*entity)
            .iter()
            .filter_map(lies_flush)
            .max()
        {
            Some(true) => Err(Declined::OnSolid),
            Some(false) => Err(Reason::CopyOfSolid.into()),
            None => Ok(()),
        }
    }

    /// Where the mesh of an item is now. Bevy keeps the place where it was when it was queued.
    pub(super) fn whereabouts(
        &mut self,
        item: &Transparent3d,
        view: Viewpoint,
    ) -> Option<Whereabouts> {
        let entity = Some(item.entity.1).filter(|_| self.is_plain_material_draw(item, view))?;
        self.boxes_wanted.0.push(*entity);
        let mesh = self
            .meshes
            .get(self.looks.instances.mesh_asset_id(entity)?)?;
        let (transform, bounds) = (
            self.looks.transform(entity)?,
            self.looks.extras.bounds(*entity),
        );
        let half_size = bounds.map_or(Vec3::ZERO, |bounds| bounds.half_extents.into());
        Some(Whereabouts::Box {
            centre: transform.transform_point3(mesh.aabb_center),
            half_axes: Mat3::from(transform.matrix3) * Mat3::from_diagonal(half_size),
        })
    }

    fn pipeline_of(&self, entity: MainEntity, view: Viewpoint) -> Option<CachedRenderPipelineId> {
        self.specialized.get(&view.id)?.get(&entity).copied()
    }

    /// Admits a mesh with a `mark` that Bevy draws before the transparent phase.
    ///
    /// A mark from above often covers a whole level. It takes in only what the depth buffer does
    /// not already get right.
    pub(super) fn admit_solid(
        &mut self,
        entity: MainEntity,
        mark: Mark,
        view: Viewpoint,
        pipelines: &mut Pipelines,
    ) -> Result<Admitted, Declined> {
        let (_, material) = self.looks.materials.of(entity).ok_or(Declined::NoMesh)?;
        let is_forward = match material.properties.render_phase_type {
            RenderPhaseType::Transparent => return Err(Declined::NoMesh),
            RenderPhaseType::Transmissive => false,
            _ => material.properties.render_method != OpaqueRendererMethod::Deferred,
        };
        let mesh = self.looks.instances.mesh_asset_id(entity);
        let id = self.pipeline_of(entity, view);
        let (mesh, id) = mesh.zip(id).ok_or(Declined::NoMesh)?;
        let pipeline = is_forward.then(|| self.study(id, pipelines));
        match (
            pipeline.unwrap_or(Err(Reason::DeferredOrTransmissive)),
            mark,
        ) {
            (Ok(pipeline), _) if self.takes_solid(*entity, &pipeline, mark) => {
                self.admit_mesh(entity, mesh, pipeline, |_, _| Ok(()))
            }
            (Err(reason), Mark::OptedIn) => Err(reason.into()),
            _ => Err(Declined::NoMesh),
        }
    }

    pub(super) fn takes_solid(&self, entity: Entity, pipeline: &PaintPipeline, mark: Mark) -> bool {
        let is_right_already = pipeline.tests_depth() && pipeline.writes_depth;
        match mark {
            // Painting it again would change the depths that its copies rely on.
            Mark::OptedIn => !(is_right_already && self.copies.is_original(entity)),
            Mark::Inherited => !is_right_already,
            Mark::OptedOut => false,
        }
    }

    fn study(
        &self,
        id: CachedRenderPipelineId,
        pipelines: &mut Pipelines,
    ) -> Result<PaintPipeline, Reason> {
        pipelines.for_fragments(id, &self.pipeline_cache, &self.mesh_pipeline)
    }

    fn admit_mesh(
        &mut self,
        entity: MainEntity,
        mesh: AssetId<Mesh>,
        pipeline: PaintPipeline,
        check: impl FnOnce(&Self, &MeshSource) -> Result<(), Declined>,
    ) -> Result<Admitted, Declined> {
        let admit_for_now = || {
            let look = self.looks.look(entity)?;
            let rest = self.store.source(mesh)?;
            if self.may_be_written_on_gpu(*entity, &rest) {
                return Err(Reason::WrittenOnGpu.into());
            }
            check(self, &rest)?;
            if pipeline.is_variant
                && self
                    .pipeline_cache
                    .get_render_pipeline(pipeline.id)
                    .is_none()
            {
                return Err(Reason::PipelineCompiling.into());
            }
            let source = self.poser.pose(*entity, &rest, look.instance.transform)?;
            Ok(Admitted {
                source,
                pipeline,
                look,
            })
        };
        admit_for_now().inspect_err(|_| self.store.wait_for(*entity))
    }

    fn may_be_written_on_gpu(&self, entity: Entity, rest: &MeshSource) -> bool {
        let usages = self.allocator_settings.extra_buffer_usages;
        let is_writable = usages.contains(BufferUsages::STORAGE) && self.wireframes.is_none();
        let is_vouched_for = || {
            matches!(
                self.looks.choices.mark(entity),
                Some(Mark::OptedIn | Mark::Inherited)
            )
        };
        rest.is_blank || rest.is_render_world_only && is_writable && !is_vouched_for()
    }

    /// Whether Bevy's materials queued the item and nobody has changed it since. Only then is it
    /// known how to draw it, and when it would have left the phase.
    fn is_plain_material_draw(&self, item: &Transparent3d, view: Viewpoint) -> bool {
        let (render_entity, entity) = item.entity;
        let specialized = self.pipeline_of(entity, view);
        render_entity == Entity::PLACEHOLDER
            && specialized == Some(item.pipeline)
            && self.draw_functions.read().get_id::<DrawMaterial>() == Some(item.draw_function)
    }

    /// Whether an entity that no camera sees would be admitted as before, as far as is known.
    pub fn would_readmit(&self, entity: Entity, source: &MeshSource) -> bool {
        self.looks.choices.exclusion(entity).is_none()
            && (self.looks.materials.is_solid(entity.into()) != Some(true)
                || self.looks.choices.mark(entity) == Some(Mark::OptedIn))
            && self.copies.originals_of(entity).is_empty()
            && self.store.is_current(source)
    }
}
