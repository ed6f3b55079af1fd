//! Makes coinciding faces exactly coplanar.
//!
//! Rounding leaves a decal a little in front of its pane here and a little behind it there. A
//! plane that ran between them would order them by that noise, and not by the rule for ties.

use glam::DVec3;

use crate::{
    geometry::{Face, Plane, Side},
    order::Graph,
};

/// For each face that coincides with another, the plane that it shares with them.
pub(super) fn shared_planes(faces: &[Face], coinciding: &[[u32; 2]]) -> Vec<Option<Plane>> {
    if coinciding.is_empty() {
        return Vec::new();
    }
    let reversed: Vec<[u32; 2]> = coinciding.iter().map(|&[a, b]| [b, a]).collect();
    let graph = Graph::new(faces.len(), coinciding.iter().chain(&reversed));
    let mut planes = vec![None; faces.len()];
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
            members
                .iter()
                .for_each(|&face| planes[face as usize] = Some(plane));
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
                if planes[face as usize].is_none() && fits(face, &plane) {
                    planes[face as usize] = Some(plane);
                    open.extend(graph.behind(face));
                }
            }
        }
    }
    planes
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
