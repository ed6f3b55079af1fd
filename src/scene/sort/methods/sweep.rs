//! Sweeps an island in `f64`, for the fewest cuts.

use std::sync::Arc;

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Error,
    cutting::FALLBACK,
    geometry::Part,
    order::SweepInput,
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, Lifetime},
        sort::request::SortRequest,
    },
};

pub(super) async fn sweep(
    request: &SortRequest,
    workspace: &mut Workspace<'_>,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye, budget) = (parts_to_cut(request), request.key.eye, workspace.budget);
    let (frustum, coverage) = request.crop();
    let input = SweepInput {
        frustum: frustum.as_ref(),
        convex_parts: &request.prebuilt.convex_parts(),
        ..SweepInput::new(&parts, eye, FALLBACK)
    };
    let sweep = workspace.scratch.sweep.get();
    let Some((mut swept, left_whole)) = sweep.run(&input, &budget.with_grace()).await? else {
        return Ok(None);
    };
    let mut list = FragmentList::uncut(&parts);
    (list.add_fragments(&swept.fragments, Lifetime::OneView, budget)).await;
    if parts.iter().any(Part::is_sorted_layer) {
        let first = swept.first_fragment;
        let triangle_of = |number| swept.fragments.face_of(number, first).or(Some(number));
        (workspace.scratch.ties.get().find(&parts, &eye)).restore(&mut swept.sequence, triangle_of);
    }
    let order = FragmentOrder {
        table: FragmentTable::of(Arc::new(list)),
        sequence: swept.sequence,
        eye,
    };
    Ok(Some(SortedFragments {
        coverage,
        left_whole,
        ..SortedFragments::exact(order, swept.counts)
    }))
}
