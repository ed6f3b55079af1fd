//! What is left to Bevy looks exactly as it does without the plugin.

use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use std::any::TypeId;

use bevy::prelude::*;
use bevy::reflect::enums::DynamicEnum;
use bevy::render::RenderPlugin;
use bevy::render::settings::WgpuSettings;
use bevy_depth_cut::{
    CameraStats, DepthCutPlugin, DepthCutSettings, DepthCutStats, DepthSorted, NoDepthCut, Reason,
    Scope, Strategy,
};

use crate::harness::scenery::glass;
use crate::harness::{Comparison, Picture, Stage, StageOptions};
use crate::tracking::{
    edit_mesh, edit_settings, has_storage_buffers, judge_change, not_run, spawn_crossing_panes,
    stats_of_last_frame,
};

pub fn left_to_bevy(stats: &CameraStats) -> Vec<(Entity, Reason)> {
    let left = stats.left_to_bevy.iter();
    left.map(|left| (left.entity, left.reason.clone()))
        .collect()
}

/// Checks that the very next frame is `stock`, to the last bit, for the given reasons.
#[track_caller]
fn assert_stock(stage: &mut Stage, stock: &Picture, what: &str, reasons: &[(Entity, Reason)]) {
    let drawn = stage.frame();
    Comparison::new(&drawn, stock).assert_right(what);
    assert!(drawn == *stock, "{what}");
    let mut reasons = reasons.to_vec();
    reasons.sort_by_key(|(entity, _)| entity.index_u32());
    assert_eq!(left_to_bevy(&stats_of_last_frame(stage)), reasons, "{what}");
}

#[test]
fn markers_and_scope_choose_who_draws() {
    let mut stock = Stage::without_plugin();
    spawn_crossing_panes(&mut stock);
    stock.judge().assert_wrong("without the plugin");
    let stock = stock.settle();

    let mut stage = Stage::new();
    let panes = spawn_crossing_panes(&mut stage);
    let group = || (Transform::IDENTITY, Visibility::default());
    let root = stage.world().spawn(group()).id();
    let parent = stage.world().spawn((group(), ChildOf(root))).id();
    stage.judge().assert_right("handled");
    let both = |reason: Reason| panes.map(|pane| (pane, reason.clone()));

    stage.insert(root, NoDepthCut);
    judge_change(&mut stage, "a marker elsewhere");
    stage.world().entity_mut(parent).add_children(&panes);
    assert_stock(
        &mut stage,
        &stock,
        "under an opted-out root",
        &both(Reason::OptedOut),
    );
    stage.world().entity_mut(parent).remove::<ChildOf>();
    judge_change(&mut stage, "detached from it");

    stage.insert(stage.camera, NoDepthCut);
    assert_stock(
        &mut stage,
        &stock,
        "camera opted out",
        &both(Reason::CameraOptedOut),
    );
    let camera = stage.camera;
    stage.world().entity_mut(camera).remove::<NoDepthCut>();
    judge_change(&mut stage, "camera back in");

    edit_settings(&mut stage, |settings| settings.scope = Scope::MarkedOnly);
    assert_stock(
        &mut stage,
        &stock,
        "nothing marked",
        &both(Reason::NotMarked),
    );
    stage.insert(parent, DepthSorted);
    judge_change(&mut stage, "parent marked");
    for pane in panes {
        stage.insert(pane, NoDepthCut);
    }
    assert_stock(
        &mut stage,
        &stock,
        "opting out wins",
        &both(Reason::OptedOut),
    );

    // The plugin has no use for this edit yet, and must catch up with it.
    edit_mesh(&mut stage, panes[0], |mesh| mesh.scale_by(Vec3::splat(0.8)));
    stage.frame();
    for pane in panes {
        stage.world().entity_mut(pane).remove::<NoDepthCut>();
    }
    assert!(judge_change(&mut stage, "back in").left_to_bevy.is_empty());
}

