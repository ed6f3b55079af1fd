//! Judges the screenshots that `scripts/test-web` takes in a browser.

#[allow(dead_code, reason = "the examples use more of it")]
#[path = "../../examples/common/orbit.rs"]
mod orbit;
#[allow(dead_code, reason = "the example uses more of it")]
#[path = "../../examples/cyclic_triangles/scenes.rs"]
mod scenes;

use std::path::PathBuf;

use bevy::prelude::*;

use crate::harness::{Reference, Stage};
use orbit::Orbit;
use scenes::Showpiece;

const WRONG_UP_TO: f64 = 0.003;

#[test]
#[ignore = "needs screenshots: scripts/test-web"]
fn the_browser_s_pictures_are_right_and_wrong_once_switched_off() {
    let folder = PathBuf::from(std::env::var_os("DEPTH_CUT_SCREENSHOTS").expect("a folder"));
    for showpiece in Showpiece::ALL {
        let name = showpiece.name().to_lowercase();
        let open = |state| image::open(folder.join(format!("{name}-{state}.png"))).unwrap();
        let [on, off] = ["on", "off"].map(|state| open(state).to_rgb8());
        let mut stage = Stage::sized(on.height());
        for (mesh, material) in showpiece.parts() {
            stage.spawn(
                mesh,
                StandardMaterial {
                    unlit: true,
                    ..material
                },
                (),
            );
        }
        stage.insert(stage.camera, showpiece.best_view().pose());
        stage.settle();
        let camera = stage.camera;
        let reference = Reference::new(stage.world(), camera);
        reference
            .judge(&on)
            .assert_wrong_up_to(WRONG_UP_TO, &format!("{name} on"));
        reference.judge(&off).assert_wrong(&format!("{name} off"));
    }
}
