//! Convex parts of input triangles, and cutting them with planes.

use std::{hash::BuildHasher, hint::select_unpredictable};

use glam::{DVec2, DVec3};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Face, Plane, Side, predicates::Reach};

/// The line within a face that an edge lies on. Welding finds neighbours by it, not by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Line(u64);

impl Line {
    /// The face's own edge, from this corner to the next.
    pub(super) fn border(corner: usize) -> Self {
        Self(corner as u64)
    }

    /// A cut is named after its ends, so threads need no shared counter.
    fn cut(from: DVec2, to: DVec2) -> Self {
        let ends = [from.x, from.y, to.x, to.y]
            .map(|value| value.to_bits().swap_bytes() ^ value.to_bits() >> 3);
        Self(FxBuildHasher.hash_one(ends) | 1 << 63)
    }

    pub(super) fn as_border(self) -> Option<usize> {
        (self.0 < 3).then_some(self.0 as usize)
    }
}

/// The weights of a face's second and third corner, at each of its corners.
pub(super) const FACE_CORNERS: [DVec2; 3] = [DVec2::ZERO, DVec2::X, DVec2::Y];

#[derive(Debug, Clone, Copy)]
pub(super) struct Corner {
    pub position: DVec3,
    /// The weights of the face's second and third corner.
    pub weights: DVec2,
    /// What the edge from here to the next corner lies on.
    pub line: Line,
}

/// A convex part of a face, in the face's winding.
#[derive(Debug, Clone)]
pub(crate) struct Piece {
    pub face: u32,
    pub(super) corners: SmallVec<[Corner; 4]>,
}

/// The two halves of a piece.
pub(crate) struct Split {
    pub front: Piece,
    pub back: Piece,
}

/// Where a plane crosses a piece's boundary.
struct Crossing {
    corner: Corner,
    /// The last corner before it and the first one after it.
    before: usize,
    after: usize,
}

