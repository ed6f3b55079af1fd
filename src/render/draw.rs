//! The last stage: the render commands that issue the draws of a [`PreparedView`] inside
//! Bevy's passes. Bevy calls them for the layer items.

use std::{ops::Range, sync::atomic::Ordering};

use bevy::{
    core_pipeline::core_3d::{AlphaMask3d, Transparent3d},
    ecs::system::{SystemParam, SystemParamItem, lifetimeless::SRes},
    pbr::{MATERIAL_BIND_GROUP_INDEX, SetMeshViewBindGroup, SetMeshViewBindingArrayBindGroup},
    prelude::Res,
    render::{
        render_phase::{
            DrawFunctions, PhaseItem, RenderCommand, RenderCommandResult, TrackedRenderPass,
        },
        render_resource::{
            CachedRenderPipelineId, DrawIndexedIndirectArgs, IndexFormat, PipelineCache,
        },
        view::ExtractedView,
    },
};

use super::{
    debug::{Overlay, Overlays},
    gpu::{MESH_BIND_GROUP_INDEX, SharedBuffers},
    prepare::{DrawGroup, DrawState, Layer, Pass, PreparedView, PreparedViews},
    queue::{Bindings, LitCuts, ManagedView, Phases, layer_of},
};
use crate::{compat::MaterialBindGroupAllocators, scene::SortedDraws};

/// Draws the layer of an item in the transparent pass.
pub type DrawLayer = WithViewBindings<DrawManaged<false>>;
/// Draws the solid meshes of all layers in the opaque pass.
pub type DrawSolids = WithViewBindings<DrawManaged<true>>;

type WithViewBindings<C> = (
    SetMeshViewBindGroup<0>,
    SetMeshViewBindingArrayBindGroup<1>,
    C,
);

#[derive(SystemParam)]
pub struct LayerDrawFunctions<'w> {
    transparent: Res<'w, DrawFunctions<Transparent3d>>,
    masked: Res<'w, DrawFunctions<AlphaMask3d>>,
}

impl LayerDrawFunctions<'_> {
    /// Has Bevy draw `prepared`, with the external items in between, in place of the view's own phase.
    pub fn add_layer_items(
        &self,
        view: &mut ManagedView,
        sorted: &SortedDraws,
        prepared: &PreparedView,
        phases: &mut Phases,
    ) {
        let layers = prepared.list.layers.iter().map(|layer| layer.number);
        let draw_layer = self.transparent.read().id::<DrawLayer>();
        view.original_phase =
            phases.stand_in(view.id, &view.external, &sorted.items, layers, draw_layer);
        if prepared.passes.uses_opaque_pass() {
            phases.add_solids_item(view.id, self.masked.read().id::<DrawSolids>());
        }
    }
}

pub struct DrawManaged<const OPAQUE_PASS: bool>;

impl<P: PhaseItem, const OPAQUE_PASS: bool> RenderCommand<P> for DrawManaged<OPAQUE_PASS> {
    type Param = (
        SRes<PreparedViews>,
        SRes<Overlays>,
        SRes<SharedBuffers>,
        SRes<PipelineCache>,
        SRes<LitCuts>,
        SRes<MaterialBindGroupAllocators>,
    );
    type ViewQuery = &'static ExtractedView;
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        view: &'w ExtractedView,
        _: Option<()>,
        (views, overlays, buffers, pipelines, lit_cuts, materials): SystemParamItem<
            'w,
            '_,
            Self::Param,
        >,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let id = view.retained_view_entity;
        let Some(view) = views.into_inner().get(&id) else {
            return RenderCommandResult::Skip;
        };
        let mut encoder = DrawEncoder {
            pass,
            view,
            overlay: overlays.into_inner().by_view.get(&id),
            buffers: buffers.into_inner(),
            pipelines: pipelines.into_inner(),
            lit_cuts: lit_cuts.into_inner(),
            materials: materials.into_inner(),
            draw_calls: 0,
        };
        if OPAQUE_PASS {
            encoder.draw_groups(&view.list.groups, Pass::Opaque);
        } else if let Some(layer) =
            layer_of(item.main_entity()).and_then(|number| view.list.layer(number))
        {
            encoder.draw_layer(layer);
        }
        (view.draw_calls).fetch_add(encoder.draw_calls, Ordering::Relaxed);
        RenderCommandResult::Success
    }
}

