//! Runs a [`Method`] on a request, and writes its order out.
//!
//! Each method is a function from a request to [`SortedFragments`], and [`split`] is the shortest. It
//! gives `None` when time runs out, and an error when it refuses the input. It cuts [`parts_to_cut`] as seen
//! from `request.key.eye`, since a mesh that is alone is cut in its own space. Only the sweeps are trusted to
//! spare meshes that must stay whole. docs/architecture.md lists what a new method has to touch.

mod bsp;
mod paper;
mod proxies;
mod rough;
mod screen_sweep;
mod split;
mod sweep;

use std::sync::Arc;

use super::{
    floor::Floor,
    request::{Prebuilt, SortRequest},
    result::SortResult,
    scratch::Scratch,
};
use crate::{
    Counts, Error,
    geometry::{Coverage, Part, Stamp, triangles_in},
    method::{Freedom, Method},
    order::{BspOrder, Thresholds},
    scene::{
        indices::{FragmentOrder, SpareBuffers, stamp_of_groups},
        input::DefaultOrder,
    },
    work::{Budget, Stopwatch},
};

/// The memory and the time that a method works in.
pub(super) struct Workspace<'a> {
    pub scratch: &'a mut Scratch,
    /// The island's last walk of a BSP, with the stamp of that.
    pub bsp_order: &'a mut Option<(Stamp, BspOrder)>,
    pub spare: &'a mut SpareBuffers,
    /// For a sweep on the screen.
    pub thresholds: Thresholds,
    /// These two are for a rough order.
    pub floor: &'a mut Floor,
    pub default_order: DefaultOrder<'a>,
    pub budget: &'a Budget,
}

/// What a method gives. The fields are those of a [`SortResult`].
struct SortedFragments {
    order: FragmentOrder,
    coverage: Option<Coverage>,
    counts: Counts,
    inexact: usize,
    left_whole: usize,
    wrong_pixels: Option<f32>,
    presorted: usize,
}

impl SortedFragments {
    fn exact(order: FragmentOrder, counts: Counts) -> Self {
        Self {
            order,
            coverage: None,
            counts,
            inexact: 0,
            left_whole: 0,
            wrong_pixels: None,
            presorted: 0,
        }
    }
}

/// `None` if time runs out before there is an order that is worth drawing.
pub(super) async fn run(
    method: Method,
    request: &SortRequest,
    mut workspace: Workspace<'_>,
) -> Result<Option<SortResult>, Error> {
    let sorted = match (method, &request.prebuilt) {
        (Method::Convex, Prebuilt::Convex(mesh)) => Some(SortedFragments::exact(
            mesh.order(&request.key.eye),
            Counts::default(),
        )),
        (Method::Bsp, Prebuilt::Bsp(input)) => {
            Some(bsp::walk(input, request, &mut workspace).await?)
        }
        (Method::Split, _) => split::split(request, &mut workspace).await?,
        (Method::Sweep, _) => sweep::sweep(request, &mut workspace).await?,
        (Method::ScreenSweep, _) => screen_sweep::sweep(request, &mut workspace).await?,
        (Method::Paper(variant), _) => paper::cut(request, variant, workspace.budget).await?,

        (Method::Rough, _) => Some(rough::sort(request, &mut workspace)),
        (Method::Cached | Method::Convex | Method::Bsp, _) => {
            unreachable!("{method:?} has nothing to work from")
        }
    };
    let Some(mut sorted) = sorted else {
        return Ok(None);
    };
    let restored = (sorted.order.table).remove_blanks(&mut sorted.order.sequence);
    sorted.left_whole += restored;
    // A sweep may find other triangles to cut.
    if !method.is_sweep() {
        sorted.inexact += restored;
    }
    if let Some(proxied) = &request.proxied {
        sorted = proxies::expand(sorted, request, proxied, workspace.scratch.centroids.get());
    }
    Ok(Some(write(sorted, request, workspace).await))
}

async fn write(
    sorted: SortedFragments,
    request: &SortRequest,
    workspace: Workspace<'_>,
) -> SortResult {
    let (started, members, budget) = (Stopwatch::start(), &request.members, workspace.budget);
    // A sort limits its own draws.
    let has_short_runs =
        members.freedom != Freedom::SortOnly && sorted.order.has_short_runs(&members.groups);
    let regrouped = match has_short_runs && request.regrouping.is_some() {
        true => {
            workspace
                .scratch
                .writer
                .get()
                .write(&sorted.order, &members.groups, budget)
                .await
        }
        false => None,
    };
    let has_long_runs = !has_short_runs || regrouped.is_some();
    let order = regrouped.unwrap_or_else(|| {
        sorted
            .order
            .write(&members.groups, budget.parallelism, workspace.spare)
    });
    let (triangles, too_small) = match &request.proxied {
        Some(proxied) => (triangles_in(&proxied.parts), proxied.triangles),
        None => (members.triangles, 0),
    };
    SortResult {
        counts: Counts {
            triangles,
            fragments: order.index_count() / 3,
            ..sorted.counts
        },
        order: Arc::new(order),
        ids: Arc::clone(&members.ids),
        stamps: Arc::clone(&members.stamps),
        coverage: sorted.coverage,
        inexact: (sorted.inexact + too_small).min(triangles),
        too_small,
        left_whole: sorted.left_whole,
        wrong_pixels: sorted.wrong_pixels,
        presorted: sorted.presorted,
        regrouped_for: has_long_runs.then(|| stamp_of_groups(members.groups.iter().copied())),
        writing: started.elapsed(),
    }
}

/// The members in the space of the request's key.
fn parts_to_cut(request: &SortRequest) -> Arc<[Part]> {
    match (request.local_from_world, &request.members.parts[..]) {
        (Some(_), [placed]) => {
            let culled = placed
                .culled
                .map(|side| side.flipped_if(placed.is_mirrored()));
            let part = Part::unplaced(Arc::clone(&placed.shape));
            [part.culling(culled).with_cut_policy(placed.cut_policy)].into()
        }
        _ => Arc::clone(&request.members.parts),
    }
}
