//! Bevy 0.20 calls a blending material transmissive if it refracts, yet a camera without
//! `ScreenSpaceTransmission` draws it in the transparent phase.

use bevy::prelude::*;

use crate::harm::default_stage;
use crate::harness::scenery::glass;
use crate::materials::{add_materials, with_own_colour};
use crate::tracking::stats_of_last_frame;

#[test]
fn blended_glass_that_refracts_is_ordered_when_it_comes_into_view() {
    let stage = &mut default_stage(add_materials);
    let refracting = StandardMaterial {
        specular_transmission: 0.5,
        ..glass(0)
    };
    let material = MeshMaterial3d(stage.add(with_own_colour(refracting)));
    for number in 0..2 {
        let mesh = Mesh3d(stage.add(Rectangle::new(2.0, 1.0).into()));
        let place = Transform::from_xyz(0.0, 0.0, -number as f32);
        stage.world().spawn((mesh, material.clone(), place));
        stage.settle();
    }
    let stats = stats_of_last_frame(stage);
    assert_eq!((stats.meshes, stats.left_to_bevy), (2, vec![]));
}
