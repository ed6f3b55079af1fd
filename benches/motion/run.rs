//! Plays a case from start to end.
//!
//! Painting a frame on a software driver takes long, and background jobs would profit from the
//! pause. So costs are measured first, in frames that are not painted. The scene then plays on, and
//! now and then a frame is painted and compared with a ray-cast picture. Jellyfish is compared with
//! Bevy's OIT instead. Slices and campfire are judged only by `benches/scenes`.

use std::time::Duration;

use bevy_depth_cut::CameraStats;

use crate::{
    common::mean,
    details,
    harness::{Comparison, Picture},
    motion_common::{
        baseline::Baseline,
        cases::Case,
        figures::{Cost, Figures, FrameCost},
        filter::Method,
        heap::HeapMeter,
        schedule::{Phase, Schedule},
        table::label,
        threads::wait_until_idle,
    },
    plugin_threads,
    scene_app::SceneApp,
};

const JUDGED_FRAMES: usize = 8;
/// Enough frames for what background jobs did in the last pause to be out of date.
const JUDGED_EVERY: usize = 12;

pub fn play(case: Case, method: Method) -> Figures {
    let label = label(case, method);
    let mut app = SceneApp::new(case, method);
    let starts_opaque = app.motion.is_opaque();
    let cost = measure(&mut app, method, &label);

    if starts_opaque {
        // The frames just after it turns transparent are the ones to judge.
        drop(app);
        wait_until_idle();
        app = SceneApp::new(case, method);
        app.enable_plugin();
        while app.motion.is_opaque() {
            app.motion.advance();
        }
    }
    let (judged, wrong) = if app.can_be_judged && !case.is_tenfold() {
        judge(&mut app, method, &label)
    } else if case.scene.base == "jellyfish" && method != Method::Oit {
        judge_against_oit(&mut app, case, method)
    } else {
        Default::default()
    };
    drop(app);
    wait_until_idle();
    Figures {
        wrong: mean(&wrong),
        baseline: Baseline::measure(case, &judged),
        cost,
    }
}

/// `None` without the plugin.
pub fn measure(app: &mut SceneApp, method: Method, label: &str) -> Option<Cost> {
    let mut frames: Vec<CameraStats> = Vec::new();
    let heap = HeapMeter::start();
    app.enable_plugin();
    let mut schedule = Schedule::start(method);
    let (mut threads_before, mut last_phase) = (None, Phase::WarmUp);
    while let Some(phase) = schedule.next_frame(&mut app.motion) {
        if phase != last_phase {
            threads_before = plugin_threads::cpu_time();
        }
        app.run_frame();
        if last_phase == Phase::Measured {
            frames.extend(app.lagging_stats().cloned());
        }
        last_phase = phase;
    }
    if frames.is_empty() {
        return None;
    }
    let threads = plugin_threads::cpu_time().zip(threads_before);
    let peak_heap = heap.peak();
    details::print(label, &frames);
    let cost = |stats: &CameraStats| FrameCost {
        time: stats.times.total(),
        is_exact: stats.exact,
        draws: stats.draw_calls,
    };
    Some(Cost {
        frames: frames.iter().map(cost).collect(),
        other_threads: threads.map(|(after, before)| after.saturating_sub(before)),
        peak_heap,
    })
}

/// Plays on, and returns the time of each painted frame, its picture and what was noted after it.
fn paint<T>(
    app: &mut SceneApp,
    method: Method,
    note: fn(&mut SceneApp) -> T,
) -> (Vec<Duration>, Vec<(Picture, T)>) {
    let mut schedule = Schedule::start(method);
    let (mut times, mut painted) = (Vec::new(), Vec::new());
    for frame in 1..=JUDGED_FRAMES * JUDGED_EVERY {
        schedule.advance(&mut app.motion);
        if frame % JUDGED_EVERY == 0 {
            times.push(app.motion.elapsed());
            painted.push((app.paint_frame(), note(app)));
        } else {
            app.run_frame();
        }
    }
    (times, painted)
}

/// Like [`judge`], for textured materials, which the ray caster cannot draw.
fn judge_against_oit(app: &mut SceneApp, case: Case, method: Method) -> (Vec<Duration>, Vec<f64>) {
    let (times, painted) = paint(app, method, |_| ());
    let mut oit = SceneApp::new(case, Method::Oit);
    let compare = |(&elapsed, (picture, ())): (&Duration, (Picture, ()))| {
        while oit.motion.elapsed() < elapsed {
            oit.motion.advance();
        }
        // OIT sizes its buffers in one frame, and uses them in the next.
        oit.paint_frame();
        Comparison::new(&picture, &oit.paint_frame()).wrong_share()
    };
    let wrong = times.iter().zip(painted).map(compare).collect();
    (times, wrong)
}

/// Returns each judged frame's time, and its share of wrong pixels.
pub fn judge(app: &mut SceneApp, method: Method, label: &str) -> (Vec<Duration>, Vec<f64>) {
    let (times, painted) = paint(app, method, SceneApp::reference);
    // Not between the frames, where it would lengthen the pauses.
    let compare = |(number, (picture, reference))| {
        let comparison = app.stage.judge_against(&picture, reference);
        if std::env::var_os("DEPTH_CUT_KEEP_PICTURES").is_some() {
            let path = comparison.save(&format!("{label} {number}"));
            eprintln!("Wrote {}", path.display());
        }
        comparison.wrong_share()
    };
    (
        times,
        painted.into_iter().enumerate().map(compare).collect(),
    )
}
