//! Meshes whose shaders do what the plugin cannot see, or read what it would change.

use bevy::prelude::*;
use bevy::render::render_resource::WgpuFeatures;
use bevy::render::renderer::RenderDevice;
use bevy::shader::Source;
use bevy_depth_cut::Reason;

use super::materials::{
    Facets, Impostor, NumberedCorners, add_materials, biased, billboard, one_sided,
};
use super::{assert_harmless, assert_harmless_around, assert_left, default_stage};
use crate::depth_sorted::solid;
use crate::game::vertex_shaders::Bend;
use crate::harness::scenery::{glass, point};
use crate::harness::{Comparison, Stage, compat};
use crate::invisible_cuts::spawn_blades;
use crate::tracking::not_run;

const SIDES: [[f32; 3]; 3] = [[4.0, 0.3, 0.9], [-3.5, 1.0, -1.5], [0.4, 0.2, 4.0]];

#[test]
fn billboards_come_by_their_centres() {
    let stage = &mut default_stage(add_materials);
    for (number, side) in [1.0, -1.0].into_iter().enumerate() {
        let place = Transform::from_xyz(0.3 * side, 0.0, -0.02 * side);
        stage.spawn(Rectangle::new(1.0, 1.0), billboard(number), place);
    }
    let stats = assert_harmless_around(stage, "two", Vec3::ZERO, &SIDES);
    assert_left(&stats, 2, Reason::OwnVertexShader);
    assert!(!stats.exact);

    stage.clear();
    let random = &mut fastrand::Rng::with_seed(1);
    for number in 0..100 {
        let place = point(random);
        stage.spawn(
            Rectangle::new(1.0, 1.0),
            billboard(number),
            Transform::from_translation(place),
        );
    }
    assert_harmless_around(stage, "a hundred", Vec3::ZERO, &SIDES);
}

#[test]
fn billboards_stay_between_the_glass_before_and_behind_them() {
    let stage = &mut default_stage(add_materials);
    for number in 0..12 {
        let x = 0.5 * number as f32 - 3.0;
        let place = Transform::from_xyz(x, 0.3 * (3.0 * x).sin(), 0.5 * (5.0 * x).cos());
        match number % 2 {
            0 => stage.spawn(Rectangle::new(1.0, 1.0), billboard(number), place),
            _ => stage.spawn(Sphere::new(0.2), one_sided(number), place),
        };
    }
    assert_harmless_around(
        stage,
        "a row",
        Vec3::ZERO,
        &[[6.0, 0.3, 0.5], [-6.0, 0.8, 1.0]],
    );
}

#[test]
fn smoke_over_a_lake_stays_before_a_far_buoy() {
    let stage = &mut default_stage(add_materials);
    // Bevy draws the lake last, since its centre is nearest.
    let lake = Plane3d::default().mesh().size(8.0, 16.0);
    stage.spawn(lake, glass(0), Transform::from_xyz(0.0, -0.4, 1.0));
    stage.spawn(
        Rectangle::new(2.0, 2.5),
        glass(1),
        Transform::from_xyz(0.0, 1.0, -4.0),
    );
    let place = Transform::from_xyz(0.3, 0.4, 0.0);
    let real = stage.spawn(Rectangle::new(1.0, 1.0), glass(2), place);
    stage.judge().assert_right("a real quad");
    let truth = stage.frame();
    stage.world().despawn(real);
    stage.spawn(Rectangle::new(1.0, 1.0), billboard(2), place);
    Comparison::new(&stage.settle(), &truth).assert_right("a billboard");
}

fn spawn_shells(stage: &mut Stage, mesh: &Handle<Mesh>, count: usize) {
    for shell in 0..count {
        let base = biased(one_sided(shell), 0.01 * shell as f32);
        let material = stage.add(Bend::lift(0.03 * shell as f32).on(base));
        stage
            .world()
            .spawn((Mesh3d(mesh.clone()), MeshMaterial3d(material)));
    }
}

#[test]
fn shells_come_by_their_biases() {
    let stage = &mut default_stage(add_materials);
    let ball = stage.add(Sphere::new(0.8).mesh().ico(2).unwrap());
    spawn_shells(stage, &ball, 12);
    assert_harmless_around(stage, "twelve", Vec3::ZERO, &SIDES);

    stage.clear();
    spawn_shells(stage, &ball, 16);
    let skin = MeshMaterial3d(stage.add(solid(20)));
    stage.world().spawn((Mesh3d(ball), skin));
    spawn_blades(stage);
    assert_harmless_around(stage, "on a body", Vec3::ZERO, &SIDES);

    stage.clear();
    let ring = stage.add(Mesh::from(Torus::new(0.7, 1.3)));
    spawn_shells(stage, &ring, 8);
    assert_harmless_around(stage, "on a ring", Vec3::ZERO, &[[0.5, 4.0, 1.5]]);
}

