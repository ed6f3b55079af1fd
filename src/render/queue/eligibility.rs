//! Gathers the facts about a mesh from Bevy's render world, and applies the [`rule`](super::rule) to them.

use std::sync::Arc;

use bevy::{
    core_pipeline::core_3d::Transparent3d,
    ecs::{entity::EntityHashSet, system::SystemParam},
    material::{OpaqueRendererMethod, RenderPhaseType},
    prelude::*,
    render::{
        render_phase::DrawFunctionId,
        sync_world::MainEntity,
        view::{RenderVisibleEntitiesClass, RetainedViewEntity},
    },
};

use super::{
    depth_writers::{DrawnSharer, DrawnSharers, SharedDepth},
    gpu_writes::GpuWrites,
    managed_mesh::ManagedMesh,
    pipelines::{PipelineInfo, Pipelines},
    pose::Poser,
    properties::{MeshProperties, PropertyReader, Rejection},
    rule::MeshFacts,
};
use crate::{
    Reason,
    geometry::CutPolicy,
    render::{
        extract::{Marker, SharedTriangles, Sharer, blends},
        mesh::{CpuMesh, MeshStore},
    },
    scene::Placing,
};

/// The camera for which a mesh is checked.
pub struct CameraInfo<'a> {
    pub view: RetainedViewEntity,
    pub visible_meshes: Option<&'a RenderVisibleEntitiesClass>,
    /// Why all its meshes are left to Bevy, if they are.
    pub exclusion: Option<Reason>,
    /// That of Bevy's materials.
    pub draw_function: Option<DrawFunctionId>,
    /// The meshes whose items the game sorts in its own way.
    pub own_orders: &'a EntityHashSet,
    /// Those that are biased to come after a mesh which writes depth.
    pub followers: EntityHashSet,
    pub sharers: DrawnSharers,
}

impl CameraInfo<'_> {
    pub fn sees(&self, entity: MainEntity) -> bool {
        sees(self.visible_meshes, entity)
    }

    /// Whether the item is drawn as Bevy's materials draw theirs.
    pub fn draws_as_material(&self, item: &Transparent3d) -> bool {
        item.entity.0 == Entity::PLACEHOLDER && self.draw_function == Some(item.draw_function)
    }
}

fn sees(visible: Option<&RenderVisibleEntitiesClass>, entity: MainEntity) -> bool {
    visible.is_some_and(|visible| {
        let sorted = &visible.entities_cpu_culling;
        (sorted.binary_search_by_key(&entity, |&(_, main)| main)).is_ok()
            || visible.entities_gpu_culling.contains_key(&entity)
    })
}

/// A mesh that the plugin can manage, as it is in this frame.
pub struct Eligible {
    pub cpu_mesh: Arc<CpuMesh>,
    pub pipeline: PipelineInfo,
    pub properties: MeshProperties,
    pub cut_policy: CutPolicy,
}

#[derive(SystemParam)]
pub struct Eligibility<'w> {
    pub store: ResMut<'w, MeshStore>,
    pub poser: Poser<'w>,
    pub reader: PropertyReader<'w>,
    pub pipelines: Pipelines<'w>,
    shared: Res<'w, SharedTriangles>,
    gpu_writes: Res<'w, GpuWrites>,
}

