//! Scenes in which game engines and plotting tools are known to get transparency wrong.
//!
//! Starting an app costs more than drawing these, so each test goes through several.

use std::f32::consts::FRAC_PI_4;

use bevy::prelude::*;
use bevy::render::render_resource::Face;

use crate::harness::scenery::{colour, coloured_by_face, glass, tinted};
use crate::harness::{Comparison, Stage};

const SIDE: u32 = 128;

/// Directions toward the eye, from all round.
const AROUND: [Vec3; 5] = [
    Vec3::new(0.13, 0.21, 1.0),
    Vec3::new(1.0, 0.63, 0.47),
    Vec3::new(-0.71, 0.93, -0.58),
    Vec3::new(0.37, -0.62, -1.0),
    Vec3::new(-1.0, -0.27, 0.41),
];

fn around(centre: Vec3, distance: f32) -> [(Vec3, Vec3); 5] {
    AROUND.map(|direction| (centre + distance * direction.normalize(), centre))
}

/// Judges the first frame from each eye, looking at its target, and then clears the stage.
#[track_caller]
fn judge_from(stage: &mut Stage, scene: &str, views: impl IntoIterator<Item = (Vec3, Vec3)>) {
    for (view, (eye, target)) in views.into_iter().enumerate() {
        stage.look_from(eye, target);
        if view == 0 {
            stage.settle();
        }
        let label = format!("{scene}, view {view}");
        stage.judge_next_frame().assert_right(&label);
    }
    stage.clear();
}

fn clear_glass() -> StandardMaterial {
    tinted(Color::WHITE.with_alpha(0.5))
}

fn one_sided(material: StandardMaterial) -> StandardMaterial {
    StandardMaterial {
        cull_mode: Some(Face::Back),
        ..material
    }
}

fn square(side: f32) -> Rectangle {
    Rectangle::from_length(side)
}

fn level_sheet(side: f32) -> Plane3d {
    Plane3d::new(Vec3::Y, Vec2::splat(side / 2.0))
}

fn merged(parts: impl IntoIterator<Item = Mesh>) -> Mesh {
    let join = |mut all: Mesh, part| {
        all.merge(&part).unwrap();
        all
    };
    parts.into_iter().reduce(join).unwrap()
}

#[test]
fn nested_and_crossing_shapes() {
    let stage = &mut Stage::sized(SIDE);
    for scene in [
        cube_inside_a_cube,
        crossed_quads_in_one_mesh,
        walls_far_from_their_origins,
        two_sided_sphere,
        leaves_poking_through_water,
        planes_that_share_a_line,
    ] {
        scene(stage);
    }
}

fn cube_inside_a_cube(stage: &mut Stage) {
    stage.spawn(Cuboid::from_length(1.0), one_sided(glass(0)), ());
    stage.spawn(Cuboid::from_length(0.5), one_sided(glass(1)), ());
    judge_from(stage, "a cube inside a cube", around(Vec3::ZERO, 2.5));
}

fn crossed_quads_in_one_mesh(stage: &mut Stage) {
    let quad = |n: u8| Mesh::from(square(2.0)).rotated_by(Quat::from_rotation_y(1.047 * n as f32));
    let tuft = coloured_by_face(merged((0..3).map(quad)), 0);
    stage.spawn(tuft, tinted(Color::WHITE), ());
    judge_from(stage, "crossed quads", around(Vec3::ZERO, 3.5));
}

fn walls_far_from_their_origins(stage: &mut Stage) {
    // Each origin is far out on the other wall's side.
    for (number, side) in [1.0, -1.0].into_iter().enumerate() {
        let origin = Vec3::new(20.0, 0.0, -50.0) * side;
        let brick = |n: u8| {
            let place = Vec3::new((n % 3) as f32 - 1.0, (n / 3) as f32 - 0.5, 0.5 * side);
            Mesh::from(Cuboid::new(0.875, 0.875, 0.25)).translated_by(place - origin)
        };
        let wall = merged((0..6).map(brick));
        stage.spawn(wall, glass(number), Transform::from_translation(origin));
    }
    judge_from(
        stage,
        "walls far from their origins",
        around(Vec3::ZERO, 4.5),
    );
}

