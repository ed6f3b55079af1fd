//! Finds the pairs of faces that pierce each other or coincide. Neither depends on the view.

use glam::DVec3;

use crate::{
    Error, Limit,
    geometry::{
        Bounds, Face, Plane, Side, box_around, box_pairs, clip,
        predicates::{self, Reach},
    },
};

#[derive(Debug, Default)]
pub(crate) struct Contacts {
    pub piercing: Vec<[u32; 2]>,
    /// Pairs that share some area, so that the rule for ties orders them.
    pub coinciding: Vec<[u32; 2]>,
}

enum Contact {
    Piercing([u32; 2]),
    Coinciding([u32; 2]),
}

impl Contacts {
    pub(crate) fn all(faces: &[Face]) -> Result<Self, Error> {
        Self::find(faces, coincide)
    }

    pub(crate) fn piercing_only(faces: &[Face]) -> Result<Self, Error> {
        Self::find(faces, |_, _| false)
    }

    fn find(faces: &[Face], coincide: impl Fn(&Face, &Face) -> bool + Sync) -> Result<Self, Error> {
        let boxes: Vec<Bounds> = (0..)
            .zip(faces)
            .filter(|(_, face)| face.has_area())
            .map(|(index, face)| {
                let (least, most) = box_around(face.corners);
                Bounds::new(index, least - face.tolerance, most + face.tolerance)
            })
            .collect();
        let allowed = Limit::Contacts.for_triangles(faces.len()).meter();
        let found = box_pairs(&boxes, &allowed, |first, partners, found| {
            let a = &faces[first as usize];
            for &second in partners {
                let b = &faces[second as usize];
                let pair = [first.min(second), first.max(second)];
                if pierces(a.corners.iter().copied(), a, b) {
                    found.push(Contact::Piercing(pair));
                } else if coincide(a, b) {
                    found.push(Contact::Coinciding(pair));
                }
            }
        })?;
        let mut contacts = Self::default();
        for contact in found.into_iter().flatten() {
            match contact {
                Contact::Piercing(pair) => contacts.piercing.push(pair),
                Contact::Coinciding(pair) => contacts.coinciding.push(pair),
            }
        }
        Ok(contacts)
    }
}

/// Whether a convex part of `face` and the face `other` pass through each other by more than their
/// tolerance. Touching is not piercing.
#[inline]
pub(super) fn pierces(
    part: impl Iterator<Item = DVec3> + Clone,
    face: &Face,
    other: &Face,
) -> bool {
    let tolerance = face.tolerance.max(other.tolerance);
    let through_other = other.plane.reach(part.clone());
    let through_face = face.plane.reach(other.corners.iter().copied());
    let depth = (through_other.most.min(-through_other.least))
        .min(through_face.most.min(-through_face.least));
    if depth <= tolerance {
        return false;
    }
    let line = face.plane.normal.cross(other.plane.normal);
    let ours = chord(part, &other.plane, line);
    let theirs = chord(other.corners.iter().copied(), &face.plane, line);
    let shared = ours.most.min(theirs.most) - ours.least.max(theirs.least);
    shared > 0.0 && shared > predicates::slack(tolerance) * line.length()
}

/// The stretch along `line` over which a convex polygon meets `plane`.
fn chord(points: impl Iterator<Item = DVec3> + Clone, plane: &Plane, line: DVec3) -> Reach {
    let measured = points.map(|point| (plane.distance(point), line.dot(point)));
    let mut previous = measured.clone().last().unwrap_or_default();
    Reach::of(measured.filter_map(|(height, along)| {
        let (last_height, last_along) = std::mem::replace(&mut previous, (height, along));
        ((last_height < 0.0) != (height < 0.0))
            .then(|| last_along + (along - last_along) * (last_height / (last_height - height)))
    }))
}

fn coincide(a: &Face, b: &Face) -> bool {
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
    let walls = [0, 1, 2].map(|edge| {
        let (from, to) = (a.corners[edge], a.corners[(edge + 1) % 3]);
        Plane::new(a.plane.normal.cross(to - from), from).unwrap_or(Plane::NOWHERE)
    });
    let shared = clip(b.corners, &walls, tolerance);
    !shared.is_empty() && a.plane.reach(shared).side(tolerance) == Side::On
}
