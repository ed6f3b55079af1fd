//! Guesses where an island will be, so that an order which takes some frames to make suits the
//! frames that draw it.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};
use smallvec::SmallVec;

use super::view::Snapshot;
use crate::geometry::{Eye, Part};

/// Four moments give a cubic, and a fifth tells whether to trust it.
const MOMENTS: usize = 5;
/// A curve is followed only if it would have foreseen the present this much better than a simpler one.
const BETTER: f64 = 0.6;
/// The vertices by which a mesh's motion is judged.
const SAMPLES: usize = 8;

/// A share of each of the latest moments, the newest first.
type Weights = SmallVec<[f64; MOMENTS]>;

/// Some earlier moments of an island, the newest first.
#[derive(Clone, Default)]
pub(super) struct History(SmallVec<[Arc<Snapshot>; MOMENTS]>);

impl History {
    /// Makes `now` the newest moment. Earlier ones are kept at least `spacing` seconds apart.
    pub(super) fn record(&mut self, now: &Arc<Snapshot>, spacing: f64) {
        if self.0.first().is_some_and(|newest| newest.time >= now.time) {
            self.0.clear();
        }
        if let [newest, before, ..] = &self.0[..]
            && newest.time - before.time < spacing
        {
            self.0.remove(0);
        }
        self.0.truncate(MOMENTS - 1);
        self.0.insert(0, Arc::clone(now));
    }

    /// `None` if too little is known.
    pub(super) fn forecast(&self, time: f64) -> Option<Snapshot> {
        let now = self.0.first().filter(|_| self.0.len() > 2)?;
        let times: SmallVec<[f64; MOMENTS]> = self.0.iter().map(|moment| moment.time).collect();
        let foresee = |member: usize| {
            let part = &now.parts[member];
            let versions = self.0.iter().map_while(|moment| {
                let own = &moment.parts[moment.bodies.binary_search(&now.bodies[member]).ok()?];
                (own.shape.topology() == part.shape.topology()).then_some(own)
            });
            foresee_part(&versions.collect::<SmallVec<[_; MOMENTS]>>(), &times, time)
        };
        let eyes = self.0.iter().map(|moment| moment.eye);
        let alike = eyes.take_while(|eye| eye.weight == now.eye.weight);
        let points: SmallVec<[DVec3; MOMENTS]> = alike.map(|eye| eye.point).collect();
        let weights = best_weights(&times[..points.len()], time, |weights| {
            miss(weights, |at| points[at])
        });
        let point = blend(&weights, |at| points[at]);
        let point = if now.eye.is_perspective() {
            point
        } else {
            point.try_normalize()?
        };
        Some(Snapshot {
            time,
            bodies: Arc::clone(&now.bodies),
            parts: (0..now.parts.len()).map(foresee).collect(),
            eye: Eye { point, ..now.eye },
        })
    }
}

fn foresee_part(versions: &[&Part], times: &[f64], time: f64) -> Part {
    let now = versions[0];
    let is_rigid = versions
        .iter()
        .all(|own| Arc::ptr_eq(&own.shape, &now.shape));
    if is_rigid && versions.iter().all(|own| own.transform == now.transform) {
        return now.clone();
    }
    let samples = now
        .shape
        .triangles()
        .iter()
        .step_by(now.triangle_count() / SAMPLES + 1);
    let weights = best_weights(&times[..versions.len()], time, |weights| {
        let misses = samples
            .clone()
            .map(|&[vertex, ..]| miss(weights, |at| versions[at].point(vertex)));
        misses.sum()
    });
    let column = |axis: usize| blend(&weights, |at| versions[at].transform.matrix3.col(axis));
    let translation = blend(&weights, |at| versions[at].transform.translation);
    let transform = DAffine3::from_cols(column(0), column(1), column(2), translation);
    let posed = (!is_rigid && weights.len() > 1).then(|| {
        let position = |vertex: usize| -> Vec3 {
            blend(&weights, |at| {
                versions[at].shape.positions()[vertex].as_dvec3()
            })
            .as_vec3()
        };
        now.shape
            .posed((0..now.shape.positions().len()).map(position).collect())
    });
    let shape = posed
        .and_then(Result::ok)
        .map_or_else(|| Arc::clone(&now.shape), Arc::new);
    Part::new(shape, transform, now.depth_bias)
        .culling(now.culled)
        .in_batch(now.batch)
}

/// Exactly the newest value wherever all are equal.
fn blend(weights: &[f64], value: impl Fn(usize) -> DVec3) -> DVec3 {
    let newest = value(0);
    (1..weights.len()).fold(newest, |sum, at| sum + weights[at] * (value(at) - newest))
}

/// How far a blend of the earlier values is from the newest.
fn miss(weights: &[f64], value: impl Fn(usize) -> DVec3) -> f64 {
    blend(weights, |at| value(at + 1)).distance(value(0))
}

/// Chooses the degree of the curve by how each would have fared.
fn best_weights(times: &[f64], time: f64, miss: impl Fn(&[f64]) -> f64) -> Weights {
    let miss_with = |count: usize| miss(&lagrange_weights(&times[1..=count], times[0]));
    let handicapped =
        (1..times.len()).map(|count| (miss_with(count) / BETTER.powi(count as i32), count));
    let count = handicapped
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(1, |(_, count)| count);
    lagrange_weights(&times[..count], time)
}

fn lagrange_weights(times: &[f64], time: f64) -> Weights {
    let weight = |own: &f64| {
        let others = times.iter().filter(|&other| other != own);
        others
            .map(|other| (time - other) / (own - other))
            .product::<f64>()
    };
    times.iter().map(weight).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{geometry::Shape, scene::BodyId};

    /// Where a triangle is foreseen at time 5, once by its transform and once by its vertices.
    fn foreseen(path: impl Fn(f64) -> f64) -> [f64; 2] {
        let (rest, mut history) = (
            Arc::new(Shape::unindexed(&[Vec3::AXES]).unwrap()),
            History::default(),
        );
        for time in [0.0, 1.0, 1.5, 3.0] {
            let shift = DVec3::Y * path(time);
            let posed = rest
                .posed(Vec3::AXES.map(|at| at + shift.as_vec3()).to_vec())
                .unwrap();
            let moved = Part::new(Arc::clone(&rest), DAffine3::from_translation(shift), 0.0);
            let eye = Eye {
                point: DVec3::Z,
                weight: 1.0,
            };
            let snapshot = Snapshot {
                time,
                bodies: [BodyId(0), BodyId(1)].into(),
                parts: [moved, Part::unplaced(Arc::new(posed))].into(),
                eye,
            };
            history.record(&Arc::new(snapshot), 0.0);
        }
        let parts = history.forecast(5.0).unwrap().parts;
        [0, 1].map(|member| (parts[member].point(0).y * 1e3).round() / 1e3)
    }

    #[test]
    fn smooth_motion_is_followed_and_a_jump_is_not() {
        assert_eq!(foreseen(|_| 2.0), [2.0; 2]);
        assert_eq!(foreseen(|time| 3.0 * time), [15.0; 2]);
        assert_eq!(foreseen(|time| 10.0 * time + time * time), [75.0; 2]);
        assert_eq!(
            foreseen(|time| if time < 2.0 { 0.0 } else { 9.0 }),
            [9.0; 2]
        );
    }
}