fn two_sided_sphere(stage: &mut Stage) {
    let sphere = coloured_by_face(Sphere::new(1.0).mesh().uv(24, 12), 0);
    stage.spawn(sphere, clear_glass(), ());
    judge_from(stage, "a two-sided sphere", around(Vec3::ZERO, 2.8));
}

fn leaves_poking_through_water(stage: &mut Stage) {
    stage.spawn(level_sheet(1.4), glass(0), ());
    for leaf in 0..64 {
        let place = Vec3::new((leaf % 8) as f32 - 3.5, 0.0, (leaf / 8) as f32 - 3.5) * 0.15;
        let turn = Quat::from_euler(EulerRot::YXZ, leaf as f32, 0.3, 0.1 * leaf as f32);
        let pose = Transform::from_translation(place).with_rotation(turn);
        stage.spawn(square(0.1), glass(1 + leaf), pose);
    }
    judge_from(stage, "leaves in water", around(Vec3::ZERO, 1.5));
}

fn planes_that_share_a_line(stage: &mut Stage) {
    stage.spawn(square(2.0), glass(0), ());
    let slope = Transform::from_rotation(Quat::from_rotation_x(FRAC_PI_4));
    stage.spawn(Rectangle::new(2.0, 8f32.sqrt()), glass(1), slope);
    judge_from(stage, "z = 0 and z = y", around(Vec3::ZERO, 4.0));
}

/// The ray caster breaks ties by a rule that does not depend on the view, so agreeing with it from
/// every eye shows that nothing flickers.
#[test]
fn coplanar_and_nearly_coplanar_surfaces() {
    let stage = &mut Stage::sized(SIDE);
    for scene in [
        cubes_with_a_shared_top,
        label_just_before_a_panel,
        coincident_quads_under_a_turned_parent,
        decal_and_ring_with_depth_bias,
    ] {
        scene(stage);
    }
}

fn cubes_with_a_shared_top(stage: &mut Stage) {
    for (number, at) in [3.0, 3.2].into_iter().enumerate() {
        let place = Transform::from_xyz(at, 0.0, at);
        stage.spawn(Cuboid::default(), one_sided(tinted(colour(number))), place);
    }
    judge_from(stage, "a shared top", around(Vec3::new(3.1, 0.0, 3.1), 2.8));
}

fn label_just_before_a_panel(stage: &mut Stage) {
    let label = Vec3::new(0.75, 0.0, 0.01);
    let place = Transform::from_translation(label);
    stage.spawn(Rectangle::new(0.4, 0.3), glass(0), place);
    stage.spawn(Rectangle::new(2.0, 1.0), glass(1), ());
    let views = [-85.0, -70.0, 5.0, 70.0, 85.0].map(|degrees: f32| {
        let turn = Quat::from_rotation_y(degrees.to_radians());
        (label + turn * Vec3::new(0.0, 0.1, 1.9), label)
    });
    judge_from(stage, "a label on a panel", views);
}

fn coincident_quads_under_a_turned_parent(stage: &mut Stage) {
    let turn = Quat::from_euler(EulerRot::XYZ, 0.37, -0.41, 1.93);
    let pose = Transform::from_xyz(0.3, -0.2, 0.1).with_rotation(turn);
    let parent = stage.world().spawn((pose, Visibility::default())).id();
    for number in 0..3 {
        stage.spawn(square(2.0), glass(number), ChildOf(parent));
    }
    judge_from(stage, "coincident quads", around(pose.translation, 3.5));
}

fn decal_and_ring_with_depth_bias(stage: &mut Stage) {
    let biased = |number, depth_bias| StandardMaterial {
        depth_bias,
        ..glass(number)
    };
    let at = |x, z| Transform::from_xyz(x, 0.0, z);
    stage.spawn(
        Annulus::new(0.5, 0.8),
        biased(0, f32::INFINITY),
        at(0.0, -0.5),
    );
    let backdrop = biased(4, f32::NEG_INFINITY);
    stage.spawn(Circle::new(0.5), backdrop, at(-0.5, 0.7));
    // Enough bias for Bevy alone to draw the decal over the nearer glass.
    stage.spawn(square(1.0), biased(1, 10.0), at(0.3, 0.0));
    stage.spawn(square(2.0), glass(2), ());
    stage.spawn(square(1.2), glass(3), at(0.6, 0.4));
    judge_from(stage, "a decal and a ring", around(Vec3::ZERO, 3.5));
}

