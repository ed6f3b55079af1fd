//! Prints the table in Markdown, padded so that it also reads well in a terminal.

use super::{
    cases::Case,
    figures::{Cost, Figures},
    filter::Method,
    targets::Check,
};
use crate::{
    common::{mb, ms},
    support::motion::procedural::motion::Playback,
};

/// Each with its width.
const COLUMNS: [(&str, usize); 11] = [
    ("Scene", 18),
    ("Triangles", 9),
    ("Wrong", 6),
    ("Plain sort", 10),
    ("Exact", 5),
    ("Mean", 8),
    ("Slowest", 8),
    ("All threads", 18),
    ("Peak heap", 9),
    ("Draws", 5),
    ("Result", 0),
];

pub fn print_headings() {
    print_cells(COLUMNS.map(|(heading, _)| heading.into()));
    print_cells(COLUMNS.map(|(_, width)| "-".repeat(width.max(3))));
}

pub fn print_not_run(case: Case, why: &str) {
    let mut cells: [String; COLUMNS.len()] = Default::default();
    cells[0] = case.name.into();
    cells[COLUMNS.len() - 1] = format!("not run: {why}");
    print_cells(cells);
}

pub fn print_row(case: Case, method: Method, figures: &Figures, checks: &[Check]) {
    let percent = |share: Option<f64>| share.map(|share| format!("{:.2}%", 100.0 * share));
    let of_cost = |cell: &dyn Fn(&Cost) -> String| figures.cost.as_ref().map(cell);
    let all_threads = figures
        .cost
        .as_ref()
        .and_then(Cost::all_threads)
        .map(|time| {
            let sorts = time.div_duration_f64(figures.baseline.time);
            format!("{} = {sorts:.1} C", ms(time))
        });
    let cells = [
        Some(label(case, method)),
        Some(figures.baseline.triangles.to_string()),
        percent(figures.wrong),
        percent(figures.baseline.wrong),
        of_cost(&|cost| format!("{:.0}%", 100.0 * cost.exact_share())),
        of_cost(&|cost| ms(cost.mean())),
        of_cost(&|cost| ms(cost.slowest())),
        all_threads,
        of_cost(&|cost| mb(cost.peak_heap)),
        of_cost(&|cost| cost.most_draws().to_string()),
        (!checks.is_empty()).then(|| result(checks)),
    ];
    print_cells(cells.map(Option::unwrap_or_default));
}

pub fn label(case: Case, method: Method) -> String {
    let mut words = vec![case.name];
    words.extend((case.playback == Playback::Smooth).then_some("smooth"));
    words.extend((method != Method::Default).then_some(method.name()));
    words.join(", ")
}

/// Names the targets that were missed, and those whose figure is in no column.
fn result(checks: &[Check]) -> String {
    let describe = |check: &Check| {
        let Check {
            what,
            measured,
            at_most,
            unit,
        } = check;
        let [measured, at_most] = [measured, at_most].map(|value| (value * 100.0).round() / 100.0);
        let relation = if check.is_met() { "≤" } else { ">" };
        format!("{what} {measured}{unit} {relation} {at_most}{unit}")
    };
    let shown = checks
        .iter()
        .filter(|check| !check.is_met() || check.unit == "×");
    let details: Vec<_> = shown.map(describe).collect();
    let verdict = if checks.iter().all(Check::is_met) {
        "met"
    } else {
        "**missed**"
    };
    if details.is_empty() {
        verdict.into()
    } else {
        format!("{verdict}: {}", details.join(", "))
    }
}

fn print_cells(cells: [String; COLUMNS.len()]) {
    let padded: Vec<_> = (cells.iter().zip(COLUMNS))
        .map(|(cell, (_, width))| format!("{cell:<width$}"))
        .collect();
    println!("| {} |", padded.join(" | "));
}
