//! Times work beside `C`, and checks what it made.

use std::time::Duration;

use bevy_depth_cut::{DepthSorter, Strategy, View};
use criterion::{Criterion, SamplingMode};
use glam::{DVec3, Vec3};

use crate::{
    common::{Row, centroid::CentroidSort, median, ms, timed},
    support::{self, oracle::Verdict, scenes::Triangles},
};

const RAYS: usize = 1000;

/// Mean times of some work and of `C`, taken in turns since a machine's speed wanders.
#[derive(Clone, Copy)]
pub struct Timing {
    pub work: Duration,
    pub yardstick: Duration,
}

impl Timing {
    pub fn in_c(self) -> f64 {
        self.work.div_duration_f64(self.yardstick)
    }

    /// Completes a row.
    pub fn against(self, target: f64, row: Row) -> Row {
        let times = format!("{}; C {}", ms(self.work), ms(self.yardstick));
        Row {
            measured: self.in_c(),
            unit: " C",
            target,
            times,
            ..row
        }
    }
}

/// Triangles, and an eye that circles them and never comes back to a view.
pub struct Subject {
    pub triangles: Triangles,
    ball: (Vec3, f32),
    degrees: f32,
    yardstick: CentroidSort,
}

impl Subject {
    pub fn new(triangles: Triangles) -> Self {
        Self {
            ball: support::ball_around(&triangles),
            yardstick: CentroidSort::new(&triangles),
            degrees: 0.0,
            triangles,
        }
    }

    fn advance(&mut self, degrees: f32) -> Vec3 {
        self.degrees += degrees;
        support::orbit(self.ball, self.degrees)
    }

    pub fn next_view(&mut self) -> View {
        View::Perspective {
            eye: self.advance(0.5),
        }
    }

    /// Has criterion time `work` on views that are `step` degrees apart.
    pub fn time(
        &mut self,
        name: &str,
        step: f32,
        mut work: impl FnMut(&Triangles, View),
    ) -> Timing {
        let mut criterion = Criterion::default()
            .sample_size(10)
            .nresamples(2000)
            .warm_up_time(Duration::from_millis(50))
            .measurement_time(Duration::from_millis(800));
        let mut group = criterion.benchmark_group("core");
        let (mut total, mut yardstick, mut views) = (Duration::ZERO, Duration::ZERO, 0);
        group
            .sampling_mode(SamplingMode::Flat)
            .bench_function(name, |bencher| {
                bencher.iter_custom(|count| {
                    let eyes: Vec<Vec3> = (0..count).map(|_| self.advance(step)).collect();
                    let visit = |&eye| work(&self.triangles, View::Perspective { eye });
                    let ((), time) = timed(|| eyes.iter().for_each(visit));
                    yardstick += eyes.iter().map(|&eye| self.yardstick.time(eye)).sum();
                    total += time;
                    views += count as u32;
                    time
                });
            });
        group.finish();
        Timing {
            work: total / views,
            yardstick: yardstick / views,
        }
    }

    /// Times the way from triangles to an `Auto` sorter that is ready for any view. It is too
    /// long for criterion's ten samples, so it runs once.
    pub fn prepare(&mut self) -> (DepthSorter, Timing) {
        let views = [self.next_view(), self.next_view()];
        let mut sorts: Vec<_> = (0..4).map(|_| self.sort_once()).collect();
        let (mut sorter, first) =
            timed(|| DepthSorter::new(&self.triangles, Strategy::Auto).unwrap());
        // The first view is cut for itself. The second one builds the partition.
        sorter.order(views[0]).unwrap();
        let (_, second) = timed(|| sorter.order(views[1]).unwrap().counts());
        sorts.extend((0..4).map(|_| self.sort_once()));
        (
            sorter,
            Timing {
                work: first + second,
                yardstick: median(sorts),
            },
        )
    }

    fn sort_once(&mut self) -> Duration {
        let eye = self.advance(0.0);
        self.yardstick.time(eye)
    }

    /// Starts a row with the oracle's verdicts on `sorter` and on `C`.
    pub fn judge(
        &mut self,
        work: String,
        sorter: &mut DepthSorter,
        strategy: Strategy,
        view: View,
    ) -> Row {
        let painted = support::painted(&sorter.order(view).unwrap());
        let verdict = support::judge(&self.triangles, &painted, strategy, view, RAYS);
        assert!(verdict.rays > 0, "{work}: no ray hit anything");
        let mut wrong = format!("{} of {} rays", faults(&verdict), verdict.rays);
        if let View::Perspective { eye } = view {
            self.yardstick.time(eye);
            let whole: Vec<_> = self
                .yardstick
                .order()
                .map(|index| (index, DVec3::AXES))
                .collect();
            let verdict = support::judge(&self.triangles, &whole, strategy, view, RAYS);
            wrong += &format!("; C {} of {}", verdict.misordered, verdict.rays);
        }
        let (fragments, triangles) = (painted.len(), self.triangles.len());
        Row {
            work,
            is_wrong: !verdict.is_right(),
            wrong,
            fragments: format!("{fragments} of {triangles}"),
            ..Row::default()
        }
    }
}

fn faults(verdict: &Verdict) -> usize {
    verdict.misordered + verdict.wrong_ties + verdict.lost + verdict.doubled + verdict.miscovered
}
