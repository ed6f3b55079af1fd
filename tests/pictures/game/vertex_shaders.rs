//! A mesh with a vertex shader of its own keeps its shape, and is ordered as well as is known.

use bevy::asset::uuid_handle;
use bevy::camera::visibility::NoFrustumCulling;
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use bevy_depth_cut::{
    Cause, DepthCutSettings, DepthSorted, DisplacedPositions, Reason, SortOnly, Strategy,
};

use crate::animation::{Puppet, block, morphed, skinned};
use crate::harm::{assert_harmless, default_stage};
use crate::harness::compat;
use crate::harness::scenery::{colour, coloured_by_face, glass, point, tinted, triangles};
use crate::harness::{Comparison, Reference, Stage, logs};
use crate::meshes::positions;
use crate::tracking::{edit_settings, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

const SHADER: Handle<Shader> = uuid_handle!("0c1f7e64-52b9-4d0a-9a57-7be3a41c9d20");

#[derive(Asset, AsBindGroup, TypePath, Clone, Copy, Default)]
pub struct Bend {
    /// Wind, the height of waves, the time, and a lift along the normal.
    #[uniform(100)]
    amounts: Vec4,
}

impl Bend {
    pub fn wind(strength: f32) -> Self {
        Self {
            amounts: Vec4::X * strength,
        }
    }

    pub fn lift(height: f32) -> Self {
        Self {
            amounts: Vec4::W * height,
        }
    }

    fn waves(seconds: f32) -> Self {
        Self {
            amounts: Vec4::new(0.0, 0.35, seconds, 0.0),
        }
    }

    /// As the shader does it.
    fn displace(self, at: Vec3) -> Vec3 {
        let [wind, height, seconds, _] = self.amounts.to_array();
        let wave = (3.0 * at.x + seconds).sin() * (2.0 * at.z - seconds).cos();
        at + Vec3::new(wind * at.y * at.y, height * wave, 0.0)
    }

    pub fn on(self, base: StandardMaterial) -> Bent {
        Bent {
            base,
            extension: self,
        }
    }
}

impl MaterialExtension for Bend {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }
}

pub type Bent = ExtendedMaterial<StandardMaterial, Bend>;

pub fn add_material(app: &mut App) {
    app.add_plugins(MaterialPlugin::<Bent>::default());
    compat::add_shader(
        app,
        &SHADER,
        "bend",
        [include_str!("bend.wgsl"), include_str!("bend.wesl")],
    );
}

fn waiting_stage() -> Stage {
    let mut stage = default_stage(add_material);
    edit_settings(&mut stage, |settings| settings.budget = None);
    stage
}

/// Two upright cards that cross, as grass is made.
pub fn tuft(width: f32, height: f32) -> Mesh {
    let card = Mesh::from(Rectangle::new(width, height)).translated_by(Vec3::Y * height / 2.0);
    let mut tuft = card.clone().rotated_by(Quat::from_rotation_y(0.6));
    tuft.merge(&card.rotated_by(Quat::from_rotation_y(-0.7)))
        .unwrap();
    tuft
}

/// Tufts side by side, each made by `material`.
fn spawn_tufts<M: Material>(stage: &mut Stage, material: impl Fn() -> M) -> Vec<Entity> {
    let tuft = tuft(0.25, 1.6);
    let spawn = |number: u8| {
        let place = Transform::from_xyz(0.45 * f32::from(number) - 1.8, -0.8, 0.0);
        stage.spawn(tuft.clone(), material(), (place, NoFrustumCulling))
    };
    (0..7).map(spawn).collect()
}

fn spawn_sheet(stage: &mut Stage, material: StandardMaterial) -> Entity {
    stage.spawn(
        Plane3d::new(Vec3::Y, Vec2::splat(2.5))
            .mesh()
            .subdivisions(2),
        material,
        (),
    )
}

#[test]
fn cards_in_the_wind_keep_their_shape_whatever_passes_through_them() {
    let stage = &mut default_stage(add_material);
    let mut cards = spawn_tufts(stage, || Bend::wind(0.4).on(glass(1)));
    cards.sort_by_key(|card| card.index_u32());
    let sheet = spawn_sheet(stage, tinted(Color::NONE));
    for (step, &strategy) in (0..).zip(Strategy::ALL.iter().cycle().take(6)) {
        edit_settings(stage, |settings| settings.strategy = strategy);
        stage.look_from(Vec3::new(0.2 * step as f32, 1.5, 5.0), Vec3::ZERO);
        stage.insert(sheet, Transform::from_xyz(0.0, 0.03 * step as f32, 0.0));
        let stats = assert_harmless(stage, &format!("{strategy}, step {step}"));
        assert_eq!((stats.meshes, stats.exact), (8, false));
        assert_eq!(stats.shaped_by_shader, cards);
    }

    // The scene can tell: this lets the cards be cut.
    let whole = stage.settle();
    cards
        .iter()
        .for_each(|&card| stage.insert(card, DepthSorted));
    Comparison::new(&stage.settle(), &whole).assert_wrong("vouched for");
    let stats = stats_of_last_frame(stage);
    assert!(stats.shaped_by_shader.is_empty());
}

