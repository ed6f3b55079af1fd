//! The moving scenes without Bevy, for tuning:
//! `scripts/without-bevy bench --bench scenes -- [WORDS]`.
//!
//! It times copying changed meshes, grouping, ordering and batching. Posing and uploading need
//! `benches/motion`. Every scene has the benchmark's colours, and none is frustum culled. Draws are
//! estimated: one for each change of material, and one for each thing that someone else draws.
//!
//! [`motion_common`] explains the columns, and [`motion_common::filter`] the words. There are more:
//!
//! | Word | Effect |
//! |---|---|
//! | `unmerged` | no two objects can share a draw, as is always so in fade, jellyfish and campfire |
//! | `emitters` | four things of unknown size, which someone else draws, drift through the scene |
//! | `unthreaded` | there are no other threads, as in a browser |
//! | `startup` | instead of the table, the frames from the first to the tenth exact one |

#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code, reason = "the other benchmark uses the rest")]
#[path = "../motion_common/mod.rs"]
mod motion_common;
mod player;
mod run;
#[path = "../../tests/support/mod.rs"]
mod support;

use motion_common::filter::{Filter, Method};
use player::Options;

fn main() {
    let Some(filter) = Filter::from_arguments(&["unmerged", "emitters", "unthreaded", "startup"])
    else {
        return;
    };
    if filter.cases().is_empty() {
        eprintln!("No scene matches.");
        std::process::exit(2);
    }
    if filter.has_option("unthreaded") {
        player::forgo_threads();
    }
    let options = Options {
        is_unmerged: filter.has_option("unmerged"),
        emitters: if filter.has_option("emitters") { 4 } else { 0 },
    };
    if filter.has_option("startup") {
        let has_models = support::models::folder().is_some();
        for case in filter.cases() {
            if filter.wants_run(case, Method::Default) && (has_models || !case.scene.needs_models())
            {
                run::print_startup(case, options);
            }
        }
        return;
    }
    let methods = [Method::Default, Method::Unbudgeted];
    motion_common::print_table(&filter, &methods, |case, method| {
        run::play(case, method, options)
    });
}
