//! A plain centroid sort of the frames that a run judged: its time, `C`, and its wrong pixels.

use std::time::Duration;

use super::{
    cases::Case,
    raster::{self, ProjectedObject},
};
use crate::{
    common::{centroid::CentroidSort, mean, median},
    support::motion::procedural::motion::Motion,
};

pub struct Baseline {
    pub triangles: usize,
    pub time: Duration,
    /// The mean share of wrong pixels, if pictures were judged.
    pub wrong: Option<f64>,
}

impl Baseline {
    /// Replays the case, which is seeded, so that the run itself is not disturbed. `judged` holds
    /// the ascending [`Motion::elapsed`] of its judged frames.
    pub fn measure(case: Case, judged: &[Duration]) -> Self {
        let mut motion = case.motion();
        let (mut times, mut wrong) = (Vec::new(), Vec::new());
        for &elapsed in judged {
            while motion.elapsed() < elapsed {
                motion.advance();
            }
            let (sort, time) = sort(&motion);
            times.push(time);
            wrong.push(wrong_share(&motion, &sort, case.pixels()));
        }
        times.push(sort(&motion).1);
        Self {
            triangles: motion.triangles().len(),
            time: median(times),
            wrong: mean(&wrong),
        }
    }
}

fn sort(motion: &Motion) -> (CentroidSort, Duration) {
    let mut sort = CentroidSort::new(&motion.triangles());
    let time = median((0..3).map(|_| sort.time(motion.eye())).collect());
    (sort, time)
}

fn wrong_share(motion: &Motion, sort: &CentroidSort, pixels: u32) -> f64 {
    let objects = ProjectedObject::all(motion);
    let unsorted: Vec<_> = objects
        .iter()
        .flat_map(ProjectedObject::whole_mesh)
        .collect();
    let sorted: Vec<_> = sort.order().map(|triangle| unsorted[triangle]).collect();
    raster::wrong_share(&sorted, pixels)
}
