//! Adds up how exact each island is, and names those that cost most or are least exact.

use std::{cmp::Reverse, time::Duration};

use super::context::SortContext;
use crate::{
    Cause,
    geometry::CutPolicy,
    order::WRONG_IF_SORTED,
    scene::{
        bsp::is_recent,
        islands::IslandIndex,
        meshes::MeshEntry,
        output::{IslandReport, Report},
    },
};

/// So many islands are named for their time, and as many for their triangles that are not exact.
const ISLANDS_NAMED: usize = 3;
const MESHES_NAMED: usize = 3;

/// How sorting one island went.
#[derive(Clone, Copy, Default)]
pub(super) struct Outcome {
    pub time: Duration,
    /// These count triangles, as in a [`SortResult`](super::result::SortResult).
    pub inexact: usize,
    pub too_small: usize,
    pub left_whole: usize,
    pub wrong_pixels: Option<f32>,
    pub is_refused: bool,
    pub is_bsp_coming: bool,
    pub is_crowded: bool,
}

impl Outcome {
    /// For an island that covers so many pixels with its `triangles`, of which some are `never_exact`.
    fn estimate_wrong_pixels(&self, covered: f32, triangles: usize, never_exact: usize) -> f32 {
        // Faults in many layers fall on the same pixels.
        let (measured, unmeasured) = match self.wrong_pixels {
            Some(pixels) => (pixels.min(covered), self.too_small),
            None => (0.0, self.inexact + self.left_whole),
        };
        let sorted_share = triangles.min(never_exact + unmeasured) as f32 / triangles as f32;
        measured + WRONG_IF_SORTED * covered * sorted_share
    }
}

/// `outcomes` has one for each of `islands`.
pub(super) fn add_to_report(
    report: &mut Report,
    islands: &[IslandIndex],
    outcomes: &[Outcome],
    context: &SortContext,
) {
    let mut suspects = Vec::new();
    for (&island, outcome) in islands.iter().zip(outcomes) {
        let (mut triangles, mut never_exact) = (0, 0);
        for (entry, _) in context.visible_members(island) {
            triangles += entry.mesh.triangle_count();
            never_exact += entry.mesh.never_exact_triangles();
        }
        let inexact = match context.islands[island].bounds.is_detail() {
            // Others may reach into it.
            true => triangles,
            false => triangles.min(outcome.inexact + outcome.left_whole.max(never_exact)),
        };
        report.inexact += inexact;
        report.too_small += outcome.too_small;
        if inexact > 0 {
            let covered = context
                .viewport
                .pixels_covered(context.islands[island].bounds.corners());
            report.wrong_pixels += outcome.estimate_wrong_pixels(covered, triangles, never_exact);
        }
        if inexact > 0 || !outcome.time.is_zero() {
            suspects.push((island, outcome, inexact));
        }
    }
    let mut named = take_greatest(&mut suspects, ISLANDS_NAMED, |&(.., inexact)| inexact);
    named.extend(take_greatest(&mut suspects, ISLANDS_NAMED, |own| {
        own.1.time
    }));
    named.sort_by_key(|&(_, outcome, inexact)| Reverse((outcome.time, inexact)));
    report.blamed = (named.into_iter())
        .map(|(island, outcome, inexact)| describe(island, outcome, inexact, context))
        .collect();
}

/// Removes up to `count` entries whose keys are not zero, the greatest first.
fn take_greatest<T, K: Ord + Default>(
    all: &mut Vec<T>,
    count: usize,
    key: impl Fn(&T) -> K,
) -> Vec<T> {
    let take = |_| {
        let at = (0..all.len()).rev().max_by_key(|&at| key(&all[at]))?;
        (key(&all[at]) > K::default()).then(|| all.remove(at))
    };
    (0..count).map_while(take).collect()
}

fn describe(
    island: IslandIndex,
    outcome: &Outcome,
    inexact: usize,
    context: &SortContext,
) -> IslandReport {
    let members = context.visible_members(island).map(|(entry, _)| entry);
    let frame = context.meshes.frame;
    let is_culprit = |cause: Cause, entry: &MeshEntry| match cause {
        Cause::Deforming => is_recent(entry.reshaped_at, frame),
        Cause::Crossing | Cause::Moving => is_recent(entry.changed_at, frame),
        Cause::SortOnly => entry.mesh.cut_policy == CutPolicy::SortOnly,
        Cause::VertexShader => {
            entry.mesh.cut_policy == CutPolicy::Unseen
                || entry.mesh.cut_policy == CutPolicy::KeepWhole && outcome.left_whole > 0
        }
        Cause::Limit | Cause::Preparing | Cause::Size | Cause::TooSmall => true,
    };
    let is_late = outcome.inexact > outcome.too_small;
    let possible = [
        (Cause::Limit, is_late && outcome.is_refused),
        (Cause::Preparing, is_late && outcome.is_bsp_coming),
        (Cause::TooSmall, !is_late && outcome.too_small > 0),
        (Cause::VertexShader, !is_late),
        (Cause::SortOnly, !is_late),
        (Cause::Crossing, outcome.is_crowded),
        (Cause::Deforming, true),
        (Cause::Moving, true),
    ];
    let (cause, _) = (possible.into_iter())
        .find(|&(cause, may_be)| may_be && members.clone().any(|own| is_culprit(cause, own)))
        .unwrap_or((Cause::Size, true));

    let mut culprits = members
        .clone()
        .filter(|own| is_culprit(cause, own))
        .collect();
    let largest = take_greatest(&mut culprits, MESHES_NAMED, |own| own.mesh.triangle_count());
    IslandReport {
        largest: largest.iter().map(|entry| entry.id).collect(),
        meshes: members.clone().count(),
        triangles: members.map(|own| own.mesh.triangle_count()).sum(),
        inexact,
        time: outcome.time,
        cause,
    }
}