#[test]
fn other_meshes_are_cut_against_one_that_is_not() {
    let stage = &mut waiting_stage();
    let eyes = [0.0, 0.6, 1.2, 1.8].map(|x| Vec3::new(x, 1.5, 5.0));
    spawn_sheet(stage, glass(0));
    let plain = spawn_tufts(stage, || glass(1));
    stage.settle();
    let references = eyes.map(|eye| {
        stage.look_from(eye, Vec3::ZERO);
        stage.frame();
        let camera = stage.camera;
        Reference::new(stage.world(), camera)
    });
    plain
        .into_iter()
        .for_each(|card| _ = stage.world().despawn(card));
    spawn_tufts(stage, || Bend::default().on(glass(1)));
    stage.settle();
    for (eye, reference) in eyes.into_iter().zip(references) {
        stage.look_from(eye, Vec3::ZERO);
        let picture = stage.frame();
        stage
            .judge_against(&picture, reference)
            .assert_right(&format!("from {eye}"));
    }
    let stats = stats_of_last_frame(stage);
    assert!(!stats.exact && stats.counts.cuts > 0, "{stats:?}");
    assert_eq!(stats.worst_islands[0].cause, Cause::VertexShader);
}

/// Checks that at most `share` as many pixels are wrong as in Bevy, when the wind bends the plants.
fn assert_nearer_the_truth(plants: &[(Mesh, Transform)], share: f64) {
    let stage = &mut waiting_stage();
    let (wind, white) = (Bend::wind(0.1), || tinted(Color::WHITE.with_alpha(0.7)));
    for (mesh, place) in plants {
        let bent = DisplacedPositions::new(mesh, |at| wind.displace(at)).0;
        stage.spawn(
            mesh.clone()
                .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, bent),
            white(),
            *place,
        );
    }
    stage.look_from(Vec3::new(0.5, 1.2, 4.0), Vec3::ZERO);
    stage.judge().assert_right("bent on the CPU");
    let truth = stage.frame();

    stage.clear();
    stage.world().insert_resource(DepthCutSettings::default());
    for (mesh, place) in plants {
        stage.spawn(mesh.clone(), wind.on(white()), *place);
    }
    let by_bevy = Comparison::new(&stage.switched_off(Stage::settle), &truth);
    by_bevy.assert_wrong("by Bevy");
    let allowed = share * by_bevy.wrong_share();
    Comparison::new(&stage.settle(), &truth).assert_wrong_up_to(allowed, "in the wind");
    assert!(!stats_of_last_frame(stage).exact);
}

#[test]
fn foliage_in_the_wind_is_nearer_the_truth_than_in_bevy() {
    let random = &mut fastrand::Rng::with_seed(1);
    let grass = (0..40).map(|number| {
        let place = Transform::from_translation(1.5 * point(random).with_y(-0.4));
        (coloured_by_face(tuft(0.9, 1.0), 4 * number), place)
    });
    // Every card crosses another and none can be cut, so much stays wrong.
    assert_nearer_the_truth(&grass.collect::<Vec<_>>(), 0.9);

    let leaf = |_| {
        let centre = point(random);
        [(); 3].map(|()| centre + 0.35 * point(random))
    };
    let bush = triangles(&(0..400).map(leaf).collect::<Vec<_>>());
    assert_nearer_the_truth(&[(coloured_by_face(bush, 0), Transform::IDENTITY)], 0.5);
}

#[test]
fn a_shader_bends_an_animated_mesh_before_its_joints_do() {
    let stage = &mut default_stage(add_material);
    let puppets = [(); 2].map(|()| Puppet::new(stage));
    // One side of one colour, so that only the shape counts.
    let material = || {
        Bend::wind(0.5).on(StandardMaterial {
            cull_mode: default::<StandardMaterial>().cull_mode,
            ..glass(1)
        })
    };
    let limb = |x: f32| {
        let mesh = block(0.4, 2.0, 0.4, 0).with_removed_attribute(Mesh::ATTRIBUTE_COLOR);
        skinned(mesh.translated_by(Vec3::X * x))
    };
    stage.spawn(
        limb(-1.2),
        material(),
        (puppets[0].skin.clone(), NoFrustumCulling, SortOnly),
    );
    stage.spawn(
        limb(0.6),
        material(),
        (puppets[1].skin.clone(), NoFrustumCulling, SortOnly),
    );
    spawn_sheet(stage, tinted(Color::NONE));
    stage.look_from(Vec3::new(0.0, 1.5, 5.0), Vec3::ZERO);
    for amount in [0.5, -0.4] {
        puppets[0].pose(stage, amount);
        puppets[1].pose(stage, -0.5 * amount);
        let stats = assert_harmless(stage, &format!("pose {amount}"));
        assert_eq!((stats.meshes, stats.exact), (3, false));
    }

    stage.clear();
    let both = skinned(morphed(
        block(1.0, 2.0, 0.6, 0).with_removed_attribute(Mesh::ATTRIBUTE_COLOR),
    ));
    let marks = (puppets[0].skin.clone(), puppets[0].morphs(), SortOnly);
    stage.spawn(both, glass(2), marks);
    stage.judge().assert_right("morphed here and skinned there");
}

