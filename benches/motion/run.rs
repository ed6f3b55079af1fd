//! Plays a scene from start to end.

use std::time::{Duration, Instant};

use crate::{
    common::{centroid::CentroidSort, median},
    procedural::motion::{Motion, STEP},
    record::Record,
    schedule::{Role, Schedule},
    show::{Method, Show},
};

pub fn play(name: &str, multiplier: usize, method: Method, schedule: Schedule) -> Record {
    let mut show = Show::new(name, multiplier, method);
    let mut record = Record::default();
    let (roles, mut painted) = (schedule.roles(), Vec::new());
    for (frame, &role) in roles.iter().enumerate() {
        let start = Instant::now();
        let picture = show.next_frame(role == Role::Judged);
        if role == Role::Measured {
            record.whole_frames.push(start.elapsed());
        }
        if let Some(previous) = frame.checked_sub(1) {
            (record.frames).extend(show.lagging_stats().map(|stats| (roles[previous], stats)));
        }
        if role == Role::Judged {
            painted.push((picture, show.reference()));
            if method == Method::Unbudgeted {
                record.centroid_sorts.push(centroid_sort(&show.motion));
            }
        }
        // Only under a budget does it matter how much time passes between frames.
        if method == Method::Default {
            std::thread::sleep(Duration::from_secs_f32(STEP).saturating_sub(start.elapsed()));
        }
    }
    record.triangles = show.motion.triangles().len();
    // One more frame brings the figures of the last.
    show.next_frame(false);
    (record.frames).extend(roles.last().copied().zip(show.lagging_stats()));

    let label = format!("{name} x{multiplier} {}", method.name());
    // Not during the run, where the pause would be a gift to background work.
    for (number, (picture, reference)) in painted.into_iter().enumerate() {
        let comparison = show.stage.judge_against(&picture, reference);
        if std::env::var_os("DEPTH_CUT_KEEP_PICTURES").is_some() {
            eprintln!(
                "Wrote {}",
                comparison.save(&format!("{label} {number}")).display()
            );
        }
        record.wrong.push(comparison.wrong_share());
    }
    record.print_details(&label);
    record
}

fn centroid_sort(motion: &Motion) -> Duration {
    let mut yardstick = CentroidSort::new(&motion.triangles());
    median((0..5).map(|_| yardstick.time(motion.eye())).collect())
}
