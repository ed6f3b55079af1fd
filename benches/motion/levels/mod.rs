//! Whole levels, each beside the same frames without the plugin.
//!
//! | Word | Rows |
//! |---|---|
//! | `level`, `duel`, `party` | what a game mixes: wrong pixels and added time |
//! | `floor` | scenes that Bevy draws right, at three budgets |
//! | `load` | added time and memory, for very many entities, triangles or cameras |
//!
//! A row's whole name, such as `load field`, chooses it alone.

mod floor;
mod load;
mod party;
mod play;
mod scenery;

use std::time::Duration;

use crate::{
    common::mean,
    harness::{Comparison, Picture},
    motion_common::{filter::Filter, threads::wait_until_idle},
    rows::{millis, print_not_run, print_row},
    support::models,
};
use play::{Cost, Game, JUDGED_IN_A_ROW, Renderer};
use scenery::Build;

const DEFAULT_BUDGET: Duration = Duration::from_millis(4);
const SHORT_BUDGET: Duration = Duration::from_millis(1);

pub struct Level {
    name: &'static str,
    build: Build,
    needs_models: bool,
    /// Measures it, and prints its rows.
    print: fn(&Level),
}

impl Level {
    const fn new(name: &'static str, build: Build, print: fn(&Level)) -> Self {
        Self {
            name,
            build,
            needs_models: false,
            print,
        }
    }

    const fn with_models(mut self) -> Self {
        self.needs_models = true;
        self
    }

    pub fn print(&self) {
        wait_until_idle();
        match self.needs_models && models::folder().is_none() {
            true => print_not_run(self.name),
            false => (self.print)(self),
        }
    }

    fn label(&self, budget: Duration) -> String {
        format!("{} at {} ms", self.name, budget.as_millis())
    }
}

static MIXED: [Level; 3] = [
    Level::new("level", party::EXAMPLE, |level| {
        print_costs(level, &[DEFAULT_BUDGET]);
        print_wrong_pixels(level, &[(DEFAULT_BUDGET, None)]);
    }),
    Level::new("duel", party::DUEL, |level| {
        print_costs(level, &[DEFAULT_BUDGET]);
        print_wrong_pixels(level, &[(DEFAULT_BUDGET, Some(0.1))]);
    }),
    Level::new("party", party::PARTY, |level| {
        print_costs(level, &[DEFAULT_BUDGET, SHORT_BUDGET]);
        let targets = [(DEFAULT_BUDGET, Some(0.5)), (SHORT_BUDGET, Some(2.0))];
        print_wrong_pixels(level, &targets);
    })
    .with_models(),
];

pub fn wanted(filter: &Filter) -> impl Iterator<Item = &'static Level> {
    let is_wanted = |level: &&Level| {
        let group = level.name.split(' ').next().unwrap_or_default();
        filter.wants_row(level.name) || filter.wants_row(group)
    };
    (MIXED.iter().chain(&floor::ALL).chain(&load::ALL)).filter(is_wanted)
}

fn print_costs(level: &Level, budgets: &[Duration]) {
    let stock = Cost::measure(level, Renderer::Stock);
    for &budget in budgets {
        let (ours, label) = (
            Cost::measure(level, Renderer::Plugin(budget)),
            level.label(budget),
        );
        let limit = |budgets: f64| budgets * millis(budget) + stock.mean_cpu / 10.0;
        let beside = format!(
            "Bevy alone {:.1} ms; its stages {:.1} ms; up to {} draws",
            stock.mean_cpu, ours.mean_stages, ours.max_draws
        );
        let added = ours.mean_cpu - stock.mean_cpu;
        let work = format!("{label}: mean CPU time added");
        print_row(&work, added, limit(1.5), " ms", &beside);

        let frames = ours.frames.iter().zip(&stock.frames);
        let added: Vec<f64> = frames.map(|(ours, stock)| ours - stock).collect();
        let beside = format!("mean {:.1} ms", mean(&added).unwrap_or_default());
        let slowest = added.into_iter().fold(0.0, f64::max);
        let work = format!("{label}: most that a frame lasts longer");
        print_row(&work, slowest, limit(3.0), " ms", &beside);
        if budget == DEFAULT_BUDGET {
            print_memory(level, &ours, &stock);
        }
    }
}

fn print_memory(level: &Level, ours: &Cost, stock: &Cost) {
    let megabytes = |bytes: usize| bytes as f64 / 1e6;
    let heap = megabytes(ours.peak_heap) - megabytes(stock.peak_heap);
    let gpu = megabytes(ours.peak_gpu);
    let beside = format!(
        "GPU {gpu:.0} MB; Bevy's heap {:.0} MB",
        megabytes(stock.peak_heap)
    );
    let work = format!("{}: heap and GPU buffers added", level.name);
    print_row(&work, heap + gpu, 300.0, " MB", &beside);
}

/// Each budget has its target, in percent of the screen. Without one, no frame may be worse than Bevy's by
/// more than a tenth of a percent.
fn print_wrong_pixels(level: &Level, targets: &[(Duration, Option<f64>)]) {
    let reference = Game::pictures(level, Renderer::Oit);
    let judge = |renderer: Renderer, label: &str| -> Vec<f64> {
        let compare = |(number, (picture, expected)): (usize, (Picture, &Picture))| {
            let comparison = Comparison::new(&picture, expected);
            if std::env::var_os("DEPTH_CUT_KEEP_PICTURES").is_some() {
                comparison.save(&format!("{label} {number}"));
            }
            100.0 * comparison.wrong_share()
        };
        let pictures = Game::pictures(level, renderer).into_iter().zip(&reference);
        pictures.enumerate().map(compare).collect()
    };
    let stock = judge(Renderer::Stock, &format!("{} stock", level.name));
    for &(budget, target) in targets {
        let label = level.label(budget);
        let ours = judge(Renderer::Plugin(budget), &label);
        let [our_mean, stock_mean] = [&ours, &stock].map(|all| mean(all).unwrap_or_default());
        let beside = format!("mean {our_mean:.2}%; Bevy alone {stock_mean:.2}%");
        if let Some(target) = target {
            let work = format!("{label}: wrong pixels");
            print_row(&work, our_mean, target, "%", &beside);
        }
        let harm = ours.iter().zip(&stock).map(|(ours, stock)| ours - stock);
        let work = format!("{label}: wrong pixels beyond Bevy's, in the worst frame");
        print_row(&work, harm.fold(0.0, f64::max), 0.1, "%", &beside);

        let steps = (ours
            .chunks(JUDGED_IN_A_ROW)
            .flat_map(<[f64]>::array_windows))
        .map(|[before, after]| (after - before).abs());
        let work = format!("{label}: most change in wrong pixels between frames");
        print_row(&work, steps.fold(0.0, f64::max), 1.0, "%", "");
    }
}
