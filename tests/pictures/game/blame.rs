//! The statistics name the meshes that are to blame.

use std::time::Duration;

use bevy::prelude::*;
use bevy_depth_cut::{Cause, SortOnly};

use super::vertex_shaders::{Bend, add_material, tuft};
use crate::harm::default_stage;
use crate::harness::scenery::glass;
use crate::tracking::{edit_settings, stats_of_last_frame};

#[test]
fn each_island_that_is_not_exact_is_named_with_its_cause() {
    let stage = &mut default_stage(add_material);
    let at = |x, y| Transform::from_xyz(x, y, 0.0);
    let ball = |subdivisions| Sphere::new(0.5).mesh().ico(subdivisions).unwrap();
    stage.spawn(ball(1), glass(0), at(-1.2, -1.0));
    let hedge = stage.spawn(ball(2), glass(1), (at(1.2, -1.0), SortOnly));
    let flag = stage.spawn(tuft(1.0, 1.0), Bend::wind(0.2).on(glass(2)), at(-1.2, 0.5));
    stage.spawn(ball(4), glass(3), at(1.2, 1.0));
    let movers = [2, 3].map(|size| stage.spawn(ball(size), glass(4), at(1.0, 1.0)));
    stage.settle();
    edit_settings(stage, |settings| settings.budget = Some(Duration::ZERO));
    for step in 1..4_u8 {
        stage.insert(movers[0], at(1.0, 1.0 + 0.01 * f32::from(step)));
        stage.insert(movers[1], at(0.9 + 0.01 * f32::from(step), 1.1));
        stage.frame();
    }
    let stats = stats_of_last_frame(stage);
    let named = |cause| {
        let island = stats
            .worst_islands
            .iter()
            .find(|own| own.cause == cause && !own.exact);
        island.map(|own| (own.entities.clone(), own.meshes))
    };
    assert_eq!(named(Cause::SortOnly), Some((vec![hedge], 1)), "{stats:?}");
    assert_eq!(
        named(Cause::VertexShader),
        Some((vec![flag], 1)),
        "{stats:?}"
    );
    let late = named(Cause::Moving).or(named(Cause::Crossing));
    assert_eq!(late, Some((vec![movers[1], movers[0]], 3)), "{stats:?}");
    assert!(stats.worst_islands.is_sorted_by(|a, b| a.time >= b.time));
}
