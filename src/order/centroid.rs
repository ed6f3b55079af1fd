//! The order when there is no time for a better one: each triangle whole, the farthest first.

use glam::{DVec3, Vec3A};

use crate::geometry::{Eye, KeySort, Keyed, Part, ViewSpace, sorting_point};

/// What triangles are sorted by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    FromEye(Eye),
    /// Along a camera's direction, which is exact for sprites that face it.
    Along(DVec3),
}

/// Measures [`Depth`] in `f32` without losing digits far from the origin.
pub(crate) struct Gauge {
    space: ViewSpace,
}

impl Gauge {
    fn new(depth: Depth, bounds: (DVec3, DVec3)) -> Self {
        let eye = match depth {
            Depth::FromEye(eye) => eye,
            Depth::Along(direction) => Eye {
                point: -direction,
                weight: 0.0,
            },
        };
        Self {
            space: ViewSpace::new(&eye, bounds),
        }
    }

    pub(crate) fn depth_at(&self, point: DVec3) -> f32 {
        self.space.distance_key(self.space.local(point))
    }
}

/// Reuses its memory from one order to the next.
#[derive(Default)]
pub(crate) struct CentroidSort {
    points: Vec<Vec3A>,
    sort: KeySort,
}

impl CentroidSort {
    /// The triangles of all parts in turn, with their depths, and what measured those.
    pub(crate) fn sort(
        &mut self,
        parts: &[Part],
        bounds: (DVec3, DVec3),
        depth: Depth,
    ) -> (&[Keyed], Gauge) {
        let gauge = Gauge::new(depth, bounds);
        let (space, entries) = (&gauge.space, &mut self.sort.entries);
        entries.clear();
        for part in parts {
            let transform = space.after(&part.transform);
            let place =
                |position: &glam::Vec3| transform.transform_point3(position.as_dvec3()).as_vec3a();
            self.points.clear();
            self.points.extend(part.shape.positions().iter().map(place));
            let own = part.shape.triangles().iter().zip(entries.len() as u32..);
            entries.extend(own.map(|(&[a, b, c], index)| {
                let at = |vertex: u32| self.points[vertex as usize];
                Keyed::by_depth(
                    space.distance_key(sorting_point([at(a), at(b), at(c)])),
                    index,
                )
            }));
        }
        self.sort.sort();
        (&self.sort.entries, gauge)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of::<Vec3A>() * self.points.capacity() + self.sort.memory_bytes()
    }
}
