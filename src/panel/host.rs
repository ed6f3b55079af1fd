//! Sets egui up in an app that has none.

use bevy::camera::{NormalizedRenderTarget, RenderTarget, Viewport};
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

/// Gives the context to the window's topmost camera of those with the most room. A camera that has it
/// keeps it until it is switched off, or turns out to be much smaller, as a minimap does.
fn keep_context_on_screen(
    mut commands: Commands,
    window: Single<Entity, With<PrimaryWindow>>,
    hosts: Query<(Entity, &Camera), With<PrimaryEguiContext>>,
    cameras: Query<(Entity, &Camera, &RenderTarget)>,
) {
    let is_on_screen = |target: &RenderTarget| {
        matches!(
            target.normalize(Some(*window)),
            Some(NormalizedRenderTarget::Window(target)) if target.entity() == *window
        )
    };
    let topmost = cameras
        .iter()
        .filter(|(_, camera, target)| camera.is_active && is_on_screen(target))
        .max_by_key(|(_, camera, _)| (room(camera), camera.order));
    let Some((topmost, best, _)) = topmost else {
        return;
    };
    if (hosts.iter()).any(|(_, host)| host.is_active && room(host) >= room(best) / 2) {
        return;
    }
    for (host, _) in &hosts {
        commands
            .entity(host)
            .remove::<(PrimaryEguiContext, EguiSchedule, EguiContext)>();
    }
    commands.entity(topmost).insert(PrimaryEguiContext);
}

/// The pixels of its viewport. One without a viewport has more than any other.
fn room(camera: &Camera) -> u64 {
    let area = |viewport: &Viewport| viewport.physical_size.as_u64vec2().element_product();
    camera.viewport.as_ref().map_or(u64::MAX, area)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_panel_leaves_a_camera_that_becomes_a_minimap() {
        let mut world = World::new();
        world.spawn(PrimaryWindow);
        let [main, minimap] = [0, 1].map(|order| world.spawn(Camera { order, ..default() }).id());
        let hosts = |world: &mut World| {
            world.run_system_cached(keep_context_on_screen).unwrap();
            [main, minimap].map(|own| world.entity(own).contains::<PrimaryEguiContext>())
        };
        assert_eq!(hosts(&mut world), [false, true]);
        world.get_mut::<Camera>(minimap).unwrap().viewport = Some(Viewport::default());
        assert_eq!(hosts(&mut world), [true, false]);
    }
}
