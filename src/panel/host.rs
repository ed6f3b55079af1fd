//! Sets egui up in an app that has none.

use bevy::camera::{NormalizedRenderTarget, RenderTarget};
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::window::PrimaryWindow;
use bevy_egui::{
    EguiContext, EguiGlobalSettings, EguiPlugin, EguiPreUpdateSet, EguiSchedule, PrimaryEguiContext,
};

use crate::DepthCutSystems;

/// Call from `Plugin::finish`. Any earlier, and the app's own `EguiPlugin` might still be to
/// come, which would then panic as a duplicate.
pub(super) fn provide_egui(app: &mut App) {
    if app.is_plugin_added::<EguiPlugin>() || app.get_sub_app(RenderApp).is_none() {
        return;
    }
    app.add_plugins(EguiPlugin::default());
    // Bevy finishes only the plugins that were there when it began finishing.
    EguiPlugin::default().finish(app);

    // egui would settle for good on the first camera, even one that draws to a texture.
    app.world_mut()
        .resource_mut::<EguiGlobalSettings>()
        .auto_create_primary_context = false;
    app.add_systems(
        PreUpdate,
        // After the report, which is otherwise ambiguous with the sync point for these commands.
        keep_context_on_screen
            .after(DepthCutSystems::Report)
            .before(EguiPreUpdateSet::InitContexts),
    );
}

/// Gives the context to the window's topmost camera whenever no active camera has it.
fn keep_context_on_screen(
    mut commands: Commands,
    window: Single<Entity, With<PrimaryWindow>>,
    hosts: Query<(Entity, &Camera), With<PrimaryEguiContext>>,
    cameras: Query<(Entity, &Camera, &RenderTarget)>,
) {
    if hosts.iter().any(|(_, camera)| camera.is_active) {
        return;
    }
    let is_on_screen = |target: &RenderTarget| {
        matches!(
            target.normalize(Some(*window)),
            Some(NormalizedRenderTarget::Window(target)) if target.entity() == *window
        )
    };
    let topmost = cameras
        .iter()
        .filter(|(_, camera, target)| camera.is_active && is_on_screen(target))
        .max_by_key(|(_, camera, _)| camera.order);
    let Some((topmost, ..)) = topmost else {
        return;
    };
    for (host, _) in &hosts {
        commands
            .entity(host)
            .remove::<(PrimaryEguiContext, EguiSchedule, EguiContext)>();
    }
    commands.entity(topmost).insert(PrimaryEguiContext);
}