impl Eligibility<'_> {
    /// Checks an item of the transparent phase. `managed` is what it was in the last frame.
    pub fn check_item(
        &mut self,
        item: &Transparent3d,
        managed: Option<&ManagedMesh>,
        camera: &mut CameraInfo,
    ) -> Result<Eligible, Rejection> {
        let entity = item.entity.1;
        let is_as_before = |mesh: &&ManagedMesh| {
            mesh.pipeline.original == item.pipeline && camera.draws_as_material(item)
        };
        let (pipeline, rest) = match managed.filter(is_as_before) {
            Some(mesh) => (mesh.pipeline, Some(Arc::clone(mesh.cpu_mesh.at_rest()))),
            None => (self.pipeline_of(item, camera)?, None),
        };
        let result = match &camera.exclusion {
            Some(reason) => Err(reason.clone().into()),
            None => self.check_mesh(entity, rest, pipeline, false, camera),
        };
        result.inspect_err(|_| self.store.request(*entity))
    }

    /// Checks a mesh that has or inherits `DepthSorted`, and is not in the transparent phase.
    pub fn check_solid(
        &mut self,
        entity: MainEntity,
        marker: Marker,
        camera: &mut CameraInfo,
    ) -> Result<Eligible, Rejection> {
        let (_, material) = (self.reader.materials.get(entity)).ok_or(Rejection::NotApplicable)?;
        let is_forward = match material.properties.render_phase_type {
            _ if blends(material.properties.alpha_mode) => return Err(Rejection::NotApplicable),
            RenderPhaseType::Transmissive => false,
            _ => material.properties.render_method != OpaqueRendererMethod::Deferred,
        };
        let id =
            (self.pipelines.specialized(entity, camera.view)).ok_or(Rejection::NotApplicable)?;
        let pipeline = if is_forward {
            self.pipelines.info(id)
        } else {
            Err(Reason::DeferredOrTransmissive)
        };
        match pipeline {
            Ok(pipeline) if self.wants_solid(*entity, &pipeline, marker) => self
                .check_mesh(entity, None, pipeline, true, camera)
                .inspect_err(|_| self.store.request(*entity)),
            Err(reason) if marker == Marker::OptedIn => Err(reason.into()),
            _ => Err(Rejection::NotApplicable),
        }
    }

    /// For an item that stays with Bevy. `None` unless it is a mesh that Bevy's materials draw.
    pub fn placing(&mut self, item: &Transparent3d, camera: &CameraInfo) -> Option<Placing> {
        let entity = item.entity.1;
        let pipeline = match self.pipeline_of(item, camera) {
            Ok(pipeline) => pipeline,
            Err(Rejection::LeftToBevy(Reason::NotTriangles)) => return Some(Placing::ByBox),
            Err(_) => return None,
        };
        let Ok(properties) = self.reader.read(entity) else {
            return Some(Placing::Unknown);
        };
        let asset = self.reader.instances.mesh_asset_id(entity);
        let rest = asset.and_then(|id| self.store.converted(id).map(Arc::as_ref));
        let facts = self.facts(*entity, rest, &pipeline, &properties, false, camera);
        Some(match (facts.check_shape(), facts.check_order()) {
            (Ok(CutPolicy::Allowed), Ok(())) if !pipeline.is_animated => Placing::ByBox,
            (Ok(CutPolicy::Allowed | CutPolicy::KeepWhole), _) => Placing::AsAsked,
            _ => Placing::Unknown,
        })
    }

    /// Whether a culled mesh would be managed again if it came into view, as far as is known.
    pub fn is_eligible_when_culled(&self, entity: Entity, cpu_mesh: &CpuMesh) -> bool {
        self.reader.settings.exclusion(entity).is_none()
            && (self.reader.materials.is_solid(entity.into()) != Some(true)
                || self.reader.settings.marker(entity) == Some(Marker::OptedIn))
            && self.store.is_current(cpu_mesh)
    }

    /// Fails unless Bevy's materials queued the item, and nobody has changed how it is drawn. Only then
    /// does the plugin know how to draw it.
    fn pipeline_of(
        &mut self,
        item: &Transparent3d,
        camera: &CameraInfo,
    ) -> Result<PipelineInfo, Rejection> {
        let entity = item.entity.1;
        (self.reader.instances.mesh_asset_id(entity)).ok_or(Rejection::NotApplicable)?;
        if camera.draws_as_material(item)
            && self.pipelines.specialized(entity, camera.view) == Some(item.pipeline)
        {
            Ok(self.pipelines.info(item.pipeline)?)
        } else {
            Err(Reason::CustomDraw.into())
        }
    }

    /// The checks that transparent and solid meshes share. `rest` is the mesh's copy, if that is at hand.
    fn check_mesh(
        &mut self,
        entity: MainEntity,
        rest: Option<Arc<CpuMesh>>,
        pipeline: PipelineInfo,
        is_solid: bool,
        camera: &mut CameraInfo,
    ) -> Result<Eligible, Rejection> {
        if let Some(reason) = self.reader.settings.exclusion(*entity) {
            return Err(reason.into());
        }
        let properties = self.reader.read(entity)?;
        let rest = match rest {
            Some(rest) => Ok(rest),
            None => self.store.get(
                (self.reader.instances.mesh_asset_id(entity)).ok_or(Rejection::NotApplicable)?,
            ),
        };
        let facts = self.facts(
            *entity,
            rest.as_deref().ok(),
            &pipeline,
            &properties,
            is_solid,
            camera,
        );
        let (cut_policy, rest) = match (facts.judge(), rest) {
            // A fault of the mesh is worth a warning, and that it was not copied is not.
            (_, Err(fault)) if fault != Reason::MeshUnavailable => return Err(fault.into()),
            (verdict, rest) => (verdict?, rest?),
        };
        if !is_solid {
            self.check_shared_depth(entity, &rest, &pipeline, camera)?;
        }
        if pipeline.is_copy() && !self.pipelines.is_compiled(pipeline.id) {
            return Err(Reason::PipelineCompiling.into());
        }
        let cut_policy = match self.reader.settings.cut_policy(*entity) {
            CutPolicy::SortOnly => CutPolicy::SortOnly,
            _ => cut_policy,
        };
        let (transform, stays_whole) = (
            properties.uniform.transform,
            cut_policy != CutPolicy::Allowed,
        );
        Ok(Eligible {
            cpu_mesh: self.poser.pose(*entity, &rest, transform, stays_whole)?,
            pipeline,
            properties,
            cut_policy,
        })
    }

    fn facts<'a>(
        &self,
        entity: Entity,
        cpu_mesh: Option<&'a CpuMesh>,
        pipeline: &'a PipelineInfo,
        properties: &MeshProperties,
        is_solid: bool,
        camera: &CameraInfo,
    ) -> MeshFacts<'a> {
        let settings = &self.reader.settings;
        MeshFacts {
            cpu_mesh,
            pipeline,
            depth_bias: properties.depth_bias,
            is_solid,
            is_depth_sorted: settings.is_opted_in(entity),
            is_sort_only: settings.sort_only.contains(&entity),
            is_displaced: self.reader.components.displacement(entity).is_some(),
            has_own_order: camera.own_orders.contains(&entity),
            follows_depth_writer: camera.followers.contains(&entity),
            may_be_moved_on_gpu: properties.has_no_cpu_culling,
            may_be_written_on_gpu: cpu_mesh.is_some_and(|mesh| self.gpu_writes.may_write(mesh)),
        }
    }

    fn wants_solid(&self, entity: Entity, pipeline: &PipelineInfo, marker: Marker) -> bool {
        let depth_buffer_suffices = pipeline.tests_depth() && pipeline.writes_depth;
        match marker {
            // Drawing it again would change the depths that its copies rely on.
            Marker::OptedIn => !(depth_buffer_suffices && self.shared.is_sharer(entity)),
            // An inherited marker often covers a whole level, most of which needs no sorting.
            Marker::Inherited => !depth_buffer_suffices,
            Marker::OptedOut => false,
        }
    }

    /// Rejects a transparent mesh whose depths must agree with those of another that the camera draws.
    fn check_shared_depth(
        &mut self,
        entity: MainEntity,
        rest: &CpuMesh,
        pipeline: &PipelineInfo,
        camera: &mut CameraInfo,
    ) -> Result<(), Rejection> {
        let as_drawn = |sharer: Sharer| {
            let other = Some(MainEntity::from(sharer.entity))
                .filter(|&other| sees(camera.visible_meshes, other))?;
            let alpha_mode = self.reader.materials.get(other)?.1.properties.alpha_mode;
            Some(DrawnSharer {
                sharer,
                pipeline: self
                    .pipelines
                    .info(self.pipelines.specialized(other, camera.view)?)
                    .ok()?,
                is_solid: !blends(alpha_mode),
                has_holes: matches!(alpha_mode, AlphaMode::Mask(_)),
            })
        };
        let has_same_pose = |other| self.poser.have_same_pose(rest, [*entity, other]);
        match camera.sharers.shared_depth(
            self.shared.parts_of(*entity),
            pipeline,
            as_drawn,
            has_same_pose,
        ) {
            None => Ok(()),
            Some(SharedDepth::WithBlended) => Err(Reason::SharedDepth.into()),
            Some(SharedDepth::WithSolid) => Err(Reason::CopyOfSolid.into()),
            Some(SharedDepth::OnSolidSurface) => Err(Rejection::OnSolidSurface),
        }
    }
}
