//! What a frame costs: uploads, draw commands and the time that it waits.

use std::time::Duration;

use bevy::prelude::*;
use bevy::render::view::NoIndirectDrawing;
use bevy_depth_cut::{CameraStats, DepthCutSettings, DepthCutStats};

use crate::harness::compat::material_uses_bindless_resources;
use crate::harness::scenery::{glass, triangles};
use crate::harness::{Comparison, Picture, Stage};
use crate::tracking::stats_of_last_frame;

/// The figures of the frame before the last.
fn stats(stage: &mut Stage) -> CameraStats {
    stage.world().resource::<DepthCutStats>().cameras[0].clone()
}

fn look_round(stage: &mut Stage, degrees: f32) {
    let eye = Quat::from_rotation_y(degrees.to_radians()) * Vec3::new(0.4, 0.9, 4.0);
    stage.look_from(eye, Vec3::ZERO);
}

fn spawn_crossing_spheres(stage: &mut Stage, subdivisions: u32) {
    let places = [
        Vec3::new(-0.5, 0.0, 0.1),
        Vec3::new(0.5, 0.1, 0.0),
        Vec3::new(0.0, 0.5, -0.2),
    ];
    for (number, place) in places.into_iter().enumerate() {
        let sphere = Sphere::new(0.9).mesh().ico(subdivisions).unwrap();
        stage.spawn(sphere, glass(number), Transform::from_translation(place));
    }
}

#[test]
fn uploads_follow_change_and_the_switch_to_a_partition_is_invisible() {
    let mut stage = Stage::new();
    spawn_crossing_spheres(&mut stage, 2);
    look_round(&mut stage, 0.0);
    let cut_per_view = stage.settle();
    let still = stats_of_last_frame(&mut stage);
    assert_eq!(
        (still.uploaded_vertex_bytes, still.uploaded_index_bytes),
        (0, 0)
    );

    for step in 1..=5 {
        look_round(&mut stage, 7.0 * step as f32);
        stage
            .judge_next_frame()
            .assert_right(&format!("step {step}"));
    }
    let moving = stats(&mut stage);
    assert_eq!(moving.uploaded_vertex_bytes, 0);
    assert_eq!(moving.uploaded_index_bytes, 12 * moving.counts.fragments);

    look_round(&mut stage, 0.0);
    Comparison::new(&stage.settle(), &cut_per_view).assert_right("partitioned");
    let partitioned = stats(&mut stage);
    assert_ne!(
        partitioned.counts.fragments, still.counts.fragments,
        "there was no switch"
    );
    assert_eq!(partitioned.uploaded_index_bytes, 0);
}

#[test]
fn past_the_budget_a_frame_says_so_and_the_exact_order_follows() {
    let mut stage = Stage::new();
    let budget = DepthCutSettings::default().budget;
    assert!(budget.is_some_and(|budget| budget < Duration::from_secs(1) / 60));
    stage.insert(stage.camera, Transform::from_xyz(0.4, 0.5, 4.0));
    stage
        .world()
        .insert_resource(DepthCutSettings::default().with_enabled(false));
    // Far more than any machine cuts within the budget.
    spawn_crossing_spheres(&mut stage, 24);
    let by_bevy = stage.settle();

    stage.world().resource_mut::<DepthCutSettings>().enabled = true;
    let hurried = stage.frame();
    stage.frame();
    let first = stats(&mut stage);
    assert!(!first.exact && first.meshes == 3, "{first:?}");
    let silhouette = |picture: &Picture| -> Vec<bool> {
        picture
            .pixels()
            .map(|&pixel| pixel != picture[(0, 0)])
            .collect()
    };
    assert!(
        silhouette(&hurried) == silhouette(&by_bevy),
        "something vanished"
    );

    stage.run_until("the exact order", |world| {
        world.resource::<DepthCutStats>().cameras[0].exact
    });
    stage.judge().assert_right("caught up");
}

#[test]
fn props_that_share_a_material_take_few_draw_commands() {
    const PROPS: u32 = 150;
    let mut stage = Stage::new();
    let mesh = stage.add(Mesh::from(Cuboid::from_length(0.22)));
    let material = stage.add(StandardMaterial {
        cull_mode: StandardMaterial::default().cull_mode,
        ..glass(0)
    });
    let props: Vec<Entity> = (0..PROPS)
        .map(|number| {
            let cell = UVec3::new(number % 5, number / 5 % 5, number / 25).as_vec3();
            let pose = Transform::from_translation(0.43 * (cell - 2.0));
            stage
                .world()
                .spawn((Mesh3d(mesh.clone()), MeshMaterial3d(material.clone()), pose))
                .id()
        })
        .collect();
    let check = |stage: &mut Stage, label: &str| {
        stage.judge().assert_right(label);
        let stats = stats(stage);
        assert_eq!(stats.runs, stats.meshes, "{label}");
        assert!(
            stats.meshes > 100 && stats.draw_calls <= 5,
            "{label}: {stats:?}"
        );
    };
    look_round(&mut stage, 20.0);
    check(&mut stage, "as the device allows");

    stage.insert(stage.camera, NoIndirectDrawing);
    check(&mut stage, "instanced");
    stage.insert(props[7], Transform::from_xyz(1.3, 0.0, 0.0));
    stage.judge_next_frame().assert_right("an instance moved");
    look_round(&mut stage, 140.0);
    check(&mut stage, "from behind");
}