#[test]
fn things_that_move_through_glass() {
    let stage = &mut Stage::sized(SIDE);
    for scene in [
        sprites_drifting_through_a_box,
        walking_into_a_box_in_a_lake,
        walking_through_panes_far_from_the_origin,
    ] {
        scene(stage);
    }
}

fn sprites_drifting_through_a_box(stage: &mut Stage) {
    stage.spawn(
        coloured_by_face(Cuboid::from_length(4.0), 0),
        clear_glass(),
        (),
    );
    let sprites = [0, 1, 2, 3].map(|number| stage.spawn(square(0.5), glass(number), ()));
    stage.settle();
    for step in 0..16 {
        let eye = Quat::from_rotation_y(0.2 * step as f32) * Vec3::new(1.0, 2.0, 7.0);
        stage.look_from(eye, Vec3::ZERO);
        for (number, sprite) in sprites.into_iter().enumerate() {
            let lane = 0.6 * number as f32 - 0.9;
            let place = Vec3::new(lane, 0.5 * lane, 2.6 + 0.1 * lane - 0.33 * step as f32);
            let facing = Transform::from_translation(place).looking_to(place - eye, Vec3::Y);
            stage.insert(sprite, facing);
        }
        let label = format!("drifting sprites, step {step}");
        stage.judge_next_frame().assert_right(&label);
    }
    stage.clear();
}

fn walking_into_a_box_in_a_lake(stage: &mut Stage) {
    stage.spawn(level_sheet(200.0), glass(20), ());
    let walls = coloured_by_face(Cuboid::from_length(3.0), 0);
    stage.spawn(walls, clear_glass(), Transform::from_xyz(0.0, 0.5, 0.0));
    // The wall is at 1.5, and the near plane is 0.1 ahead of the eye.
    let views = [6.0, 2.0, 1.61, 1.59, 1.55, 1.5, 1.45, 0.0, -1.41].map(|z| {
        let eye = Vec3::new(0.3, 0.8, z);
        (eye, eye + Vec3::new(0.5, -0.3, -1.0))
    });
    judge_from(stage, "a box in a lake", views);
}

fn walking_through_panes_far_from_the_origin(stage: &mut Stage) {
    for centre in [Vec3::ZERO, Vec3::new(60_000.0, 0.0, -80_000.0)] {
        // They fill the view, since so far out the GPU itself misplaces edges by pixels.
        for (number, z) in [1.0, -1.0].into_iter().enumerate() {
            let place = Transform::from_translation(centre + Vec3::Z * z);
            stage.spawn(square(40.0), glass(number), place);
        }
        let steps = [
            (4.0, -1.0),
            (1.5, -1.0),
            (0.5, -1.0),
            (-0.5, 1.0),
            (-1.5, 1.0),
            (-4.0, 1.0),
        ];
        let views = steps.map(|(z, heading)| {
            let eye = centre + Vec3::new(3.0, 1.0, z);
            (eye, eye + Vec3::new(0.25, 0.125, heading))
        });
        judge_from(stage, &format!("panes at {centre}"), views);
    }
}

#[test]
fn a_mirrored_cube_keeps_its_faces_and_lighting() {
    let stage = &mut Stage::sized(SIDE);
    let lit = StandardMaterial {
        unlit: false,
        ..one_sided(clear_glass())
    };
    let mirrored = Transform::from_scale(Vec3::new(-1.0, 1.0, 1.0));
    stage.spawn(coloured_by_face(Cuboid::default(), 0), lit, mirrored);
    let aim = Transform::from_xyz(1.0, 2.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y);
    stage.world().spawn((DirectionalLight::default(), aim));
    stage.settle();
    for (view, (eye, target)) in around(Vec3::ZERO, 2.5).into_iter().enumerate() {
        stage.look_from(eye, target);
        let by_bevy = stage.switched_off(Stage::frame);
        Comparison::new(&stage.frame(), &by_bevy).assert_right(&format!("view {view}"));
    }
}
