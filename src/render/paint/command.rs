//! The render command that draws one layer of fragments inside Bevy's transparent pass.

use std::{ops::Range, sync::atomic::Ordering};

use bevy::{
    core_pipeline::core_3d::Transparent3d,
    ecs::system::{SystemParamItem, lifetimeless::SRes},
    pbr::{
        MATERIAL_BIND_GROUP_INDEX, MaterialBindGroupAllocators, SetMeshViewBindGroup,
        SetMeshViewBindingArrayBindGroup,
    },
    render::{
        render_phase::{RenderCommand, RenderCommandResult, TrackedRenderPass},
        render_resource::{
            CachedRenderPipelineId, DrawIndexedIndirectArgs, IndexFormat, PipelineCache,
        },
        view::ExtractedView,
    },
};

use super::{
    Canvas, Painter,
    draw_list::{Batch, Layer, State},
};
use crate::render::{
    gpu::Geometry,
    phase::{MESH_GROUP, layer_of},
};

pub(in crate::render) type DrawLayer = (
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    PaintFragments,
);

pub(in crate::render) struct PaintFragments;

impl RenderCommand<Transparent3d> for PaintFragments {
    type Param = (
        SRes<Painter>,
        SRes<PipelineCache>,
        SRes<MaterialBindGroupAllocators>,
    );
    type ViewQuery = &'static ExtractedView;
    type ItemQuery = ();

    fn render<'w>(
        item: &Transparent3d,
        view: &'w ExtractedView,
        _: Option<()>,
        (painter, pipelines, materials): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let painter = painter.into_inner();
        let Some(canvas) = painter.canvases.get(&view.retained_view_entity) else {
            return RenderCommandResult::Skip;
        };
        let Some(layer) = layer_of(item).and_then(|number| canvas.list.layer(number)) else {
            return RenderCommandResult::Skip;
        };
        let mut brush = Brush {
            pass,
            canvas,
            geometry: &painter.shared.geometry,
            pipelines: pipelines.into_inner(),
            materials: materials.into_inner(),
            draw_calls: 0,
        };
        brush.paint_layer(layer);
        (canvas.draw_calls).fetch_add(brush.draw_calls, Ordering::Relaxed);
        RenderCommandResult::Success
    }
}

/// Like Bevy, it skips whatever has no compiled pipeline or prepared material yet.
struct Brush<'w, 'pass> {
    pass: &'pass mut TrackedRenderPass<'w>,
    canvas: &'w Canvas,
    geometry: &'w Geometry,
    pipelines: &'w PipelineCache,
    materials: &'w MaterialBindGroupAllocators,
    draw_calls: usize,
}

impl Brush<'_, '_> {
    fn paint_layer(&mut self, layer: &Layer) {
        let Canvas { list, overlay, .. } = self.canvas;
        if let (true, Some(pipelines)) = (overlay.replaces_materials, overlay.pipelines) {
            let vertices = 3 * layer.fragments.start..3 * layer.fragments.end;
            self.draw_overlay(pipelines.ranks, vertices);
        } else if let Some(indices) = self.geometry.indices.buffer() {
            (self.pass).set_index_buffer(indices.slice(..), IndexFormat::Uint32);
            for batch in &list.batches[layer.batches.clone()] {
                if self.bind(&batch.state).is_some() {
                    self.draw(batch);
                }
            }
        }

        let is_last = layer.batches.end == list.batches.len();
        if let (true, Some(pipelines)) = (is_last, overlay.pipelines) {
            self.draw_overlay(pipelines.outlines, overlay.outlines.clone());
        }
    }

    /// The pass itself drops the calls that would change nothing.
    fn bind(&mut self, state: &State) -> Option<()> {
        let bindings = &self.canvas.list.bindings[state.bindings as usize];
        let pipeline = self.pipelines.get_render_pipeline(bindings.pipeline)?;
        let allocator = self.materials.get(&bindings.material.material_type)?;
        let material = allocator.get(bindings.material.index)?.bind_group()?;
        let mesh = self.canvas.instances.group(&bindings.mesh_group)?;
        let vertices = self.geometry.vertices.buffer(bindings.stride)?;

        let pass = &mut *self.pass;
        pass.set_render_pipeline(pipeline);
        pass.set_bind_group(MESH_GROUP, &mesh.group, &mesh.offsets(state.instance_page));
        pass.set_bind_group(MATERIAL_BIND_GROUP_INDEX, material, &[]);
        pass.set_vertex_buffer(
            0,
            vertices.slice(u64::from(state.first_vertex) * bindings.stride as u64..),
        );
        Some(())
    }

    fn draw(&mut self, Batch { draws, .. }: &Batch) {
        let list = &self.canvas.list;
        if let Some(indirect) = list.indirect.buffer.as_ref().filter(|_| draws.len() > 1) {
            let offset = draws.start * size_of::<DrawIndexedIndirectArgs>();
            (self.pass).multi_draw_indexed_indirect(indirect, offset as u64, draws.len() as u32);
            self.draw_calls += 1;
            return;
        }
        for draw in &list.draws[draws.clone()] {
            self.pass.draw_indexed(
                draw.first_index..draw.first_index + draw.index_count,
                draw.base_vertex,
                draw.first_instance..draw.first_instance + draw.instance_count,
            );
        }
        self.draw_calls += draws.len();
    }

    fn draw_overlay(&mut self, pipeline: CachedRenderPipelineId, vertices: Range<u32>) {
        if !vertices.is_empty()
            && let Some(pipeline) = self.pipelines.get_render_pipeline(pipeline)
            && let Some(buffer) = &self.canvas.overlay.vertices.buffer
        {
            self.pass.set_render_pipeline(pipeline);
            self.pass.set_vertex_buffer(0, buffer.slice(..));
            self.pass.draw(vertices, 0..1);
            self.draw_calls += 1;
        }
    }
}
