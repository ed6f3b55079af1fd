//! The targets, and the table that holds the runs against them.

use bevy_depth_cut::DepthCutSettings;

use crate::{
    common::{mb, ms},
    record::Record,
};

/// A scene and its targets.
#[derive(Clone, Copy)]
pub struct Scene {
    pub name: &'static str,
    /// The most wrong pixels at default settings, in percent.
    wrong: Option<f64>,
    /// The longest mean time with no budget, in `C`.
    time: Option<f64>,
}

const fn scene(name: &'static str, wrong: Option<f64>, time: Option<f64>) -> Scene {
    Scene { name, wrong, time }
}

pub const SCENES: [Scene; 15] = [
    scene("smoke", Some(0.1), Some(20.0)),
    scene("flame", Some(0.1), Some(20.0)),
    scene("dome", Some(0.1), Some(10.0)),
    scene("bubbles", Some(0.5), Some(40.0)),
    scene("bubbles culled", None, Some(20.0)),
    scene("lake", Some(0.5), Some(60.0)),
    scene("waves", Some(0.5), Some(40.0)),
    scene("phoenix", Some(0.5), Some(60.0)),
    scene("phoenix culled", None, Some(20.0)),
    scene("foxes", Some(0.5), Some(20.0)),
    scene("probe", Some(0.5), Some(3.0)),
    scene("explode", Some(2.0), None),
    scene("chunks", Some(1.0), Some(3.0)),
    scene("grass", Some(1.0), None),
    scene("helmet", None, None),
];

/// How many default budgets the slowest frame may take.
const SLOWEST_BUDGETS: u32 = 3;
/// How many times the time and memory ten times the objects may take.
const TENFOLD: f64 = 13.0;
/// The share of covered pixels that may differ in an exact picture, as in the tests.
const RIGHT_UP_TO: f64 = 0.001;

const HEADINGS: [&str; 14] = [
    "Scene",
    "Triangles",
    "Wrong (at most)",
    "Wrong, no budget",
    "Wrong, stock",
    "Wrong, OIT",
    "Exact frames",
    "Mean",
    "Slowest (at most)",
    "Mean, no budget (at most)",
    "Draw commands",
    "Uploads a frame",
    "Memory",
    "Result",
];

/// Those that were not asked for are `None`.
pub struct Runs {
    pub default: Option<Record>,
    pub unbudgeted: Option<Record>,
    pub stock: Option<Record>,
    pub oit: Option<Record>,
}

/// One line. Cells that do not apply stay empty.
#[derive(Default)]
struct Row {
    scene: String,
    triangles: String,
    wrong: String,
    wrong_unbudgeted: String,
    wrong_stock: String,
    wrong_oit: String,
    exact: String,
    mean: String,
    slowest: String,
    mean_unbudgeted: String,
    draws: String,
    uploads: String,
    memory: String,
    /// The name of each target that applies, and whether it was met.
    checks: Vec<(&'static str, bool)>,
}

pub fn print_headings() {
    println!("| {} |", HEADINGS.join(" | "));
    println!("|{}", "---|".repeat(HEADINGS.len()));
}

pub fn print_not_run(name: &str, why: &str) {
    let blanks = " |".repeat(HEADINGS.len() - 2);
    println!("| {name} |{blanks} not run: {why} |");
}

pub fn print_scene(scene: Scene, runs: &Runs) {
    let wrong = |run: &Option<Record>| run.as_ref().map(|run| percent(run.wrong_share()));
    let all = [&runs.default, &runs.unbudgeted, &runs.stock, &runs.oit];
    let triangles = all.into_iter().flatten().map(|run| run.triangles).next();
    let mut row = Row {
        scene: scene.name.into(),
        triangles: triangles.unwrap_or(0).to_string(),
        wrong_stock: wrong(&runs.stock).unwrap_or_default(),
        wrong_oit: wrong(&runs.oit).unwrap_or_default(),
        ..Row::default()
    };
    if let Some(run) = &runs.default {
        row.add_default(scene, run);
    }
    if let Some(run) = &runs.unbudgeted {
        row.add_unbudgeted(scene, run);
    }
    if let Some(run) = runs.default.as_ref().or(runs.unbudgeted.as_ref()) {
        row.draws = run.draw_calls().to_string();
        row.uploads = kb(run.uploaded_bytes());
        row.memory = mb(run.memory());
    }
    row.print();
}

pub fn print_tenfold(name: &str, once: &Record, tenfold: &Record) {
    let time = tenfold.mean_time().div_duration_f64(once.mean_time());
    let memory = tenfold.memory() as f64 / once.memory() as f64;
    Row {
        scene: format!("ten times {name}"),
        triangles: tenfold.triangles.to_string(),
        mean_unbudgeted: format!("{} = {time:.1}× ({TENFOLD}×)", ms(tenfold.mean_time())),
        uploads: kb(tenfold.uploaded_bytes()),
        memory: format!("{} = {memory:.1}× ({TENFOLD}×)", mb(tenfold.memory())),
        checks: vec![
            ("time", time <= TENFOLD),
            ("memory", memory <= TENFOLD),
            ("exact", tenfold.exact_share() == 1.0),
        ],
        ..Row::default()
    }
    .print();
}

impl Row {
    fn add_default(&mut self, scene: Scene, run: &Record) {
        self.wrong = percent(run.wrong_share());
        if let Some(most) = scene.wrong {
            self.wrong += &format!(" ({most}%)");
            (self.checks).push(("wrong pixels", 100.0 * run.wrong_share() <= most));
        }
        self.exact = format!("{:.0}%", 100.0 * run.exact_share());
        self.mean = ms(run.mean_time());
        let budget = DepthCutSettings::default().budget;
        let most = SLOWEST_BUDGETS * budget.expect("there is a default budget");
        self.slowest = format!("{} ({} ms)", ms(run.slowest()), most.as_millis());
        self.checks.push(("slowest", run.slowest() <= most));
    }

    fn add_unbudgeted(&mut self, scene: Scene, run: &Record) {
        self.wrong_unbudgeted = percent(run.wrong_share());
        let is_exact = run.exact_share() == 1.0 && run.wrong_share() <= RIGHT_UP_TO;
        self.checks.push(("exact with no budget", is_exact));
        let sorts = run.mean_time().div_duration_f64(run.centroid_sort());
        self.mean_unbudgeted = format!("{} = {sorts:.1} C", ms(run.mean_time()));
        if let Some(most) = scene.time {
            self.mean_unbudgeted += &format!(" ({most} C)");
            self.checks.push(("time with no budget", sorts <= most));
        }
    }

    fn print(self) {
        let missed = self.checks.iter().filter(|(_, is_met)| !is_met);
        let missed: Vec<_> = missed.map(|&(target, _)| target).collect();
        let result = match (self.checks.is_empty(), missed.is_empty()) {
            (true, _) => String::new(),
            (false, true) => "met".into(),
            (false, false) => format!("**missed**: {}", missed.join(", ")),
        };
        let cells: [String; HEADINGS.len()] = [
            self.scene,
            self.triangles,
            self.wrong,
            self.wrong_unbudgeted,
            self.wrong_stock,
            self.wrong_oit,
            self.exact,
            self.mean,
            self.slowest,
            self.mean_unbudgeted,
            self.draws,
            self.uploads,
            self.memory,
            result,
        ];
        println!("| {} |", cells.join(" | "));
    }
}

fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

fn kb(bytes: f64) -> String {
    format!("{:.0} kB", bytes / 1e3)
}
