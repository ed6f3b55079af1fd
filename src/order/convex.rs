//! Convex surfaces, which need no cut: a ray meets one far face and then one near face.

use std::{
    ops::Range,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::{Counts, bsp::may_coincide};
use crate::{
    geometry::{Eye, Face, Fragments, Part, Plane, box_around, faces_in_steps},
    work::{Budget, bytes_of},
};

/// Faces that are tested against each other before any tree is built.
const SAMPLES: usize = 16;
/// Points in a leaf of the tree that tests convexity.
const LEAF: usize = 12;
/// A patch of a convex surface is flat, so few of them can come near a tangent plane. A face that
/// needs more steps than this is given up on, to keep the test from going quadratic.
const MOST_STEPS: usize = 4096;

/// What the other methods can use of a part that is known to be convex.
#[derive(Clone, Copy)]
pub(crate) struct ConvexPart {
    pub part: u32,
    /// Its faces are turned inward, or it is flat.
    pub is_inside_out: bool,
    /// Some of its faces may coincide.
    pub has_ties: bool,
    /// In the mesh's own space, it is at least this thick behind every face.
    thickness: f64,
}

impl ConvexPart {
    /// Whether its two sides may tie where it is placed. A tie draws the outside's near faces first.
    pub(super) fn is_thin(&self, part: &Part) -> bool {
        let inverse = part.transform.matrix3.inverse().to_cols_array();
        let most_shrinkage = inverse.iter().map(|own| own * own).sum::<f64>().sqrt();
        !self.is_inside_out && self.thickness <= 2.0 * part.tolerance() * most_shrinkage
    }
}

#[derive(Debug)]
pub(crate) struct Convex {
    /// The plane of each fragment, turned so that those with the eye in front are drawn last.
    planes: Vec<Plane>,
    is_inside_out: bool,
    has_ties: bool,
    thickness: f64,
    pub counts: Counts,
}

impl Convex {
    /// `None` unless the plane of every face has all corners on the same side.
    pub(crate) async fn recognise(part: &Part, budget: &Budget) -> Option<(Self, Fragments)> {
        let ways = possible_ways(part);
        if ways.is_empty() {
            return None;
        }
        let faces = faces_in_steps(std::slice::from_ref(part), budget).await;
        let solid: Vec<&Face> = faces.iter().filter(|face| face.has_area()).collect();
        let budget =
            &budget.holding(bytes_of(&faces) + bytes_of(&solid) + solid.len() * size_of::<Plane>());
        let mut found = None;
        for inside_out in ways {
            budget.checkpoint().await;
            let planes: Vec<Plane> = solid.iter().map(|face| outward(face, inside_out)).collect();
            if faces.len() < SAMPLES || support_all(&solid, &planes, budget).await {
                found = Some((planes, inside_out));
                break;
            }
        }
        let (planes, is_inside_out) = found?;
        // A flat mesh is taken to have ties: it is the likeliest to, and the slowest to search.
        let has_ties = is_inside_out || may_coincide(&faces, part.bounds(), budget).await;
        let inside = solid.iter().map(|face| face.corners[0]).sum::<DVec3>() / solid.len() as f64;
        let depths = planes.iter().map(|plane| plane.distance(inside).abs());
        let thickness = depths.fold(f64::MAX, f64::min);
        let counts = Counts {
            triangles: faces.len(),
            fragments: planes.len(),
            ..Counts::default()
        };
        Some((
            Self {
                planes,
                is_inside_out,
                has_ties,
                thickness,
                counts,
            },
            Fragments::uncut(&faces),
        ))
    }

    pub(crate) fn as_part(&self, part: u32) -> ConvexPart {
        ConvexPart {
            part,
            is_inside_out: self.is_inside_out,
            has_ties: self.has_ties,
            thickness: self.thickness,
        }
    }

    /// Writes the far faces and then the near ones, each in input order.
    pub(crate) fn order(&self, eye: &Eye, sequence: &mut Vec<u32>) {
        let count = self.planes.len();
        sequence.resize(count, 0);
        let (mut far, mut near) = (0, count);
        for (fragment, plane) in (0..).zip(&self.planes) {
            let is_near = eye.height_above(plane) > 0.0;
            sequence[if is_near { near - 1 } else { far }] = fragment;
            near -= usize::from(is_near);
            far += usize::from(!is_near);
        }
        sequence[near..].reverse();
    }

    /// Which faces are near ones, if there are at most 64 or all are alike. Equal patterns have equal orders.
    pub(crate) fn pattern(&self, eye: &Eye) -> Option<u64> {
        let mut are_near = self
            .planes
            .iter()
            .map(|plane| eye.height_above(plane) > 0.0);
        if self.planes.len() <= 64 {
            return Some(are_near.fold(0, |pattern, is_near| pattern << 1 | u64::from(is_near)));
        }
        let first = are_near.next()?;
        are_near.all(|is_near| is_near == first).then_some(0)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&self.planes[..])
    }
}

fn outward(face: &Face, inside_out: bool) -> Plane {
    match inside_out == face.mirrored {
        true => face.plane,
        false => face.plane.flipped(),
    }
}

