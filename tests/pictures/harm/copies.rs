//! A transparent copy of a solid mesh lies on it without speckle.

use bevy::asset::RenderAssetUsages;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::light::DirectionalLightShadowMap;
use bevy::mesh::Indices;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::prelude::*;
use bevy_depth_cut::Reason;

use super::{assert_harmless, assert_harmless_at_once, default_stage};
use crate::animation::{Puppet, block, morphed, skinned};
use crate::harness::Stage;
use crate::harness::scenery::{colour, glass, tinted, triangles};
use crate::invisible_cuts::spawn_blades;
use crate::tracking::{judge_change, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

fn solid(number: usize) -> StandardMaterial {
    StandardMaterial {
        base_color: colour(number),
        unlit: true,
        ..default()
    }
}

fn crossing(number: usize, turn: f32) -> Transform {
    let angle = 0.5 + 0.7 * number as f32 + turn;
    Transform::from_xyz(0.6 * number as f32 - 0.3, 0.1, 0.0).with_rotation(Quat::from_euler(
        EulerRot::XYZ,
        angle,
        2.0 * angle,
        0.3,
    ))
}

/// Returns the solid one, and its child that is the same again in glass.
fn spawn_tinted(
    stage: &mut Stage,
    mesh: Mesh,
    number: usize,
    rest: impl Bundle + Clone,
) -> [Entity; 2] {
    let under = stage.spawn(mesh, solid(number), rest.clone());
    let mesh = stage.world().get::<Mesh3d>(under).unwrap().clone();
    let material = MeshMaterial3d(stage.add(glass(number + 5)));
    let tint = stage.world().spawn((mesh, material, rest, ChildOf(under)));
    [under, tint.id()]
}

fn copies(entities: &[Entity]) -> Vec<(Entity, Reason)> {
    let mut all: Vec<_> = entities.iter().map(|&e| (e, Reason::CopyOfSolid)).collect();
    all.sort_by_key(|(entity, _)| entity.index_u32());
    all
}

fn with_each_depth_buffer(stage: &mut Stage, mut check: impl FnMut(&mut Stage, &str)) {
    check(stage, "plain");
    stage.insert(stage.camera, Msaa::Sample4);
    check(stage, "MSAA");
    stage.insert(stage.camera, DepthPrepass);
    check(stage, "MSAA and a prepass");
    stage.insert(stage.camera, Msaa::Off);
    check(stage, "a prepass");
}

#[test]
fn tints_of_crossing_cubes_stay_clean_as_they_turn() {
    let stage = &mut default_stage(|_| {});
    let cube = || Mesh::from(Cuboid::from_length(1.6));
    let [first, shared] = spawn_tinted(stage, cube(), 0, ());
    // An equal asset, and one with only some of the faces. The solid's leaves the main world.
    let mut leaving = cube();
    leaving.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let second = stage.spawn(leaving, solid(1), ());
    let equal = stage.spawn(cube(), glass(2), ChildOf(second));
    let third = stage.spawn(cube(), solid(3), ());
    let some_faces = cube()
        .indices()
        .unwrap()
        .iter()
        .take(24)
        .map(|i| i as u32)
        .collect();
    let part = cube().with_inserted_indices(Indices::U32(some_faces));
    let part = stage.spawn(part, glass(4), ChildOf(third));
    spawn_blades(stage);

    let mut turn = 0.0;
    with_each_depth_buffer(stage, |stage, label| {
        for number in [0, 1, 2] {
            stage.insert([first, second, third][number], crossing(number, turn));
        }
        turn += 0.4;
        let stats = assert_harmless(stage, label);
        assert_eq!(left_to_bevy(&stats), copies(&[shared, equal, part]));
    });

    stage.world().despawn(shared);
    stage.frame();
    let flash = stage.spawn(cube(), glass(6), ChildOf(first));
    let stats = assert_harmless_at_once(stage, "a flash, in its first frame");
    assert_eq!(left_to_bevy(&stats), copies(&[flash, equal, part]));
}

#[test]
fn a_patch_that_comes_with_a_solid_which_leaves_the_main_world_is_a_tint() {
    let stage = &mut default_stage(|_| {});
    let mut cube = Mesh::from(Cuboid::from_length(1.6));
    let first = cube.triangles().unwrap().next().unwrap().vertices;
    cube.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let under = stage.spawn(cube, solid(0), crossing(0, 0.0));
    let patch = stage.spawn(triangles(&[first]), glass(4), ChildOf(under));
    spawn_blades(stage);
    let stats = assert_harmless(stage, "one triangle of it");
    assert_eq!(left_to_bevy(&stats), copies(&[patch]));
}

#[test]
fn skinned_and_morphed_tints_stay_clean_in_every_pose() {
    let stage = &mut default_stage(|_| {});
    let puppet = Puppet::new(stage);
    let capsule = skinned(Capsule3d::new(0.5, 1.6).mesh().rings(6).build());
    let [_, bent] = spawn_tinted(stage, capsule, 0, puppet.skin.clone());
    // Joints overrule this.
    stage.insert(bent, Transform::from_xyz(0.1, 0.0, 0.0));
    let [base, sheared] = spawn_tinted(stage, morphed(block(1.0, 1.1, 1.2, 0)), 1, puppet.morphs());
    stage.insert(base, crossing(2, 0.0));
    stage.settle();

    let mut amount = 0.0;
    with_each_depth_buffer(stage, |stage, label| {
        amount += 0.3;
        puppet.pose(stage, amount);
        let stats = assert_harmless(stage, label);
        assert_eq!(left_to_bevy(&stats), copies(&[bent, sheared]));
    });

    let weights = vec![1.0, 1.0];
    stage.insert(sheared, MeshMorphWeights::Value { weights });
    stage.frame();
    let stats = stats_of_last_frame(stage);
    assert_eq!((stats.meshes, left_to_bevy(&stats)), (1, copies(&[bent])));
}

#[test]
fn a_tint_is_under_the_glass_around_it_and_is_glass_itself_once_it_is_alone() {
    let stage = &mut Stage::new();
    let [under, tint] = spawn_tinted(stage, block(1.6, 1.6, 1.6, 0), 0, ());
    stage.insert(under, crossing(0, 0.0));
    let slanted = Transform::from_xyz(0.5, 0.0, -0.3).with_rotation(Quat::from_rotation_y(1.0));
    stage.spawn(Rectangle::new(5.0, 1.2), glass(2), slanted);
    stage.judge().assert_right("a pane through it");
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");
    stage.frame();

    stage.insert(tint, Visibility::Visible);
    stage.insert(under, Visibility::Hidden);
    assert_eq!(judge_change(stage, "alone").left_to_bevy, []);
    stage.insert(under, Visibility::Visible);
    assert_eq!(
        left_to_bevy(&judge_change(stage, "on it again")),
        copies(&[tint])
    );
    stage.insert(tint, Transform::from_xyz(0.2, 0.3, 0.1));
    assert_eq!(judge_change(stage, "moved off").left_to_bevy, []);
}

#[test]
fn a_tint_is_clean_in_the_frame_that_a_camera_finds_it_again() {
    let stage = &mut default_stage(|_| {});
    let puppet = Puppet::new(stage);
    puppet.pose(stage, 0.7);
    let capsule = skinned(Capsule3d::new(0.5, 1.6).mesh().rings(6).build());
    spawn_tinted(stage, capsule, 0, puppet.skin.clone());
    // Its shadows keep the tint visible for Bevy while no camera sees it.
    let sun = DirectionalLight {
        shadow_maps_enabled: true,
        ..default()
    };
    stage
        .world()
        .insert_resource(DirectionalLightShadowMap { size: 64 });
    stage.world().spawn(sun);
    stage.settle();
    stage.look_from(Vec3::Z * 5.0, Vec3::Z * 9.0);
    (0..3).for_each(|_| drop(stage.frame()));
    stage.look_from(Vec3::Z * 5.0, Vec3::ZERO);
    assert_harmless_at_once(stage, "in view again");
}

#[test]
fn a_wet_floor_is_under_all_that_stands_on_it() {
    let stage = &mut Stage::sized(128);
    spawn_tinted(stage, Cuboid::new(8.0, 0.2, 8.0).into(), 0, ());
    for (number, z) in [(1, -1.6), (2, 2.0)] {
        let place = Transform::from_xyz(0.0, 1.5, z);
        stage.spawn(Sphere::new(1.3), glass(number), place);
    }
    stage.look_from(Vec3::new(0.5, 6.0, 7.0), Vec3::ZERO);
    stage.judge().assert_right("before and beyond its centre");
    stage.switched_off(Stage::judge).assert_wrong("by Bevy");
}

#[test]
fn glass_just_behind_a_wall_stays_hidden() {
    let stage = &mut default_stage(|_| {});
    let [wall, _] = spawn_tinted(stage, Rectangle::new(3.0, 3.0).into(), 0, ());
    stage.insert(wall, Transform::from_rotation(Quat::from_rotation_y(1.0)));
    let behind = (Transform::from_xyz(0.0, 0.0, -0.005), ChildOf(wall));
    stage.spawn(Rectangle::new(3.0, 3.0), tinted(Color::WHITE), behind);
    spawn_blades(stage);
    with_each_depth_buffer(stage, |stage, label| {
        assert_eq!(assert_harmless(stage, label).meshes, 7);
    });
}

#[test]
fn one_tint_lies_cleanly_on_two_solids() {
    let stage = &mut default_stage(|_| {});
    let blocks = [0, 1].map(|number| {
        Mesh::from(Cuboid::from_length(1.3))
            .transformed_by(crossing(3 * number, 0.0))
            .translated_by(Vec3::NEG_X * 0.6)
    });
    let mut both = blocks[0].clone();
    both.merge(&blocks[1]).unwrap();
    for (number, block) in blocks.into_iter().enumerate() {
        stage.spawn(block, solid(number), ());
    }
    let tint = stage.spawn(both, glass(4), ());
    spawn_blades(stage);
    with_each_depth_buffer(stage, |stage, label| {
        assert_eq!(
            left_to_bevy(&assert_harmless(stage, label)),
            copies(&[tint])
        );
    });
}

#[test]
fn any_number_of_tints_lie_cleanly_on_a_solid_and_may_reach_beyond_it() {
    let stage = &mut default_stage(|_| {});
    let ball = Sphere::new(1.3).mesh().ico(1).unwrap();
    let under = stage.spawn(ball.clone(), solid(0), crossing(0, 0.0));
    let mut tints = Vec::new();
    for (number, face) in ball.triangles().unwrap().enumerate() {
        // The second triangle is its own, and hidden in the ball.
        let mesh = triangles(&[face.vertices, face.vertices.map(|at| 0.5 * at)]);
        tints.push(stage.spawn(mesh, glass(number), ChildOf(under)));
    }
    spawn_blades(stage);
    assert_eq!(
        left_to_bevy(&assert_harmless(stage, "eighty")),
        copies(&tints)
    );
}
