//! Lemma 8: segments that overlap along one line on screen are cut by a segment tree.
//!
//! Afterwards any two of their pieces are nested or apart, and a cycle that steps from one to
//! another has a shortcut. So they add no cycle to those that the crossings' cut set has met.

use std::f64::consts::PI;

use glam::DVec3;

use super::rod::Rod;
use crate::{
    cutting::cut_set::{Crossing, Place},
    geometry::Eye,
};

/// A coordinate along the line on screen: an angle at the eye, or a distance across parallel rays.
struct Ruler<'a> {
    eye: &'a Eye,
    forward: DVec3,
    across: DVec3,
}

/// A piece of a segment, from its lesser coordinate to its greater.
#[derive(Clone, Copy)]
struct Interval<'a> {
    rod: &'a Rod,
    from: f64,
    to: f64,
}

impl Ruler<'_> {
    fn measure(&self, point: DVec3) -> f64 {
        if !self.eye.is_perspective() {
            return self.across.dot(point);
        }
        let ray = point - self.eye.point;
        self.across.dot(ray).atan2(self.forward.dot(ray))
    }

    /// Where a rod's line has this coordinate.
    fn find(&self, rod: &Rod, coordinate: f64) -> f64 {
        if !self.eye.is_perspective() {
            return (coordinate - self.across.dot(rod.start)) / self.across.dot(rod.along);
        }
        let aside = self.across * coordinate.cos() - self.forward * coordinate.sin();
        aside.dot(self.eye.point - rod.start) / aside.dot(rod.along)
    }
}

/// Adds cuts to segments that share a line on screen, and returns a crossing for every two of their
/// pieces that overlap. `cuts` holds those of every segment, and must have the crossings' cuts.
pub(super) fn nest(members: &[&Rod], eye: &Eye, cuts: &mut [Vec<f64>]) -> Vec<Crossing> {
    // An odd share, so that the ray opposite, where angles wrap, passes through no crossing.
    let forward = -eye
        .seen_from(members[0].at(0.437_182_9))
        .normalize_or_zero();
    let ruler = Ruler {
        eye,
        forward,
        across: members[0].normal(eye).unwrap_or_default().cross(forward),
    };
    let mut intervals = Vec::new();
    for &rod in members {
        add_intervals(&ruler, rod, &mut cuts[rod.index as usize], &mut intervals);
    }
    let mut stops: Vec<f64> = intervals
        .iter()
        .flat_map(|interval| [interval.from, interval.to])
        .collect();
    stops.sort_unstable_by(f64::total_cmp);
    stops.dedup();

    let mut stored = Vec::new();
    for Interval { rod, from, to } in intervals {
        let [mut start, end] =
            [from, to].map(|coordinate| stops.partition_point(|&stop| stop < coordinate));
        while start < end {
            // The nodes of the tree are the aligned blocks of leaves; take the largest that fits.
            let size = 1 << start.trailing_zeros().min((end - start).ilog2());
            stored.push(Interval {
                rod,
                from: stops[start],
                to: stops[start + size],
            });
            start += size;
            cuts[rod.index as usize].extend((start < end).then(|| ruler.find(rod, stops[start])));
        }
    }
    stored.sort_by(|a, b| a.from.total_cmp(&b.from).then(b.to.total_cmp(&a.to)));
    let (mut around, mut crossings) = (Vec::<Interval>::new(), Vec::new());
    for inner in stored {
        around.retain(|outer| outer.to > inner.from);
        let middle = inner.from.midpoint(inner.to);
        let crossing = |outer: &Interval| {
            outer.rod.crossing(
                ruler.find(outer.rod, middle),
                inner.rod,
                ruler.find(inner.rod, middle),
                eye,
            )
        };
        crossings.extend(around.iter().filter_map(crossing));
        around.push(inner);
    }
    crossings
}

/// The pieces of a rod. One that passes straight behind the eye, where angles wrap, is cut there.
fn add_intervals<'a>(
    ruler: &Ruler,
    rod: &'a Rod,
    cuts: &mut Vec<f64>,
    intervals: &mut Vec<Interval<'a>>,
) {
    let mut ends = [&[rod.range.0, rod.range.1], &cuts[..]].concat();
    ends.sort_unstable_by(f64::total_cmp);
    for pair in ends.windows(2) {
        let [a, b] = [pair[0], pair[1]].map(|t| ruler.measure(rod.at(t)));
        let (from, to) = (a.min(b), a.max(b));
        if ruler.eye.is_perspective() && to - from > PI {
            cuts.push(ruler.find(rod, PI));
            intervals.extend([
                Interval {
                    rod,
                    from: -PI,
                    to: from,
                },
                Interval {
                    rod,
                    from: to,
                    to: PI,
                },
            ]);
        } else {
            intervals.push(Interval { rod, from, to });
        }
    }
}

/// Whether two rods in one plane with the eye share a ray along which they are apart.
pub(super) fn overlap(a: &Rod, b: &Rod, eye: &Eye) -> bool {
    let reaches = |a: &Rod, b: &Rod| {
        let tries = [a.range.0, 0.5, a.range.1].into_iter();
        tries
            .filter_map(|s| a.crossing(s, b, b.under_ray(eye, a.at(s))?, eye))
            .next()
            .is_some()
    };
    reaches(a, b) || reaches(b, a)
}

/// Which piece of its segment a place is on, given that segment's ascending cuts.
pub(super) fn piece_of(place: Place, cuts: &[Vec<f64>]) -> usize {
    cuts[place.strand as usize].partition_point(|&cut| cut < place.along)
}
