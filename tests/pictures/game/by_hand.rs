//! A mesh that its author has put over or under the rest stays there.

use bevy::prelude::*;
use bevy_depth_cut::{DepthSorted, Reason};

use crate::depth_sorted::{NoDepthTest, Untested};
use crate::harm::{assert_harmless, default_stage};
use crate::harness::scenery::glass;
use crate::harness::{Comparison, Stage};
use crate::tracking::{edit_material, judge_change};
use crate::tracking_scope::left_to_bevy;

fn biased(depth_bias: f32) -> StandardMaterial {
    StandardMaterial {
        depth_bias,
        ..glass(1)
    }
}

fn spawn_wall(stage: &mut Stage) {
    let slanted = Transform::from_rotation(Quat::from_rotation_y(0.2));
    stage.spawn(Rectangle::new(3.0, 2.0), glass(0), slanted);
}

#[test]
fn a_tag_without_the_depth_test_stays_on_top() {
    let stage =
        &mut default_stage(|app| _ = app.add_plugins(MaterialPlugin::<Untested>::default()));
    spawn_wall(stage);
    let mut tag = |depth_bias, x| {
        let material = Untested {
            base: biased(depth_bias),
            extension: NoDepthTest::default(),
        };
        stage.spawn(
            Rectangle::new(1.0, 0.5),
            material,
            Transform::from_xyz(x, 0.0, -0.6),
        )
    };
    let (on_top, unbiased) = (tag(1000.0, -0.7), tag(0.0, 0.7));
    let left = left_to_bevy(&assert_harmless(stage, "behind a wall"));
    assert_eq!(left.len(), 2);
    assert!(left.contains(&(on_top, Reason::LargeDepthBias)));
    assert!(left.contains(&(unbiased, Reason::NoDepthTest)));

    let by_hand = stage.settle();
    for entity in [on_top, unbiased] {
        stage.insert(entity, DepthSorted);
    }
    Comparison::new(&stage.settle(), &by_hand).assert_wrong("DepthSorted");
    for entity in [on_top, unbiased] {
        stage.world().entity_mut(entity).remove::<DepthSorted>();
    }
    assert_eq!(
        assert_harmless(stage, "unmarked again").left_to_bevy.len(),
        2
    );
}

#[test]
fn a_large_bias_moves_a_label_and_a_small_one_does_not() {
    let stage = &mut default_stage(|_| {});
    spawn_wall(stage);
    let label = stage.spawn(Rectangle::new(1.0, 0.5), glass(1), ());
    for sign in [1.0, -1.0] {
        stage.insert(label, Transform::from_xyz(0.0, 0.0, -0.4 * sign));
        edit_material(stage, label, |own| *own = biased(100.0 * sign));
        for eye in [Vec3::new(2.0, 1.0, 4.0), Vec3::Z * 5.0] {
            stage.look_from(eye, Vec3::ZERO);
            let stats = assert_harmless(stage, &format!("bias {sign}00 from {eye}"));
            assert_eq!(left_to_bevy(&stats), [(label, Reason::LargeDepthBias)]);
        }
        stage.judge().assert_wrong("by hand");

        stage.insert(label, DepthSorted);
        assert_eq!(judge_change(stage, "DepthSorted").meshes, 2);
        stage.world().entity_mut(label).remove::<DepthSorted>();
        edit_material(stage, label, |own| *own = biased(30.0 * sign));
        stage.judge().assert_right("a small bias");
    }
}
