//! Lets egui draw on a camera whose picture is not in one of the two formats that it knows.
//!
//! `bevy_egui` goes by `Hdr` alone. With `CompositingSpace::Srgb` its pipeline then does not fit
//! the pass, and the validation error quits the app.

use bevy::{
    prelude::*,
    render::{
        GpuResourceAppExt, Render, RenderApp, RenderSystems,
        camera::ExtractedCamera,
        render_resource::{
            CachedRenderPipelineId, PipelineCache, SpecializedRenderPipeline, TextureFormat,
        },
        sync_world::MainEntity,
        view::ExtractedView,
    },
};
use bevy_egui::render::{
    EGUI_SHADER_HANDLE, EguiPipeline, EguiPipelineKey, systems::EguiPipelines,
};
use rustc_hash::FxHashMap;

use crate::compat::{self, CompositingOfCamera};

/// egui's shader without its last step, for a picture that holds sRGB values as they are.
#[derive(Resource)]
struct EncodedShader(Handle<Shader>);

/// By the picture's format, and whether it holds sRGB values.
#[derive(Resource, Default)]
struct Fitted(FxHashMap<(TextureFormat, bool), CachedRenderPipelineId>);

/// Call once egui's plugin is built.
pub(super) fn fit_egui_to_cameras(app: &mut App) {
    let Some(mut shaders) = app.world_mut().get_resource_mut::<Assets<Shader>>() else {
        return;
    };
    let Some(usual) = shaders.get(&EGUI_SHADER_HANDLE) else {
        return;
    };
    let source = (usual.source.as_str())
        .replace("linear_from_gamma_rgb(color_gamma.rgb)", "color_gamma.rgb");
    let shader = shaders.add(compat::shader(source, "egui_encoded"));
    if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
        render_app
            .insert_resource(EncodedShader(shader))
            .init_gpu_resource::<Fitted>()
            .add_systems(Render, replace_pipelines.in_set(RenderSystems::PhaseSort));
    }
}

fn replace_pipelines(
    mut queued: If<ResMut<EguiPipelines>>,
    egui: If<Res<EguiPipeline>>,
    cameras: Query<(
        &MainEntity,
        &ExtractedCamera,
        &ExtractedView,
        &CompositingOfCamera,
    )>,
    cache: Res<PipelineCache>,
    encoded: Res<EncodedShader>,
    mut fitted: ResMut<Fitted>,
) {
    for (entity, camera, &ExtractedView { target_format, .. }, compositing) in &cameras {
        let is_expected = camera.hdr || target_format == TextureFormat::Rgba8UnormSrgb;
        let EguiPipelines(pipelines) = &mut **queued;
        let Some(pipeline) = pipelines.get_mut(entity).filter(|_| !is_expected) else {
            continue;
        };
        let is_encoded = compat::composites_in_srgb(compositing);
        *pipeline = *fitted
            .0
            .entry((target_format, is_encoded))
            .or_insert_with(|| {
                let mut descriptor = egui.specialize(EguiPipelineKey { target_format });
                if let Some(fragment) = descriptor.fragment.as_mut().filter(|_| is_encoded) {
                    fragment.shader = encoded.0.clone();
                }
                cache.queue_render_pipeline(descriptor)
            });
    }
}
