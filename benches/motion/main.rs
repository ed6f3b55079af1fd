//! Moving scenes in a real app, beside stock Bevy and its OIT. Run it with `scripts/bench motion`.
//!
//! [`motion_common`] explains the columns, and [`motion_common::filter`] the words that choose rows.
//! [`run`] says how a scene is measured, and [`on_demand`], [`game`] and [`levels`] how the last rows are.
//! Each stage's time goes to standard error.
//!
//! If `DEPTH_CUT_KEEP_PICTURES` is set, the judged frames are saved with their wrong pixels.

mod animation;
#[path = "../common/mod.rs"]
mod common;
mod details;
mod game;
#[allow(dead_code, unused_imports, reason = "the tests use more of it")]
#[path = "../../tests/pictures/harness/mod.rs"]
mod harness;
#[path = "../../examples/level/scene/mod.rs"]
mod level;
mod levels;
mod locks;
mod materials;
#[allow(dead_code, reason = "the other benchmark uses the rest")]
#[path = "../motion_common/mod.rs"]
mod motion_common;
mod on_demand;
mod painting;
#[path = "../../examples/in_motion/player.rs"]
mod player;
mod plugin_threads;
mod rows;
mod run;
mod scene_app;
#[path = "../../tests/support/mod.rs"]
mod support;
#[path = "../../examples/in_motion/textures.rs"]
mod textures;

use motion_common::filter::{Filter, Method};
use support::motion::procedural;

fn main() {
    let Some(filter) = Filter::from_arguments(&[]) else {
        return;
    };
    plugin_threads::name_rayon_threads();
    motion_common::print_table(&filter, &Method::ALL, run::play);
    if filter.wants_row("on demand") && filter.wants_method(Method::Default) {
        on_demand::print_table();
    }
    if filter.wants_method(Method::Default) {
        game::print_table(&filter);
    }
}
