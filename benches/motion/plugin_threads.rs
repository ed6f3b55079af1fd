//! The CPU time of the plugin's own threads, which only their names tell from Bevy's and the
//! driver's.

use std::{fs, time::Duration};

const PREFIX: &str = "depth cut";
/// Linux reports CPU time in these.
const TICK: Duration = Duration::from_millis(10);

/// Bevy does not use rayon, so whatever runs on its global pool is the plugin's work.
pub fn name_rayon_threads() {
    rayon::ThreadPoolBuilder::new()
        .thread_name(|index| format!("{PREFIX} rayon {index}"))
        .build_global()
        .expect("rayon has not been used yet");
}

/// Since the process began. `None` except on Linux.
pub fn cpu_time() -> Option<Duration> {
    let threads = fs::read_dir("/proc/self/task").ok()?.flatten();
    let lines = threads.filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok());
    Some(
        TICK * lines
            .filter_map(|line| ticks_of_plugin_thread(&line))
            .sum::<u32>(),
    )
}

fn ticks_of_plugin_thread(stat: &str) -> Option<u32> {
    let (name, fields) = stat.split_once('(')?.1.rsplit_once(')')?;
    // `utime` and `stime`, by proc_pid_stat(5).
    let ticks = fields.split_whitespace().skip(11).take(2);
    (name.starts_with(PREFIX)).then(|| ticks.filter_map(|field| field.parse::<u32>().ok()).sum())
}
