//! Plays a case from start to end.

use std::time::Duration;

use crate::{
    common::mean,
    common::{median, ms, timed},
    motion_common::{
        baseline::Baseline,
        cases::Case,
        figures::{Cost, Figures, FrameCost},
        filter::Method,
        heap::HeapMeter,
        pacer::Pacer,
        raster,
        schedule::{Phase, Schedule},
        threads::{other_threads_time, wait_until_idle},
    },
    player::{Options, Player},
};

/// The plugin's default.
const BUDGET: Duration = Duration::from_millis(4);
const JUDGED_EVERY: usize = 11;
/// Fade's materials are merged only some frames after they turn transparent, and the others have
/// materials of their own.
const UNMERGED: [&str; 3] = ["fade", "jellyfish", "campfire"];

pub fn play(case: Case, method: Method, mut options: Options) -> Figures {
    options.is_unmerged |= UNMERGED.contains(&case.scene.base);
    let budget = (method == Method::Default).then_some(BUDGET);
    let mut motion = case.motion();
    let (mut frames, mut judged, mut pictures) = (Vec::new(), Vec::new(), Vec::new());
    let mut heap = HeapMeter::start();
    let (mut player, mut schedule) = (Player::new(options, case.pixels()), Schedule::start(method));
    let mut threads_before = other_threads_time();
    while let Some(phase) = schedule.next_frame(&mut motion) {
        let (sorted, time) = timed(|| player.sort(&motion, budget));
        if phase == Phase::WarmUp {
            threads_before = other_threads_time();
            continue;
        }
        if frames.len() % JUDGED_EVERY == JUDGED_EVERY / 2 && !case.is_tenfold() {
            judged.push(motion.elapsed());
            pictures.push(heap.exclude(|| player.triangles(&motion, &sorted)));
        }
        frames.push(FrameCost {
            time,
            is_exact: sorted.is_exact(),
            draws: player.count_draws(&sorted),
        });
    }
    let cost = Cost {
        frames,
        other_threads: Some(other_threads_time().saturating_sub(threads_before)),
        peak_heap: heap.peak(),
    };
    drop(player);

    // Not during the run, where the pause would give background jobs time that no game has.
    let wrong: Vec<_> = (pictures.into_iter())
        .map(|triangles| raster::wrong_share(&triangles, case.pixels()))
        .collect();
    wait_until_idle();
    Figures {
        wrong: mean(&wrong),
        baseline: Baseline::measure(case, &judged),
        cost: Some(cost),
    }
}

/// From the first transparent frame to the tenth exact one.
pub fn print_startup(case: Case, options: Options) {
    const MOST_FRAMES: usize = 1000;
    let mut motion = case.motion();
    while motion.is_opaque() {
        motion.advance();
    }
    let (mut player, mut pacer) = (Player::new(options, case.pixels()), Pacer::start());
    let (mut times, mut exact_frames) = (Vec::new(), 0);
    while exact_frames < 10 && times.len() < MOST_FRAMES {
        motion.advance();
        pacer.wait(motion.frame_time());
        let (sorted, time) = timed(|| player.sort(&motion, Some(BUDGET)));
        exact_frames += usize::from(sorted.is_exact());
        times.push(time);
    }
    let (frames, slowest) = (times.len(), times.iter().copied().max().unwrap_or_default());
    println!(
        "{}: {exact_frames} exact frames of {frames}, median {}, slowest {}",
        case.name,
        ms(median(times)),
        ms(slowest)
    );
}
