//! Checks what the paper assumes of patches, and finds their crossings and trapezoids on the way.

use std::ops::Range;

use glam::DVec2;

use super::{
    arc::Arc,
    sheets::{Arcs, Shard, Sheets, boxes, overlaps},
};
use crate::{
    Error, Limit, PatchFault,
    cutting::{
        curve::{Curve, frame, is_proper_crossing},
        hierarchy::{Scheme, Trapezoid},
    },
    geometry::{Bounds, box_pairs, predicates},
};

fn bounds(index: u32, (least, most): (DVec2, DVec2)) -> Bounds {
    Bounds::new(index, least.extend(0.0), most.extend(0.0))
}

/// Numbers the arcs, and tells each which others it crosses. Returns the paper's K.
pub(super) fn note_crossings(arcs: &mut [Arc]) -> Result<usize, Error> {
    (0..)
        .zip(&mut *arcs)
        .for_each(|(index, arc)| arc.index = index);
    let resolution = frame(arcs).1;
    let boxes: Vec<Bounds> = arcs
        .iter()
        .map(|arc| bounds(arc.index, arc.rectangle()))
        .collect();
    let found = box_pairs(
        &boxes,
        &Limit::Crossings.fixed().meter(),
        |a, partners, found| {
            for &b in partners {
                found.extend(
                    arcs[a as usize]
                        .find_crossings(&arcs[b as usize], resolution)
                        .into_iter()
                        .map(|x| (a, b, x)),
                );
            }
        },
    )?;
    let mut proper = 0;
    for (a, b, x) in found.into_iter().flatten() {
        proper += usize::from(is_proper_crossing(
            &arcs[a as usize],
            &arcs[b as usize],
            x,
            resolution,
        ));
        arcs[a as usize].crossed.push((b, x));
        arcs[b as usize].crossed.push((a, x));
    }
    arcs.iter_mut()
        .for_each(|arc| arc.crossed.sort_by_key(|crossing| crossing.0));
    Ok(proper)
}

/// Divides the inside of an outline into trapezoids.
pub(super) fn trapezoids(arcs: &Arcs, outline: Range<u32>) -> Result<Vec<Trapezoid>, PatchFault> {
    let arc = |index: u32| &arcs.curves[index as usize];
    if outline.clone().any(|edge| {
        arc(edge)
            .crossed
            .iter()
            .any(|(other, _)| outline.contains(other))
    }) {
        return Err(PatchFault::CrossesItself);
    }
    let mut stops: Vec<f64> = outline
        .clone()
        .flat_map(|edge| <[f64; 2]>::from(arc(edge).span()))
        .collect();
    stops.sort_unstable_by(f64::total_cmp);
    stops.dedup_by(|next, kept| *next - *kept <= arcs.resolution());
    let (mut shapes, mut bottoms_run_right): (Vec<Trapezoid>, _) = (Vec::new(), None);
    for span in stops.windows(2).map(|pair| (pair[0], pair[1])) {
        let x = span.0 + 0.382 * (span.1 - span.0);
        let mut across: Vec<u32> = outline
            .clone()
            .filter(|&edge| (arc(edge).span().0..arc(edge).span().1).contains(&x))
            .collect();
        across.sort_by(|&a, &b| arc(a).y(x).total_cmp(&arc(b).y(x)));
        for &[bottom, top] in across
            .as_chunks()
            .0
            .iter()
            .filter(|&&[bottom, top]| arcs.is_above(top, bottom, span))
        {
            // An outline that crosses itself at a vertex runs the other way beyond it.
            let runs_right = *bottoms_run_right.get_or_insert(arc(bottom).runs_right);
            if arc(bottom).runs_right != runs_right || arc(top).runs_right == runs_right {
                return Err(PatchFault::CrossesItself);
            }
            match shapes
                .iter_mut()
                .find(|shape| (shape.bottom, shape.top, shape.span.1) == (bottom, top, span.0))
            {
                Some(shape) => shape.span.1 = span.1,
                None => shapes.push(Trapezoid { span, bottom, top }),
            }
        }
    }
    if shapes.is_empty() {
        Err(PatchFault::NoArea)
    } else {
        Ok(shapes)
    }
}

pub(super) fn check_disjoint(arcs: &Arcs, sheets: &Sheets, shards: &[Shard]) -> Result<(), Error> {
    let found = box_pairs(
        &boxes(arcs, shards),
        &Limit::Overlaps.fixed().meter(),
        |first, partners, found| {
            let a = &shards[first as usize];
            let others = partners.iter().map(|&second| &shards[second as usize]);
            let meeting = others.filter(|b| {
                a.patch != b.patch
                    && overlaps(arcs, &a.shape, &b.shape)
                        .iter()
                        .any(|common| meet(arcs, sheets, [a, b], common))
            });
            found.extend(
                meeting.map(|b| (a.patch.min(b.patch) as usize, a.patch.max(b.patch) as usize)),
            );
        },
    )?;
    found
        .into_iter()
        .flatten()
        .min()
        .map_or(Ok(()), |(first, second)| {
            Err(Error::PatchesIntersect { first, second })
        })
}

/// Whether the gap between two patches closes over a trapezoid. Its extremes lie at a corner, at a
/// turning point of a side, or at its one level point.
fn meet(arcs: &Arcs, sheets: &Sheets, [a, b]: [&Shard; 2], common: &Trapezoid) -> bool {
    let gap = sheets.gap(a, b);
    let (bottom, top) = (
        &arcs.curves[common.bottom as usize],
        &arcs.curves[common.top as usize],
    );
    let on_upright = |x: f64| {
        [
            bottom.at(x),
            top.at(x),
            DVec2::new(x, gap.critical_y(x).max(bottom.y(x)).min(top.y(x))),
        ]
    };
    let on_arcs = bottom
        .turning_points(&gap)
        .chain(top.turning_points(&gap))
        .filter(|point| (common.span.0..common.span.1).contains(&point.x));
    let inside = Some(gap.critical_point()).filter(|&point| arcs.contains(common, point));
    let points = on_upright(common.span.0)
        .into_iter()
        .chain(on_upright(common.span.1))
        .chain(on_arcs)
        .chain(inside);
    let magnitude = |shard: &Shard| {
        sheets.0[shard.patch as usize]
            .0
            .magnitude_at(arcs.centre(common))
    };
    !predicates::Reach::of(points.map(|point| gap.at(point)))
        .is_clear(predicates::rounding(256.0 * (magnitude(a) + magnitude(b))))
}
