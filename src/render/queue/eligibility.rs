//! The rules for which meshes the plugin can manage.

use std::sync::Arc;

use bevy::{
    core_pipeline::core_3d::Transparent3d,
    ecs::system::SystemParam,
    material::{OpaqueRendererMethod, RenderPhaseType},
    pbr::DrawMaterial,
    prelude::*,
    render::{
        mesh::allocator::MeshAllocatorSettings,
        render_phase::DrawFunctions,
        render_resource::{BufferUsages, CompareFunction},
        sync_world::MainEntity,
        view::{RenderVisibleEntitiesClass, RetainedViewEntity},
    },
};

use super::{
    managed_mesh::ManagedMesh,
    pipelines::{PipelineInfo, Pipelines},
    pose::Poser,
    properties::{MeshProperties, PropertyReader, Rejection},
};
use crate::{
    Reason,
    geometry::{CutPolicy, Facing},
    render::{
        extract::{Marker, Original, SolidCopies, blends},
        mesh::{CpuMesh, MeshStore},
    },
};

/// The camera for which a mesh is checked.
pub struct CameraInfo<'a> {
    pub view: RetainedViewEntity,
    pub visible_meshes: Option<&'a RenderVisibleEntitiesClass>,
    /// Why all its meshes are left to Bevy, if they are.
    pub exclusion: Option<Reason>,
}

impl CameraInfo<'_> {
    pub fn sees(&self, entity: MainEntity) -> bool {
        self.visible_meshes.is_some_and(|visible| {
            let sorted = &visible.entities_cpu_culling;
            (sorted.binary_search_by_key(&entity, |&(_, main)| main)).is_ok()
                || visible.entities_gpu_culling.contains_key(&entity)
        })
    }
}

/// The app has Bevy's `WireframePlugin`. It makes mesh buffers writable by shaders, but only reads
/// them.
#[derive(Resource)]
pub struct HasWireframes;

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
    pipelines: Pipelines<'w>,
    copies: Res<'w, SolidCopies>,
    allocator_settings: Res<'w, MeshAllocatorSettings>,
    wireframes: Option<Res<'w, HasWireframes>>,
    draw_functions: Res<'w, DrawFunctions<Transparent3d>>,
}