#[test]
fn crossing_meshes_take_one_command_if_alike_and_long_runs_if_not() {
    let mut stage = Stage::new();
    spawn_crossing_spheres(&mut stage, 2);
    stage.insert(stage.camera, NoIndirectDrawing);
    for degrees in [0.0, 7.0, 14.0] {
        look_round(&mut stage, degrees);
        stage.judge().assert_right("merged");
        assert_eq!(stats(&mut stage).draw_calls, 1);
    }
    let merged = stats(&mut stage);

    let mut materials = stage.world().resource_mut::<Assets<StandardMaterial>>();
    for (number, (_, material)) in (0_u8..).zip(materials.iter_mut()) {
        material.reflectance = f32::from(number) / 8.0;
    }
    stage.judge().assert_right("each on its own");
    let direct = stats(&mut stage);
    assert!(
        direct.draw_calls >= 3 && 5 * direct.draw_calls < merged.runs,
        "{direct:?} {merged:?}"
    );

    let camera = stage.camera;
    stage
        .world()
        .entity_mut(camera)
        .remove::<NoIndirectDrawing>();
    stage.judge().assert_right("as the device allows");
    if material_uses_bindless_resources::<StandardMaterial>(stage.world().resource()) {
        assert_eq!(stats(&mut stage).draw_calls, 1);
    }
}

#[test]
fn crossing_meshes_get_long_runs_even_in_one_multi_draw() {
    let runs = |material: StandardMaterial| {
        let mut stage = Stage::sized(64);
        spawn_crossing_spheres(&mut stage, 2);
        let shared = MeshMaterial3d(stage.add(material));
        let world = stage.world();
        let mut all = world.query::<&mut MeshMaterial3d<StandardMaterial>>();
        all.iter_mut(world)
            .for_each(|mut own| *own = shared.clone());
        for degrees in [0.0, 7.0, 14.0] {
            look_round(&mut stage, degrees);
            stage.settle();
        }
        stats(&mut stage).runs
    };
    let merged = runs(glass(0));
    let unmerged = runs(StandardMaterial {
        thickness: 1.0,
        ..glass(0)
    });
    assert!(5 * unmerged < merged, "{unmerged} and {merged}");
}

#[test]
fn the_unseen_part_of_a_field_is_prepared_with_the_rest() {
    const SIDE: u8 = 24;
    let mut stage = Stage::sized(128);
    let blades = [Vec3::X, Vec3::Z].map(|along| [-0.06 * along, 0.06 * along, Vec3::Y * 0.1]);
    let (mesh, materials) = (
        stage.add(triangles(&blades)),
        [0, 1, 2].map(|number| stage.add(glass(number))),
    );
    for (x, z) in (0..SIDE).flat_map(|x| (0..SIDE).map(move |z| (x, z))) {
        let place = (Vec3::new(x.into(), 0.0, z.into()) - Vec3::new(11.5, 0.0, 11.5)) * 0.1;
        let pose = Transform::from_translation(place).with_rotation(Quat::from_rotation_y(0.3));
        let material = MeshMaterial3d(materials[usize::from(x + z) % 3].clone());
        stage.world().spawn((Mesh3d(mesh.clone()), material, pose));
    }
    let eye = Vec3::new(0.0, 0.4, 0.5);
    stage.look_from(eye, Vec3::NEG_Z);
    stage.settle();
    let (camera, tufts) = (stage.camera, usize::from(SIDE).pow(2));
    assert!(2 * stats(&mut stage).meshes < tufts);

    // The blades of each tuft pierce each other, and a partition counts all that it holds.
    stage.run_until("a partition of the whole field", |world| {
        world.get_mut::<Transform>(camera).unwrap().translation.x += 1e-5;
        world.resource::<DepthCutStats>().cameras[0]
            .counts
            .piercings
            >= tufts
    });
    stage.look_from(eye, Vec3::X);
    stage.judge_next_frame().assert_right("turned");
}
