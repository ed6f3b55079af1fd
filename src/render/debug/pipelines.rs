//! The overlays' pipelines. They are compiled when an overlay is first shown.

use bevy::{
    core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT,
    mesh::{VertexBufferLayout, VertexFormat},
    pbr::{MeshPipeline, MeshPipelineKey},
    prelude::*,
    render::render_resource::{
        CachedRenderPipelineId, CompareFunction, DepthStencilState, FragmentState,
        MultisampleState, PipelineCache, PrimitiveState, PrimitiveTopology,
        RenderPipelineDescriptor, VertexState, VertexStepMode,
    },
};
use rustc_hash::FxHashMap;

use crate::render::shaders::Shaders;

#[derive(Clone, Copy)]
pub struct OverlayPipelineIds {
    pub ranks: CachedRenderPipelineId,
    pub outlines: CachedRenderPipelineId,
}

pub struct OverlayPipelines {
    shader: Handle<Shader>,
    by_view: FxHashMap<MeshPipelineKey, OverlayPipelineIds>,
}

impl FromWorld for OverlayPipelines {
    fn from_world(world: &mut World) -> Self {
        Self {
            shader: world.resource::<Shaders>().overlay.clone(),
            by_view: FxHashMap::default(),
        }
    }
}

impl OverlayPipelines {
    pub fn get(
        &mut self,
        view: MeshPipelineKey,
        mesh_pipeline: &MeshPipeline,
        cache: &PipelineCache,
    ) -> OverlayPipelineIds {
        let queue = |topology, entry_point| {
            let descriptor = describe(&self.shader, view, mesh_pipeline, topology, entry_point);
            cache.queue_render_pipeline(descriptor)
        };
        *self
            .by_view
            .entry(view)
            .or_insert_with(|| OverlayPipelineIds {
                ranks: queue(PrimitiveTopology::TriangleList, "color_by_rank"),
                outlines: queue(PrimitiveTopology::LineList, "outline"),
            })
    }
}

fn describe(
    shader: &Handle<Shader>,
    view: MeshPipelineKey,
    mesh_pipeline: &MeshPipeline,
    topology: PrimitiveTopology,
    entry_point: &'static str,
) -> RenderPipelineDescriptor {
    use VertexFormat::{Float32, Float32x3};
    let vertex = VertexBufferLayout::from_vertex_formats(
        VertexStepMode::Vertex,
        [Float32x3, Float32, Float32],
    );
    RenderPipelineDescriptor {
        label: Some("depth_cut_overlay".into()),
        layout: vec![mesh_pipeline.get_view_layout(view.into()).main_layout],
        vertex: VertexState {
            shader: shader.clone(),
            buffers: vec![vertex],
            ..default()
        },
        fragment: Some(FragmentState {
            shader: shader.clone(),
            entry_point: Some(entry_point.into()),
            targets: vec![Some(view.target_format().into())],
            ..default()
        }),
        primitive: PrimitiveState {
            topology,
            ..default()
        },
        depth_stencil: Some(DepthStencilState {
            format: CORE_3D_DEPTH_FORMAT,
            depth_write_enabled: Some(false),
            depth_compare: Some(CompareFunction::GreaterEqual),
            stencil: default(),
            bias: default(),
        }),
        multisample: MultisampleState {
            count: view.msaa_samples(),
            ..default()
        },
        ..default()
    }
}
