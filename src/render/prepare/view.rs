//! Keeps one camera's draw list and buffers, and updates them when its order or its meshes change.

use std::sync::atomic::AtomicUsize;

use bevy::{
    ecs::system::SystemParam,
    prelude::*,
    render::{
        batching::gpu_preprocessing::GpuPreprocessingSupport, render_resource::BufferUsages,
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
            BufferTooLarge, DrawCommands, DynamicBuffer, Gpu, MeshBindGroupFactory, SharedBuffers,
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
    preprocessing: Res<'w, GpuPreprocessingSupport>,
}

impl PrepareContext<'_> {
    fn draw_commands(&self, view: RetainedViewEntity) -> DrawCommands {
        let opts_out = (self.settings.direct_drawing_cameras).contains(&*view.main_entity);
        (self.gpu.report).draw_commands(self.preprocessing.max_supported_mode, opts_out)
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
    commands: DrawCommands,
}

pub struct PreparedView {
    pub list: DrawList,
    /// A copy of the list's draws if the commands are indirect, and otherwise empty.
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
            commands: context.draw_commands(view.id),
        };
        if managed.changes.draws {
            self.passes = PassSelector::new(managed);
            self.uniforms.joints.update(&context.gpu, managed)?;
        }
        let outdated = self.key.replace(key) != Some(key) || managed.changes.draws;
        if outdated {
            let result = self.rebuild_list(sorted, managed, key.commands, context);
            // Flush after an error too, since the pools count staged data as uploaded.
            stats.uploaded_vertex_bytes = context.buffers.vertices.flush(&context.gpu);
            stats.uploaded_index_bytes = context.buffers.indices.flush(&context.gpu);
            result?;
        }

        let (gpu, table) = (&*context.gpu, &context.buffers.instance_table);
        self.uniforms.update(gpu, managed, &self.list.instanced)?;
        (self.uniforms).update_bind_groups(gpu, managed, table, &context.bind_groups);
        if outdated {
            (context.merger).start_merging(&self.list.pipelines_with_many_draws(), managed);
        }
        Ok(())
    }

    fn rebuild_list(
        &mut self,
        sorted: &SortedDraws,
        managed: &mut ManagedSet,
        commands: DrawCommands,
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
            commands,
        };
        builder.build(sorted, context.settings.global.scrub)?;

        let draws = match commands {
            DrawCommands::Indirect => &self.list.draws[..],
            DrawCommands::Direct => &[],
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
