//! Finds the faces that coincide, in a fraction of the time that a search in space takes.
//!
//! Their planes are equally far from any point, so they are neighbours in a sort by that distance.

use std::ops::Range;

use glam::{DVec3, Vec3A};

use super::layer::Layer;
use crate::{
    geometry::{Aabb, Face, KeySort, Keyed, ROUNDING},
    order::contacts::coincide,
    work::{Budget, BudgetCheck, bytes_of},
};

/// As a share of the faces' box from its centre. It lies in no special direction.
const REFERENCE_POINT: DVec3 = DVec3::new(0.137, 0.283, -0.219);
/// Beyond this many comparisons of boxes for each face, and so many more, a search in space is quicker.
const MOST_COMPARISONS: usize = 256;
const SPARE_COMPARISONS: usize = 1 << 20;
/// What comparing two faces costs, in comparisons of boxes.
const PAIR_COST: usize = 32;
/// Comparisons between checks of the budget.
const STRIDE: usize = 32_768;
/// Faces by which the number of comparisons is estimated.
const SAMPLES: usize = 64;

/// The point that distances are measured from, and the factor that fits the faces into the unit cube.
pub(super) struct Reference {
    point: DVec3,
    scale: f64,
}

impl Reference {
    pub(super) fn new((least, most): (DVec3, DVec3)) -> Self {
        let size = (most - least).max_element();
        Self {
            point: least.midpoint(most) + REFERENCE_POINT * size,
            scale: size.recip(),
        }
    }
}

/// A face's box, and the range in which the distance of its plane lies.
#[derive(Clone, Copy)]
pub(super) struct PlaneRange {
    bounds: Aabb,
    nearest: f32,
    farthest: f32,
    layer: Layer,
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(super) struct CoincidingFaces {
    sorted: Vec<PlaneRange>,
    sort: KeySort,
    /// For each of `sorted`, one that it is connected to, or itself.
    parents: Vec<u32>,
}

impl CoincidingFaces {
    /// Enough pairs to connect all faces that coincide and have a range. Two faces in layers of the same part
    /// are not compared. `None` if too many lie in one plane for this to be quick. If the budget is spent,
    /// some are missing.
    pub(super) async fn find(
        &mut self,
        ranges: &[PlaneRange],
        faces: &[Face],
        budget: &Budget,
    ) -> Option<Vec<[u32; 2]>> {
        self.sort.entries.clear();
        let known = (0..)
            .zip(ranges)
            .filter(|(_, own)| own.farthest >= own.nearest);
        (self.sort.entries).extend(known.map(|(face, own)| Keyed::by_depth(own.farthest, face)));
        self.sort.sort();
        let order = &self.sort.entries;
        self.sorted.clear();
        self.sorted
            .extend(order.iter().map(|own| ranges[own.item() as usize]));

        self.parents.clear();
        self.parents.extend(0..order.len() as u32);
        let (mut pairs, mut comparisons) = (Vec::new(), 0);
        let most = SPARE_COMPARISONS + MOST_COMPARISONS * order.len();
        let stride = order.len() / SAMPLES + 1;
        let followers = |at: usize| {
            self.sorted[at..].partition_point(|other| other.farthest >= self.sorted[at].nearest)
        };
        if (0..order.len())
            .step_by(stride)
            .map(followers)
            .sum::<usize>()
            .saturating_mul(stride)
            > most
        {
            return None;
        }
        let mut check = BudgetCheck::every(STRIDE, budget);
        let compare = |range: Range<usize>| {
            for at in range {
                if comparisons > most || check.was_spent() {
                    return;
                }
                let (own, before) = (&self.sorted[at], comparisons);
                let later = self.sorted.iter().enumerate().skip(at + 1);
                for (place, other) in later.take_while(|(_, other)| other.farthest >= own.nearest) {
                    comparisons += 1;
                    if !own.bounds.meets(&other.bounds) || own.layer.is_of_same_part(other.layer) {
                        continue;
                    }
                    let roots = [
                        root_of(&mut self.parents, at),
                        root_of(&mut self.parents, place),
                    ];
                    let (a, b) = (order[at].item(), order[place].item());
                    if roots[0] != roots[1] {
                        comparisons += PAIR_COST;
                        if coincide(&faces[a.min(b) as usize], &faces[a.max(b) as usize]) {
                            self.parents[roots[1]] = roots[0] as u32;
                            pairs.push([a, b]);
                        }
                    }
                }
                check.is_spent_after(comparisons - before);
            }
        };
        budget.in_steps(order.len(), compare).await;
        (comparisons <= most).then_some(pairs)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        bytes_of(&self.sorted) + bytes_of(&self.parents) + self.sort.memory_bytes()
    }
}

/// False only if no two of the faces coincide, beyond those too narrow to. `bounds` lies around them.
pub(in crate::order) async fn may_coincide(
    faces: &[Face],
    bounds: (DVec3, DVec3),
    budget: &Budget,
) -> bool {
    let (reference, mut ranges) = (Reference::new(bounds), Vec::with_capacity(faces.len()));
    let range_of =
        |face: &Face| PlaneRange::new(face, face.area_vector().length(), Layer::NONE, &reference);
    budget
        .in_steps(faces.len(), |own| {
            ranges.extend(faces[own].iter().map(range_of))
        })
        .await;
    let pairs = CoincidingFaces::default()
        .find(&ranges, faces, budget)
        .await;
    pairs.is_none_or(|pairs| !pairs.is_empty()) || budget.is_spent()
}

/// Of a set of faces that are known to be connected.
#[inline]
fn root_of(parents: &mut [u32], mut at: usize) -> usize {
    while parents[at] as usize != at {
        parents[at] = parents[parents[at] as usize];
        at = parents[at] as usize;
    }
    at
}

impl PlaneRange {
    pub(super) const NONE: Self = Self {
        bounds: Aabb::EMPTY,
        nearest: 1.0,
        farthest: 0.0,
        layer: Layer::NONE,
    };

    /// A face that is too narrow to coincide with another has none.
    #[inline]
    pub(super) fn new(
        face: &Face,
        double_area: f64,
        layer: Layer,
        &Reference {
            point: origin,
            scale,
        }: &Reference,
    ) -> Self {
        let corner = |at: usize| ((face.corners[at] - origin) * scale).as_vec3a();
        let (a, b, c) = (corner(0), corner(1), corner(2));
        let (least, most) = (a.min(b).min(c), a.max(b).max(c));
        let tolerance = (face.tolerance * scale) as f32;
        let double_area = (double_area * scale * scale) as f32;
        // Rounding tilts a narrow triangle's plane more than a wide one's.
        let tilt = 2.0 * tolerance * (most - least).element_sum() / double_area;
        let distance = (face.plane.distance(origin).abs() * scale) as f32;
        let error = tolerance + ROUNDING + tilt.min(0.2) * a.length();
        let room = Vec3A::splat(tolerance + ROUNDING);
        let range = Self {
            bounds: Aabb {
                least: least - room,
                most: most + room,
            },
            nearest: distance - error,
            farthest: distance + error,
            layer,
        };
        if tilt < 8.0 { range } else { Self::NONE }
    }
}
