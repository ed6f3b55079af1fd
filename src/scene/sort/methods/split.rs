//! Splits an island by a BSP that serves only this view.

use std::sync::Arc;

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Error,
    order::SplitInput,
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, Lifetime},
        sort::request::SortRequest,
    },
};

pub(super) async fn split(
    request: &SortRequest,
    workspace: &mut Workspace<'_>,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye, budget) = (parts_to_cut(request), request.key.eye, workspace.budget);
    let (frustum, coverage) = request.crop();
    budget.parallelism.wake();
    let input = SplitInput {
        frustum: frustum.as_ref(),
        convex_parts: &request.prebuilt.convex_parts(),
        ..SplitInput::new(&parts, eye)
    };
    let Some((fragments, counts)) = workspace
        .scratch
        .splitting
        .get()
        .run(&input, budget)
        .await?
    else {
        return Ok(None);
    };
    let list = FragmentList::of_fragments(&parts, &fragments, Lifetime::OneView, budget).await;
    let mut sequence = workspace.spare.take_sequence();
    sequence.extend(0..list.fragments.len() as u32);
    let table = FragmentTable::of(Arc::new(list));
    Ok(Some(SortedFragments {
        coverage,
        ..SortedFragments::exact(
            FragmentOrder {
                table,
                sequence,
                eye,
            },
            counts,
        )
    }))
}
