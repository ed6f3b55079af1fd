//! Mark de Berg's "Removing Depth-Order Cycles Among Triangles": hierarchical cuttings, prisms and
//! cut sets.
//!
//! It is far slower than the methods of `order` on everyday scenes, but bounds the number of
//! fragments on any input. It serves the paper's two strategies, segments and patches, and takes
//! over from greedy cutting where that passes the bound.
//!
//! Once the budget is spent, each step returns early with an incomplete result. `Variant::cut`
//! discards that, so it never leaves this module.

mod curve;
mod cut_set;
mod flattened;
mod hierarchy;
mod patches;
mod procedure;
mod rejoin;
mod segments;
#[cfg(test)]
mod tests;
mod trace;
mod triangles;

use glam::DVec2;

use crate::{
    Error, Limit,
    geometry::{Bounds, box_pairs_in_steps},
    work::Budget,
};
use curve::{Curve, Segment, frame, is_proper_crossing};
pub use patches::{Patch, PatchFragment, PatchMesh, PatchOrder, order_patches};
pub use segments::{SegmentOrder, SegmentPiece, order_lines, order_segments};
pub(crate) use trace::MOST_TRACED;
pub use trace::{DeBergTrace, Prism};
pub(crate) use triangles::{FALLBACK, Variant};

/// The r of section 2, for n triangles.
fn plain_r(n: f64) -> f64 {
    n.powf(0.75)
}

/// The r of section 4, for n surfaces whose edges cross so often.
fn sensitive_r(n: f64, crossings: usize) -> f64 {
    (n.powf(1.25) / (crossings.max(1) as f64).powf(0.25)).min(n)
}

/// The paper's K. If the budget is spent, it is too small.
fn count_crossings(edges: &[Segment], budget: &Budget) -> Result<usize, Error> {
    let bounds = |(index, edge): (u32, &Segment)| {
        let (least, most) = edge.rectangle();
        Bounds::new(index, least.extend(0.0), most.extend(0.0))
    };
    let boxes: Vec<Bounds> = (0..).zip(edges).map(bounds).collect();
    let resolution = frame(edges).1;
    let allowed = Limit::Overlaps.for_triangles(edges.len()).meter();
    let count = |first: u32, partners: &[u32], counts: &mut Vec<usize>| {
        let crossings = |&second: &u32| {
            let (a, b) = (&edges[first as usize], &edges[second as usize]);
            a.crossings(b)
                .into_iter()
                .filter(|&x| is_proper_crossing(a, b, x, resolution))
                .count()
        };
        counts.push(partners.iter().map(crossings).sum::<usize>());
    };
    let pairs = async |budget: &Budget| box_pairs_in_steps(&boxes, &allowed, count, budget).await;
    let counts = budget.run_or_abort(pairs).transpose()?;
    Ok(counts.iter().flatten().flatten().sum())
}

/// An angle to turn a picture by, so that none of these directions is close to vertical. That is
/// the perturbation which makes every edge monotone in x.
fn turn_from_vertical(directions: impl Iterator<Item = DVec2>) -> f64 {
    let directions: Vec<DVec2> = directions.filter_map(DVec2::try_normalize).collect();
    let clearance = |&angle: &f64| {
        let turn = DVec2::from_angle(angle);
        directions
            .iter()
            .map(|&direction| turn.rotate(direction).x.abs())
            .fold(1.0, f64::min)
    };
    let angles = (0..16).map(|step| 0.113 + 0.037 * f64::from(step));
    angles
        .map(|angle| (clearance(&angle), angle))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0.0, |best| best.1)
}
