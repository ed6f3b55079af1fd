//! Sweeps an island, wholly or without its smallest triangles.

use std::sync::Arc;

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Counts, Error,
    cutting::FALLBACK,
    order::{SweepInput, SweepOutcome, ViewOrder},
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, IndexedFragment},
        sort::request::{Prebuilt, SortRequest},
    },
};

/// The share of the area on screen that a partial sweep leaves out. In a typical model that is nearly
/// half of the triangles, and a sort gets most of them right.
pub(super) const SKIPPED_AREA: f32 = 0.03;
/// Welding cannot stop, and takes about a microsecond for each intersection.
const MOST_LATE_INTERSECTIONS: usize = 1500;

pub(super) async fn sweep(
    request: &SortRequest,
    skipped_area: f32,
    workspace: &mut Workspace<'_>,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye, budget) = (parts_to_cut(request), request.key.eye, workspace.budget);
    let (presorted, structures) = match &request.prebuilt {
        Prebuilt::Members(members, structures) => (&members[..], &structures[..]),
        Prebuilt::Convex(_) | Prebuilt::Bsp(_) => Default::default(),
    };
    let input = SweepInput {
        frustum: request.frustum.as_ref(),
        presorted,
        skipped_area,
        ..SweepInput::new(&parts, eye, FALLBACK)
    };
    let sweep = workspace.scratch.sweep.get();
    let outcome = sweep.run(&input, budget).await?;
    // An order that is not even exact is not worth running far over for.
    let is_too_dear = outcome.inexact_triangles > 0
        && outcome.counts.piercings > MOST_LATE_INTERSECTIONS
        && budget.is_spent();
    if outcome.inexact_area > SweepOutcome::MOST_INEXACT_AREA || is_too_dear {
        return Ok(None);
    }
    let mut swept = ViewOrder::default();
    budget.checkpoint().await;
    sweep.write(&input, outcome, budget, &mut swept).await;
    budget.checkpoint().await;

    // The list is numbered as the sweep's sequence is, where each part has a number too.
    let mut list = FragmentList::uncut(&parts);
    let part_numbers = list.fragments.len() as u32..swept.first_fragment;
    list.fragments
        .resize(swept.first_fragment as usize, IndexedFragment::default());
    list.add_fragments(&swept.fragments, budget).await;
    if outcome.inexact_triangles > 0 {
        let triangle_of = |number: u32| match number.checked_sub(part_numbers.end) {
            Some(fragment) => Some(swept.fragments.triangles[fragment as usize].face),
            None => (number < part_numbers.start).then_some(number),
        };
        workspace
            .scratch
            .ties
            .get()
            .find(&parts, &eye)
            .restore(&mut swept.sequence, triangle_of);
    }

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
        presorted: request.members.triangles - outcome.swept_triangles,
    }))
}