/// Whether it may be convex inside out, or as it is. Most meshes are neither, and a few samples
/// show it.
fn possible_ways(part: &Part) -> Vec<bool> {
    let count = part.triangle_count();
    let samples = (0..count)
        .step_by(count / SAMPLES + 1)
        .map(|triangle| part.face(triangle, 0));
    let samples: Vec<Face> = samples.filter(Face::has_area).collect();
    let may_be = |&inside_out: &bool| {
        let supports = |a: &Face, b: &Face| {
            outward(a, inside_out).reach(b.corners).most <= a.tolerance.max(b.tolerance)
        };
        samples
            .iter()
            .all(|a| samples.iter().all(|b| supports(a, b)))
    };
    // Inside out comes first: a flat mesh passes both ways, and its ties want the faces that
    // are turned toward the eye drawn first.
    [true, false].into_iter().filter(may_be).collect()
}

/// Whether all corners are behind the plane of every face.
async fn support_all(faces: &[&Face], planes: &[Plane], budget: &Budget) -> bool {
    const TASK: usize = 512;
    if faces.is_empty() {
        return true;
    }
    let (tree, has_failed) = (
        DiscTree::new(faces, planes, budget).await,
        AtomicBool::new(false),
    );
    budget.report_memory(bytes_of(&tree.points) + bytes_of(&tree.discs));
    let mut tasks: Vec<_> = planes.chunks(TASK).zip(faces.chunks(TASK)).collect();
    let test = |(planes, faces): &mut (&[Plane], &[&Face])| {
        let mut own = planes.iter().zip(*faces);
        let fails = has_failed.load(Relaxed)
            || own.any(|(plane, face)| !tree.is_behind(plane, face.tolerance));
        has_failed.fetch_or(fails, Relaxed);
    };
    budget.all(&mut tasks, test).await;
    !has_failed.into_inner()
}

/// A flat cylinder around a patch of the surface.
struct Disc {
    centre: DVec3,
    axis: DVec3,
    radius: f64,
    half_height: f64,
    points: Range<usize>,
    /// The first of two, or zero in a leaf.
    children: usize,
}

struct DiscTree {
    /// Each corner once, with the normal of one of its faces.
    points: Vec<(DVec3, DVec3)>,
    discs: Vec<Disc>,
}

impl DiscTree {
    async fn new(faces: &[&Face], planes: &[Plane], budget: &Budget) -> Self {
        let (mut points, mut known) = (Vec::new(), FxHashSet::default());
        known.reserve(faces.len());
        let add_corners = |range: Range<usize>| {
            for (face, plane) in faces[range.clone()].iter().zip(&planes[range]) {
                // Rotated, since floats tend to end in zero bits, which the hash would waste.
                let name =
                    |corner: &DVec3| corner.to_array().map(|at| at.to_bits().rotate_left(32));
                let new = face
                    .corners
                    .iter()
                    .filter(|corner| known.insert(name(corner)));
                points.extend(new.map(|&corner| (corner, plane.normal)));
            }
        };
        budget.in_steps(faces.len(), add_corners).await;
        let mut discs = vec![Disc::around(&points, 0..points.len())];
        let mut next = 0;
        while let Some(range) = discs.get(next).map(|disc| disc.points.clone()) {
            if range.len() > LEAF {
                budget.checkpoint().await;
                let own = &mut points[range.clone()];
                let (least, most) = box_around(own.iter().map(|point| point.0));
                let axis = (most - least).max_position();
                own.select_nth_unstable_by(range.len() / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
                let middle = range.start + range.len() / 2;
                discs[next].children = discs.len();
                discs.extend(
                    [range.start..middle, middle..range.end]
                        .map(|half| Disc::around(&points, half)),
                );
            }
            next += 1;
        }
        Self { points, discs }
    }

    fn is_behind(&self, plane: &Plane, tolerance: f64) -> bool {
        let mut open: smallvec::SmallVec<[usize; 64]> = smallvec::smallvec![0];
        for _ in 0..MOST_STEPS {
            let Some(disc) = open.pop().map(|disc| &self.discs[disc]) else {
                return true;
            };
            let reach = disc.radius * plane.normal.cross(disc.axis).length()
                + disc.half_height * plane.normal.dot(disc.axis).abs();
            if plane.distance(disc.centre) + reach <= tolerance {
                continue;
            }
            if disc.children != 0 {
                open.extend([disc.children, disc.children + 1]);
            } else if plane
                .reach(self.points[disc.points.clone()].iter().map(|point| point.0))
                .most
                > tolerance
            {
                return false;
            }
        }
        false
    }
}

impl Disc {
    fn around(all: &[(DVec3, DVec3)], points: Range<usize>) -> Self {
        let own = &all[points.clone()];
        let mean = own.iter().map(|point| point.0).sum::<DVec3>() / own.len() as f64;
        let axis = own
            .iter()
            .map(|point| point.1)
            .sum::<DVec3>()
            .normalize_or(DVec3::Z);
        let heights = Plane {
            normal: axis,
            offset: axis.dot(mean),
        }
        .reach(own.iter().map(|point| point.0));
        let widths = own
            .iter()
            .map(|point| (point.0 - mean).cross(axis).length_squared());
        Self {
            centre: mean + axis * heights.least.midpoint(heights.most),
            axis,
            radius: widths.fold(0.0, f64::max).sqrt(),
            half_height: (heights.most - heights.least) / 2.0,
            points,
            children: 0,
        }
    }
}
