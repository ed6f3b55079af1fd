//! The order when there is no time for a better one: each triangle whole, the farthest first.

use std::sync::Arc;

use glam::DVec3;

use super::SortedFragments;
use crate::{
    Counts,
    geometry::{CutPolicy, Eye, Part},
    order::{TiedPairs, hold_back_layers},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, limit_draws},
        sort::{
            request::{FEWEST_TO_SHARE, SortRequest},
            scratch::Scratch,
        },
    },
    work::Parallelism,
};

pub(super) fn sort(
    request: &SortRequest,
    scratch: &mut Scratch,
    parallelism: Parallelism,
) -> SortedFragments {
    let (members, eye) = (&request.members, request.eye);

    // Sorting along the camera's direction is exact for sprites that face it.
    let forward = request.forward.normalize_or_zero();
    let sorts_from = match mostly_face(&members.parts, forward) {
        true => Eye {
            point: -forward,
            weight: 0.0,
        },
        false => eye,
    };
    let (mut sequence, mut ties) = (Vec::new(), TiedPairs::default());
    let mut list = FragmentList::empty(&members.parts);
    let mut list_all = || list = FragmentList::uncut(&members.parts);
    let mut sort = || {
        sequence = scratch.centroids.get().sort(&members.parts, &sorts_from);
        if request.regrouping.is_some() {
            let mut groups = Vec::with_capacity(members.triangles);
            for (part, &group) in members.parts.iter().zip(&members.groups) {
                groups.resize(groups.len() + part.triangle_count(), group);
            }
            limit_draws(&mut sequence, |triangle| groups[triangle as usize]);
        }
        hold_back_layers(&members.parts, &mut sequence);
    };
    // The search for ties costs more than the sort, so what should be cheap must give cause for it.
    let may_tie = |part: &Part| part.cut_policy != CutPolicy::SortOnly || part.is_sorted_layer();
    let mut find_ties = || {
        if members.parts.iter().any(may_tie) {
            ties = scratch.ties.get().find(&members.parts, &eye);
        }
    };
    // The shortest comes first, which gives a second thread the time to wake.
    let mut tasks: [&mut (dyn FnMut() + Send); 3] = [&mut list_all, &mut sort, &mut find_ties];
    (parallelism.only_if(members.triangles >= FEWEST_TO_SHARE)).all(&mut tasks, |task| task());
    ties.restore(&mut sequence, Some);
    let table = FragmentTable::of(Arc::new(list));
    let wants_more = |part: &&Part| part.cut_policy != CutPolicy::SortOnly;
    SortedFragments {
        inexact: members
            .parts
            .iter()
            .filter(wants_more)
            .map(Part::triangle_count)
            .sum(),
        ..SortedFragments::exact(
            FragmentOrder {
                table,
                sequence,
                eye,
            },
            Counts::default(),
        )
    }
}

/// Whether most of a sample of triangles lie across a direction of unit length.
fn mostly_face(parts: &[Part], direction: DVec3) -> bool {
    const SAMPLES: usize = 4;
    let (mut facing, mut all) = (0, 0);
    for part in parts.iter().step_by(parts.len() / SAMPLES + 1) {
        for triangle in part
            .shape
            .triangles()
            .iter()
            .step_by(part.triangle_count() / SAMPLES + 1)
        {
            let [a, b, c] = triangle.map(|vertex| part.point(vertex));
            let normal = (b - a).cross(c - a);
            all += usize::from(normal != DVec3::ZERO);
            facing += usize::from(normal.dot(direction).powi(2) > 0.9999 * normal.length_squared());
        }
    }
    2 * facing > all
}