/// A flat sheet of 64 by 64 cells, in stripes.
fn sea() -> Mesh {
    let mesh = Plane3d::new(Vec3::Y, Vec2::splat(2.5))
        .mesh()
        .subdivisions(63)
        .build();
    let stripe = |at: Vec3| {
        colour((4.0 * at.z + 10.0) as usize)
            .to_linear()
            .to_f32_array()
    };
    let colours: Vec<_> = positions(&mesh).map(stripe).collect();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colours)
}

#[test]
fn displaced_waves_hide_each_other_and_give_buoys_their_waterline() {
    let stage = &mut waiting_stage();
    let water = || tinted(Color::WHITE.with_alpha(0.6));
    let buoys = [0, 1, 2, 3, 4]
        .map(|number| stage.spawn(Sphere::new(0.3).mesh().ico(1).unwrap(), glass(number), ()));
    for seconds in [0.0, 0.7, 1.9] {
        let waves = Bend::waves(seconds);
        for (number, buoy) in (0..5_u8).zip(buoys) {
            let place = (Vec2::from_angle(1.3 * f32::from(number)) * 1.4)
                .extend(0.0)
                .xzy();
            stage.insert(buoy, Transform::from_translation(waves.displace(place)));
        }
        stage.look_from(Vec3::new(seconds, 1.4, 4.5), Vec3::ZERO);
        let displaced = DisplacedPositions::new(&sea(), |at| waves.displace(at));
        let shaped = sea().with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, displaced.0.clone());
        let on_the_cpu = stage.spawn(shaped, water(), ());
        stage.frame();
        let camera = stage.camera;
        let [first, second] = [(); 2].map(|()| Reference::new(stage.world(), camera));
        stage.world().despawn(on_the_cpu);

        let on_the_gpu = stage.spawn(sea(), waves.on(water()), ());
        let picture = stage.settle();
        stage
            .judge_against(&picture, first)
            .assert_wrong(&format!("unseen at {seconds}"));
        assert!(!stats_of_last_frame(stage).exact);
        stage.insert(on_the_gpu, displaced);
        let picture = stage.frame();
        stage
            .judge_against(&picture, second)
            .assert_right(&format!("at {seconds}"));
        let stats = stats_of_last_frame(stage);
        assert!(
            stats.shaped_by_shader.is_empty() && stats.exact_share > 0.99,
            "{stats:?}"
        );
        stage.world().despawn(on_the_gpu);
    }
}

#[test]
fn a_bad_displacement_leaves_the_mesh_drawn_and_listed() {
    let stage = &mut default_stage(add_material);
    let card = stage.spawn(
        Rectangle::new(2.0, 2.0),
        Bend::wind(0.3).on(glass(1)),
        Name::new("Bad flag"),
    );
    let good = DisplacedPositions::new(&Rectangle::new(2.0, 2.0).into(), |at| {
        Bend::wind(0.3).displace(at)
    });
    let mismatch = |positions| Reason::DisplacementMismatch {
        positions,
        vertices: 4,
    };
    for (positions, reason) in [
        (
            vec![Vec3::ZERO, Vec3::X, Vec3::NAN, Vec3::Y],
            Reason::BadDisplacement,
        ),
        (vec![Vec3::INFINITY; 4], Reason::BadDisplacement),
        (vec![Vec3::ONE; 5], mismatch(5)),
        (Vec::new(), mismatch(0)),
    ] {
        stage.insert(card, DisplacedPositions(positions));
        assert_eq!(
            left_to_bevy(&assert_harmless(stage, &reason.to_string())),
            [(card, reason)]
        );
        stage.insert(card, good.clone());
        let stats = assert_harmless(stage, "mended");
        assert_eq!((stats.meshes, stats.exact), (1, true));
    }
    assert_eq!(logs::warnings_mentioning("Bad flag").len(), 2);
}
