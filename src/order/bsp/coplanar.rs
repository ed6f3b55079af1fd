//! Makes coinciding faces exactly coplanar.
//!
//! Rounding leaves a decal a little in front of its pane here and a little behind it there. A
//! plane that ran between them would order them by that noise, and not by the rule for ties.

use glam::DVec3;

use crate::{
    geometry::{Face, Plane, Side},
    order::Graph,
};

/// The plane that some coinciding faces share.
#[derive(Clone, Copy)]
pub(super) struct CoplanarGroup {
    pub plane: Plane,
    tolerance: f64,
}

impl CoplanarGroup {
    /// Moves a point straight onto the plane.
    pub(super) fn flatten(&self, point: DVec3) -> DVec3 {
        point - self.plane.normal * self.plane.distance(point)
    }

    /// How thick another plane is to the group's faces. The tolerance is measured within their plane,
    /// so that a nearly parallel plane treats all of them alike at each point.
    pub(super) fn thickness_of(&self, other: &Plane) -> f64 {
        // Planes this close to parallel part by a fiftieth of the tolerance across the group.
        const PARALLEL: f64 = 1e-8;
        let sine = self.plane.normal.cross(other.normal).length();
        let apart = other.distance(self.plane.normal * self.plane.offset).abs();
        if sine < PARALLEL && apart < self.tolerance / 8.0 {
            f64::INFINITY
        } else {
            self.tolerance * sine
        }
    }
}

/// The group of each face that coincides with another, or nothing if none does.
pub(super) fn coplanar_groups(
    faces: &[Face],
    coinciding: &[[u32; 2]],
) -> Vec<Option<CoplanarGroup>> {
    if coinciding.is_empty() {
        return Vec::new();
    }
    let graph = Graph::undirected(faces.len(), coinciding);
    let mut coplanar_groups = vec![None; faces.len()];
    for members in graph
        .components()
        .iter()
        .filter(|members| members.len() > 1)
    {
        let tolerance = members
            .iter()
            .map(|&face| faces[face as usize].tolerance)
            .fold(0.0, f64::max);
        let fits = |face: u32, plane: &Plane| {
            plane.reach(faces[face as usize].corners).side(tolerance) == Side::On
        };
        if let Some(plane) =
            mean_plane(faces, members).filter(|plane| members.iter().all(|&face| fits(face, plane)))
        {
            members.iter().for_each(|&face| {
                coplanar_groups[face as usize] = Some(CoplanarGroup { plane, tolerance })
            });
            continue;
        }
        // The surface bends. Spread the planes of its largest faces as far as they fit.
        let mut seeds = members.to_vec();
        let size = |face: &u32| faces[*face as usize].area_vector().length_squared();
        seeds.sort_by(|a, b| size(b).total_cmp(&size(a)));
        for seed in seeds {
            let plane = faces[seed as usize].plane;
            let mut open = vec![seed];
            while let Some(face) = open.pop() {
                if coplanar_groups[face as usize].is_none() && fits(face, &plane) {
                    coplanar_groups[face as usize] = Some(CoplanarGroup { plane, tolerance });
                    open.extend(graph.behind(face));
                }
            }
        }
    }
    coplanar_groups
}

/// Weighted by area, so that the tilts of small neighbours cancel.
fn mean_plane(faces: &[Face], members: &[u32]) -> Option<Plane> {
    let upward = faces[members[0] as usize].plane.normal;
    let (mut normal, mut centre, mut area) = (DVec3::ZERO, DVec3::ZERO, 0.0);
    for face in members.iter().map(|&face| &faces[face as usize]) {
        let vector = face.area_vector();
        normal += vector * vector.dot(upward).signum();
        centre += face.centroid() * vector.length();
        area += vector.length();
    }
    Plane::new(normal, centre / area).filter(|plane| plane.offset.is_finite())
}