/// Replaces some text in one of Bevy's shaders.
fn edit_shader(stage: &mut Stage, name: &str, old: &str, new: &str) {
    let path = format!(
        "embedded://bevy_pbr/render/{name}.{}",
        compat::SHADER_EXTENSION
    );
    let handle: Handle<Shader> = stage.world().resource::<AssetServer>().load(path);
    let mut shaders = stage.world().resource_mut::<Assets<Shader>>();
    let mut shader = shaders.get_mut(&handle).unwrap();
    let (Source::Wgsl(text) | Source::Wesl(text)) = &mut shader.source else {
        panic!("{name} is not text");
    };
    assert!(text.contains(old));
    *text = text.replace(old, new).into();
}

#[test]
fn a_world_that_is_curved_in_bevys_own_shaders_stays_curved() {
    let in_the_entry_point = (
        "mesh",
        "position_world_to_clip(out.world_position.xyz)",
        "position_world_to_clip(out.world_position.xyz - vec3(0.0, 0.15 * pow(out.world_position.x + 4.0, 2.0) - 2.4, 0.0) * 0.3)",
    );
    let in_an_import = (
        "view_transformations",
        "return clip_pos;",
        "return clip_pos + vec4(0.4 * sin(clip_pos.y), 0.0, 0.0, 0.0);",
    );
    for (name, old, new) in [in_the_entry_point, in_an_import] {
        let stage = &mut default_stage(|_| {});
        let ball = Mesh3d(stage.add(Sphere::new(0.25).mesh().ico(1).unwrap()));
        for number in 0..25 {
            let cell = Vec3::new((number % 5) as f32, (number / 5) as f32, 2.0) - 2.0;
            let material = MeshMaterial3d(stage.add(one_sided(number)));
            stage.world().spawn((
                ball.clone(),
                material,
                Transform::from_translation(0.6 * cell),
            ));
        }
        let flat = stage.settle();
        edit_shader(stage, name, old, new);
        assert_left(&assert_harmless(stage, name), 25, Reason::OwnVertexShader);
        Comparison::new(&stage.frame(), &flat).assert_wrong("it shows");
    }
}

#[test]
fn a_vertex_shader_finds_its_corner_by_the_vertex_index() {
    let stage = &mut default_stage(add_materials);
    // Their cut vertices would push the quads off their multiples of four.
    spawn_blades(stage);
    for (number, side) in [(1, 0.0), (2, 0.3), (3, 0.0)] {
        let colour = glass(number).base_color.into();
        let place = Transform::from_xyz(0.6 * number as f32 - 1.2, 0.0, 0.3 * number as f32);
        stage.spawn(
            Rectangle::new(side, side),
            NumberedCorners { colour },
            place,
        );
    }
    assert_left(&assert_harmless(stage, "quads"), 3, Reason::OwnVertexShader);
}

#[test]
fn a_fragment_shader_keeps_the_numbers_of_its_triangles() {
    let stage = &mut default_stage(add_materials);
    let features = stage.world().resource::<RenderDevice>().features();
    if !features.contains(WgpuFeatures::PRIMITIVE_INDEX) {
        return not_run("primitive_index, which this device lacks");
    }
    stage.spawn(Sphere::new(1.3).mesh().ico(1).unwrap(), Facets {}, ());
    spawn_blades(stage);
    let stats = assert_harmless_around(stage, "a ball", Vec3::ZERO, &SIDES);
    assert_left(&stats, 1, Reason::ShaderBuiltin);
}

#[test]
fn a_fragment_shader_that_writes_its_own_depth_is_not_ordered_by_its_triangles() {
    let stage = &mut default_stage(add_materials);
    // Its quad passes through the pane, but its pixels are all before it.
    let slanted = Transform::from_xyz(0.0, 0.0, 0.1).with_rotation(Quat::from_rotation_y(0.7));
    stage.spawn(Rectangle::new(2.0, 2.0), Impostor {}, slanted);
    stage.spawn(Rectangle::new(3.0, 1.0), glass(1), ());
    assert_left(
        &assert_harmless(stage, "before a pane"),
        1,
        Reason::ShaderBuiltin,
    );
}
