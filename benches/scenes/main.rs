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
    let further = ["bubbles culled", "phoenix culled", "kidney"];
    for name in motion::NAMES.into_iter().chain(further) {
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
        for (run, measure) in [
            ("own materials", regroup as fn(&str) -> String),
            ("no threads", prepare),
        ] {
            let key = format!("{name}: {run}");
            if is_wanted(&key) {
                // On a thread of its own, since one of them gives up the others for good.
                let figures = std::thread::spawn(move || measure(name));
                println!("{key:<27}{}", figures.join().unwrap());
            }
        }
    }
}

/// No two objects can share a draw.
fn regroup(name: &str) -> String {
    let mut player = Player::new(motion::named(name, 1), Others::None);
    player.has_own_materials = true;
    let (mut most, mut times) = (0, Vec::new());
    for frame in 0..14 {
        (0..if frame < 2 { 1 } else { 60 }).for_each(|_| player.advance());
        let painting = player.paint(None);
        if frame >= 2 {
            most = most.max(painting.strokes.iter().map(|own| own.runs().len()).sum());
            times.push(painting.report.batching);
        }
    }
    format!("at most {most} runs, batching {}", ms(median(times)))
}

/// From the first frame to the tenth exact one.
fn prepare(name: &str) -> String {
    const MOST_FRAMES: usize = 1000;
    bevy_depth_cut::scene::forgo_threads();
    let mut player = Player::new(motion::named(name, 1), Others::None);
    let (mut times, mut exact_frames) = (Vec::new(), 0);
    while exact_frames < 10 && times.len() < MOST_FRAMES {
        player.advance();
        let (painting, time) = timed(|| player.paint(Some(BUDGET)));
        exact_frames += usize::from(painting.report.is_exact());
        times.push(time);
        std::thread::sleep(Duration::from_secs_f32(STEP).saturating_sub(time));
    }
    let (frames, slowest) = (times.len(), times.iter().copied().max().unwrap_or_default());
    format!(
        "{exact_frames} exact frames of {frames}, median {}, slowest {}",
        ms(median(times)),
        ms(slowest)
    )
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
