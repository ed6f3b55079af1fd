//! A bad entity gets one warning and is drawn by Bevy, and everything else stays exact.

use bevy::mesh::Indices;
use bevy::prelude::*;
use bevy_depth_cut::{Error, Reason};

use crate::harness::logs::warnings_mentioning;
use crate::harness::scenery::{glass, triangles};
use crate::harness::{Comparison, Picture, Stage};
use crate::tracking::{
    edit_material, edit_mesh, judge_change, spawn_crossing_panes, stats_of_last_frame,
};
use crate::tracking_scope::left_to_bevy;

const GOOD: [Vec3; 3] = [
    Vec3::ZERO,
    Vec3::new(0.5, 0.0, 0.0),
    Vec3::new(0.0, 0.4, 0.0),
];

/// The rows above this hold the bad entities, and those below it the crossing panes.
const DIVIDE: u32 = 36;

/// Spoils a small mesh above the panes in a different way for each name.
fn spawn_bad_entities(stage: &mut Stage) -> [(Entity, &'static str, Reason); 4] {
    let mut spawn = |name: &'static str, x: f32, mesh: Mesh| {
        let rest = (Name::new(name), Transform::from_xyz(x, 1.6, 0.0));
        (stage.spawn(mesh, glass(2), rest), name)
    };
    // Bevy's bounds forget all that comes before a NaN, and must still reach into the view.
    let nan = triangles(&[GOOD, [Vec3::ZERO, Vec3::NAN, Vec3::Y], GOOD]);
    let nan = spawn("spoilt corner", -1.8, nan);
    let overrun = triangles(&[GOOD]).with_inserted_indices(Indices::U32(vec![0, 1, 2, 7, 7, 7]));
    let overrun = spawn("spoilt index", -0.8, overrun);
    let nowhere = spawn("spoilt transform", f32::NAN, triangles(&[GOOD]));
    let biased = spawn("spoilt bias", 1.0, triangles(&[GOOD]));
    edit_material(stage, biased.0, |material| material.depth_bias = f32::NAN);

    let out_of_range = Error::IndexOutOfRange {
        triangle: 1,
        index: 7,
        vertices: 3,
    };
    [
        (nan, Reason::BadMesh(Error::NonFinite { triangle: 1 })),
        (overrun, Reason::BadMesh(out_of_range)),
        (nowhere, Reason::BadTransform),
        (biased, Reason::BadDepthBias),
    ]
    .map(|((entity, name), reason)| (entity, name, reason))
}

fn rows(picture: &Picture, rows: std::ops::Range<u32>) -> Picture {
    let height = rows.len() as u32;
    Picture::from_fn(picture.width(), height, |x, y| picture[(x, rows.start + y)])
}

#[test]
fn bad_entities_are_named_once_and_spoil_nothing_else() {
    let mut stock = Stage::without_plugin();
    spawn_bad_entities(&mut stock);
    let mut stage = Stage::new();
    spawn_crossing_panes(&mut stage);
    stage.judge().assert_right("before");
    let before = stage.frame();

    let mut bad = spawn_bad_entities(&mut stage);
    let after = stage.settle();
    let (top, rest) = (0..DIVIDE, DIVIDE..after.height());
    assert!(rows(&after, rest.clone()) == rows(&before, rest));
    Comparison::new(&rows(&after, top.clone()), &rows(&stock.settle(), top))
        .assert_right("drawn as Bevy draws them");

    // Leaving the view and coming back must not warn again.
    stage.look_from(Vec3::Z * 5.0, Vec3::Z * 9.0);
    stage.frame();
    stage.look_from(Vec3::Z * 5.0, Vec3::ZERO);
    stage.frame();
    let stats = stats_of_last_frame(&mut stage);
    assert!(stats.exact && stats.meshes == 2);
    bad.sort_by_key(|(entity, ..)| entity.index_u32());
    let reasons = bad.clone().map(|(entity, _, reason)| (entity, reason));
    assert_eq!(left_to_bevy(&stats), reasons);
    for (entity, name, reason) in bad {
        let warnings = warnings_mentioning(name);
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert!(warnings[0].contains(&entity.to_string()), "{warnings:?}");
        assert!(warnings[0].contains(&reason.to_string()), "{warnings:?}");
    }
}

#[test]
fn a_mended_entity_is_taken_back_at_once() {
    let mut stage = Stage::new();
    let [pane, _] = spawn_crossing_panes(&mut stage);
    stage.settle();
    let assert_left = |stage: &mut Stage| {
        stage.frame();
        let stats = stats_of_last_frame(stage);
        assert_eq!((stats.meshes, stats.counts.cuts), (1, 0));
        assert_eq!(stats.left_to_bevy[0].entity, pane);
    };

    let pose = *stage.world().get::<Transform>(pane).unwrap();
    stage.insert(pane, pose.with_scale(Vec3::INFINITY));
    assert_left(&mut stage);
    stage.insert(pane, pose);
    judge_change(&mut stage, "transform mended");

    let bad_indices = Indices::U16(vec![0, 1, 2, 9, 9, 9]);
    edit_mesh(&mut stage, pane, |mesh| mesh.insert_indices(bad_indices));
    assert_left(&mut stage);
    edit_mesh(&mut stage, pane, |mesh| {
        *mesh = Rectangle::new(3.0, 2.0).into()
    });
    judge_change(&mut stage, "mesh mended");
}

#[test]
fn meshes_without_area_are_dropped_without_complaint() {
    let mut stage = Stage::new();
    spawn_crossing_panes(&mut stage);
    let name = || Name::new("without area");
    let needle = [Vec3::ZERO, Vec3::X, Vec3::X * 0.5];
    stage.spawn(triangles(&[needle, GOOD, [Vec3::Y; 3]]), glass(2), name());
    let flattened = (name(), Transform::from_scale(Vec3::ZERO));
    stage.spawn(Cuboid::default(), glass(3), flattened);
    stage.judge().assert_right("with the rest");
    let stats = stats_of_last_frame(&mut stage);
    assert!(stats.exact && stats.left_to_bevy.is_empty());

    let before = stage.frame();
    stage.spawn(triangles(&[]), glass(4), name());
    assert!(stage.settle() == before, "an empty mesh");
    assert_eq!(warnings_mentioning("without area"), [""; 0]);
}

#[test]
fn a_bad_camera_is_named_once_and_recovers() {
    let mut stage = Stage::new();
    let panes = spawn_crossing_panes(&mut stage);
    stage.settle();
    let lost = (
        Name::new("lost camera"),
        Transform::from_translation(Vec3::NAN),
    );
    stage.insert(stage.camera, lost);
    stage.frame();
    stage.frame();
    let stats = stats_of_last_frame(&mut stage);
    assert!(!stats.exact);
    assert_eq!(stats.left_to_bevy.len(), panes.len());
    assert_eq!(
        stats.left_to_bevy[0].reason,
        Reason::BadView(Error::NonFiniteView)
    );
    assert_eq!(warnings_mentioning("lost camera").len(), 1);

    stage.look_from(Vec3::new(1.0, 1.0, 5.0), Vec3::ZERO);
    judge_change(&mut stage, "found again");
}
