//! The moving scenes without Bevy, for tuning: `scripts/without-bevy bench --bench scenes [WORDS]`.
//!
//! It times grouping, ordering and batching. Tracking, posing and uploading need `benches/motion`.

#[path = "../common/mod.rs"]
mod common;
mod player;
mod raster;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use common::{centroid::CentroidSort, is_wanted, mb, median, ms, timed};
use player::{Others, Player};
use support::motion::{self, procedural::motion::STEP};

const BUDGET: Duration = Duration::from_millis(4);
const WARM_UP: usize = 130;
const MEASURED: usize = 180;
const JUDGED_EVERY: usize = 5;

fn main() {
    let culled = ["bubbles culled", "phoenix culled"];
    for name in motion::NAMES.into_iter().chain(culled) {
        if motion::needs_models(name) && support::models::folder().is_none() {
            continue;
        }
        for (run, budget, others) in [
            ("default", Some(BUDGET), Others::None),
            ("unbudgeted", None, Others::None),
            ("4 emitters", Some(BUDGET), Others::Emitters(4)),
            ("200 sprites", Some(BUDGET), Others::Sprites(200)),
        ] {
            let key = format!("{name}: {run}");
            if is_wanted(&key) {
                println!("{key:<27}{}", play(name, budget, others));
            }
        }
    }
}

fn play(name: &str, budget: Option<Duration>, others: Others) -> String {
    let mut player = Player::new(motion::named(name, 1), others);
    let (mut times, mut sorts, mut judged) = (Vec::new(), Vec::new(), Vec::new());
    let (mut exact_frames, mut in_doubt, mut fragments) = (0, 0.0, 0.0);
    for frame in 0..WARM_UP + MEASURED {
        player.advance();
        let (painting, time) = timed(|| player.paint(budget));
        if frame >= WARM_UP {
            let report = &painting.report;
            times.push(time);
            exact_frames += usize::from(report.in_doubt == 0);
            in_doubt += report.in_doubt as f64 / report.counts.triangles as f64;
            fragments += report.counts.fragments as f64 / report.counts.triangles as f64;
        }
        if frame >= WARM_UP && frame % JUDGED_EVERY == 0 {
            judged.push(player.keep(&painting));
            if budget.is_none() {
                let mut yardstick = CentroidSort::new(&player.motion.triangles());
                sorts.extend((0..3).map(|_| yardstick.time(player.motion.eye())));
            }
        }
        if budget.is_some() {
            std::thread::sleep(Duration::from_secs_f32(STEP).saturating_sub(time));
        }
    }
    let wrong = judged.iter().map(raster::wrong_share);
    let mean = times.iter().sum::<Duration>() / MEASURED as u32;
    let in_sorts = match budget {
        Some(_) => String::new(),
        None => format!(" = {:.1} C", mean.div_duration_f64(median(sorts))),
    };
    format!(
        "wrong {:.2}%, exact frames {}%, in doubt {:.1}%, fragments {:.2}, mean {}{in_sorts}, slowest {}, {}",
        100.0 * wrong.sum::<f64>() / judged.len() as f64,
        100 * exact_frames / MEASURED,
        100.0 * in_doubt / MEASURED as f64,
        fragments / MEASURED as f64,
        ms(mean),
        ms(times.into_iter().max().unwrap_or_default()),
        mb(player.scene.memory_bytes()),
    )
}
