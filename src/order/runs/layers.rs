//! Splits a valid order into layers at given depths, so that other things can be drawn between.
//!
//! A fragment goes by its centroid, unless that would draw it before one that is truly behind it.
//! That takes a fragment which reaches out of its layer, so only those are filed under tiles.

use glam::{DVec3, Vec3A, Vec4};

use super::{Corners, Tiles};
use crate::geometry::{Eye, predicates};

/// Depths that grow toward the eye.
pub(crate) struct Breaks<'a> {
    /// Gives the depth of a corner.
    pub depth_plane: Vec4,
    /// Ascending.
    pub depths: &'a [f32],
}

#[derive(Clone, Copy)]
struct Extent {
    far: f32,
    near: f32,
    layer: u32,
}

impl Breaks<'_> {
    fn layer_at(&self, depth: f32) -> u32 {
        self.depths.partition_point(|&other| other < depth) as u32
    }

    fn extent(&self, corners: Corners) -> Extent {
        let depths =
            Vec3A::from_array(corners.map(|corner| self.depth_plane.dot(corner.extend(1.0))));
        // Surfaces that tie must not be parted by a rounding of their depths.
        let margin = 1e-5 * (depths.abs().max_element() + self.depth_plane.w.abs());
        Extent {
            far: depths.min_element() - margin,
            near: depths.max_element() + margin,
            layer: self.layer_at(depths.element_sum() / 3.0),
        }
    }

    /// The layer of each of `count` fragments, which are numbered back to front. The eye is given
    /// in the frame of their corners.
    pub(crate) fn layers(
        &self,
        tiles: &Tiles,
        eye: &Eye,
        count: u32,
        corners: impl Fn(u32) -> Corners,
    ) -> Vec<u32> {
        let mut extents: Vec<Extent> = (0..count)
            .map(|fragment| self.extent(corners(fragment)))
            .collect();
        let mut reaching_nearer = vec![Vec::new(); tiles.count()];
        let mut reaching_farther = reaching_nearer.clone();
        for (fragment, extent) in (0..).zip(&extents) {
            if self.layer_at(extent.near) > extent.layer {
                tiles.for_tiles(corners(fragment), |tile| {
                    reaching_nearer[tile].push(fragment)
                });
            }
        }
        let raise = |extents: &mut [Extent], back: u32, front: u32| {
            let (behind, own) = (extents[back as usize], &mut extents[front as usize]);
            if behind.layer > own.layer
                && behind.far <= own.near
                && overlap(eye, corners(back), corners(front))
            {
                own.layer = behind.layer;
            }
        };
        for fragment in 0..count {
            let own = corners(fragment);
            tiles.for_tiles(own, |tile| {
                reaching_farther[tile]
                    .iter()
                    .for_each(|&back| raise(&mut extents, back, fragment))
            });
            let Extent { far, layer, .. } = extents[fragment as usize];
            if self.layer_at(far) < layer {
                tiles.for_tiles(own, |tile| reaching_farther[tile].push(fragment));
            } else if layer > 0 {
                tiles.for_tiles(own, |tile| {
                    let later = reaching_nearer[tile]
                        .iter()
                        .rev()
                        .take_while(|&&front| front > fragment);
                    later.for_each(|&front| raise(&mut extents, fragment, front));
                });
            }
        }
        extents.into_iter().map(|extent| extent.layer).collect()
    }
}

/// Whether no plane through the eye and an edge of one fragment has the other outside.
fn overlap(eye: &Eye, a: Corners, b: Corners) -> bool {
    let [a, b] = [a, b].map(|corners| corners.map(|corner| corner.as_dvec3()));
    let shuts_out = |own: &[DVec3; 3], other: &[DVec3; 3]| {
        (0..3).any(|edge| {
            let (from, to, apex) = (own[edge], own[(edge + 1) % 3], own[(edge + 2) % 3]);
            let normal = eye.seen_from(from).cross(to - from);
            let inward = normal * normal.dot(apex - from).signum();
            other.iter().all(|&corner| {
                inward.dot(corner - from)
                    <= predicates::rounding(inward.length() * corner.distance(from))
            })
        })
    };
    !shuts_out(&a, &b) && !shuts_out(&b, &a)
}
