//! The plugin finds every kind of mesh and material, and fits in with whatever else is drawn.

use bevy::camera::{RenderTarget, Viewport};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::ecs::schedule::ScheduleLabel;
use bevy::mesh::{Indices, PrimitiveTopology};
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Face};
use bevy::render::{Render, RenderApp};
use bevy_depth_cut::{DepthCutStats, NoDepthCut, Reason};

use crate::harness::scenery::{self, coloured_by_face, glass, tinted};
use crate::harness::{Comparison, Stage, StageOptions};
use crate::tracking::{
    has_storage_buffers, judge_change, not_run, spawn_crossing_panes, stats_of_last_frame,
};
use crate::tracking_scope::left_to_bevy;

#[test]
fn strips_and_mixed_layouts_cross_each_other() {
    let mut stage = Stage::new();
    spawn_crossing_panes(&mut stage);
    let zigzag = (0..10).map(|n| {
        [
            0.7 * (n / 2) as f32 - 1.4,
            -(n % 2) as f32,
            (n / 2 % 2) as f32,
        ]
    });
    let strip = Mesh::new(PrimitiveTopology::TriangleStrip, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, zigzag.collect::<Vec<_>>())
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Z; 10])
        .with_inserted_indices(Indices::U16((0..10).collect()));
    let one_sided = StandardMaterial {
        cull_mode: Some(Face::Back),
        ..glass(2)
    };
    stage.spawn(strip, one_sided, Transform::from_xyz(0.0, 0.3, -0.4));
    let mirrored = Transform::from_scale(Vec3::new(-1.0, 0.7, 1.6));
    let cube = coloured_by_face(Cuboid::from_length(1.1), 3);
    stage.spawn(cube, tinted(Color::WHITE.with_alpha(0.4)), mirrored);
    stage.judge().assert_right("all together");
    assert_eq!(stats_of_last_frame(&mut stage).counts.triangles, 4 + 8 + 12);
}

#[derive(Asset, AsBindGroup, TypePath, Clone, Default)]
struct Plain {
    #[uniform(100)]
    unused: Vec4,
}

impl MaterialExtension for Plain {}

type Custom = ExtendedMaterial<StandardMaterial, Plain>;

#[test]
fn another_material_type_is_exact_in_its_first_frame() {
    let mut stage = Stage::with(StageOptions {
        extend: |app| {
            app.add_plugins(MaterialPlugin::<Custom>::default());
        },
        ..default()
    });
    let [pane, _] = spawn_crossing_panes(&mut stage);
    stage.judge().assert_right("standard");
    let expected = stage.frame();

    let pose = *stage.world().get::<Transform>(pane).unwrap();
    stage.world().despawn(pane);
    let material = Custom {
        base: glass(0),
        extension: default(),
    };
    stage.spawn(Rectangle::new(3.0, 2.0), material, pose);
    Comparison::new(&stage.frame(), &expected).assert_right("extended");
}

#[test]
fn items_that_bevy_draws_fall_between_the_layers() {
    let mut stage = Stage::new();
    let pane_at = |z: f32| Transform::from_xyz(0.1 * z, 0.1 * z, z);
    let mut foreign = Vec::new();
    for (number, z) in [0.0, -2.0, 1.0, -1.0, 2.0].into_iter().enumerate() {
        let pane = stage.spawn(Rectangle::new(2.0, 2.0), glass(number), pane_at(z));
        if z.abs() == 1.0 {
            stage.insert(pane, NoDepthCut);
            foreign.push((pane, Reason::OptedOut));
        }
    }
    foreign.sort_by_key(|(entity, _)| entity.index_u32());
    stage.settle();
    for z in [7.0, -7.0] {
        stage.look_from(Vec3::new(0.5, 0.3, z), Vec3::ZERO);
        let stats = judge_change(&mut stage, &format!("from {z}"));
        assert_eq!((stats.meshes, left_to_bevy(&stats)), (3, foreign.clone()));
    }
}

