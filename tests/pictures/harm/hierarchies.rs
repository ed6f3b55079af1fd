//! Markers are found in any hierarchy.

use bevy::prelude::*;
use bevy_depth_cut::{NoDepthCut, Reason};

use super::{assert_harmless, assert_left, default_stage};
use crate::harness::scenery::glass;

#[test]
fn entities_that_are_each_others_parents_do_not_hang_the_app() {
    let stage = &mut default_stage(|_| {});
    stage.spawn(Rectangle::new(2.0, 2.0), glass(0), ());
    // Bevy's own systems would not end either if these had a visibility.
    let first = stage.world().spawn(NoDepthCut).id();
    let second = stage.world().spawn(ChildOf(first)).id();
    stage.insert(first, ChildOf(second));
    assert_eq!(assert_harmless(stage, "beside a cycle").meshes, 1);
}

#[test]
fn a_marker_reaches_the_end_of_a_long_chain() {
    let stage = &mut default_stage(|_| {});
    let node = || (Transform::IDENTITY, Visibility::default());
    let root = stage.world().spawn((node(), NoDepthCut)).id();
    let end = (0..200).fold(root, |parent, _| {
        stage.world().spawn((node(), ChildOf(parent))).id()
    });
    stage.spawn(Rectangle::new(2.0, 2.0), glass(0), ChildOf(end));
    assert_left(&assert_harmless(stage, "marked"), 1, Reason::OptedOut);
    stage.world().entity_mut(root).remove::<NoDepthCut>();
    assert_eq!(assert_harmless(stage, "unmarked").meshes, 1);
}
