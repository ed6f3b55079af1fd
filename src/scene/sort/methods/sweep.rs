//! Sweeps an island, wholly or without its smallest intersections.

use std::sync::Arc;

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Counts, Error,
    cutting::FALLBACK,
    geometry::Part,
    order::{SweepInput, TiedPairs, ViewOrder},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, IndexedFragment, Lifetime},
        sort::request::SortRequest,
    },
};

pub(super) async fn sweep(
    request: &SortRequest,
    share_decided: f64,
    workspace: &mut Workspace<'_>,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye, budget) = (parts_to_cut(request), request.key.eye, workspace.budget);
    let (presorted, structures) = request.prebuilt.of_members();
    let input = SweepInput {
        frustum: request.frustum.as_ref(),
        presorted,
        convex_parts: &request.prebuilt.convex_parts(),
        share_decided,
        ..SweepInput::new(&parts, eye, FALLBACK)
    };
    let sweep = workspace.scratch.sweep.get();
    let outcome = sweep.run(&input, budget).await?;
    if !outcome.is_worth_drawing(&parts) {
        return Ok(None);
    }
    let mut swept = ViewOrder::default();
    budget.checkpoint().await;
    let mut ties = TiedPairs::default();
    // What a partial sweep leaves out is small, so only layers make its ties worth the search.
    let has_layers = || parts.iter().any(Part::is_layer);
    if outcome.inexact_triangles > 0 && (share_decided == 1.0 || has_layers())
        || parts.iter().any(Part::is_sorted_layer)
    {
        let find_ties = async { ties = workspace.scratch.ties.get().find(&parts, &eye) };
        budget
            .both(sweep.write(&input, outcome, budget, &mut swept), find_ties)
            .await;
    } else {
        sweep.write(&input, outcome, budget, &mut swept).await;
    }
    budget.checkpoint().await;

    // The list is numbered as the sweep's sequence is, where each part has a number too.
    let mut list = FragmentList::uncut(&parts);
    let part_numbers = list.fragments.len() as u32..swept.first_fragment;
    list.fragments
        .resize(swept.first_fragment as usize, IndexedFragment::default());
    list.add_fragments(&swept.fragments, Lifetime::OneView, budget)
        .await;
    let triangle_of = |number: u32| match number.checked_sub(part_numbers.end) {
        Some(fragment) => Some(swept.fragments.triangles[fragment as usize].face),
        None => (number < part_numbers.start).then_some(number),
    };
    ties.restore(&mut swept.sequence, triangle_of);

    let (mut sequence, mut counts) = (Vec::with_capacity(list.fragments.len()), swept.counts);
    for number in swept.sequence {
        if !part_numbers.contains(&number) {
            sequence.push(number);
            continue;
        }
        let part = number - part_numbers.start;
        let structure = &structures[presorted.partition_point(|&other| other < part)];
        let (fragments, own) =
            structure.order(&eye.seen_in(&parts[part as usize].transform.inverse()));
        sequence.extend((list.fragments.len() as u32..).take(own.len()));
        list.add_sorted_part(part, fragments, &own);
        counts += Counts {
            triangles: 0,
            ..structure.counts()
        };
    }
    Ok(Some(SortedFragments {
        order: FragmentOrder {
            table: FragmentTable::of(Arc::new(list)),
            sequence,
            eye,
        },
        frustum: request.frustum,
        counts,
        inexact: outcome.inexact_triangles,
        left_whole: outcome.left_whole,
        presorted: request.members.triangles - outcome.swept_triangles,
    }))
}
