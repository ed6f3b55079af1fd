//! How soon a model is drawn exactly after the camera stops, in an app that redraws on demand.
//!
//! Knee has just been loaded, and the user drags the camera briefly. From then on a frame runs only
//! after a [`RequestRedraw`] message, or after the wait of [`WinitSettings::desktop_app`]. Once the
//! picture is exact the requests must stop, so that the app can sleep.

use std::time::{Duration, Instant};

use bevy::{
    prelude::*,
    window::RequestRedraw,
    winit::{UpdateMode, WinitSettings},
};

use crate::{
    motion_common::{
        cases::Case, filter::Method, pacer::Pacer, schedule::Schedule, threads::wait_until_idle,
    },
    procedural::motion::Playback,
    scene_app::SceneApp,
    support::models,
};

const WORK: &str = "on demand: from the last movement until Knee is exact";
const TARGET: Duration = Duration::from_secs(1);
/// Frames of movement. The worst counts, since a longer drag leaves less to do afterwards.
const DRAGS: [usize; 2] = [2, 15];
const GIVE_UP_AFTER: Duration = Duration::from_secs(12);
/// How long requests may go on after the picture is exact.
const ASLEEP_WITHIN: Duration = Duration::from_secs(2);

struct Outcome {
    /// `None` if it was not exact within [`GIVE_UP_AFTER`].
    until_exact: Option<Duration>,
    stops_requesting: bool,
}

pub fn print_table() {
    println!("\n| Work | Measured | At most | Result |\n|---|---|---|---|");
    if models::folder().is_none() {
        return println!("| {WORK} | | | not run: no models folder |");
    }
    let outcomes = DRAGS.map(play);
    let times: Option<Vec<_>> = outcomes.iter().map(|outcome| outcome.until_exact).collect();
    let longest = times.and_then(|times| times.into_iter().max());
    let measured = match longest {
        Some(time) => format!("{:.2} s", time.as_secs_f64()),
        None => format!("over {} s", GIVE_UP_AFTER.as_secs()),
    };
    let result = if longest.is_none_or(|time| time > TARGET) {
        "**missed**"
    } else if outcomes.iter().all(|outcome| outcome.stops_requesting) {
        "met"
    } else {
        "**missed**: it goes on requesting redraws"
    };
    println!(
        "| {WORK} | {measured} | {} s | {result} |",
        TARGET.as_secs()
    );
}

fn play(drag: usize) -> Outcome {
    wait_until_idle();
    let case = Case::parse("knee", Playback::Smooth).expect("a listed scene");
    let mut app = SceneApp::new(case, Method::Default);
    app.enable_plugin();
    let mut schedule = Schedule::start(Method::Default);
    for _ in 0..drag {
        schedule.advance(&mut app.motion);
        app.run_frame();
    }
    let until_exact = run_until_exact(&mut app);

    let (start, mut pacer) = (Instant::now(), Pacer::start());
    while is_redraw_requested(&app) && start.elapsed() < ASLEEP_WITHIN {
        pacer.wait(app.motion.frame_time());
        app.run_frame();
    }
    Outcome {
        until_exact,
        stops_requesting: !is_redraw_requested(&app),
    }
}

/// Returns when the first exact frame ended.
fn run_until_exact(app: &mut SceneApp) -> Option<Duration> {
    let UpdateMode::Reactive { wait, .. } = WinitSettings::desktop_app().focused_mode else {
        unreachable!("a desktop app is reactive");
    };
    let (stopped, mut pacer) = (Instant::now(), Pacer::start());
    while stopped.elapsed() < GIVE_UP_AFTER {
        let last_frame_end = stopped.elapsed();
        pacer.wait(if is_redraw_requested(app) {
            app.motion.frame_time()
        } else {
            wait
        });
        app.run_frame();
        if app.lagging_stats().is_some_and(|stats| stats.exact) {
            return Some(last_frame_end);
        }
    }
    None
}

/// Bevy's event loop reads these with a new cursor after each frame, so it sees all that are kept.
fn is_redraw_requested(app: &SceneApp) -> bool {
    !app.stage
        .app
        .world()
        .resource::<Messages<RequestRedraw>>()
        .is_empty()
}
