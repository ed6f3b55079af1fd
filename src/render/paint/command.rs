//! The render commands that draw fragments inside Bevy's passes.

use std::{ops::Range, sync::atomic::Ordering};

use bevy::{
    core_pipeline::core_3d::{AlphaMask3d, Transparent3d},
    ecs::system::{SystemParam, SystemParamItem, lifetimeless::SRes},
    pbr::{
        MATERIAL_BIND_GROUP_INDEX, MaterialBindGroupAllocators, SetMeshViewBindGroup,
        SetMeshViewBindingArrayBindGroup,
    },
    prelude::Res,
    render::{
        render_phase::{
            BinnedRenderPhase, DrawFunctions, PhaseItem, RenderCommand, RenderCommandResult,
            SortedRenderPhase, TrackedRenderPass,
        },
        render_resource::{
            CachedRenderPipelineId, DrawIndexedIndirectArgs, IndexFormat, PipelineCache,
        },
        view::ExtractedView,
    },
};

use super::{
    Canvas, Painter,
    cast::{Bindings, State},
    draw_list::{Batch, Layer},
};
use crate::render::{
    gpu::Geometry,
    ids::made_up_number,
    phase::{Kind, MESH_GROUP, Pass, layer_item, queue_solids},
};

/// `SOLIDS` draws the solid meshes of all layers, and otherwise the item's layer is drawn.
type Draw<const SOLIDS: bool> = (
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    PaintFragments<SOLIDS>,
);
pub(in crate::render) type DrawLayer = Draw<false>;
pub(in crate::render) type DrawSolids = Draw<true>;

#[derive(SystemParam)]
pub(in crate::render) struct DrawItems<'w> {
    transparent: Res<'w, DrawFunctions<Transparent3d>>,
    masked: Res<'w, DrawFunctions<AlphaMask3d>>,
}

impl DrawItems<'_> {
    /// Adds the items that draw what `canvas` has prepared.
    pub fn queue(
        &self,
        canvas: &Canvas,
        transparent: &mut SortedRenderPhase<Transparent3d>,
        masked: Option<&mut BinnedRenderPhase<AlphaMask3d>>,
    ) {
        let draw_layer = self.transparent.read().id::<DrawLayer>();
        for layer in &canvas.list.layers {
            // Bevy's removal of transient items would reorder the others, and so their ties.
            transparent.add_retained(layer_item(layer.number, draw_layer));
        }
        if let (Some(Pass::Opaque), Some(masked)) = (canvas.timetable.pass_of(Kind::Solid), masked)
        {
            queue_solids(masked, self.masked.read().id::<DrawSolids>());
        }
    }
}

pub(in crate::render) struct PaintFragments<const SOLIDS: bool>;

impl<P: PhaseItem, const SOLIDS: bool> RenderCommand<P> for PaintFragments<SOLIDS> {
    type Param = (
        SRes<Painter>,
        SRes<PipelineCache>,
        SRes<MaterialBindGroupAllocators>,
    );
    type ViewQuery = &'static ExtractedView;
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        view: &'w ExtractedView,
        _: Option<()>,
        (painter, pipelines, materials): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let painter = painter.into_inner();
        let Some(canvas) = painter.canvases.get(&view.retained_view_entity) else {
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
        if SOLIDS {
            brush.paint_batches(&canvas.list.batches, Pass::Opaque);
        } else if let Some(layer) =
            made_up_number(item.main_entity()).and_then(|number| canvas.list.layer(number))
        {
            brush.paint_layer(layer);
        }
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
        let is_ready =
            |id: &CachedRenderPipelineId| self.pipelines.get_render_pipeline(*id).is_some();
        let ranks = overlay.pipelines.map(|own| own.ranks).filter(is_ready);
        if let (true, Some(ranks)) = (overlay.replaces_materials, ranks) {
            self.draw_overlay(ranks, 3 * layer.fragments.start..3 * layer.fragments.end);
        } else {
            self.paint_batches(&list.batches[layer.batches.clone()], Pass::Transparent);
        }

        let is_last = layer.batches.end == list.batches.len();
        if let (true, Some(pipelines)) = (is_last, overlay.pipelines) {
            self.draw_overlay(pipelines.outlines, overlay.outlines.clone());
        }
    }

    /// Skips those that belong to another pass.
    fn paint_batches(&mut self, batches: &[Batch], pass: Pass) {
        let Some(indices) = self.geometry.indices.buffer() else {
            return;
        };
        (self.pass).set_index_buffer(indices.slice(..), IndexFormat::Uint32);
        for batch in batches {
            let bindings = &self.canvas.list.cast.bindings[batch.state.bindings as usize];
            if self.canvas.timetable.pass_of(bindings.kind) == Some(pass)
                && self.bind(bindings, &batch.state).is_some()
            {
                self.draw(batch);
            }
        }
    }

    /// The pass itself drops the calls that would change nothing.
    fn bind(&mut self, bindings: &Bindings, state: &State) -> Option<()> {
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
