//! `SortOnly` sorts triangles and never cuts them.

use bevy::camera::visibility::NoFrustumCulling;
use bevy::prelude::*;
use bevy_depth_cut::{Scope, SortOnly};

use crate::animation::{Puppet, skinned};
use crate::harness::Stage;
use crate::harness::scenery::{coloured_by_face, tinted};
use crate::tracking::{edit_settings, stats_of_last_frame};

#[test]
fn skinned_meshes_are_sorted_in_their_pose_and_upload_no_vertices() {
    let stage = &mut Stage::new();
    let puppet = Puppet::new(stage);
    let crowd = (Transform::IDENTITY, Visibility::default(), SortOnly);
    let crowd = stage.world().spawn(crowd).id();
    for (number, axis) in Vec3::AXES.into_iter().enumerate() {
        let ball = Sphere::new(0.9)
            .mesh()
            .ico(4)
            .unwrap()
            .translated_by(0.4 * axis);
        let marks = (puppet.skin.clone(), ChildOf(crowd), NoFrustumCulling);
        stage.spawn(
            skinned(coloured_by_face(ball, number)),
            tinted(Color::WHITE.with_alpha(0.5)),
            marks,
        );
    }
    let check = |stage: &mut Stage, label: &str| {
        stage.settle();
        puppet.pose(stage, 0.3);
        let by_bevy = stage.switched_off(Stage::judge).wrong_share();
        stage.settle();
        puppet.pose(stage, 0.4);
        let wrong = stage.judge_next_frame().wrong_share();
        assert!(10.0 * wrong < by_bevy, "{label}: {wrong} and {by_bevy}");
        let stats = stats_of_last_frame(stage);
        let counts = stats.counts;
        assert_eq!(
            (stats.meshes, stats.exact, stats.uploaded_vertex_bytes),
            (3, false, 0),
            "{label}"
        );
        assert_eq!(
            (counts.fragments, counts.cuts),
            (counts.triangles, 0),
            "{label}"
        );
    };
    check(stage, "inherited");
    edit_settings(stage, |settings| settings.scope = Scope::MarkedOnly);
    check(stage, "marked only");
    stage.world().entity_mut(crowd).remove::<SortOnly>();
    edit_settings(stage, |settings| {
        (settings.scope, settings.sort_only) = (Scope::All, true)
    });
    check(stage, "everywhere");
    edit_settings(stage, |settings| settings.sort_only = false);
    stage.judge_next_frame().assert_right("cut again");
    assert!(stats_of_last_frame(stage).exact);
}
