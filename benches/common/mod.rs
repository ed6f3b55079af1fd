//! Choosing rows of the table, and printing them.

#![allow(dead_code, reason = "each benchmark uses a different part")]

pub mod centroid;

use std::time::{Duration, Instant};

use peak_alloc::PeakAlloc;

#[global_allocator]
pub static HEAP: PeakAlloc = PeakAlloc;

pub const MODELS: [&str; 3] = ["Knee", "Kidney", "FlightHelmet"];

/// Whether the row with this key is to be measured: every word on the command line must be in it.
/// Nothing is measured without `--bench`, which `cargo bench` passes and `cargo test` does not.
pub fn is_wanted(key: &str) -> bool {
    let (flags, words): (Vec<_>, Vec<_>) =
        (std::env::args().skip(1)).partition(|argument| argument.starts_with("--"));
    let has = |word: &String| key.to_lowercase().contains(&word.to_lowercase());
    if !flags.iter().any(|flag| flag == "--bench") || !words.iter().all(has) {
        return false;
    }
    let lacks_model = MODELS.iter().any(|model| key.contains(model))
        && std::env::var_os("DEPTH_CUT_MODELS").is_none();
    if lacks_model {
        println!("| {key} | | | not run: no models folder | | | | | |");
    }
    !lacks_model
}

/// One line of the table. Cells that do not apply stay empty.
#[derive(Default)]
pub struct Row {
    pub work: String,
    pub measured: f64,
    pub unit: &'static str,
    /// The most that `measured` may be.
    pub target: f64,
    /// A wrong order misses the target, however fast it is.
    pub is_wrong: bool,
    pub times: String,
    pub wrong: String,
    pub fragments: String,
    pub draws: String,
    pub memory: String,
}

impl Row {
    pub fn print(&self) {
        let Self {
            measured,
            unit,
            target,
            ..
        } = self;
        let verdict = match (self.is_wrong, measured <= target) {
            (true, _) => "**wrong**",
            (false, true) => "met",
            (false, false) => "**missed**",
        };
        let decimals = if *measured < 20.0 && !unit.is_empty() {
            2
        } else {
            0
        };
        println!(
            "| {} | {measured:.decimals$}{unit} | {target}{unit} | {verdict} | {} | {} | {} | {} | {} |",
            self.work, self.times, self.wrong, self.fragments, self.draws, self.memory
        );
    }
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (std::hint::black_box(work()), start.elapsed())
}

pub fn median(mut times: Vec<Duration>) -> Duration {
    times.sort_unstable();
    times[times.len() / 2]
}

pub fn ms(time: Duration) -> String {
    let ms = time.as_secs_f64() * 1e3;
    let decimals = if ms < 20.0 { 2 } else { 0 };
    format!("{ms:.decimals$} ms")
}

pub fn mb(bytes: usize) -> String {
    format!("{:.1} MB", bytes as f64 / 1e6)
}

/// `None` if there are no values.
pub fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}
