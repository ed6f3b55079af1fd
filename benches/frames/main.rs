//! The rows of the performance table that need whole frames. Run them with `scripts/bench`.

mod arrivals;
mod changing;
#[path = "../common/mod.rs"]
mod common;
mod footprint;
#[allow(dead_code, unused_imports, reason = "the tests use more of it")]
#[path = "../../tests/pictures/harness/mod.rs"]
mod harness;
mod set;
#[path = "../../tests/support/mod.rs"]
mod support;
mod whole_frame;

use common::{MODELS, is_wanted};

fn main() {
    if is_wanted("mover FlightHelmet") {
        changing::mover();
    }
    if is_wanted("props") {
        changing::props();
    }
    for (name, arrival, count) in arrivals::ARRIVALS {
        if is_wanted(name) {
            arrivals::measure(name, arrival, count);
        }
    }
    for name in MODELS.into_iter().chain([set::NESTED_SPHERES]) {
        if is_wanted(&format!("frame {name}")) {
            whole_frame::compare(name);
        }
    }
    if is_wanted("memory FlightHelmet") {
        footprint::memory();
    }
    if is_wanted("draws Kidney") {
        footprint::draws();
    }
}
