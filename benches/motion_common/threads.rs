//! The CPU time of threads other than the caller's.

use std::time::Duration;

use cpu_time::{ProcessTime, ThreadTime};

/// Since the process began.
pub fn other_threads_time() -> Duration {
    let own = ThreadTime::now().as_duration();
    ProcessTime::now().as_duration().saturating_sub(own)
}

/// Waits for jobs that an earlier run left behind, which would count toward the next.
pub fn wait_until_idle() {
    const INTERVAL: Duration = Duration::from_millis(50);
    for _ in 0..200 {
        let before = other_threads_time();
        std::thread::sleep(INTERVAL);
        if other_threads_time().saturating_sub(before) < INTERVAL / 20 {
            return;
        }
    }
    eprintln!("Threads of an earlier run are still busy, and will disturb the next row.");
}
