//! Orders that were made for another moment, and whether they beat a sort by centroids.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::{
    body::frame_of, finished::Finished, plan::Fit, splice::splice, stopgap::merge, view::Snapshot,
    workspace::Workspace,
};
use crate::{
    geometry::{Part, bounds_of, triangles_in},
    order::Depth,
};

/// A sweep goes by depth, so its order stays good until the eye has swung by this many radians.
const MOST_SWING_OF_SWEEP: f64 = 0.25;
/// That of a partition suffers sooner.
const MOST_SWING: f64 = 0.1;
/// In triangles' lengths: the drift that puts a cut as far off as a sort is, and the most that any
/// order is trusted with.
const DRIFT_OF_A_CUT: f64 = 0.4;
const MOST_DRIFT: f64 = 12.0;
/// Beside a partition. A sort would spoil the still meshes too, which are most.
const DRIFT_OF_GUESTS: f64 = 4.0;
/// Up to this drift, only a few pixels in a thousand go wrong.
const CLOSE_DRIFT: f64 = 0.015;
/// A splice may compare every new mesh with every other.
const MOST_SPLICED_PAIRS: usize = 1 << 20;
/// It must still suit this share of the triangles. The others are fitted in by their depths.
const LEAST_SHARE: f64 = 0.75;

/// An exact order, and the moment that it is exact for.
pub(super) struct Recent {
    snapshot: Arc<Snapshot>,
    finished: Finished,
}

/// Orders for moments to come, and the latest one for a moment that has passed.
#[derive(Default)]
pub(super) struct Recents(Vec<Recent>);

impl Recents {
    pub(super) fn add(&mut self, recent: Recent, time: f64) {
        const MOST: usize = 4;
        self.0
            .retain(|own| (own.snapshot.time - recent.snapshot.time).abs() > 1e-4);
        self.0.truncate(MOST - 1);
        let place = self
            .0
            .partition_point(|own| own.snapshot.time < recent.snapshot.time);
        self.0.insert(place, recent);
        let passed = self
            .0
            .iter()
            .filter(|own| own.snapshot.time <= time)
            .count();
        self.0.drain(..passed.saturating_sub(1));
    }

    pub(super) fn nearest(&self, time: f64) -> Option<&Recent> {
        let age = |own: &Recent| (own.snapshot.time - time).abs();
        self.0.iter().rev().min_by(|a, b| age(a).total_cmp(&age(b)))
    }

    pub(super) fn memory_bytes_beside(&self, shown: &Finished) -> usize {
        let all = self.0.iter().map(|own| &own.finished);
        let others = all.filter(|own| !Arc::ptr_eq(&own.order, &shown.order));
        others.map(Finished::memory_bytes).sum()
    }
}

/// A recent order that suits the present.
pub(super) struct Match<'a> {
    finished: &'a Finished,
    /// For each of its members, the member that it is now, unless that has drifted too far.
    members: Vec<Option<u32>>,
    /// In triangles' lengths.
    mean_drift: f64,
}

impl Recent {
    pub(super) fn new(snapshot: &Arc<Snapshot>, finished: Finished) -> Self {
        Self {
            snapshot: Arc::clone(snapshot),
            finished,
        }
    }

    /// `None` if a sort by centroids would be better.
    pub(super) fn matched_to(&self, now: &Snapshot) -> Option<Match<'_>> {
        let then = &*self.snapshot;
        let mut matched = Match {
            finished: &self.finished,
            members: same_members(then, now),
            mean_drift: 0.0,
        };
        let back_in_time = frame_of(&then.parts, &matched.members, &now.parts)?;
        let (lengths, is_swept) = (self.allowed_drift(), self.finished.sequenced.is_some());
        let most_swing = if is_swept {
            MOST_SWING_OF_SWEEP
        } else {
            MOST_SWING
        };
        if swing(then, now, &back_in_time)? > most_swing * (lengths / DRIFT_OF_A_CUT).min(1.0) {
            return None;
        }
        if Arc::ptr_eq(&then.parts, &now.parts) {
            return Some(matched);
        }
        let length = typical_length(&then.parts).max(f64::MIN_POSITIVE);
        let (mut suited, triangles) = (0.0, triangles_in(&now.parts) as f64);
        for (before, member) in then.parts.iter().zip(&mut matched.members) {
            let drift =
                member.map(|member| drift(before, &now.parts[member as usize], &back_in_time));
            let Some(drift) = drift.filter(|&drift| drift <= lengths * length) else {
                *member = None;
                continue;
            };
            suited += before.triangle_count() as f64;
            matched.mean_drift += drift / length * before.triangle_count() as f64 / triangles;
        }
        let newcomers = now.parts.len() - matched.members.iter().flatten().count();
        let is_quick = is_swept || newcomers.saturating_mul(now.parts.len()) <= MOST_SPLICED_PAIRS;
        (is_quick && suited >= LEAST_SHARE * triangles).then_some(matched)
    }

    /// In triangles' lengths. Drift spoils an order along its cuts, while a sort is wrong there and
    /// also wherever the order had to depart from depth.
    fn allowed_drift(&self) -> f64 {
        let Finished {
            counts, inversions, ..
        } = self.finished;
        let Some(inversions) = inversions else {
            return DRIFT_OF_GUESTS;
        };
        // Things that drift come to pierce each other, even if none did.
        let cuts = counts.piercings + counts.triangles / 50 + 1;
        (DRIFT_OF_A_CUT * (counts.piercings + 4 * inversions) as f64 / cuts as f64).min(MOST_DRIFT)
    }
}

