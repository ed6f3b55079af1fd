//! What a tree is built from, and what for.

use super::{coplanar::CoplanarGroup, layer::Layer};
use crate::{
    error::Meter,
    geometry::{Eye, Face, Plane, Polygon},
};

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    /// A tree to keep, with as few cuts as a long search finds.
    EveryView,
    /// The polygons back to front, as soon as can be.
    OneView(OneView<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct OneView<'a> {
    pub eye: Eye,
    /// For each face.
    pub layers: &'a [Layer],
    /// For each face, twice its area. Empty if none is far larger than the others.
    pub areas: &'a [f32],
}

impl OneView<'_> {
    #[inline(always)]
    pub(super) fn layer_of(&self, polygon: Polygon) -> Layer {
        self.layers[polygon.face as usize]
    }

    /// Whether the polygons of a cell need no plane between them. They come in the order of their faces.
    #[inline(always)]
    pub(super) fn is_leaf(&self, polygons: &[Polygon]) -> bool {
        let (first, last) = (
            self.layer_of(polygons[0]),
            self.layer_of(polygons[polygons.len() - 1]),
        );
        first.is_of_same_part(last)
            && (first.is_convex() || polygons.iter().all(|&own| self.layer_of(own) == first))
    }
}

pub(super) struct Problem<'a> {
    pub goal: Goal<'a>,
    /// Each is at the place of its index.
    pub faces: &'a [Face],
    /// Empty if no faces coincide.
    pub coplanar_groups: &'a [Option<CoplanarGroup>],
    pub pieces: Meter,
    pub comparisons: Meter,
}

/// The plane that divides a set of polygons.
#[derive(Clone, Copy)]
pub(super) struct DividingPlane {
    pub plane: Plane,
    /// The place in the set of the polygon whose own plane this is.
    pub owner: Option<usize>,
}

impl Problem<'_> {
    #[inline(always)]
    pub(super) fn group(&self, face: u32) -> Option<&CoplanarGroup> {
        self.coplanar_groups.get(face as usize)?.as_ref()
    }

    #[inline(always)]
    pub(super) fn plane_of(&self, polygon: Polygon) -> &Plane {
        let own = &self.faces[polygon.face as usize].plane;
        self.group(polygon.face).map_or(own, |group| &group.plane)
    }

    #[inline(always)]
    pub(super) fn own_plane(&self, polygons: &[Polygon], owner: usize) -> DividingPlane {
        DividingPlane {
            plane: *self.plane_of(polygons[owner]),
            owner: Some(owner),
        }
    }

    /// Sorts polygons that lie in one plane by the rule for ties.
    pub(super) fn sort_ties(&self, polygons: &mut [Polygon], plane: &Plane, is_eye_in_front: bool) {
        let rank = |polygon: &Polygon| {
            let face = &self.faces[polygon.face as usize];
            face.tie_rank((face.plane.normal.dot(plane.normal) > 0.0) == is_eye_in_front)
        };
        polygons.sort_unstable_by(|a, b| rank(a).compare(&rank(b)));
    }
}
