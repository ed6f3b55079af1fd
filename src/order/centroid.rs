//! The order when there is no time for a better one: each triangle whole, the farthest first.

use glam::Vec3A;

use crate::{
    geometry::{Eye, KeySort, Keyed, Part, ViewSpace, bounds_of, triangles_in},
    work::bytes_of,
};

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct CentroidSort {
    points: Vec<Vec3A>,
    sort: KeySort,
}

impl CentroidSort {
    /// The triangles, numbered through all parts, back to front.
    pub(crate) fn sort(&mut self, parts: &[Part], eye: &Eye) -> Vec<u32> {
        let (space, entries) = (
            ViewSpace::new(eye, bounds_of(parts)),
            &mut self.sort.entries,
        );
        entries.clear();
        entries.reserve(triangles_in(parts));
        for part in parts {
            self.points.clear();
            self.points.extend(vertices_in(&space, part));
            let own = part.shape.triangles().iter().zip(entries.len() as u32..);
            entries.extend(own.map(|(&[a, b, c], index)| {
                let at = |vertex: u32| self.points[vertex as usize];
                Keyed::by_depth(
                    space.distance_key((at(a) + at(b) + at(c)) * (1.0 / 3.0)),
                    index,
                )
            }));
        }
        self.sort.sort();
        self.sort.entries.iter().map(|entry| entry.item()).collect()
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        bytes_of(&self.points) + self.sort.memory_bytes()
    }
}

/// Rounded by about the part's tolerance.
pub(super) fn vertices_in(space: &ViewSpace, part: &Part) -> impl Iterator<Item = Vec3A> {
    let transform = space.after(&part.transform).as_affine3a();
    part.shape
        .positions()
        .iter()
        .map(move |&position| transform.transform_point3a(position.into()))
}
