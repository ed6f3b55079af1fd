//! Moving scenes in a real app, beside stock Bevy and its OIT. Run it with `scripts/bench motion`.
//!
//! If `DEPTH_CUT_KEEP_PICTURES` is set, the judged frames are saved with their wrong pixels.

mod actors;
mod choice;
#[path = "../common/mod.rs"]
mod common;
mod driver;
#[allow(dead_code, unused_imports, reason = "the tests use more of it")]
#[path = "../../tests/pictures/harness/mod.rs"]
mod harness;
mod look;
#[path = "../../examples/in_motion/player.rs"]
mod player;
mod record;
mod run;
mod schedule;
mod show;
#[path = "../../tests/support/mod.rs"]
mod support;
mod table;

use choice::Choice;
use schedule::Schedule;
use show::Method;
use support::motion::{needs_models, procedural};
use table::{Runs, SCENES};

const MULTIPLIED: [&str; 3] = ["smoke", "grass", "chunks"];

fn main() {
    let Some(choice) = Choice::from_arguments() else {
        return;
    };
    let mut scenes = SCENES.to_vec();
    scenes.retain(|scene| choice.wants_row(&format!("motion {}", scene.name)));
    let mut multiplied = MULTIPLIED.to_vec();
    multiplied.retain(|name| {
        choice.wants_run(Method::Unbudgeted)
            && choice.wants_row(&format!("motion ten times {name}"))
    });
    if !scenes.is_empty() || !multiplied.is_empty() {
        table::print_headings();
    }

    for scene in scenes {
        if needs_models(scene.name) && support::models::folder().is_none() {
            table::print_not_run(scene.name, "no models folder");
            continue;
        }
        let play = |method| {
            (choice.wants_run(method)).then(|| run::play(scene.name, 1, method, Schedule::JUDGED))
        };
        let runs = Runs {
            default: play(Method::Default),
            unbudgeted: play(Method::Unbudgeted),
            stock: play(Method::Stock),
            oit: play(Method::Oit),
        };
        table::print_scene(scene, &runs);
    }
    for name in multiplied {
        let [once, tenfold] =
            [1, 10].map(|times| run::play(name, times, Method::Unbudgeted, Schedule::BRIEF));
        table::print_tenfold(name, &once, &tenfold);
    }
}
