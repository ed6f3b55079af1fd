//! `bevy_hanabi` beside the plugin. For Bevy 0.19, `scripts/test-neighbours` tries it.

use std::time::Duration;

use bevy::material::AlphaMode;
use bevy::prelude::*;
use bevy::time::TimeUpdateStrategy;
use bevy_hanabi::prelude::*;

use crate::harm::default_stage;
use crate::harness::{Comparison, Stage};
use crate::tracking::{edit_material, has_storage_buffers, not_run};

/// The particles are all alike, so that their own order does not show.
fn cloud() -> EffectAsset {
    let mut module = Module::default();
    let in_a_ball = SetPositionSphereModifier {
        center: module.lit(Vec3::ZERO),
        radius: module.lit(0.6),
        dimension: ShapeDimension::Volume,
    };
    let lasting = SetAttributeModifier::new(Attribute::LIFETIME, module.lit(1000.0));
    let size = Vec3::splat(0.4).into();
    EffectAsset::new(64, SpawnerSettings::rate(200.0.into()), module)
        .init(in_a_ball)
        .init(lasting)
        .render(SetSizeModifier { size })
        .render(SetColorModifier::new(Vec4::new(1.0, 0.5, 0.1, 0.7)))
}

#[test]
fn particles_are_on_their_own_side_of_a_lake() {
    if !has_storage_buffers(&mut Stage::sized(8)) {
        return not_run("bevy_hanabi, which needs compute shaders");
    }
    let stage = &mut default_stage(|app| _ = app.add_plugins(HanabiPlugin));
    let step = |stage: &mut Stage, millis| {
        let step = TimeUpdateStrategy::ManualDuration(Duration::from_millis(millis));
        stage.world().insert_resource(step);
    };
    stage.look_from(Vec3::new(0.5, 8.0, 6.0), Vec3::ZERO);
    let water = StandardMaterial {
        alpha_mode: AlphaMode::Blend,
        unlit: true,
        ..Color::hsla(200.0, 0.9, 0.5, 0.6).into()
    };
    let lake = stage.spawn(Plane3d::new(Vec3::Y, Vec2::splat(6.0)), water, ());
    let effect = ParticleEffect::new(stage.add(cloud()));

    // By centres, Bevy puts each on the wrong side. A bias on the lake forces the right one.
    for (label, place, bias) in [
        ("above", Vec3::new(1.0, 1.0, -3.0), -100.0),
        ("below", Vec3::new(-1.0, -1.0, 2.0), 100.0),
    ] {
        let emitter = (effect.clone(), Transform::from_translation(place));
        let emitter = stage.world().spawn(emitter).id();
        step(stage, 50);
        (0..20).for_each(|_| _ = stage.frame());
        step(stage, 0);

        edit_material(stage, lake, |water| water.depth_bias = bias);
        let right = stage.switched_off(Stage::settle);
        edit_material(stage, lake, |water| water.depth_bias = 0.0);
        let by_bevy = stage.switched_off(Stage::settle);
        Comparison::new(&by_bevy, &right).assert_wrong(&format!("{label}, by Bevy alone"));
        Comparison::new(&stage.settle(), &right).assert_unchanged(label);
        stage.world().despawn(emitter);
    }
}
