//! Entities whose materials differ only in base colour share their draws, and look as they did.
//!
//! The props are convex, one-sided and apart, so Bevy alone draws them right.

use bevy::light::NotShadowReceiver;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy::render::view::NoIndirectDrawing;
use bevy_depth_cut::{CameraStats, DepthCutSettings};

use crate::animation::{Puppet, block, morphed, skinned};
use crate::harness::scenery::{colour, glass, spawn_sun, tinted};
use crate::harness::{Comparison, Stage, StageOptions};
use crate::invisible_cuts::{ripples, spawn_subject};
use crate::tracking::{edit_material, edit_settings, stats_of_last_frame};

const PROPS: usize = 25;

fn place(number: usize) -> Transform {
    let (column, row) = ((number % 5) as f32 - 2.0, (number / 5) as f32 - 2.0);
    Transform::from_xyz(
        0.75 * column,
        0.75 * row,
        0.01 * (number * 7 % PROPS) as f32,
    )
    .with_rotation(Quat::from_euler(EulerRot::XYZ, column, row, 0.4))
    .with_scale(0.25 * Vec3::new(1.0 + 0.1 * row, 1.0 - 0.1 * column, 1.0))
}

/// Each has a colour, and so a material, of its own.
fn spawn_props(stage: &mut Stage, mesh: &Handle<Mesh>, like: &StandardMaterial) -> Vec<Entity> {
    let spawn = |number| {
        let material = stage.add(StandardMaterial {
            base_color: colour(number).with_alpha(0.4 + 0.02 * number as f32),
            cull_mode: StandardMaterial::default().cull_mode,
            ..like.clone()
        });
        let prop = (
            Mesh3d(mesh.clone()),
            MeshMaterial3d(material),
            place(number),
        );
        stage.world().spawn(prop).id()
    };
    (0..PROPS).map(spawn).collect()
}

/// Compares the very next frame with Bevy's own.
#[track_caller]
fn assert_as_in_bevy(stage: &mut Stage, label: &str) -> CameraStats {
    let drawn = stage.frame();
    let stats = stats_of_last_frame(stage);
    Comparison::new(&drawn, &stage.switched_off(Stage::settle)).assert_unchanged(label);
    stage.settle();
    stats
}

#[test]
fn light_shadow_fog_and_textures_stay_as_they_are() {
    let stage = &mut Stage::new();
    let model = spawn_subject(stage);
    let world = stage.world();
    let mesh = world.get::<Mesh3d>(model).unwrap().0.clone();
    let material = world
        .get::<MeshMaterial3d<StandardMaterial>>(model)
        .unwrap();
    let material = (world.resource::<Assets<StandardMaterial>>().get(material))
        .unwrap()
        .clone();
    world.despawn(model);
    let props = spawn_props(stage, &mesh, &material);
    let mirrored = place(6).with_scale(Vec3::new(-0.25, 0.25, 0.2));
    stage.insert(props[6], mirrored);

    spawn_sun(stage, Vec3::new(2.0, 0.0, 2.0));
    let beam = Transform::from_xyz(1.5, 0.0, 1.5);
    stage.spawn(
        Cuboid::new(0.5, 4.0, 0.1),
        StandardMaterial::default(),
        beam,
    );
    let fog = DistanceFog {
        falloff: FogFalloff::Exponential { density: 0.03 },
        ..default()
    };
    stage.insert(stage.camera, (Msaa::Sample4, fog, NoIndirectDrawing));
    stage.settle();
    assert_eq!(assert_as_in_bevy(stage, "merged").draw_calls, 1);

    stage.insert(props[12], NotShadowReceiver);
    stage.settle();
    let stats = assert_as_in_bevy(stage, "one without shadows");
    assert_eq!(stats.draw_calls, 3, "{stats:?}");

    let other = stage.add(ripples(TextureFormat::Rgba8UnormSrgb, |u, _| {
        Vec3::splat(u.abs())
    }));
    edit_material(stage, props[13], |own| own.base_color_texture = Some(other));
    // Each of the two needs a draw of its own, and may break that of the others.
    let draws = assert_as_in_bevy(stage, "another texture").draw_calls;
    assert!((3..PROPS / 2).contains(&draws), "{draws}");

    for &prop in &props {
        edit_material(stage, prop, |own| {
            (own.diffuse_transmission, own.thickness) = (0.7, 1.5)
        });
    }
    stage.settle();
    assert_as_in_bevy(stage, "thickness goes by each one's scale");
}

