//! The rest of a game is as it was: shadows, transmission, lines and picking.

use bevy::ecs::system::RunSystemOnce;
use bevy::light::{DirectionalLightShadowMap, NotShadowCaster};
use bevy::pbr::ScreenSpaceTransmission;
use bevy::prelude::*;

use crate::harness::cross::Cross;
use crate::harness::scenery::{glass, spawn_sun};
use crate::harness::{Comparison, Stage};
use crate::tracking::{spawn_crossing_panes, stats_of_last_frame};

#[test]
fn shadows_and_transmission_are_unchanged() {
    let stage = &mut Stage::sized(128);
    stage.look_from(Vec3::new(0.2, 0.5, 5.0), Vec3::ZERO);
    stage.insert(stage.camera, ScreenSpaceTransmission::default());
    let world = stage.world();
    world.insert_resource(DirectionalLightShadowMap { size: 256 });
    let sun = spawn_sun(stage, Vec3::new(1.0, 2.0, 4.0));

    let wall = (Transform::from_xyz(0.0, 0.0, -2.0), NotShadowCaster);
    stage.spawn(Rectangle::new(8.0, 8.0), StandardMaterial::default(), wall);
    let lens = StandardMaterial {
        specular_transmission: 0.9,
        thickness: 0.5,
        perceptual_roughness: 0.1,
        ..default()
    };
    let before_the_cross = (Transform::from_xyz(-0.7, -0.7, 1.5), NotShadowCaster);
    stage.spawn(Sphere::new(0.4), lens, before_the_cross);
    let cross = Cross::spawn(stage, glass, ());
    cross.assert_corrected(stage, "with shadows");

    let shadowed = stage.frame();
    let mut sun = stage.world().get_mut::<DirectionalLight>(sun).unwrap();
    sun.shadow_maps_enabled = false;
    Comparison::new(&stage.settle(), &shadowed).assert_wrong("the panes cast shadows");
}

#[test]
fn lines_and_picking_are_unchanged() {
    let stage = &mut Stage::sized(128);
    lines_fall_at_their_own_depth(stage);
    stage.clear();
    rays_pick_the_same_triangles(stage);
}

fn lines_fall_at_their_own_depth(stage: &mut Stage) {
    stage.look_from(Vec3::new(0.2, 0.3, 6.0), Vec3::ZERO);
    // Behind the cross, between it and the pane, and before both.
    for (number, z) in [-1.5, 1.5, 2.5].into_iter().enumerate() {
        let height = 0.31 * number as f32 - 0.3;
        let line = Segment3d::new(Vec3::new(-1.5, height, z), Vec3::new(1.5, height + 0.2, z));
        stage.spawn(line, glass(3 + number), ());
    }
    let place = Transform::from_xyz(0.0, 0.0, 2.0);
    stage.spawn(Rectangle::new(1.5, 1.5), glass(2), place);
    Cross::spawn(stage, glass, ()).assert_corrected(stage, "among lines");
}

fn rays_pick_the_same_triangles(stage: &mut Stage) {
    fn pick(mut rays: MeshRayCast) -> Vec<(Entity, Option<usize>, Vec3)> {
        let ray = Ray3d::new(Vec3::new(0.5, 0.3, 5.0), Dir3::NEG_Z);
        let hits = rays.cast_ray(ray, &MeshRayCastSettings::default().never_early_exit());
        (hits.iter())
            .map(|(entity, hit)| (*entity, hit.triangle_index, hit.point))
            .collect()
    }
    let settle_and_pick = |stage: &mut Stage| {
        stage.settle();
        stage.world().run_system_once(pick).unwrap()
    };
    spawn_crossing_panes(stage);
    let by_bevy = stage.switched_off(settle_and_pick);
    assert_eq!(by_bevy.len(), 2);
    assert_eq!(settle_and_pick(stage), by_bevy);
    assert!(stats_of_last_frame(stage).counts.cuts > 0);
}
