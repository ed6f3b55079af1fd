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

/// Moves each triangle of a thick layer after all those of the thick layers with a lower depth bias. A
/// sort would shuffle them, since their centres are farther apart than their surfaces.
pub(crate) fn hold_back_layers(parts: &[Part], sequence: &mut Vec<u32>) {
    let mut biases: Vec<f32> = (parts.iter().filter(|part| part.is_thick_layer()))
        .map(|part| part.depth_bias)
        .collect();
    if biases.is_empty() {
        return;
    }
    biases.sort_unstable_by(f32::total_cmp);
    biases.dedup();
    // For each triangle, the place of its bias counted from one. Zero outside the layers.
    let mut levels = Vec::with_capacity(sequence.len());
    for part in parts {
        let level = biases.partition_point(|&bias| bias <= part.depth_bias) as u32;
        let level = if part.is_thick_layer() { level } else { 0 };
        levels.resize(levels.len() + part.triangle_count(), level);
    }
    let mut ends = vec![0; biases.len() + 1];
    for (position, &triangle) in (0_u32..).zip(&*sequence) {
        ends[levels[triangle as usize] as usize] = position;
    }
    let mut earliest = vec![0; ends.len()];
    for level in 2..ends.len() {
        earliest[level] = earliest[level - 1].max(ends[level - 1]);
    }
    let mut placed: Vec<_> = ((0_u32..).zip(&*sequence))
        .map(|(position, &triangle)| {
            let level = levels[triangle as usize];
            (position.max(earliest[level as usize]), level, triangle)
        })
        .collect();
    placed.sort_by_key(|&(position, level, _)| (position, level));
    *sequence = placed.into_iter().map(|(.., triangle)| triangle).collect();
}

/// Rounded by about the part's tolerance.
pub(super) fn vertices_in(space: &ViewSpace, part: &Part) -> impl Iterator<Item = Vec3A> {
    let transform = space.after(&part.transform).as_affine3a();
    part.shape
        .positions()
        .iter()
        .map(move |&position| transform.transform_point3a(position.into()))
}