/// Like Bevy, it skips whatever has no compiled pipeline or prepared material yet.
struct DrawEncoder<'w, 'pass> {
    pass: &'pass mut TrackedRenderPass<'w>,
    view: &'w PreparedView,
    overlay: Option<&'w Overlay>,
    buffers: &'w SharedBuffers,
    pipelines: &'w PipelineCache,
    lit_cuts: &'w LitCuts,
    materials: &'w MaterialBindGroupAllocators,
    draw_calls: usize,
}

impl DrawEncoder<'_, '_> {
    fn draw_layer(&mut self, layer: &Layer) {
        let list = &self.view.list;
        let overlay = self
            .overlay
            .and_then(|overlay| Some((overlay, overlay.pipelines?)));
        if let Some((overlay, pipelines)) = overlay
            && overlay.replaces_materials()
            && self
                .pipelines
                .get_render_pipeline(pipelines.ranks)
                .is_some()
        {
            self.draw_overlay(
                pipelines.ranks,
                3 * layer.fragments.start..3 * layer.fragments.end,
            );
        } else {
            self.draw_groups(&list.groups[layer.groups.clone()], Pass::Transparent);
        }

        let is_last = layer.groups.end == list.groups.len();
        if is_last && let Some((overlay, pipelines)) = overlay {
            self.draw_overlay(pipelines.outlines, overlay.outlines.clone());
        }
    }

    /// Skips the groups that belong to another pass.
    fn draw_groups(&mut self, groups: &[DrawGroup], pass: Pass) {
        let Some(indices) = self.buffers.indices.buffer() else {
            return;
        };
        (self.pass).set_index_buffer(indices.slice(..), IndexFormat::Uint32);
        for group in groups {
            let bindings = self.view.list.bindings(group.state.bindings);
            if self.view.passes.pass_of(bindings.depth_mode) == Some(pass)
                && self.bind(bindings, &group.state).is_some()
            {
                self.draw(group.draws.clone());
            }
        }
    }

    /// Returns `None` if something is not ready. The pass itself drops redundant calls.
    fn bind(&mut self, bindings: &Bindings, state: &DrawState) -> Option<()> {
        let pipeline =
            self.pipelines
                .get_render_pipeline(match bindings.has_bevy_vertex_shader {
                    true => self.lit_cuts.best(bindings.pipeline, self.pipelines),
                    false => bindings.pipeline,
                })?;
        let allocator = self.materials.get(&bindings.material.material_type)?;
        let material = allocator.get(bindings.material.index)?.bind_group()?;
        let mesh = self.view.uniforms.bind_group(&bindings.mesh_bind_group)?;
        let vertices = self.buffers.vertices.buffer(bindings.stride)?;

        let pass = &mut *self.pass;
        pass.set_render_pipeline(pipeline);
        pass.set_bind_group(
            MESH_BIND_GROUP_INDEX,
            &mesh.group,
            &mesh.offsets(state.uniform_offset, state.joint_offset),
        );
        pass.set_bind_group(MATERIAL_BIND_GROUP_INDEX, material, &[]);
        pass.set_vertex_buffer(
            0,
            vertices.slice(u64::from(state.first_vertex) * bindings.stride as u64..),
        );
        Some(())
    }

    fn draw(&mut self, draws: Range<usize>) {
        if let Some(indirect) = &self.view.indirect.buffer {
            let offset = draws.start * size_of::<DrawIndexedIndirectArgs>();
            (self.pass).multi_draw_indexed_indirect(indirect, offset as u64, draws.len() as u32);
            self.draw_calls += 1;
            return;
        }
        self.draw_calls += draws.len();
        for draw in &self.view.list.draws[draws] {
            self.pass.draw_indexed(
                draw.first_index..draw.first_index + draw.index_count,
                draw.base_vertex,
                draw.first_instance..draw.first_instance + draw.instance_count,
            );
        }
    }

    /// It is always direct. That is safe on DX12, since its shader reads no instance or vertex index.
    fn draw_overlay(&mut self, pipeline: CachedRenderPipelineId, vertices: Range<u32>) {
        if !vertices.is_empty()
            && let Some(pipeline) = self.pipelines.get_render_pipeline(pipeline)
            && let Some(overlay) = self.overlay
            && let Some(buffer) = &overlay.vertices.buffer
        {
            self.pass.set_render_pipeline(pipeline);
            self.pass.set_vertex_buffer(0, buffer.slice(..));
            self.pass.draw(vertices, 0..1);
            self.draw_calls += 1;
        }
    }
}
