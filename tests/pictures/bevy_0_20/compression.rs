//! Compressed meshes are cut, merged and posed like plain ones.

use bevy::asset::RenderAssetUsages;
use bevy::mesh::{AttributeQuantization, MeshCompressionArgs};
use bevy::prelude::*;
use bevy::render::view::NoIndirectDrawing;
use bevy_depth_cut::{DisplacedPositions, Reason, SortOnly};

use crate::animation::{Puppet, block, morphed, skinned};
use crate::game::vertex_shaders::{Bend, add_material};
use crate::harm::{assert_harmless, default_stage};
use crate::harness::scenery::{glass, spawn_sun, tinted};
use crate::harness::{Comparison, Reference, Stage};
use crate::invisible_cuts::{spawn_blades, spawn_subject};
use crate::meshes::{assert_cuts_unseen, positions};
use crate::tracking::{edit_mesh, stats_of_last_frame};
use crate::tracking_scope::left_to_bevy;

fn compress(mesh: &mut Mesh) {
    // It complains of each attribute that the mesh lacks, and compresses the others.
    let _ = mesh.compress_mesh(&MeshCompressionArgs::regular());
    assert!(
        mesh.attribute(Mesh::ATTRIBUTE_POSITION)
            .unwrap()
            .as_float3()
            .is_none()
    );
}

fn compressed(mesh: impl Into<Mesh>) -> Mesh {
    let mut mesh = mesh.into();
    compress(&mut mesh);
    mesh
}

#[test]
fn cuts_do_not_show_whichever_attributes_are_compressed() {
    let stage = &mut Stage::new();
    spawn_sun(stage, Vec3::new(2.0, 1.0, 2.0));
    spawn_blades(stage);
    let subject = spawn_subject(stage);
    edit_mesh(stage, subject, |mesh| {
        // Outside the unit square, so that the range counts.
        let uvs = positions(mesh).map(|at| [0.9 * at.x + 0.3, 0.7 * at.y + 0.4]);
        mesh.insert_attribute(Mesh::ATTRIBUTE_UV_0, uvs.collect::<Vec<_>>());
        mesh.translate_by(Vec3::new(0.2, -0.1, 0.1));
    });
    type Step = fn(&mut Mesh);
    let steps: [(&str, Step); 5] = [
        ("normals", |mesh| _ = mesh.compress_normals().unwrap()),
        ("and UVs", |mesh| _ = mesh.compress_uv0().unwrap()),
        ("and tangents", |mesh| _ = mesh.compress_tangents().unwrap()),
        ("and colours", |mesh| {
            _ = mesh.quantize_colors(AttributeQuantization::Unorm8).unwrap()
        }),
        ("and positions", |mesh| {
            _ = mesh.compress_positions().unwrap()
        }),
    ];
    for (label, step) in steps {
        edit_mesh(stage, subject, step);
        assert_cuts_unseen(stage, label);
    }
}

#[test]
fn animated_compressed_meshes_are_exact_in_one_draw() {
    let stage = &mut Stage::sized(192);
    let puppet = Puppet::new(stage);
    puppet.pose(stage, 0.4);
    stage.insert(stage.camera, NoIndirectDrawing);
    let spawn = |number: usize| {
        let turn = Quat::from_euler(EulerRot::XYZ, number as f32, 2.0 * number as f32, 0.0);
        let mesh = skinned(morphed(block(2.4, 0.9, 0.5, 6 * number).rotated_by(turn)));
        let material = tinted(Color::WHITE.with_alpha(0.5));
        stage.spawn(mesh, material, (puppet.skin.clone(), puppet.morphs()))
    };
    let blocks: Vec<_> = (0..4).map(spawn).collect();
    stage.settle();
    let camera = stage.camera;
    let plain = Reference::new(stage.world(), camera);

    for &entity in &blocks {
        edit_mesh(stage, entity, |mesh| {
            // Eight bits are too few for dark colours to stay as the reference has them.
            mesh.quantize_colors(AttributeQuantization::Unorm16)
                .unwrap();
            compress(mesh);
        });
    }
    let picture = stage.settle();
    stage
        .judge_against(&picture, plain)
        .assert_right("compressed");
    let stats = stats_of_last_frame(stage);
    assert_eq!((stats.meshes, stats.draw_calls, stats.exact), (4, 1, true));
    Comparison::new(&stage.switched_off(Stage::settle), &picture).assert_wrong("Bevy alone");
}

#[test]
fn what_cannot_be_decoded_is_left_to_bevy_with_its_reason() {
    let stage = &mut default_stage(add_material);
    let card = || compressed(Rectangle::new(1.0, 1.0));
    let at = |x| Transform::from_xyz(x, 0.0, 0.0);
    // Its shader knows nothing of compression, so it compiles only with the UVs alone compressed.
    let mut bent = Mesh::from(Rectangle::new(1.0, 1.0));
    bent.compress_uv0().unwrap();
    let bent = stage.spawn(bent, Bend::wind(0.3).on(glass(0)), (at(-1.3), SortOnly));
    let mut without_box = card();
    without_box.asset_usage = RenderAssetUsages::RENDER_WORLD;
    let without_box = stage.spawn(without_box, glass(1), at(0.0));
    let tint = stage.spawn(card(), glass(2), at(1.3));
    stage.spawn(card(), StandardMaterial::default(), at(1.3));

    let mut left = left_to_bevy(&assert_harmless(stage, "left to Bevy"));
    left.sort_by_key(|(entity, _)| entity.index_u32());
    let reasons = [
        (bent, Reason::CompressedForShader),
        (without_box, Reason::NoPositions),
        (tint, Reason::CopyOfSolid),
    ];
    assert_eq!(left, reasons);
}

#[test]
fn displaced_positions_start_from_the_decoded_ones() {
    let plain = Mesh::from(Sphere::new(2.0)).translated_by(Vec3::new(3.0, -1.0, 0.5));
    let decoded = DisplacedPositions::new(&compressed(plain.clone()), |at| at).0;
    assert_eq!(decoded.len(), plain.count_vertices());
    assert!(
        positions(&plain)
            .zip(decoded)
            .all(|(a, b)| a.distance(b) < 1e-4)
    );
}
