//! Theorem 6: a (1/√n)-cutting confines cycles to columns, and each column gets its own cut set.

use glam::DVec2;
use rayon::prelude::*;

use super::rod::Rod;
use crate::{
    cutting::{
        curve::Segment,
        cut_set::{Crossing, CutSet, Place, complete_cut_set, number_places},
        hierarchy::{Hierarchy, Triangles},
    },
    geometry::{Eye, Screen, box_around},
    order::Graph,
    work::{Budget, Parallelism},
};

/// Crossings closer than this share of a segment are at one point.
const RESOLUTION: f64 = 1e-10;
/// A cyclic component with no more crossings than this is quick to solve whole, with fewer cuts.
const FEW_CROSSINGS: usize = 200;

/// A complete cut set for the crossings of one cyclic component.
pub(super) fn cut_component(rods: &[Rod], crossings: &[Crossing], eye: &Eye) -> CutSet {
    let budget = &Budget::unlimited(Parallelism::Serial);
    if crossings.len() <= FEW_CROSSINGS {
        return complete_cut_set(crossings, RESOLUTION, budget);
    }
    let (places, ends) = number_places(crossings, RESOLUTION);
    let columns = columns_of(rods, &places, &ends, eye);
    let mut by_column: Vec<(u64, Crossing)> = ends
        .iter()
        .zip(crossings)
        .map(|(ends, crossing)| (columns[ends[0] as usize], *crossing))
        .collect();
    by_column.sort_by_key(|&(column, _)| column);
    let solve = |column: &[(u64, Crossing)]| {
        complete_cut_set(
            &column.iter().map(|entry| entry.1).collect::<Vec<_>>(),
            RESOLUTION,
            budget,
        )
    };
    let mut whole = CutSet::default();
    for set in by_column
        .par_chunk_by(|a, b| a.0 == b.0)
        .map(solve)
        .collect::<Vec<_>>()
    {
        whole.cuts.extend(set.cuts);
        whole.knots.extend(set.knots);
        whole.lower_bound += set.lower_bound;
    }
    // One cut between two crossings does for all the walls between them.
    for (pair, columns) in places.windows(2).zip(columns.windows(2)) {
        if pair[0].strand == pair[1].strand && columns[0] != columns[1] {
            whole.cuts.push(pair[0].toward(pair[1]));
        }
    }
    whole
}

/// The column of each place. Places at one point share theirs even on a wall, so whatever the
/// rounding, no cycle can leave a column without running along a segment.
fn columns_of(rods: &[Rod], places: &[Place], ends: &[[u32; 2]], eye: &Eye) -> Vec<u64> {
    let point = |place: &Place| rods[place.strand as usize].at(place.along);
    let (least, most) = box_around(places.iter().map(point));
    let screens = Screen::covering(eye, least, most);
    let screen_of = |place: &Place| {
        (0..screens.len()).max_by(|&a, &b| {
            screens[a]
                .local(point(place))
                .z
                .total_cmp(&screens[b].local(point(place)).z)
        })
    };
    let seen: Vec<(usize, DVec2)> = places
        .iter()
        .map(|place| (place, screen_of(place).unwrap_or(0)))
        .map(|(place, screen)| (screen, screens[screen].project(point(place))))
        .collect();
    let cutting = |screen: usize| {
        let on_screen: Vec<(u32, DVec2)> = places
            .iter()
            .zip(&seen)
            .filter(|(_, seen)| seen.0 == screen)
            .map(|(place, seen)| (place.strand, seen.1))
            .collect();
        let edges: Vec<Segment> = on_screen
            .chunk_by(|a, b| a.0 == b.0)
            .map(|own| Segment::new(own[0].1, own[own.len() - 1].1))
            .collect();
        let r = (edges.len() as f64).sqrt();
        Hierarchy::new(Triangles::new(edges), r)
    };
    let cuttings: Vec<_> = (0..screens.len()).map(cutting).collect();
    let mut columns = vec![0; places.len()];
    for together in Graph::undirected(places.len(), ends).components().iter() {
        let (screen, at) = seen[together[0] as usize];
        let column = (screen as u64) << 32 | u64::from(cuttings[screen].locate(at));
        together
            .iter()
            .for_each(|&place| columns[place as usize] = column);
    }
    columns
}
