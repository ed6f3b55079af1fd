//! Any material works unchanged, in any blending and cull mode.

use bevy::asset::uuid_handle;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Face};
use bevy::shader::ShaderRef;
use bevy_depth_cut::DepthSorted;

use crate::harness::compat;
use crate::harness::scenery::{colour, cyclic_triangles, glass, tinted, triangles};
use crate::harness::{Comparison, Stage, StageOptions};
use crate::tracking::{edit_material, stats_of_last_frame};

const SHADER: Handle<Shader> = uuid_handle!("6b1f0c52-93d4-4e7a-8a35-2c9d71e0b4f6");

/// One flat colour, from shaders of its own. It is both a material and an extension.
#[derive(Asset, AsBindGroup, TypePath, Clone)]
pub struct Flat {
    #[uniform(100)]
    colour: LinearRgba,
    /// Added to every position in the vertex shader.
    #[uniform(101)]
    lift: Vec4,
}

impl Flat {
    fn like_glass(number: usize) -> Self {
        Self {
            colour: glass(number).base_color.into(),
            lift: Vec4::ZERO,
        }
    }
}

impl Material for Flat {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }
}

impl MaterialExtension for Flat {
    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }
}

pub type Extended = ExtendedMaterial<StandardMaterial, Flat>;

/// With Bevy's vertex shader, and a fragment shader that gives the colour of `base`.
pub fn with_own_colour(base: StandardMaterial) -> Extended {
    let extension = Flat {
        colour: base.base_color.into(),
        lift: Vec4::ZERO,
    };
    let base = StandardMaterial {
        base_color: Color::BLACK,
        ..base
    };
    Extended { base, extension }
}

pub fn add_materials(app: &mut App) {
    app.add_plugins(MaterialPlugin::<Flat>::default());
    app.add_plugins(MaterialPlugin::<Extended>::default());
    compat::add_shader(
        app,
        &SHADER,
        "materials",
        [
            include_str!("materials.wgsl"),
            include_str!("materials.wesl"),
        ],
    );
}

#[test]
fn materials_with_shaders_of_their_own() {
    let stage = &mut Stage::with(StageOptions {
        size: UVec2::splat(128),
        extend: add_materials,
        ..default()
    });
    three_material_types_in_one_cycle(stage);
    stage.clear();
    shells_lifted_in_the_vertex_shader(stage);
}

fn three_material_types_in_one_cycle(stage: &mut Stage) {
    let blades = cyclic_triangles().map(|corners| triangles(&[corners]));
    for (number, blade) in blades.iter().enumerate() {
        stage.spawn(blade.clone(), glass(number), ());
    }
    stage.settle();
    let eyes = [Vec3::new(0.1, 0.2, 5.0), Vec3::new(1.6, -1.1, 4.5)];
    let expected = eyes.map(|eye| {
        stage.look_from(eye, Vec3::ZERO);
        stage.judge_next_frame().assert_right("standard");
        stage.frame()
    });

    stage.clear();
    let [first, second, third] = blades;
    stage.spawn(first, glass(0), ());
    stage.spawn(second, Flat::like_glass(1), DepthSorted);
    stage.spawn(third, with_own_colour(glass(2)), ());
    stage.settle();
    for (eye, expected) in eyes.into_iter().zip(expected) {
        stage.look_from(eye, Vec3::ZERO);
        Comparison::new(&stage.frame(), &expected).assert_right("three types");
        Comparison::new(&stage.switched_off(Stage::frame), &expected).assert_wrong("switched off");
    }
}

fn shells_lifted_in_the_vertex_shader(stage: &mut Stage) {
    let fur = (Transform::IDENTITY, Visibility::default());
    let fur = stage.world().spawn(fur).id();
    let mesh = Mesh3d(stage.add(Rectangle::new(2.0, 2.0).into()));
    for shell in 0..16 {
        let material = MeshMaterial3d(stage.add(Flat {
            lift: Vec4::Z * 0.05 * shell as f32,
            ..Flat::like_glass(shell)
        }));
        stage.world().spawn((mesh.clone(), material, ChildOf(fur)));
    }
    for x in [-3.0, 0.2, 2.0] {
        stage.look_from(Vec3::new(x, 1.0, 4.0), Vec3::ZERO);
        let drawn = stage.settle();
        assert_eq!(stats_of_last_frame(stage).left_to_bevy.len(), 16);
        assert!(drawn == stage.switched_off(Stage::frame), "from {x}");
    }
}

#[test]
fn every_blending_mode_and_cull_mode() {
    const MODES: [AlphaMode; 4] = [
        AlphaMode::Blend,
        AlphaMode::Premultiplied,
        AlphaMode::Add,
        AlphaMode::Multiply,
    ];
    let stage = &mut Stage::sized(128);
    let quads = [0, 1, 2, 3].map(|number| {
        // Dim, so that adding light does not reach white and hide the order.
        let material = StandardMaterial {
            alpha_mode: MODES[number],
            ..tinted(colour(number).darker(0.1).with_alpha(0.5))
        };
        let turn = Quat::from_euler(EulerRot::YXZ, 0.8 * number as f32 + 0.3, 0.2, 0.1);
        let pose = Transform::from_xyz(0.1 * number as f32, 0.0, 0.0).with_rotation(turn);
        stage.spawn(Rectangle::new(3.0, 2.0), material, pose)
    });
    let eyes = [(0.4, 0.5, 4.5), (4.0, 1.5, -1.0), (-2.5, -1.0, -3.5)].map(Vec3::from);
    let judge_all_round = |stage: &mut Stage, what: &str| {
        stage.settle();
        for eye in eyes {
            stage.look_from(eye, Vec3::ZERO);
            let label = format!("{what}, from {eye}");
            stage.judge_next_frame().assert_right(&label);
        }
    };
    judge_all_round(stage, "two-sided");
    let by_bevy = stage.switched_off(Stage::judge_next_frame);
    by_bevy.assert_wrong("switched off");

    for (quad, face) in quads[1..]
        .iter()
        .zip([Face::Front, Face::Back, Face::Front])
    {
        edit_material(stage, *quad, |material| material.cull_mode = Some(face));
    }
    judge_all_round(stage, "culled");
    for mode in [AlphaMode::Opaque, AlphaMode::Blend] {
        edit_material(stage, quads[0], |material| material.alpha_mode = mode);
        judge_all_round(stage, &format!("turned {mode:?}"));
    }
}
