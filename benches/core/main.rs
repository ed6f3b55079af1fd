//! The rows of the performance table that need no Bevy. Run them with `scripts/bench`.

mod bsp;
#[path = "../common/mod.rs"]
mod common;
mod measure;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::hint::black_box;

use bevy_depth_cut::{DepthSorter, Strategy, View};
use common::{HEAP, MODELS, Row, is_wanted, mb, ms, timed};
use glam::Vec3;
use measure::{Subject, Timing};
use support::{models, scenes};

fn main() {
    for name in MODELS.into_iter().chain(["knot 100k"]) {
        if is_wanted(&format!("still {name}")) {
            still(name);
        }
    }
    for name in ["20 spheres", "knot 10k", "Knee"] {
        if is_wanted(&format!("moving {name}")) {
            moving(name);
        }
    }
    if is_wanted("beams") {
        beams();
    }
    if is_wanted("saddle") {
        saddle();
    }
    if is_wanted("scale knot 1M") {
        scale();
    }
}

fn subject(name: &str) -> Subject {
    Subject::new(match name {
        "knot 10k" => scenes::torus_knot(10_000),
        "knot 100k" => scenes::torus_knot(100_000),
        "knot 1M" => scenes::torus_knot(1_000_000),
        "20 spheres" => scenes::crossing_spheres(&mut fastrand::Rng::with_seed(1), 20, 25, 11),
        "beams" => support::motion::named("beams", 1).triangles(),
        model => models::parts(model).concat(),
    })
}

/// A subject with an `Auto` sorter that is ready for any view.
struct Prepared {
    subject: Subject,
    sorter: DepthSorter,
    preparation: Timing,
    bytes: usize,
}

impl Prepared {
    fn new(name: &str) -> Self {
        let mut subject = subject(name);
        let before = HEAP.current_usage();
        let (sorter, preparation) = subject.prepare();
        let bytes = HEAP.current_usage() - before;
        Self {
            subject,
            sorter,
            preparation,
            bytes,
        }
    }

    fn orbit(&mut self, name: &str, step: f32) -> Timing {
        self.subject.time(name, step, |_, view| {
            black_box(self.sorter.order(view).unwrap());
        })
    }

    fn judge(&mut self, work: String) -> Row {
        let view = self.subject.next_view();
        Row {
            memory: mb(self.bytes),
            ..self
                .subject
                .judge(work, &mut self.sorter, Strategy::Auto, view)
        }
    }
}

fn still(name: &str) {
    let mut prepared = Prepared::new(name);
    for (step, target) in [(0.5, 1.0), (3.0, 3.0)] {
        let work = format!("still {name}: orbit at {step}°");
        let timing = prepared.orbit(&work, step);
        timing.against(target, prepared.judge(work)).print();
    }

    let view = prepared.subject.next_view();
    let fragments = prepared.sorter.order(view).unwrap().fragments().len();
    let (plain, time) = timed(|| bsp::fragment_count(&prepared.subject.triangles));
    Row {
        work: format!("still {name}: fragments over the plain BSP's"),
        measured: fragments as f64 / plain as f64,
        unit: "×",
        target: 0.75,
        times: format!("BSP built in {}", ms(time)),
        fragments: format!("{fragments}; BSP {plain}"),
        ..Row::default()
    }
    .print();

    let row = Row {
        work: format!("still {name}: preparation"),
        ..Row::default()
    };
    prepared.preparation.against(500.0, row).print();
}

fn moving(name: &str) {
    let (mut subject, work) = (subject(name), format!("moving {name}: triangles to order"));
    from_triangles(&mut subject, work, Strategy::FewestCuts, 40.0);
}

/// Prints the row of a new sorter and one order.
fn from_triangles(subject: &mut Subject, work: String, strategy: Strategy, target: f64) {
    let timing = subject.time(&work, 0.5, |triangles, view| {
        black_box(
            DepthSorter::new(triangles, strategy)
                .unwrap()
                .order(view)
                .unwrap(),
        );
    });
    let mut sorter = DepthSorter::new(&subject.triangles, strategy).unwrap();
    let view = subject.next_view();
    timing
        .against(target, subject.judge(work, &mut sorter, strategy, view))
        .print();
}

/// A scaffold in which nothing touches, and everything overlaps in cycles. `FewestCuts` rates each cut
/// against all that the piece overlaps, which is what saves its fragments, so it is only held to its old time.
fn beams() {
    let mut subject = subject("beams");
    for (strategy, target) in [(Strategy::Auto, 300.0), (Strategy::FewestCuts, 41_000.0)] {
        let work = format!("beams: the first view with {strategy}");
        from_triangles(&mut subject, work, strategy, target);
    }
    let (mut prepared, work) = (Prepared::new("beams"), "beams: each later view at 3°");
    let timing = prepared.orbit(work, 3.0);
    timing.against(10.0, prepared.judge(work.into())).print();
}

fn saddle() {
    let mut subject = Subject::new(scenes::saddle(160));
    let mut sorter = DepthSorter::new(&subject.triangles, Strategy::Auto).unwrap();
    // Several views, so that `Auto` gets to consider a partition.
    let views = [0.0, 0.02, 0.04, 0.06].map(|x| View::Perspective {
        eye: Vec3::new(x, 0.01, 6.0),
    });
    let counts = views.map(|view| sorter.order(view).unwrap().fragments().len());
    let work = "saddle from above: fragments a triangle".to_owned();
    Row {
        measured: counts.into_iter().fold(0, usize::max) as f64 / subject.triangles.len() as f64,
        unit: "×",
        target: 4.0,
        ..subject.judge(work, &mut sorter, Strategy::Auto, views[3])
    }
    .print();
}

fn scale() {
    let [mut small, mut large] = ["knot 100k", "knot 1M"].map(Prepared::new);
    let orbits = [
        small.orbit("scale knot 100k", 0.5),
        large.orbit("scale knot 1M", 0.5),
    ];
    let work = |what| format!("scale knot 1M over 100k: {what}");
    let growth = |[small, large]: [Timing; 2], row| Row {
        measured: large.work.div_duration_f64(small.work),
        unit: "×",
        target: 13.0,
        times: format!(
            "{} over {}; C grew {:.1}×",
            ms(large.work),
            ms(small.work),
            large.yardstick.div_duration_f64(small.yardstick)
        ),
        ..row
    };
    growth(orbits, large.judge(work("orbit at 0.5°"))).print();
    let row = Row {
        work: work("preparation"),
        ..Row::default()
    };
    growth([small.preparation, large.preparation], row).print();
    Row {
        work: work("memory"),
        measured: large.bytes as f64 / small.bytes as f64,
        unit: "×",
        target: 13.0,
        memory: format!("{} over {}", mb(large.bytes), mb(small.bytes)),
        ..Row::default()
    }
    .print();
}
