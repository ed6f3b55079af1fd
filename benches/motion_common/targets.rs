//! The targets that each row is held against.

use std::time::Duration;

use super::{
    cases::Case,
    figures::{Cost, Figures},
    filter::Method,
};

/// The share of covered pixels that may differ in an exact picture, as in the tests.
const RIGHT_UP_TO: f64 = 0.001;

pub struct Check {
    pub what: &'static str,
    pub measured: f64,
    pub at_most: f64,
    pub unit: &'static str,
}

impl Check {
    fn new(what: &'static str, measured: f64, at_most: f64, unit: &'static str) -> Self {
        Self {
            what,
            measured,
            at_most,
            unit,
        }
    }

    fn share(what: &'static str, measured: f64, at_most: f64) -> Self {
        Self::new(what, 100.0 * measured, 100.0 * at_most, "%")
    }

    fn time(what: &'static str, measured: Duration, at_most_ms: f64) -> Self {
        Self::new(what, 1e3 * measured.as_secs_f64(), at_most_ms, " ms")
    }

    pub fn is_met(&self) -> bool {
        self.measured <= self.at_most
    }
}

/// `unmultiplied` is the run that a multiplied case's growth is measured against.
pub fn check(
    case: Case,
    method: Method,
    figures: &Figures,
    unmultiplied: Option<&Figures>,
) -> Vec<Check> {
    let Some(cost) = &figures.cost else {
        return Vec::new();
    };
    let mut checks = match method {
        Method::Default => at_default_settings(case, figures, cost),
        _ => without_budget(case, figures, cost),
    };
    if let Some(before) = unmultiplied.and_then(|figures| figures.cost.as_ref()) {
        let at_most = if case.is_tenfold() { 13.0 } else { 4.0 };
        let time = cost.mean().div_duration_f64(before.mean());
        checks.push(Check::new("growth of the mean", time, at_most, "×"));
        if case.is_tenfold() {
            let heap = cost.peak_heap as f64 / before.peak_heap as f64;
            checks.push(Check::new("growth of the heap", heap, at_most, "×"));
        }
    }
    checks
}

fn at_default_settings(case: Case, figures: &Figures, cost: &Cost) -> Vec<Check> {
    let mean_ms = if case.name == "slices" { 4.0 } else { 6.0 };
    let mut checks = vec![
        Check::time("mean", cost.mean(), mean_ms),
        Check::time("slowest", cost.slowest(), 12.0),
    ];
    if let Some((wrong, sorted)) = figures.wrong.zip(figures.baseline.wrong) {
        checks.insert(0, Check::share("wrong", wrong, 1.1 * sorted + RIGHT_UP_TO));
    }
    let heap = |at_most| Check::new("heap", cost.peak_heap as f64 / 1e6, at_most, " MB");
    match case.name {
        "explode" => {
            checks.push(heap(100.0));
            checks.extend(cost.all_threads().map(|time| {
                let sorts = time.div_duration_f64(figures.baseline.time);
                Check::new("all threads", sorts, 6.0, " C")
            }));
        }
        "shields" | "shields culled" => checks.push(heap(50.0)),
        "fade" => checks.push(Check::new("draws", cost.most_draws() as f64, 3000.0, "")),
        // An exact order of these fits in the budget. The margin is for the system's scheduling.
        "smoke" | "flame" | "dome" | "bubbles culled" | "phoenix culled" | "chunks" | "helmet"
        | "knee" | "lake" | "hair" | "ship" | "beams" | "stream" | "waves" => checks.push(
            Check::share("inexact frames", 1.0 - cost.exact_share(), 0.05),
        ),
        "campfire" => checks.extend(
            cost.all_threads()
                .map(|time| Check::time("all threads", time, 3.0)),
        ),
        _ => {}
    }
    let most_wrong = match case.name {
        "lake" | "hair" | "ship" | "beams" | "stream" | "waves" => Some(0.0005),
        "confetti" | "bubbles" | "phoenix" | "jellyfish" | "foxes" => Some(0.0005),
        "three phoenixes" | "shields" => Some(0.003),
        "locks" => figures.baseline.wrong.map(|sorted| sorted / 3.0),
        _ => None,
    };
    checks.extend(
        figures
            .wrong
            .zip(most_wrong)
            .map(|(wrong, most)| Check::share("wrong", wrong, most)),
    );
    checks
}

fn without_budget(case: Case, figures: &Figures, cost: &Cost) -> Vec<Check> {
    let mut checks = vec![Check::share(
        "inexact frames",
        1.0 - cost.exact_share(),
        0.0,
    )];
    if let Some(wrong) = figures.wrong.filter(|_| !case.scene.has_sprites) {
        checks.push(Check::share("wrong", wrong, RIGHT_UP_TO / 2.0));
    }
    let of_all_threads = match case.name {
        "hair" => Some(400.0),
        "lake" => Some(150.0),
        "ship" => Some(60.0),
        "phoenix" | "confetti" => Some(50.0),
        "smoke" => Some(45.0),
        "jellyfish" => Some(40.0),
        "bubbles" => Some(35.0),
        "shields" => Some(25.0),
        "stream" => Some(6.0),
        _ => None,
    };
    if let Some((time, at_most)) = cost.all_threads().zip(of_all_threads) {
        let sorts = time.div_duration_f64(figures.baseline.time);
        checks.push(Check::new("all threads", sorts, at_most, " C"));
    }
    let at_most = match case.name {
        "probe" | "chunks" => 3.0,
        "dome" => 10.0,
        "smoke" | "flame" | "bubbles culled" | "phoenix culled" | "foxes" => 20.0,
        "bubbles" | "waves" => 40.0,
        "lake" | "phoenix" => 60.0,
        _ => return checks,
    };
    let sorts = cost.mean().div_duration_f64(figures.baseline.time);
    checks.push(Check::new("mean", sorts, at_most, " C"));
    checks
}
