//! Keeps one camera's draw list and buffers, and updates them when its order or its meshes change.

use std::sync::atomic::AtomicUsize;

use bevy::{
    ecs::system::SystemParam,
    pbr::MeshPipeline,
    prelude::*,
    render::{
        batching::gpu_preprocessing::GpuPreprocessingSupport,
        render_resource::{BufferUsages, PipelineCache},
        view::RetainedViewEntity,
    },
};
use rustc_hash::FxHashMap;

use super::{
    builder::DrawListBuilder, draw_list::DrawList, indices::PreparedIndices,
    meshes::PreparedMeshes, passes::PassSelector, uniforms::MeshUniforms,
};
use crate::{
    CameraStats,
    geometry::Stamp,
    render::{
        extract::ExtractedSettings,
        gpu::{
            BufferTooLarge, DrawSupport, DynamicBuffer, Gpu, MeshBindGroupFactory, SharedBuffers,
        },
        queue::{ManagedSet, ManagedView, Merger},
    },
    scene::SortedDraws,
};

/// The resources that preparing a view needs.
#[derive(SystemParam)]
pub struct PrepareContext<'w> {
    pub gpu: Res<'w, Gpu>,
    pub buffers: ResMut<'w, SharedBuffers>,
    pub merger: ResMut<'w, Merger>,
    settings: Res<'w, ExtractedSettings>,
    bind_groups: MeshBindGroupFactory<'w>,
    mesh_pipeline: Res<'w, MeshPipeline>,
    pipeline_cache: Res<'w, PipelineCache>,
    preprocessing: Res<'w, GpuPreprocessingSupport>,
}

impl PrepareContext<'_> {
    pub fn draw_support(&self, view: RetainedViewEntity) -> DrawSupport {
        // Bevy turns all of its GPU-driven drawing off on the Android drivers that break it.
        let may_draw_indirectly = self.preprocessing.is_available()
            && !self
                .settings
                .direct_drawing_cameras
                .contains(&*view.main_entity);
        DrawSupport {
            multi_draw: self.gpu.support.multi_draw && may_draw_indirectly,
            ..self.gpu.support
        }
    }
}

/// One for each camera that draws managed meshes in this frame.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct PreparedViews(FxHashMap<RetainedViewEntity, PreparedView>);

/// What a draw list depends on, besides the managed meshes.
#[derive(Clone, Copy, PartialEq)]
struct DrawListKey {
    order: Stamp,
    scrub_bits: u32,
    multi_draw: bool,
}

pub struct PreparedView {
    pub list: DrawList,
    /// A copy of the list's draws, if multi-draws are used.
    pub indirect: DynamicBuffer,
    pub uniforms: MeshUniforms,
    pub passes: PassSelector,
    /// Counted while drawing, since a pipeline that is still compiling draws nothing.
    pub draw_calls: AtomicUsize,
    meshes: PreparedMeshes,
    indices: PreparedIndices,
    key: Option<DrawListKey>,
}

impl PreparedView {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            list: default(),
            indirect: DynamicBuffer::new("depth_cut_draws", BufferUsages::INDIRECT),
            uniforms: MeshUniforms::new(gpu),
            passes: default(),
            draw_calls: default(),
            meshes: default(),
            indices: default(),
            key: None,
        }
    }

    /// Makes `sorted` ready to draw. After an error this view must be dropped.
    pub fn update(
        &mut self,
        sorted: &SortedDraws,
        view: &mut ManagedView,
        context: &mut PrepareContext,
        stats: &mut CameraStats,
    ) -> Result<(), BufferTooLarge> {
        let managed = &mut view.meshes;
        let key = DrawListKey {
            order: sorted.stamp,
            scrub_bits: context.settings.global.scrub.to_bits(),
            multi_draw: context.draw_support(view.id).multi_draw,
        };
        if managed.changes.draws {
            self.passes = PassSelector::new(managed);
            self.uniforms.joints.update(&context.gpu, managed)?;
        }
        let outdated = self.key.replace(key) != Some(key) || managed.changes.draws;
        if outdated {
            let result = self.rebuild_list(sorted, managed, key.multi_draw, context);
            // Flush after an error too, since the pools count staged data as uploaded.
            stats.uploaded_vertex_bytes = context.buffers.vertices.flush(&context.gpu);
            stats.uploaded_index_bytes = context.buffers.indices.flush(&context.gpu);
            result?;
        }

        let (gpu, table) = (&*context.gpu, &context.buffers.instance_table);
        self.uniforms.update(gpu, managed, &self.list.instanced)?;
        (self.uniforms).update_bind_groups(gpu, managed, table, &context.bind_groups);
        if outdated {
            context.merger.request_pipelines(
                &self.list.pipelines_with_many_draws(),
                managed,
                &context.pipeline_cache,
                &context.mesh_pipeline,
            );
        }
        Ok(())
    }

    fn rebuild_list(
        &mut self,
        sorted: &SortedDraws,
        managed: &mut ManagedSet,
        multi_draw: bool,
        context: &mut PrepareContext,
    ) -> Result<(), BufferTooLarge> {
        let builder = DrawListBuilder {
            list: &mut self.list,
            meshes: &mut self.meshes,
            indices: &mut self.indices,
            managed,
            buffers: &mut context.buffers,
            uniforms: &self.uniforms,
            gpu: &context.gpu,
            multi_draw,
        };
        builder.build(sorted, context.settings.global.scrub)?;

        let saves_commands = multi_draw && self.list.draws.len() > self.list.groups.len();
        let draws = if saves_commands {
            &self.list.draws[..]
        } else {
            &[]
        };
        self.indirect
            .write(&context.gpu, bytemuck::cast_slice(draws))
    }

    pub fn cpu_bytes(&self) -> usize {
        self.uniforms.bytes() + self.list.bytes() + self.meshes.bytes() + self.indices.bytes()
    }

    pub fn gpu_bytes(&self) -> usize {
        self.uniforms.bytes() + self.indirect.bytes()
    }
}
