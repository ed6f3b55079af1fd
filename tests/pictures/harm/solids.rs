//! `DepthSorted` on a solid mesh erases nothing that Bevy draws over it.

use bevy::light::Atmosphere;
use bevy::light::atmosphere::ScatteringMedium;
use bevy::pbr::AtmosphereSettings;
use bevy::prelude::*;
use bevy::render::renderer::RenderAdapterInfo;
use bevy_depth_cut::{DepthSorted, NoDepthCut};

use super::{assert_harmless, default_stage};
use crate::depth_sorted::{Untested, solid};
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Picture, Stage};
use crate::tracking::{has_storage_buffers, not_run};

/// Checks a floor that tests depth, and then one that does not.
fn with_each_floor(
    side: f32,
    mut check: impl FnMut(&mut Stage, &str),
    prepare: impl FnOnce(&mut Stage),
) {
    let stage = &mut default_stage(|app| {
        app.add_plugins(MaterialPlugin::<Untested>::default());
    });
    prepare(stage);
    let floor = Plane3d::default().mesh().size(side, side);
    let usual = stage.spawn(floor, solid(0), DepthSorted);
    check(stage, "with the depth test");
    stage.world().despawn(usual);
    let untested = Untested {
        base: solid(0),
        extension: default(),
    };
    stage.spawn(floor, untested, DepthSorted);
    check(stage, "without the depth test");
}

#[test]
fn a_floor_erases_nothing_that_stands_on_it() {
    let prepare = |stage: &mut Stage| {
        stage.look_from(Vec3::new(0.4, 4.0, 7.0), Vec3::ZERO);
        let beyond = (Transform::from_xyz(1.0, 0.6, -3.0), NoDepthCut);
        stage.spawn(Rectangle::new(2.0, 1.0), glass(1), beyond);
        let first_of_all = StandardMaterial {
            depth_bias: f32::NEG_INFINITY,
            ..glass(2)
        };
        let hovering = Transform::from_xyz(-1.0, 2.0, 3.0);
        stage.spawn(Rectangle::new(1.0, 1.0), first_of_all, hovering);
        if has_storage_buffers(stage) {
            let rod = |mut gizmos: Gizmos| {
                gizmos.line(Vec3::new(-3.0, 0.5, 1.0), Vec3::X + Vec3::Y, Color::WHITE)
            };
            stage.app.add_systems(Update, rod);
        }
    };
    let check =
        |stage: &mut Stage, label: &str| assert_eq!(assert_harmless(stage, label).meshes, 1);
    with_each_floor(12.0, check, prepare);
}

#[test]
fn a_marker_that_ignores_depth_does_not_bring_the_floor_back_over_the_rest() {
    let stage = &mut default_stage(|app| {
        app.add_plugins(MaterialPlugin::<Untested>::default());
    });
    stage.look_from(Vec3::new(0.4, 4.0, 7.0), Vec3::ZERO);
    stage.spawn(
        Plane3d::default().mesh().size(12.0, 12.0),
        solid(0),
        DepthSorted,
    );
    let marker = Untested {
        base: glass(1),
        extension: default(),
    };
    let marker = stage.spawn(
        Rectangle::new(2.0, 1.0),
        marker,
        Transform::from_xyz(0.0, -1.0, 0.0),
    );
    assert_eq!(assert_harmless(stage, "left to Bevy").meshes, 1);
    stage.insert(marker, DepthSorted);
    assert_eq!(assert_harmless(stage, "under the floor").meshes, 2);
}

#[test]
fn a_floor_keeps_its_haze() {
    let plain = &mut Stage::without_plugin();
    if plain
        .world()
        .resource::<RenderAdapterInfo>()
        .name
        .contains("llvmpipe")
    {
        return not_run("haze: Bevy's atmosphere crashes Mesa's software driver");
    }
    if !has_storage_buffers(plain) {
        return not_run("haze: under WebGL2's limits Bevy has no atmosphere");
    }
    let prepare = |stage: &mut Stage| {
        stage.look_from(Vec3::new(0.0, 800.0, 0.0), Vec3::new(0.0, 0.0, -8000.0));
        let air = stage.add(ScatteringMedium::earth(32, 32));
        let sun = DirectionalLight {
            illuminance: 20_000.0,
            ..default()
        };
        let aim = Transform::from_xyz(1.0, 2.0, 1.0).looking_at(Vec3::ZERO, Vec3::Y);
        stage.world().spawn(Atmosphere::earth(air));
        stage.world().spawn((sun, aim));
    };
    let check = |stage: &mut Stage, label: &str| {
        let coarse = AtmosphereSettings {
            transmittance_lut_size: UVec2::new(32, 16),
            multiscattering_lut_size: UVec2::splat(4),
            sky_view_lut_size: UVec2::new(32, 16),
            aerial_view_lut_size: UVec3::splat(8),
            ..default()
        };
        stage.insert(stage.camera, coarse);
        assert_eq!(assert_harmless(stage, label).meshes, 1);
        let hazy = stage.frame();
        let [far, near] = [120, 255].map(|row| Picture::from_pixel(1, 1, hazy[(128, row)]));
        Comparison::new(&far, &near).assert_wrong("the haze shows");
    };
    with_each_floor(60_000.0, check, prepare);
}