#[test]
fn switching_off_gives_bevy_s_own_picture_ties_included() {
    let [mut stock, mut stage] = [false, true].map(|plugin| {
        Stage::with(StageOptions {
            plugin,
            size: UVec2::splat(96),
            ..default()
        })
    });
    let [stock_shells, shells] = [&mut stock, &mut stage].map(|stage| {
        // They share a centre, so Bevy draws them in the order in which it queued them.
        let spawn = |n: usize| {
            let shell = stage.spawn(
                Cuboid::from_length(0.6 + 0.2 * (n * 3 % 8) as f32),
                glass(n),
                (),
            );
            stage.settle();
            shell
        };
        (0..8).map(spawn).collect::<Vec<_>>()
    });
    let switch = |stage: &mut Stage, on| edit_settings(stage, |settings| settings.enabled = on);

    stage.insert(shells[2], NoDepthCut);
    stage.frame();
    switch(&mut stage, false);
    assert!(stage.frame() == stock.frame(), "switched off");
    stage.frame();
    assert!(stage.world().resource::<DepthCutStats>().cameras.is_empty());

    stage.world().entity_mut(shells[2]).remove::<NoDepthCut>();
    switch(&mut stage, true);
    judge_change(&mut stage, "switched on");
    stage.world().despawn(shells[7]);
    stock.world().despawn(stock_shells[7]);
    stage.insert(shells[6], Visibility::Hidden);
    stock.insert(stock_shells[6], Visibility::Hidden);
    switch(&mut stage, false);
    // Whichever of the two Bevy removes first, the others keep their places.
    assert!(stage.frame() == stock.frame(), "what went stays gone");
}

#[test]
fn what_the_painter_cannot_draw_is_listed() {
    let [mut stock, mut stage] = [Stage::without_plugin(), Stage::new()];
    let [_, lines] = [&mut stock, &mut stage].map(|stage| {
        let line = Segment3d::new(Vec3::new(-1.0, -1.0, 0.0), Vec3::new(1.0, 1.2, 0.0));
        stage.spawn(Rectangle::new(2.0, 2.0), glass(1), ());
        stage.spawn(line, glass(0), Transform::from_xyz(0.0, 0.0, 1.0))
    });
    stage.settle();
    let reasons = [(lines, Reason::NotTriangles)];
    assert_stock(&mut stage, &stock.settle(), "lines", &reasons);
}

#[test]
fn a_camera_with_order_independent_transparency_is_left_alone() {
    let [mut stock, mut stage] = [Stage::without_plugin(), Stage::new()];
    if !has_storage_buffers(&mut stage) {
        return not_run("order-independent transparency: Bevy has none under WebGL2's limits");
    }
    let [_, panes] = [&mut stock, &mut stage].map(|stage| {
        let panes = spawn_crossing_panes(stage);
        stage.settle();
        stage.insert(
            stage.camera,
            OrderIndependentTransparencySettings::default(),
        );
        stage.settle();
        panes
    });
    let reasons = panes.map(|pane| (pane, Reason::CameraUsesOit));
    assert_stock(&mut stage, &stock.settle(), "with OIT", &reasons);
}

#[test]
fn an_app_without_a_renderer_runs() {
    let no_backends = RenderPlugin {
        render_creation: WgpuSettings {
            backends: None,
            ..default()
        }
        .into(),
        ..default()
    };
    let headless = (DefaultPlugins.set(no_backends))
        .disable::<bevy::winit::WinitPlugin>()
        .disable::<bevy::log::LogPlugin>()
        .disable::<bevy::app::TerminalCtrlCHandlerPlugin>();
    let [mut server, mut simulation] = [App::new(), App::new()];
    server.add_plugins((MinimalPlugins, DepthCutPlugin));
    simulation.add_plugins((DepthCutPlugin, headless));
    for mut app in [server, simulation] {
        app.finish();
        app.cleanup();
        app.world_mut().spawn((NoDepthCut, Transform::IDENTITY));
        app.update();
        app.update();
        assert!(app.world().resource::<DepthCutStats>().cameras.is_empty());
    }
}

#[test]
fn an_inspector_can_read_the_statistics_and_edit_the_settings() {
    let mut stage = Stage::sized(64);
    let [pane, _] = spawn_crossing_panes(&mut stage);
    stage.insert(pane, NoDepthCut);
    stage.settle();
    let world = stage.world();
    let registry = world.resource::<AppTypeRegistry>().clone();
    let is_resource = |id| {
        registry
            .read()
            .get_type_data::<ReflectResource>(id)
            .is_some()
    };
    assert!(
        is_resource(TypeId::of::<DepthCutSettings>()) && is_resource(TypeId::of::<DepthCutStats>())
    );

    let stats = world.resource::<DepthCutStats>();
    assert_eq!(stats.path::<usize>("cameras[0].counts.triangles"), Ok(&2));
    let reason = stats
        .reflect_path("cameras[0].left_to_bevy[0].reason")
        .unwrap();
    assert_eq!(
        reason.reflect_ref().as_enum().unwrap().variant_name(),
        "OptedOut"
    );

    let mut settings = world.resource_mut::<DepthCutSettings>();
    for (field, variant) in [("strategy", "FewestCuts"), ("scope", "MarkedOnly")] {
        let value = DynamicEnum::new(variant, ());
        settings.reflect_path_mut(field).unwrap().apply(&value);
    }
    assert_eq!(
        (settings.strategy, settings.scope),
        (Strategy::FewestCuts, Scope::MarkedOnly)
    );
}