#[test]
fn gizmos_look_as_they_do_without_the_plugin() {
    fn draw_rod(mut gizmos: Gizmos) {
        gizmos.line(
            Vec3::new(-1.5, -1.0, -2.0),
            Vec3::new(0.8, 0.7, 2.0),
            Color::WHITE,
        );
    }
    if !has_storage_buffers(&mut Stage::without_plugin()) {
        return not_run("gizmos: under WebGL2's limits Bevy's own crash Mesa's software driver");
    }
    let [stock, drawn] = [false, true].map(|plugin| {
        let mut stage = Stage::with(StageOptions {
            plugin,
            extend: |app| {
                app.add_systems(Update, draw_rod);
            },
            ..default()
        });
        for (number, z) in [-1.0, 1.0].into_iter().enumerate() {
            let place = Transform::from_xyz(0.0, 0.0, z);
            stage.spawn(Rectangle::new(2.0, 2.0), glass(number), place);
        }
        stage.settle()
    });
    assert!(stock.pixels().any(|pixel| pixel.0 == [255; 3]), "no gizmo");
    Comparison::new(&drawn, &stock).assert_right("a rod through two panes");
}

#[test]
fn each_camera_has_its_own_order() {
    let mut stage = Stage::new();
    scenery::spawn_cyclic_triangles(&mut stage);
    let first = stage.camera;
    let second = stage.world().spawn_empty().id();
    let target = stage.world().get::<RenderTarget>(first).unwrap().clone();
    for (order, camera) in [first, second].into_iter().enumerate() {
        let half = Viewport {
            physical_position: UVec2::new(128 * order as u32, 0),
            physical_size: UVec2::new(128, 256),
            ..default()
        };
        let lens = Camera {
            order: order as isize,
            viewport: Some(half),
            ..default()
        };
        let eye = Vec3::new(0.2, 0.1, [7.0, -7.0][order]);
        let pose = Transform::from_translation(eye).looking_at(Vec3::ZERO, Vec3::Y);
        let plain = (Msaa::Off, Tonemapping::None, DebandDither::Disabled);
        stage.insert(
            camera,
            (Camera3d::default(), lens, pose, target.clone(), plain),
        );
    }
    let picture = stage.settle();
    stage.judge_picture(&picture, first).assert_right("first");
    stage.judge_picture(&picture, second).assert_right("second");
    let cameras = |stage: &mut Stage| -> Vec<Entity> {
        let stats = stage.world().resource::<DepthCutStats>();
        stats.cameras.iter().map(|stats| stats.camera).collect()
    };
    assert_eq!(cameras(&mut stage), [first, second]);

    for is_active in [false, true] {
        stage.world().get_mut::<Camera>(second).unwrap().is_active = is_active;
        stage.settle();
        assert_eq!(cameras(&mut stage).len(), 1 + usize::from(is_active));
    }
    let picture = stage.frame();
    stage
        .judge_picture(&picture, second)
        .assert_right("back on");
}

/// The pairs of systems that could run in either order on the same data, one of them ours.
fn ambiguities(world: &mut World, label: impl ScheduleLabel) -> Vec<String> {
    world.schedule_scope(label, |_, schedule| {
        let name_of = |key| {
            let mut systems = schedule.systems().unwrap();
            let (_, system) = systems.find(|&(found, _)| found == key).unwrap();
            system.name().to_string()
        };
        let is_ours = |name: &str| name.starts_with("bevy_depth_cut");
        assert!(schedule.systems().unwrap().any(|(_, s)| is_ours(&s.name())));
        let pairs = schedule.graph().conflicting_systems().iter();
        pairs
            .map(|&(a, b, _)| (name_of(a), name_of(b)))
            .filter(|(a, b)| is_ours(a) || is_ours(b))
            .map(|(a, b)| format!("{a} and {b}"))
            .collect()
    })
}

#[test]
fn no_system_is_ambiguous() {
    fn unordered(_: ResMut<DepthCutStats>) {}
    let mut stage = Stage::with(StageOptions {
        extend: |app| {
            app.add_systems(PreUpdate, unordered);
            #[cfg(feature = "panel")]
            app.add_plugins(bevy_depth_cut::DepthCutPanelPlugin);
        },
        ..default()
    });
    stage.frame();
    let mut found = ambiguities(stage.world(), PreUpdate);
    let render_world = stage.app.sub_app_mut(RenderApp).world_mut();
    found.extend(ambiguities(render_world, ExtractSchedule));
    found.extend(ambiguities(render_world, Render));
    let (planted, real): (Vec<_>, Vec<_>) = found.iter().partition(|p| p.contains("unordered"));
    assert!(!planted.is_empty(), "ambiguities go unnoticed");
    assert!(real.is_empty(), "{real:#?}");
}