impl Piece {
    pub(crate) fn whole(index: u32, face: &Face) -> Self {
        let corner = |at: usize| Corner {
            position: face.corners[at],
            weights: FACE_CORNERS[at],
            line: Line::border(at),
        };
        Self {
            face: index,
            corners: SmallVec::from_buf_and_len([corner(0), corner(1), corner(2), corner(2)], 3),
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        let on_border = |corner: &Corner| corner.line.as_border().is_some();
        self.corners.iter().all(on_border)
    }

    /// The edges of its face on which a cut has made one of its corners.
    #[inline]
    pub(crate) fn cut_borders(&self) -> impl Iterator<Item = usize> {
        let on_border = |corner: &Corner| {
            corner
                .line
                .as_border()
                .filter(|&edge| corner.weights != FACE_CORNERS[edge])
        };
        self.corners.iter().filter_map(on_border)
    }

    /// What it holds beside its own size, which has room for four corners.
    pub(crate) fn heap_bytes(&self) -> usize {
        usize::from(self.corners.spilled()) * self.corners.capacity() * size_of::<Corner>()
    }

    pub(crate) fn corner_count(&self) -> usize {
        self.corners.len()
    }

    #[inline]
    pub(crate) fn points(&self) -> impl ExactSizeIterator<Item = DVec3> + Clone {
        self.corners.iter().map(|corner| corner.position)
    }

    /// Its corners axis by axis, unless there are more than four. A triangle repeats its last.
    #[inline]
    pub(crate) fn four_points(&self) -> Option<[[f64; 4]; 3]> {
        let corners = Some(&self.corners[..]).filter(|corners| (3..=4).contains(&corners.len()))?;
        let point = |at: usize| corners[at].position;
        let (a, b, c, d) = (point(0), point(1), point(2), point(corners.len() - 1));
        Some([
            [a.x, b.x, c.x, d.x],
            [a.y, b.y, c.y, d.y],
            [a.z, b.z, c.z, d.z],
        ])
    }

    #[inline]
    pub(crate) fn edges(&self) -> impl Iterator<Item = (DVec3, DVec3)> {
        let corners = &self.corners[..];
        let next = move |at: usize| corners.get(at + 1).unwrap_or(&corners[0]);
        (0..corners.len()).map(move |at| (corners[at].position, next(at).position))
    }

    #[inline]
    pub(crate) fn side(&self, plane: &Plane, tolerance: f64) -> Side {
        plane.reach(self.points()).side(tolerance)
    }

    /// Cuts the piece in two, or tells on which side it lies if it does not reach more than
    /// `tolerance` to both. A cut that comes that close to a corner goes through it.
    pub(crate) fn split(&self, plane: &Plane, tolerance: f64) -> Result<Split, Side> {
        let (mut distances, mut top, mut bottom) =
            (SmallVec::<[f64; 8]>::new(), (0, f64::MIN), (0, f64::MAX));
        for (corner, point) in self.points().enumerate() {
            let distance = plane.distance(point);
            top = select_unpredictable(distance > top.1, (corner, distance), top);
            bottom = select_unpredictable(distance < bottom.1, (corner, distance), bottom);
            distances.push(distance);
        }
        let ((top, most), (bottom, least)) = (top, bottom);
        match (Reach { least, most }).side(tolerance) {
            Side::Both => {}
            side => return Err(side),
        }
        let down = self.crossing(&distances, top, tolerance);
        let up = self.crossing(&distances, bottom, tolerance);
        let line = Line::cut(down.corner.weights, up.corner.weights);
        Ok(Split {
            front: self.part(&up, &down, line),
            back: self.part(&down, &up, line),
        })
    }

    fn next(&self, corner: usize) -> usize {
        if corner + 1 == self.corners.len() {
            0
        } else {
            corner + 1
        }
    }

    /// The first crossing after `start`. Walking from the two extreme corners finds exactly two,
    /// however many corners lie within the tolerance.
    fn crossing(&self, distances: &[f64], start: usize, tolerance: f64) -> Crossing {
        let sign = distances[start].signum();
        let mut before = start;
        while distances[self.next(before)] * sign > 0.0 {
            before = self.next(before);
        }
        let after = self.next(before);
        let (gone, left) = (distances[before].abs(), distances[after].abs());
        if gone.min(left) <= tolerance {
            let at = if gone < left { before } else { after };
            return Crossing {
                corner: self.corners[at],
                before: at.checked_sub(1).unwrap_or(self.corners.len() - 1),
                after: self.next(at),
            };
        }
        let (from, to) = (self.corners[before], self.corners[after]);
        let share = gone / (gone + left);
        Crossing {
            corner: Corner {
                position: from.position + (to.position - from.position) * share,
                weights: from.weights + (to.weights - from.weights) * share,
                line: from.line,
            },
            before,
            after,
        }
    }

    fn part(&self, from: &Crossing, to: &Crossing, line: Line) -> Self {
        let mut corners = SmallVec::new();
        corners.push(from.corner);
        let mut at = from.after;
        while at != to.before {
            corners.push(self.corners[at]);
            at = self.next(at);
        }
        corners.push(self.corners[at]);
        corners.push(Corner { line, ..to.corner });
        Self {
            face: self.face,
            corners,
        }
    }
}

/// A convex polygon that only serves to answer a question.
pub(crate) type Clipped = SmallVec<[DVec3; 8]>;

/// The part of a convex polygon that is at least `margin` in front of all the planes.
pub(crate) fn clip(
    points: impl IntoIterator<Item = DVec3>,
    planes: &[Plane],
    margin: f64,
) -> Clipped {
    let (mut first, mut second) = (Clipped::new(), Clipped::new());
    first.extend(points);
    let (mut polygon, mut kept) = (&mut first, &mut second);
    for plane in planes {
        let Some(&(mut from)) = polygon.last() else {
            break;
        };
        if plane.reach(polygon.iter().copied()).least >= margin {
            continue;
        }
        kept.clear();
        let mut from_height = plane.distance(from) - margin;
        for &to in polygon.iter() {
            let to_height = plane.distance(to) - margin;
            if (from_height < 0.0) != (to_height < 0.0) {
                kept.push(from + (to - from) * (from_height / (from_height - to_height)));
            }
            if to_height >= 0.0 {
                kept.push(to);
            }
            (from, from_height) = (to, to_height);
        }
        (polygon, kept) = (kept, polygon);
    }
    std::mem::take(polygon)
}