impl Eligibility<'_> {
    /// Checks an item of the transparent phase.
    pub fn check_item(
        &mut self,
        item: &Transparent3d,
        camera: &CameraInfo,
    ) -> Result<Eligible, Rejection> {
        let entity = item.entity.1;
        let mesh = self.reader.instances.mesh_asset_id(entity);
        let mesh = mesh.ok_or(Rejection::NotApplicable)?;
        if !self.is_plain_material_draw(item, camera) {
            return Err(Reason::CustomDraw.into());
        }
        let pipeline = self.pipelines.info(item.pipeline)?;
        let result = match &camera.exclusion {
            Some(reason) => Err(reason.clone().into()),
            None => self.check_mesh(entity, mesh, pipeline, Some(camera)),
        };
        result.inspect_err(|_| self.store.request(*entity))
    }

    /// Checks a mesh that has or inherits `DepthSorted`, and is not in the transparent phase.
    pub fn check_solid(
        &mut self,
        entity: MainEntity,
        marker: Marker,
        camera: &CameraInfo,
    ) -> Result<Eligible, Rejection> {
        let (_, material) = (self.reader.materials.get(entity)).ok_or(Rejection::NotApplicable)?;
        let is_forward = match material.properties.render_phase_type {
            _ if blends(material.properties.alpha_mode) => return Err(Rejection::NotApplicable),
            RenderPhaseType::Transmissive => false,
            _ => material.properties.render_method != OpaqueRendererMethod::Deferred,
        };
        let mesh = self.reader.instances.mesh_asset_id(entity);
        let id = self.pipelines.specialized(entity, camera.view);
        let (mesh, id) = mesh.zip(id).ok_or(Rejection::NotApplicable)?;
        let pipeline = if is_forward {
            self.pipelines.info(id)
        } else {
            Err(Reason::DeferredOrTransmissive)
        };
        match pipeline {
            Ok(pipeline) if self.wants_solid(*entity, &pipeline, marker) => self
                .check_mesh(entity, mesh, pipeline, None)
                .inspect_err(|_| self.store.request(*entity)),
            Err(reason) if marker == Marker::OptedIn => Err(reason.into()),
            _ => Err(Rejection::NotApplicable),
        }
    }

    /// Checks a managed mesh again, for what can change without Bevy queueing it anew.
    pub fn recheck(
        &mut self,
        entity: Entity,
        mesh: &ManagedMesh,
        camera: &CameraInfo,
    ) -> Option<Eligible> {
        let is_wanted = if mesh.is_solid() {
            self.wants_solid(entity, &mesh.pipeline, self.reader.settings.marker(entity)?)
        } else {
            let rest = mesh.cpu_mesh.at_rest();
            self.check_depth_test(entity, &mesh.pipeline).is_ok()
                && (self.reject_solid_copy(entity.into(), rest, &mesh.pipeline, camera)).is_ok()
        };
        if !is_wanted {
            return None;
        }
        let properties = self.reader.read(entity.into()).ok()?;
        self.pose(entity, &mesh.cpu_mesh, mesh.pipeline, properties)
            .ok()
    }

    /// Whether a culled mesh would be managed again if it came into view, as far as is known.
    pub fn is_eligible_when_culled(&self, entity: Entity, cpu_mesh: &CpuMesh) -> bool {
        self.reader.settings.exclusion(entity).is_none()
            && (self.reader.materials.is_solid(entity.into()) != Some(true)
                || self.reader.settings.marker(entity) == Some(Marker::OptedIn))
            && self.copies.originals_of(entity).is_empty()
            && self.store.is_current(cpu_mesh)
    }

    /// Whether Bevy's materials queued the item, and nobody has changed it since. Only then does
    /// the plugin know how to draw it, and when Bevy would have removed it.
    pub fn is_plain_material_draw(&self, item: &Transparent3d, camera: &CameraInfo) -> bool {
        let (render_entity, entity) = item.entity;
        render_entity == Entity::PLACEHOLDER
            && self.pipelines.specialized(entity, camera.view) == Some(item.pipeline)
            && self.draw_functions.read().get_id::<DrawMaterial>() == Some(item.draw_function)
    }

    /// The checks that transparent and solid meshes share. `transparent_in` is the camera whose
    /// transparent phase the mesh is in, or `None` for a solid mesh.
    fn check_mesh(
        &mut self,
        entity: MainEntity,
        mesh: AssetId<Mesh>,
        pipeline: PipelineInfo,
        transparent_in: Option<&CameraInfo>,
    ) -> Result<Eligible, Rejection> {
        let properties = self.reader.read(entity)?;
        self.check_depth_test(*entity, &pipeline)?;
        let rest = self.store.get(mesh)?;
        if self.may_be_written_on_gpu(*entity, &rest) {
            return Err(Reason::WrittenOnGpu.into());
        }
        if rest.was_compressed && !pipeline.has_bevy_vertex_shader {
            return Err(Reason::CompressedForShader.into());
        }
        if let Some(camera) = transparent_in {
            self.reject_solid_copy(entity, &rest, &pipeline, camera)?;
        }
        if pipeline.is_copy && !self.pipelines.is_compiled(pipeline.id) {
            return Err(Reason::PipelineCompiling.into());
        }
        Ok(self.pose(*entity, &rest, pipeline, properties)?)
    }

    fn pose(
        &mut self,
        entity: Entity,
        cpu_mesh: &Arc<CpuMesh>,
        pipeline: PipelineInfo,
        properties: MeshProperties,
    ) -> Result<Eligible, Reason> {
        let is_displaced = self.reader.components.displacement(entity).is_some();
        let cut_policy = (self.reader.settings).cut_policy(
            entity,
            !pipeline.has_bevy_vertex_shader,
            is_displaced,
        );
        let (transform, stays_whole) = (
            properties.uniform.transform,
            cut_policy != CutPolicy::Allowed,
        );
        Ok(Eligible {
            cpu_mesh: self.poser.pose(entity, cpu_mesh, transform, stays_whole)?,
            pipeline,
            properties,
            cut_policy,
        })
    }

    /// A mesh without the test is meant to show through what is in front of it.
    fn check_depth_test(&self, entity: Entity, pipeline: &PipelineInfo) -> Result<(), Reason> {
        let is_ordered = pipeline.tests_depth() || self.reader.settings.is_opted_in(entity);
        is_ordered.then_some(()).ok_or(Reason::NoDepthTest)
    }

    fn wants_solid(&self, entity: Entity, pipeline: &PipelineInfo, marker: Marker) -> bool {
        let depth_buffer_suffices = pipeline.tests_depth() && pipeline.writes_depth;
        match marker {
            // Drawing it again would change the depths that its copies rely on.
            Marker::OptedIn => !(depth_buffer_suffices && self.copies.is_original(entity)),
            // An inherited marker often covers a whole level, most of which needs no sorting.
            Marker::Inherited => !depth_buffer_suffices,
            Marker::OptedOut => false,
        }
    }

    fn may_be_written_on_gpu(&self, entity: Entity, rest: &CpuMesh) -> bool {
        let usages = self.allocator_settings.extra_buffer_usages;
        let is_writable = usages.contains(BufferUsages::STORAGE) && self.wireframes.is_none();
        let is_opted_in = || self.reader.settings.is_opted_in(entity);
        rest.is_blank || rest.is_render_world_only && is_writable && !is_opted_in()
    }

    /// Rejects a transparent mesh that coincides with a solid one which the camera draws.
    fn reject_solid_copy(
        &mut self,
        entity: MainEntity,
        rest: &CpuMesh,
        pipeline: &PipelineInfo,
        camera: &CameraInfo,
    ) -> Result<(), Rejection> {
        let mut result = Ok(());
        for original in self.copies.originals_of(*entity) {
            let solid = MainEntity::from(original.entity);
            if camera.sees(solid)
                && let Some(id) = self.pipelines.specialized(solid, camera.view)
                && let Ok(solid_pipeline) = self.pipelines.info(id)
                && pipeline.tests_depth()
                && solid_pipeline.writes_depth
                && self.have_same_pose(rest, entity, solid)
                && let Some((_, material)) = self.reader.materials.get(solid)
            {
                let has_holes = matches!(material.properties.alpha_mode, AlphaMode::Mask(_));
                if !has_holes && shows_only_on_surface(pipeline, &solid_pipeline, original) {
                    return Err(Rejection::OnSolidSurface);
                }
                result = Err(Reason::CopyOfSolid.into());
            }
        }
        result
    }

    fn have_same_pose(&self, rest: &CpuMesh, a: MainEntity, b: MainEntity) -> bool {
        let transforms = self.reader.transform(a).zip(self.reader.transform(b));
        transforms
            .is_some_and(|(of_a, of_b)| self.poser.have_same_pose(rest, [(*a, of_a), (*b, of_b)]))
    }
}

/// Whether a copy passes the depth test only where its original is the nearest solid surface.
fn shows_only_on_surface(copy: &PipelineInfo, solid: &PipelineInfo, original: &Original) -> bool {
    let covers_every_drawn_side = solid.culled_side.is_none()
        || solid.culled_side == copy.culled_side
        || original.is_closed && solid.culled_side == Some(Facing::Back);
    let fails_behind = matches!(
        copy.depth_test,
        CompareFunction::GreaterEqual | CompareFunction::Equal
    );
    !original.is_assumed
        && copy.has_bevy_vertex_shader
        && solid.has_bevy_vertex_shader
        && covers_every_drawn_side
        && fails_behind
}
