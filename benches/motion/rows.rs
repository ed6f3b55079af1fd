//! The table whose rows each hold one figure against its target.

use std::time::Duration;

pub fn print_headings() {
    println!("\n| Work | Measured | At most | Result | Beside |\n|---|---|---|---|---|");
}

pub fn print_row(work: &str, measured: f64, at_most: f64, unit: &str, beside: &str) {
    let result = if measured <= at_most {
        "met"
    } else {
        "**missed**"
    };
    let at_most = (100.0 * at_most).round() / 100.0;
    println!("| {work} | {measured:.2}{unit} | {at_most}{unit} | {result} | {beside} |");
}

pub fn print_not_run(work: &str) {
    println!("| {work} | | | not run: no models folder | |");
}

pub fn millis(time: Duration) -> f64 {
    1e3 * time.as_secs_f64()
}
