//! What the two benchmarks of moving scenes share: the cases, their targets and the table.
//!
//! A scene warms up for two seconds of game time, and is measured for 180 frames. Runs with a budget
//! are paced in real time, so that background threads get the time that they would get in a game.
//!
//! | Column | What it holds |
//! |---|---|
//! | Wrong | the mean share of covered pixels that differ from a sort of each pixel's layers |
//! | Plain sort | the same for a centroid sort of all triangles, in the same frames |
//! | Exact | the share of frames that the plugin reports as exact |
//! | Mean, Slowest | the wall time of all the plugin's stages in a frame |
//! | All threads | that mean, plus the CPU time of the plugin's own threads for each frame. `C` is the time of the centroid sort, on one thread |
//! | Peak heap | the most that the heap grew from the plugin's first frame on, warm-up included |
//! | Draws | the most in any measured frame |
//!
//! Sprites that are left to Bevy are part of both pictures. They are drawn whole, so such a scene
//! has wrong pixels even in exact frames.

pub mod baseline;
pub mod cases;
pub mod figures;
pub mod filter;
pub mod heap;
pub mod pacer;
pub mod raster;
pub mod schedule;
pub mod table;
mod targets;
pub mod threads;

use crate::support::models;
use cases::Case;
use figures::Figures;
use filter::{Filter, Method};

/// Prints a row for each chosen case and each chosen method of `methods`, as `play` measures it.
pub fn print_table(filter: &Filter, methods: &[Method], play: impl Fn(Case, Method) -> Figures) {
    let mut runs = Vec::new();
    for case in filter.cases() {
        let is_chosen = |&&method: &&Method| filter.wants_run(case, method);
        runs.extend(
            methods
                .iter()
                .filter(is_chosen)
                .map(|&method| (case, method)),
        );
    }
    if runs.is_empty() {
        return;
    }
    let play = |case, method| {
        threads::wait_until_idle();
        play(case, method)
    };
    table::print_headings();
    for (case, method) in runs {
        if case.scene.needs_models() && models::folder().is_none() {
            table::print_not_run(case, "no models folder");
            continue;
        }
        let unmultiplied = case.unmultiplied().map(|case| play(case, method));
        let figures = play(case, method);
        let checks = targets::check(case, method, &figures, unmultiplied.as_ref());
        table::print_row(case, method, &figures, &checks);
    }
}
