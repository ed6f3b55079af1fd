//! Cuts an island by the paper's procedure.

use std::sync::Arc;

use super::{SortedFragments, parts_to_cut};
use crate::{
    Error,
    cutting::Variant,
    geometry::faces_in_steps,
    order::Disjoint,
    scene::{
        indices::{FragmentList, FragmentOrder, FragmentTable, Lifetime},
        sort::request::SortRequest,
    },
    work::Budget,
};

pub(super) async fn cut(
    request: &SortRequest,
    variant: Variant,
    budget: &Budget,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye) = (parts_to_cut(request), request.key.eye);
    let Some(disjoint) = Disjoint::new(faces_in_steps(&parts, budget).await, budget)? else {
        return Ok(None);
    };
    let Some(cut) = variant.order(&disjoint, eye, budget)? else {
        return Ok(None);
    };
    let list = FragmentList::of_fragments(&parts, &cut.fragments, Lifetime::OneView, budget).await;
    let mut sequence = cut.sequence;
    sequence.extend(sequence.len() as u32..list.fragments.len() as u32);
    let table = FragmentTable::of(Arc::new(list));
    Ok(Some(SortedFragments::exact(
        FragmentOrder {
            table,
            sequence,
            eye,
        },
        cut.counts,
    )))
}
