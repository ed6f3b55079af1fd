//! Layers in one plane keep the order that their author gave them.

use std::time::Duration;

use bevy::prelude::*;

use crate::harm::default_stage;
use crate::harness::scenery::{coloured_by_face, glass, tinted, triangles};
use crate::harness::{Comparison, Stage};
use crate::tracking::edit_settings;

/// Overlapping quads in the order of painting, of which every third is mirrored.
fn puppet() -> Mesh {
    let quad = |number: u8| {
        let centre = (Vec2::from_angle(f32::from(number)) * 0.05 * f32::from(number)).extend(0.0);
        let right = Vec3::X * if number.is_multiple_of(3) { -0.5 } else { 0.5 };
        let up = Vec3::Y * 0.4;
        let [a, b, c, d] =
            [-right - up, right - up, right + up, up - right].map(|own| centre + own);
        [[a, b, c], [a, c, d]]
    };
    coloured_by_face(triangles(&(0..20).flat_map(quad).collect::<Vec<_>>()), 0)
}

#[test]
fn the_triangles_of_a_flat_mesh_keep_their_order_however_they_wind() {
    // Large, so that the pixels along edges, which the rounding of cut vertices moves, count for little.
    let stage = &mut Stage::sized(1024);
    let tilt = Quat::from_euler(EulerRot::XYZ, 0.3, 0.2, 0.1);
    let rig = stage.spawn(
        puppet().rotated_by(tilt),
        tinted(Color::WHITE.with_alpha(0.7)),
        (),
    );
    // It makes the two one island, but cannot be seen.
    let clear = stage.spawn(
        Sphere::new(0.7).mesh().ico(1).unwrap(),
        tinted(Color::NONE),
        (),
    );
    let eyes = [
        Vec3::new(0.3, 0.2, 4.0),
        Vec3::new(1.0, 0.5, 4.0),
        Vec3::new(0.5, 0.0, -4.0),
    ];
    let look = |stage: &mut Stage, eye| {
        stage.look_from(eye, Vec3::ZERO);
        stage.frame()
    };
    stage.settle();
    let by_bevy = stage.switched_off(|stage| eyes.map(|eye| look(stage, eye)));
    let check = |stage: &mut Stage, label: &str, prepare: &dyn Fn(&mut Stage, usize)| {
        for (step, (eye, expected)) in eyes.into_iter().zip(&by_bevy).enumerate() {
            prepare(stage, step);
            Comparison::new(&look(stage, eye), expected).assert_right(&format!("{label} {step}"));
        }
    };
    let nudge = |stage: &mut Stage, step: usize| {
        stage.insert(
            clear,
            Transform::from_xyz(0.01 * (step + 1) as f32, 0.0, 0.0),
        );
    };
    check(stage, "still", &|_, _| {});
    check(stage, "moving", &nudge);
    stage.insert(rig, bevy_depth_cut::SortOnly);
    edit_settings(stage, |settings| settings.budget = Some(Duration::ZERO));
    check(stage, "late", &nudge);
    stage
        .world()
        .entity_mut(rig)
        .remove::<bevy_depth_cut::SortOnly>();
    stage.world().despawn(clear);
    check(stage, "alone", &|_, _| {});
}

/// Returns the root and its children. Every second layer is a grandchild, as in a glTF scene.
fn spawn_bar(stage: &mut Stage, spawning_order: [usize; 4], bias: f32) -> (Entity, [Entity; 4]) {
    let node = || (Transform::IDENTITY, Visibility::default());
    let mut layers = [Entity::PLACEHOLDER; 4];
    for layer in spawning_order {
        let size = Vec2::new(3.0, 1.6) - 0.4 * layer as f32;
        let material = StandardMaterial {
            depth_bias: bias * layer as f32,
            ..glass(layer)
        };
        layers[layer] = stage.spawn(Rectangle::from_size(size), material, ());
        if layer % 2 == 1 {
            layers[layer] = stage.world().spawn(node()).add_child(layers[layer]).id();
        }
    }
    (
        stage.world().spawn(node()).add_children(&layers).id(),
        layers,
    )
}

#[test]
fn siblings_tie_in_the_order_of_their_parent_s_children() {
    let stage = &mut default_stage(|_| {});
    stage.look_from(Vec3::new(1.0, 0.5, 4.0), Vec3::ZERO);
    let (mut root, mut layers) = spawn_bar(stage, [0, 1, 2, 3], 1.0);
    stage.judge().assert_right("biased");
    let expected = stage.frame();
    for order in [
        [0, 1, 2, 3],
        [0, 1, 2, 3],
        [0, 1, 2, 3],
        [3, 2, 1, 0],
        [2, 0, 3, 1],
    ] {
        stage.world().despawn(root);
        stage.frame();
        (root, layers) = spawn_bar(stage, order, 0.0);
        Comparison::new(&stage.settle(), &expected).assert_right(&format!("loaded as {order:?}"));
    }
    stage
        .world()
        .entity_mut(root)
        .insert_children(0, &layers[3..]);
    Comparison::new(&stage.frame(), &expected).assert_wrong("the top layer put first");
    stage.world().entity_mut(root).replace_children(&layers);
    Comparison::new(&stage.frame(), &expected).assert_right("and back");
}
