//! Draws a box around a mesh, over the scene. egui does it, so that the app needs no gizmos.

use bevy::{
    camera::{RenderTarget, primitives::Aabb},
    ecs::system::SystemParam,
    prelude::*,
    window::PrimaryWindow,
};
use bevy_egui::{
    PrimaryEguiContext,
    egui::{self, Color32},
};

const COLOUR: Color32 = Color32::from_rgb(255, 0, 200);

#[derive(SystemParam)]
pub(super) struct Highlighter<'w, 's> {
    meshes: Query<'w, 's, (&'static GlobalTransform, Option<&'static Aabb>)>,
    cameras: Query<
        'w,
        's,
        (
            &'static Camera,
            &'static GlobalTransform,
            &'static RenderTarget,
        ),
    >,
    hosts: Query<'w, 's, &'static RenderTarget, With<PrimaryEguiContext>>,
    windows: Query<'w, 's, Entity, With<PrimaryWindow>>,
}

impl Highlighter<'_, '_> {
    /// Does nothing for a camera that draws elsewhere than the panel is.
    pub(super) fn show(&self, context: &egui::Context, mesh: Entity, camera: Entity) -> Option<()> {
        let (transform, aabb) = self.meshes.get(mesh).ok()?;
        let (camera, pose, target) = self.cameras.get(camera).ok()?;
        let window = self.windows.single().ok();
        if target.normalize(window) != self.hosts.single().ok()?.normalize(window) {
            return None;
        }
        let scale = camera.target_scaling_factor()? / context.pixels_per_point();
        let on_screen = |local: Vec3| {
            let pixel = camera
                .world_to_viewport(pose, transform.transform_point(local))
                .ok()?;
            Some(egui::pos2(pixel.x * scale, pixel.y * scale))
        };
        let (painter, stroke) = (
            context.layer_painter(egui::LayerId::background()),
            (2.0, COLOUR),
        );
        let Aabb {
            center,
            half_extents,
        } = aabb.copied().unwrap_or_default();
        if let Some(centre) = on_screen(center.into()) {
            painter.circle_stroke(centre, 6.0, stroke);
        }
        let at = |signs: Vec3A| on_screen((center + signs * half_extents).into());
        for [along, a, b] in
            [[0, 1, 2], [1, 2, 0], [2, 0, 1]].map(|own| own.map(|at| Vec3A::AXES[at]))
        {
            for side in [a + b, a - b, b - a, -a - b] {
                // In steps, so that an edge which passes the eye shows as far as it can.
                let steps = (-8..=8_i8).filter_map(|step| at(side + along * f32::from(step) / 8.0));
                painter.line(steps.collect(), stroke);
            }
        }
        Some(())
    }
}
