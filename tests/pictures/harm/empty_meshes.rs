//! Nothing vanishes because its mesh asset looks empty.

use std::time::Duration;

use bevy::prelude::*;

use super::materials::{Billboard, add_materials};
use super::{assert_harmless, assert_harmless_at_once, default_stage};
use crate::harness::Comparison;
use crate::harness::scenery::glass;
use crate::tracking::edit_settings;

#[test]
fn billboards_of_no_size_are_drawn_in_their_places() {
    let stage = &mut default_stage(add_materials);
    for (number, z) in [0.5, -1.5, 1.5, -0.5].into_iter().enumerate() {
        let colour = glass(number).base_color.into();
        let place = Transform::from_xyz(0.3 * z, 0.2 * z, z);
        stage.spawn(Rectangle::new(0.0, 0.0), Billboard { colour }, place);
    }
    let stats = assert_harmless(stage, "alone");
    assert_eq!((stats.meshes, stats.left_to_bevy), (4, vec![]));

    stage.spawn(Rectangle::new(2.0, 2.0), glass(4), ());
    assert_harmless(stage, "around a pane");
    edit_settings(stage, |settings| settings.budget = Some(Duration::ZERO));
    stage.look_from(Vec3::new(0.5, 0.2, -5.0), Vec3::ZERO);
    assert_harmless_at_once(stage, "from behind, in a late frame");

    edit_settings(stage, |settings| settings.budget = None);
    stage.look_from(Vec3::Z * 6.0, Vec3::ZERO);
    let [opened, real] = [true, false].map(|is_billboard| {
        stage.clear();
        stage.spawn(Cuboid::from_length(2.5), glass(0), ());
        let (colour, place) = (
            glass(1).base_color.into(),
            Transform::from_xyz(0.3, 0.1, 0.2),
        );
        match is_billboard {
            true => stage.spawn(Rectangle::new(0.0, 0.0), Billboard { colour }, place),
            false => stage.spawn(Rectangle::new(1.0, 1.0), glass(1), place),
        };
        stage.settle()
    });
    Comparison::new(&opened, &real).assert_right("inside a box");
}
