//! Finds the pairs of faces that intersect each other or coincide. Neither depends on the view.

use std::{hash::BuildHasher, ops::Range};

use glam::DVec3;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{
    Error, Limit,
    geometry::{
        Bounds, Face, Part, Plane, Side, box_around, box_pairs_in_steps, clip, faces_of,
        predicates::{self, Reach},
    },
    work::{Budget, Parallelism, bytes_of},
};

/// What a BSP needs to know beforehand.
#[derive(Debug, Default)]
pub(crate) struct Contacts {
    /// How many pairs intersect each other.
    pub intersections: usize,
    /// Enough of the pairs that share some area to connect all that do.
    pub coinciding: Vec<[u32; 2]>,
}

impl Contacts {
    /// Only the first of faces with equal corners is compared with the others. If the budget
    /// is spent, some contacts are missing.
    pub(crate) async fn all(faces: &[Face], budget: &Budget) -> Result<Self, Error> {
        let test = |a: &Face, b: &Face| match intersects(a.corners.iter().copied(), a, b) {
            true => Some(true),
            false => coincide(a, b).then_some(false),
        };
        Self::among(faces, |face| faces[face].has_area(), test, budget).await
    }

    /// The same, for only the pairs of chosen faces that coincide.
    pub(super) async fn coinciding(
        faces: &[Face],
        is_chosen: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Vec<[u32; 2]>, Error> {
        let test = |a: &Face, b: &Face| coincide(a, b).then_some(false);
        Ok(Self::among(faces, is_chosen, test, budget)
            .await?
            .coinciding)
    }

    /// `test` gives whether a pair in contact intersects.
    async fn among(
        faces: &[Face],
        is_chosen: impl Fn(usize) -> bool,
        test: impl Fn(&Face, &Face) -> Option<bool> + Sync,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let (mut contacts, mut copies) = (Self::default(), vec![0_usize; faces.len()]);
        let mut firsts = FxHashMap::with_capacity_and_hasher(faces.len(), FxBuildHasher);
        let count_copies = |range: Range<usize>| {
            let own = (range.start as u32..).zip(&faces[range]);
            for (index, face) in own.filter(|&(index, _)| is_chosen(index as usize)) {
                let bits = face
                    .corners
                    .map(|corner| corner.to_array().map(|at| at.to_bits().rotate_left(32)));
                let first = *firsts.entry(FxBuildHasher.hash_one(bits)).or_insert(index);
                let first = if faces[first as usize].corners == face.corners {
                    first
                } else {
                    index
                };
                copies[first as usize] += 1;
                contacts
                    .coinciding
                    .extend((first != index).then_some([first, index]));
            }
        };
        budget.in_steps(faces.len(), count_copies).await;
        drop(firsts);
        let budget = &budget.holding(bytes_of(&copies));
        let found = find(faces, |index| copies[index] > 0, test, budget).await?;
        for ([a, b], is_intersecting) in found.into_iter().flatten() {
            if is_intersecting {
                contacts.intersections += copies[a as usize] * copies[b as usize];
            } else {
                contacts.coinciding.push([a, b]);
            }
        }
        Ok(contacts)
    }
}

/// If the budget is spent, some pairs are missing.
pub(crate) fn intersecting_pairs(faces: &[Face], budget: &Budget) -> Result<Vec<[u32; 2]>, Error> {
    let test = |a: &Face, b: &Face| intersects(a.corners.iter().copied(), a, b).then_some(());
    let has_area = |index: usize| faces[index].has_area();
    let pairs = budget.run_or_abort(async |budget| find(faces, has_area, test, budget).await);
    let pairs = pairs.transpose()?.into_iter().flatten().flatten();
    Ok(pairs.map(|(pair, ())| pair).collect())
}

/// Refuses triangles that intersect each other far too often. A sample of pairs spares ordinary
/// input the search.
pub(crate) fn check_intersections(part: &Part) -> Result<(), Error> {
    /// Fetching a triangle costs more than testing it, so each is tested against some others.
    const GROUP: usize = 16;
    const PAIRS_IN_GROUP: usize = GROUP * (GROUP - 1) / 2;
    let count = part.triangle_count();
    let (pairs, most) = (
        (count as f64).powi(2) / 2.0,
        Limit::Contacts.for_triangles(count).most() as f64,
    );
    // At the limit, this many hold about twenty intersections.
    let groups = ((20.0 * pairs / most).min(count as f64) / PAIRS_IN_GROUP as f64).ceil();
    let mut random = fastrand::Rng::with_seed(0);
    let intersections_in_group = |_| {
        let faces = [(); GROUP].map(|()| part.face(random.usize(..count), 0));
        let pairs = (0..GROUP).flat_map(|a| (0..a).map(move |b| [a, b]));
        let pairs = pairs.map(|pair| pair.map(|at| &faces[at]));
        pairs
            .filter(|[a, b]| intersects(a.corners.iter().copied(), a, b))
            .count()
    };
    let found = || {
        (0..groups as usize)
            .map(intersections_in_group)
            .sum::<usize>() as f64
    };
    if pairs > most && found() * pairs > 0.25 * most * groups * PAIRS_IN_GROUP as f64 {
        intersecting_pairs(
            &faces_of(std::slice::from_ref(part)),
            &Budget::unlimited(Parallelism::CurrentPool),
        )?;
    }
    Ok(())
}

/// The pairs of chosen faces in which `test` finds something.
async fn find<T: Send>(
    faces: &[Face],
    is_chosen: impl Fn(usize) -> bool,
    test: impl Fn(&Face, &Face) -> Option<T> + Sync,
    budget: &Budget,
) -> Result<Vec<Vec<([u32; 2], T)>>, Error> {
    let mut boxes = Vec::with_capacity(faces.len());
    let add_boxes = |range: Range<usize>| {
        boxes.extend(range.filter(|&index| is_chosen(index)).map(|index| {
            let face = &faces[index];
            let (least, most) = box_around(face.corners);
            Bounds::new(index as u32, least - face.tolerance, most + face.tolerance)
        }));
    };
    budget.in_steps(faces.len(), add_boxes).await;
    let allowed = Limit::Contacts.for_triangles(faces.len()).meter();
    let test_all = |first: u32, partners: &[u32], found: &mut Vec<_>| {
        for &second in partners {
            let finding = test(&faces[first as usize], &faces[second as usize]);
            found.extend(finding.map(|finding| ([first.min(second), first.max(second)], finding)));
        }
    };
    box_pairs_in_steps(
        &boxes,
        &allowed,
        test_all,
        &budget.holding(bytes_of(&boxes)),
    )
    .await
}

/// Whether a convex part of `face` and the face `other` pass through each other by more than their
/// tolerance. Touching does not count, and layers never do.
#[inline]
pub(super) fn intersects(
    part: impl Iterator<Item = DVec3> + Clone,
    face: &Face,
    other: &Face,
) -> bool {
    let tolerance = face.tolerance.max(other.tolerance);
    let through_other = other.plane.reach(part.clone());
    let through_face = face.plane.reach(other.corners.iter().copied());
    let depth = (through_other.most.min(-through_other.least))
        .min(through_face.most.min(-through_face.least));
    if depth <= tolerance || face.is_layered_with(other) {
        return false;
    }
    let line = face.plane.normal.cross(other.plane.normal);
    let ours = chord(part, &other.plane, line);
    let theirs = chord(other.corners.iter().copied(), &face.plane, line);
    let shared = ours.most.min(theirs.most) - ours.least.max(theirs.least);
    // A huge face's slack would swallow a needle.
    let finest = face.tolerance.min(other.tolerance).max(tolerance / 4096.0);
    shared > 0.0 && shared > predicates::slack(finest) * line.length()
}

/// The interval along `line` over which a convex polygon meets `plane`.
fn chord(points: impl Iterator<Item = DVec3> + Clone, plane: &Plane, line: DVec3) -> Reach {
    let measured = points.map(|point| (plane.distance(point), line.dot(point)));
    let mut previous = measured.clone().last().unwrap_or_default();
    Reach::of(measured.filter_map(|(height, along)| {
        let (last_height, last_along) = std::mem::replace(&mut previous, (height, along));
        ((last_height < 0.0) != (height < 0.0))
            .then(|| last_along + (along - last_along) * (last_height / (last_height - height)))
    }))
}

/// Whether a good share of a shape's triangles pass through others of its own, as the cards of foliage and hair
/// do. No order of its whole triangles is then right from any side. A sample decides.
#[cfg(feature = "plugin")]
pub(crate) fn crosses_itself(shape: &std::sync::Arc<crate::geometry::Shape>) -> bool {
    const SAMPLES: usize = 48;
    let (part, count) = (Part::unplaced(shape.clone()), shape.triangles().len());
    // A stride could fall in step with the cards.
    let mut random = fastrand::Rng::with_seed(0);
    let is_crossed = |_: &usize| {
        let triangle = random.usize(..count);
        let (face, bounds) = (part.face(triangle, 0), shape.box_of(triangle));
        let mut near = Vec::new();
        shape.find_triangles(&bounds, &mut near);
        (near.into_iter().map(|other| part.face(other as usize, 0)))
            .any(|other| intersects(face.corners.into_iter(), &face, &other))
    };
    count > 1 && 3 * (0..SAMPLES).filter(is_crossed).count() > SAMPLES
}

pub(super) fn coincide(a: &Face, b: &Face) -> bool {
    let tolerance = a.tolerance.max(b.tolerance);
    if !predicates::nearly_parallel(&a.plane, &b.plane) {
        return false;
    }
    // Most pairs are neighbours, which an edge separates.
    let beyond = |edge: usize| {
        let (from, to) = (a.corners[edge], a.corners[(edge + 1) % 3]);
        let inward = a.plane.normal.cross(to - from);
        Reach::of(b.corners.iter().map(|&corner| inward.dot(corner - from))).most
            <= tolerance * inward.abs().max_element()
    };
    if a.plane.reach(b.corners.iter().copied()).is_clear(tolerance) || (0..3).any(beyond) {
        return false;
    }
    let edge_planes = [0, 1, 2].map(|edge| {
        let (from, to) = (a.corners[edge], a.corners[(edge + 1) % 3]);
        Plane::new(a.plane.normal.cross(to - from), from).unwrap_or(Plane::NOWHERE)
    });
    let shared = clip(b.corners, &edge_planes, tolerance);
    !shared.is_empty() && a.plane.reach(shared).side(tolerance) == Side::On
}
