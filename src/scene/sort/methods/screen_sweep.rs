//! Sweeps an island on the camera's screen.

use std::sync::Arc;

use super::{SortedFragments, Workspace, parts_to_cut};
use crate::{
    Counts, Error,
    order::{Painted, ScreenInput},
    scene::{
        indices::{FragmentOrder, FragmentTable},
        sort::request::SortRequest,
    },
};

pub(super) async fn sweep(
    request: &SortRequest,
    workspace: &mut Workspace<'_>,
) -> Result<Option<SortedFragments>, Error> {
    let (parts, eye, budget) = (parts_to_cut(request), request.key.eye, workspace.budget);
    let (presorted, structures) = request.prebuilt.of_members();
    let input = ScreenInput {
        parts: &parts,
        viewport: &request.viewport,
        presorted,
        convex_parts: &request.prebuilt.convex_parts(),
        thresholds: workspace.thresholds,
    };
    let sweep = workspace.scratch.screen_sweep.get();
    let Some(outcome) = sweep.run(&input, budget).await? else {
        return Ok(None);
    };
    sweep.weld(&parts, budget).await;

    let mut list = workspace.spare.take_list(&parts);
    (sweep.fragments().iter()).for_each(|fragments| list.fragments.extend_from_slice(fragments));
    let mut sequence = workspace.spare.take_sequence();
    let (mut counts, mut in_closed_parts) = (outcome.counts, 0);
    for step in sweep.order() {
        match step {
            Painted::Fragments(only) if only.len() == 1 => sequence.push(only.start),
            Painted::Fragments(fragments) => sequence.extend(fragments),
            Painted::Part(part) => {
                let structure = &structures[presorted.partition_point(|&other| other < part)];
                let placed = &parts[part as usize];
                let (fragments, order) = structure.order(&eye.seen_in(&placed.transform.inverse()));
                sequence.extend((list.fragments.len() as u32..).take(order.len()));
                list.add_sorted_part(part, fragments, &order);
                in_closed_parts += placed.triangle_count();
                counts += Counts {
                    triangles: 0,
                    ..structure.counts()
                };
            }
        }
    }
    for (part, vertices, outline) in sweep.cuts() {
        list.set_cuts(part, vertices, outline);
    }
    Ok(Some(SortedFragments {
        order: FragmentOrder {
            table: FragmentTable::of(Arc::new(list)),
            sequence,
            eye,
        },
        coverage: Some(request.pixel_coverage()),
        counts,
        inexact: outcome.inexact,
        left_whole: outcome.left_whole,
        wrong_pixels: Some(outcome.wrong_pixels),
        presorted: in_closed_parts,
    }))
}
