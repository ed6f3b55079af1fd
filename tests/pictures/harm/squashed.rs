//! A cut does not kink the highlight on a squashed mesh.

use bevy::prelude::*;

use super::{assert_harmless, default_stage};
use crate::invisible_cuts::spawn_blades;
use crate::tracking::edit_settings;

#[test]
fn a_squashed_ball_keeps_its_highlights() {
    let stage = &mut default_stage(|_| {});
    let glossy = StandardMaterial {
        base_color: Color::srgba(0.8, 0.5, 0.3, 0.9),
        perceptual_roughness: 0.3,
        alpha_mode: AlphaMode::Blend,
        ..default()
    };
    let ball = stage.spawn(Sphere::new(1.6), glossy, ());
    spawn_blades(stage);
    let sun = DirectionalLight {
        illuminance: 3000.0,
        ..default()
    };
    let aim = Transform::from_xyz(1.0, 2.0, 4.0).looking_at(Vec3::ZERO, Vec3::Y);
    stage.world().spawn((sun, aim));
    edit_settings(stage, |settings| settings.budget = None);
    for (scale, tilt) in [((1.0, 0.25, 1.0), 0.35), ((1.0, 0.2, 1.0), 0.0)] {
        let pose = Transform::from_rotation(Quat::from_rotation_x(tilt)).with_scale(scale.into());
        stage.insert(ball, pose);
        let stats = assert_harmless(stage, &format!("scaled by {scale:?}"));
        assert!(stats.counts.cuts > 100, "{:?}", stats.counts);
    }
}
