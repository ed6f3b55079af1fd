//! Gathers fragments into sheets: neighbours of one opacity that can be painted at one time, since
//! none lies over another and nothing has to come between them.

use std::cmp::Reverse;

use glam::{DVec2, DVec3, I64Vec2};
use smallvec::SmallVec;

use super::{
    canvas::Colour,
    path::{Edge, snap},
};
use crate::{
    Limit,
    geometry::{Bounds, box_around, box_pairs},
    order::Merging,
};

/// In pixels. A thinner overlap cannot be seen, and may be rounding.
const THINNEST: f64 = 0.002;
/// Edges that coincide on screen are one if they are this close in space, for their coordinates.
const SAME_EDGE: f64 = 1e-5;
/// An edge looks for its twin among this many.
const MOST_TWINS: usize = 64;

/// A convex fragment on screen.
pub(super) struct Facet {
    /// In pixels and in space. All facets wind the same way on screen.
    corners: SmallVec<[(DVec2, DVec3); 3]>,
    pub colour: Colour,
}

/// Where two facets meet from opposite sides.
pub(super) struct Seam {
    pub facets: [u32; 2],
    /// As the first runs along it.
    pub edge: Edge,
}

impl Facet {
    pub(super) fn new(corners: impl Iterator<Item = (DVec2, DVec3)>, colour: Colour) -> Self {
        let mut facet = Self {
            corners: corners.collect(),
            colour,
        };
        let first = facet.corners[0].0;
        let area: f64 = facet
            .sides()
            .map(|[from, to]| (from.0 - first).perp_dot(to.0 - first))
            .sum();
        if area < 0.0 {
            facet.corners.reverse();
        }
        facet
    }

    fn sides(&self) -> impl Iterator<Item = [(DVec2, DVec3); 2]> {
        let next = self.corners.iter().cycle().skip(1);
        self.corners.iter().zip(next).map(|(&from, &to)| [from, to])
    }

    /// With their middles in space.
    pub(super) fn edges(&self) -> impl Iterator<Item = (Edge, DVec3)> {
        let edges = self
            .sides()
            .map(|[from, to]| ([snap(from.0), snap(to.0)], from.1.midpoint(to.1)));
        edges.filter(|([from, to], _)| from != to)
    }

    fn shuts_out(&self, other: &Self) -> bool {
        self.sides().any(|[(from, _), (to, _)]| {
            let along = to - from;
            let depth = other
                .corners
                .iter()
                .map(|own| along.perp_dot(own.0 - from))
                .fold(0.0, f64::max);
            depth * depth < THINNEST * THINNEST * along.length_squared()
        })
    }
}

/// The longest first, so that those which must stay tend to be short.
pub(super) fn seams(facets: &[Facet]) -> Vec<Seam> {
    let mut edges: Vec<(Edge, bool, u32, DVec3)> = Vec::new();
    for (index, facet) in (0..).zip(facets) {
        let undirected = |([from, to], middle): (Edge, DVec3)| {
            ([from.min(to), from.max(to)], from > to, index, middle)
        };
        edges.extend(facet.edges().map(undirected));
    }
    edges.sort_unstable_by_key(|&(edge, is_reversed, facet, _)| (edge, is_reversed, facet));
    let mut seams = Vec::new();
    for alike in edges.chunk_by_mut(|a, b| a.0 == b.0) {
        let (forward, mut reversed) = alike.split_at_mut(alike.partition_point(|own| !own.1));
        for &mut (edge, _, facet, middle) in forward {
            let reach = SAME_EDGE * middle.length();
            let is_twin =
                |own: &(Edge, bool, u32, DVec3)| own.2 != facet && own.3.distance(middle) <= reach;
            if let Some(twin) = reversed.iter().take(MOST_TWINS).position(is_twin) {
                seams.push(Seam {
                    facets: [facet, reversed[twin].2],
                    edge,
                });
                reversed[..=twin].rotate_right(1);
                reversed = &mut reversed[1..];
            }
        }
    }
    let length = |[from, to]: Edge| {
        (I64Vec2::from(to) - I64Vec2::from(from))
            .as_dvec2()
            .length() as u64
    };
    seams.sort_by_key(|seam| Reverse(length(seam.edge)));
    seams
}

/// The facets come back to front. Returns the place of each one's sheet in the drawing order.
pub(super) fn sheets(facets: &[Facet], seams: &[Seam]) -> Vec<u32> {
    let Some(links) = overlaps(facets) else {
        return (0..facets.len() as u32).collect();
    };
    let mut order = Merging::new(facets.len(), &links);
    drop(links);
    for Seam { facets: pair, .. } in seams {
        let [a, b] = pair.map(|facet| facets[facet as usize].colour);
        if a.alpha() == b.alpha() {
            order.merge(pair[0], pair[1]);
        }
    }
    let mut places = vec![0; facets.len()];
    (0..)
        .zip(order.sequence())
        .for_each(|(place, sheet)| places[sheet as usize] = place);
    (0..facets.len() as u32)
        .map(|facet| places[order.root_of(facet) as usize])
        .collect()
}

/// Each is a facet and one under it. `None` if there are too many.
fn overlaps(facets: &[Facet]) -> Option<Vec<[u32; 2]>> {
    let bounds = |(index, facet): (u32, &Facet)| {
        let (least, most) = box_around(facet.corners.iter().map(|own| own.0.extend(0.0)));
        Bounds::new(index, least, most)
    };
    let boxes: Vec<Bounds> = (0..).zip(facets).map(bounds).collect();
    let allowed = Limit::Overlaps.for_triangles(4 * facets.len()).meter();
    let found = box_pairs(&boxes, &allowed, |first, partners, found| {
        for &second in partners {
            let [a, b] = [first, second].map(|facet| &facets[facet as usize]);
            let overlap = !a.shuts_out(b) && !b.shuts_out(a);
            found.extend(overlap.then_some([first.max(second), first.min(second)]));
        }
    });
    Some(found.ok()?.concat())
}
