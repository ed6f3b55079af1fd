//! Turns curved fragments into triangles.
//!
//! All fragments of a patch are sampled on the same upright lines, and on each line at the same
//! points. So neighbours agree along their common boundary, vertex for vertex.

use glam::{DVec2, DVec3};

use super::{polynomial::Quadratic, sheets::Arcs};
use crate::{
    Error,
    cutting::{
        curve::Curve,
        hierarchy::{Scheme, Trapezoid},
    },
    error::Meter,
};

/// A curved fragment, as triangles whose corners lie on its patch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PatchMesh {
    /// The index of the patch.
    pub source: usize,
    /// Anticlockwise, seen from above.
    pub triangles: Vec<[DVec3; 3]>,
    /// The fragment's boundary, anticlockwise.
    pub outline: Vec<DVec3>,
}

/// The sample points of one patch.
pub(super) struct Lattice<'a> {
    arcs: &'a Arcs,
    /// Ascending.
    xs: Vec<f64>,
    /// For each x, ascending.
    ys: Vec<Vec<f64>>,
}

/// The index of the sample that stands for `value`: the last one that is not beyond it.
fn snap(samples: &[f64], value: f64) -> usize {
    samples
        .partition_point(|&sample| sample <= value)
        .saturating_sub(1)
}

fn merge(samples: &mut Vec<f64>, within: f64) {
    samples.sort_unstable_by(f64::total_cmp);
    samples.dedup_by(|next, kept| *next - *kept <= within);
}

impl<'a> Lattice<'a> {
    pub(super) fn new(
        arcs: &'a Arcs,
        height: &Quadratic,
        shapes: &[Trapezoid],
        tolerance: f64,
        allowed: &Meter,
    ) -> Result<Self, Error> {
        // No triangle is more than about two steps across.
        let step = (tolerance / (2.0 * height.bend())).sqrt();
        let mut xs: Vec<f64> = shapes
            .iter()
            .flat_map(|shape| <[f64; 2]>::from(shape.span))
            .collect();
        merge(&mut xs, arcs.resolution());
        let edges =
            |shape: &Trapezoid| [shape.bottom, shape.top].map(|edge| &arcs.curves[edge as usize]);
        // Samples for one edge serve all others over the same span, so refine them together.
        let mut open: Vec<(f64, f64)> = xs.windows(2).map(|pair| (pair[0], pair[1])).collect();
        while let Some((left, right)) = open.pop() {
            let middle = left.midpoint(right);
            let is_coarse = |edge: &super::arc::Arc| {
                let (start, chord) = (edge.at(left), edge.at(right) - edge.at(left));
                chord.length() > step
                    || chord.perp_dot(edge.at(middle) - start).abs()
                        > tolerance / 2.0 * chord.length()
            };
            let over = shapes
                .iter()
                .filter(|shape| shape.span.0 < middle && middle < shape.span.1);
            if right - left > 4.0 * arcs.resolution() && over.flat_map(edges).any(is_coarse) {
                allowed.spend(1)?;
                xs.push(middle);
                open.extend([(left, middle), (middle, right)]);
            }
        }
        xs.sort_unstable_by(f64::total_cmp);
        let mut ys = vec![Vec::new(); xs.len()];
        for shape in shapes {
            for line in snap(&xs, shape.span.0)..=snap(&xs, shape.span.1) {
                let [low, high] = edges(shape).map(|edge| edge.y(xs[line]));
                let rows = (low / step).floor() as i64 + 1..(high / step).ceil() as i64;
                allowed.spend(rows.size_hint().0.saturating_add(2))?;
                ys[line].extend(rows.map(|row| row as f64 * step).chain([low, high]));
            }
        }
        // Where an arc turns back in x, its y has only half the digits.
        ys.iter_mut()
            .for_each(|ys| merge(ys, (1e5 * arcs.resolution()).min(tolerance / 16.0)));
        Ok(Self { arcs, xs, ys })
    }

    /// `lift` takes a point to its place on the patch.
    pub(super) fn mesh(
        &self,
        source: usize,
        shape: &Trapezoid,
        lift: impl Fn(DVec2) -> DVec3,
    ) -> PatchMesh {
        let upright = |line: usize| -> Vec<DVec2> {
            let (x, ys) = (self.xs[line], &self.ys[line]);
            let [low, high] = [shape.bottom, shape.top]
                .map(|edge| snap(ys, self.arcs.curves[edge as usize].y(x)));
            ys[low..=high.max(low)]
                .iter()
                .map(|&y| DVec2::new(x, y))
                .collect()
        };
        let lines: Vec<Vec<DVec2>> = (snap(&self.xs, shape.span.0)..=snap(&self.xs, shape.span.1))
            .map(upright)
            .collect();
        let mut triangles = Vec::new();
        for pair in lines.windows(2) {
            let (mut left, mut right) = (&pair[0][..], &pair[1][..]);
            while left.len() + right.len() > 2 {
                let base = [left[0], right[0]];
                let climbs_left = right.len() == 1 || left.len() > 1 && left[1].y < right[1].y;
                let side = if climbs_left { &mut left } else { &mut right };
                *side = &side[1..];
                triangles.push([base[0], base[1], side[0]].map(&lift));
            }
        }
        let (first, last) = (&lines[0], &lines[lines.len() - 1]);
        let tops = lines.iter().rev().filter_map(|line| line.last());
        let ring = lines
            .iter()
            .map(|line| &line[0])
            .chain(last)
            .chain(tops)
            .chain(first[1..].iter().rev());
        let mut outline: Vec<DVec3> = ring.map(|&point| lift(point)).collect();
        outline.dedup();
        PatchMesh {
            source,
            triangles,
            outline,
        }
    }
}