#[test]
fn colours_and_places_change_in_their_own_frame_without_new_vertices() {
    let stage = &mut Stage::sized(128);
    let mesh = stage.add(Mesh::from(Cuboid::from_length(1.3)));
    let props = spawn_props(stage, &mesh, &glass(0));
    stage.settle();
    for (step, &prop) in props.iter().enumerate().step_by(6) {
        edit_material(stage, prop, |own| {
            own.base_color = colour(40 + step).with_alpha(0.9)
        });
        stage.insert(
            props[24 - step],
            place(24 - step).with_scale(Vec3::splat(0.15)),
        );
        stage.judge_next_frame().assert_right("changed");
        let stats = stats_of_last_frame(stage);
        assert_eq!((stats.draw_calls, stats.uploaded_vertex_bytes), (1, 0));
    }
    let still = stats_of_last_frame(stage);
    assert_eq!(still.uploaded_index_bytes, 0);

    props[..20]
        .iter()
        .for_each(|&prop| _ = stage.world().despawn(prop));
    let more = (0..6).flat_map(|_| spawn_props(stage, &mesh, &glass(0)));
    for (number, prop) in more.collect::<Vec<_>>().into_iter().enumerate() {
        let behind = Transform::from_xyz(0.05, 0.0, -0.7 * (1 + number / PROPS) as f32);
        stage.insert(prop, behind * place(number % PROPS));
    }
    stage
        .judge_next_frame()
        .assert_right("seats are reused, and added");
    edit_settings(stage, |settings| settings.scrub = 0.5);
    stage.judge_next_frame().assert_wrong("half painted");
}

#[test]
fn large_instances_share_their_vertices_and_keep_their_colours() {
    let stage = &mut Stage::sized(128);
    let ball = Sphere::new(1.0).mesh().ico(8).unwrap();
    let vertex_bytes = ball.get_vertex_buffer_size();
    let mesh = stage.add(ball);
    for (number, prop) in spawn_props(stage, &mesh, &glass(0)).into_iter().enumerate() {
        // So that their boxes stay apart.
        stage.insert(prop, place(number).with_rotation(Quat::IDENTITY));
    }
    stage.insert(stage.camera, NoIndirectDrawing);
    stage.judge().assert_right("instanced");
    let stats = stats_of_last_frame(stage);
    assert!(
        stats.draw_calls <= 3 && stats.gpu_bytes < 8 * vertex_bytes,
        "{stats:?}"
    );
}

#[test]
fn posed_meshes_are_merged_too() {
    let stage = &mut Stage::sized(128);
    let puppet = Puppet::new(stage);
    stage.insert(stage.camera, NoIndirectDrawing);
    for number in 0..6 {
        let turn = Quat::from_euler(EulerRot::XYZ, number as f32, 2.0 * number as f32, 0.0);
        let mesh = skinned(morphed(block(2.4, 0.9, 0.5, 6 * number).rotated_by(turn)));
        let material = tinted(colour(number).lighter(0.3).with_alpha(0.5));
        stage.spawn(mesh, material, (puppet.skin.clone(), puppet.morphs()));
    }
    stage.settle();
    for amount in [0.4, -0.7] {
        puppet.pose(stage, amount);
        stage.judge_next_frame().assert_right("posed");
        assert_eq!(stats_of_last_frame(stage).draw_calls, 1);
    }
}

#[test]
fn nothing_blinks_while_the_merged_pipeline_compiles_in_the_background() {
    let stage = &mut Stage::with(StageOptions {
        size: UVec2::splat(128),
        compiles_in_background: true,
        ..default()
    });
    let mesh = stage.add(Mesh::from(Cuboid::from_length(1.3)));
    for prop in spawn_props(stage, &mesh, &glass(0)) {
        // With bindless materials, instances of one mesh would share a draw as they are.
        let own = stage.add(Mesh::from(Cuboid::from_length(1.3)));
        stage.insert(prop, Mesh3d(own));
    }
    stage.insert(stage.camera, NoIndirectDrawing);
    let by_bevy = stage.switched_off(Stage::settle);
    stage.world().insert_resource(DepthCutSettings::default());
    let mut draws = Vec::new();
    while draws.last() != Some(&1) {
        Comparison::new(&stage.frame(), &by_bevy).assert_unchanged("meanwhile");
        let stats = stage.world().resource::<bevy_depth_cut::DepthCutStats>();
        draws.extend(stats.cameras.first().map(|camera| camera.draw_calls));
        assert!(stage.world().resource::<Time<Real>>().elapsed_secs() < 180.0);
    }
    assert!(draws.contains(&PROPS), "{draws:?}");
}