impl Match<'_> {
    pub(super) fn fit(&self, now: &Snapshot) -> Fit {
        if self.mean_drift < CLOSE_DRIFT && self.is_complete(now) {
            Fit::Close
        } else {
            Fit::Loose
        }
    }

    fn is_complete(&self, now: &Snapshot) -> bool {
        self.members.len() == now.parts.len() && !self.members.contains(&None)
    }

    pub(super) fn reuse(
        &self,
        now: &Snapshot,
        depth: Depth,
        workspace: &mut Workspace,
    ) -> Finished {
        let finished = match &self.finished.sequenced {
            Some(sequenced) if !self.is_complete(now) => {
                merge(sequenced, &self.members, now, depth, workspace)
            }
            None if !self.is_complete(now) => {
                splice(self.finished, &self.members, now, depth, workspace)
            }
            _ => Finished {
                batching: Default::default(),
                ..self.finished.clone()
            },
        };
        Finished {
            in_doubt: finished.counts.triangles,
            ..finished.counting(self.finished.counts)
        }
    }
}

/// For each member of `then`, the member of `now` that is the same mesh.
fn same_members(then: &Snapshot, now: &Snapshot) -> Vec<Option<u32>> {
    let find = |(at, (id, before)): (usize, (_, &Part))| {
        let member = if now.bodies.get(at) == Some(id) {
            at
        } else {
            now.bodies.binary_search(id).ok()?
        };
        (now.parts[member].shape.topology() == before.shape.topology()).then_some(member as u32)
    };
    then.bodies
        .iter()
        .zip(then.parts.iter())
        .enumerate()
        .map(find)
        .collect()
}

/// The angle by which the eye has moved, as seen from the island.
fn swing(then: &Snapshot, now: &Snapshot, back_in_time: &DAffine3) -> Option<f64> {
    let (before, eye) = (then.eye, now.eye.moved(back_in_time)?);
    let (least, most) = bounds_of(&then.parts);
    let distance = match before.is_perspective() {
        true => (before.point.distance(least.midpoint(most))).max(least.distance(most) / 8.0),
        false => 1.0,
    };
    (eye.weight == before.weight).then(|| eye.point.distance(before.point) / distance)
}

/// The mean length of some edges.
fn typical_length(parts: &[Part]) -> f64 {
    let (stride, mut start) = (triangles_in(parts) / 64 + 1, 0);
    let (mut sum, mut count) = (0.0, 0.0);
    for part in parts {
        let samples = part.shape.triangles().iter().skip(start).step_by(stride);
        start = start + samples.len() * stride - part.triangle_count();
        count += samples.len() as f64;
        sum += samples
            .map(|&[a, b, _]| part.point(a).distance(part.point(b)))
            .sum::<f64>();
    }
    sum / f64::max(count, 1.0)
}

/// How far the points of a mesh have moved: by its transform at most, and by its pose on average.
fn drift(before: &Part, now: &Part, back_in_time: &DAffine3) -> f64 {
    let placement = *back_in_time * now.transform;
    let by_transform = before.farthest_move_to(&placement).length();
    if Arc::ptr_eq(&before.shape, &now.shape) {
        return by_transform;
    }
    let moves = before.shape.positions().iter().zip(now.shape.positions());
    // Vertices that no triangle uses may be anywhere.
    let squares = moves
        .map(|(before, now)| before.distance_squared(*now))
        .filter(|square| square.is_finite());
    let mean = (squares.sum::<f32>() / now.shape.positions().len().max(1) as f32).sqrt();
    by_transform + f64::from(mean) * (placement.matrix3.abs() * DVec3::ONE).max_element()
}
