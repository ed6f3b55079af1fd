//! A shape, placed among others.

use std::{ops::Range, sync::Arc};

use glam::{DAffine3, DVec3};

use super::{Face, HeightField, Layering, Shape, box_around, box_corners, predicates};
use crate::work::{Budget, Parallelism, block_on};

/// A side of a triangle. Seen from the front, its corners run anticlockwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Facing {
    /// The side that its normal points to.
    Front,
    /// The other side.
    Back,
}

impl Facing {
    /// The other side if a mirror stands between.
    pub fn flipped_if(self, is_mirrored: bool) -> Self {
        if (self == Self::Front) == is_mirrored {
            Self::Back
        } else {
            Self::Front
        }
    }
}

/// What may be done to the triangles of a mesh to put them in order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum CutPolicy {
    /// Whatever an exact order takes.
    #[default]
    Allowed,
    /// They are drawn whole, and others are cut against them.
    KeepWhole,
    /// The same, but they may be drawn elsewhere than they seem to be. So no order is known to be exact.
    Unseen,
    /// They are drawn whole, and only sorted by depth.
    SortOnly,
}

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub shape: Arc<Shape>,
    pub transform: DAffine3,
    pub depth_bias: f32,
    pub layering: Layering,
    /// The side of its placed triangles that is not drawn, and so needs no order.
    pub culled: Option<Facing>,
    pub cut_policy: CutPolicy,
    /// Gives the size of the rounding that placed it.
    rounding: DAffine3,
}

impl Part {
    pub(crate) fn new(shape: Arc<Shape>, transform: DAffine3, depth_bias: f32) -> Self {
        Self {
            shape,
            transform,
            depth_bias,
            layering: Layering::default(),
            culled: None,
            cut_policy: CutPolicy::Allowed,
            rounding: transform,
        }
    }

    pub(crate) fn unplaced(shape: Arc<Shape>) -> Self {
        Self::new(shape, DAffine3::IDENTITY, 0.0)
    }

    pub(crate) fn culling(self, culled: Option<Facing>) -> Self {
        Self { culled, ..self }
    }

    pub(crate) fn with_cut_policy(self, cut_policy: CutPolicy) -> Self {
        Self { cut_policy, ..self }
    }

    pub(crate) fn with_layering(self, layering: Layering) -> Self {
        Self { layering, ..self }
    }

    /// Whether it ties with another part from farther away than the tolerance.
    pub(crate) fn is_thick_layer(&self) -> bool {
        self.layering.thickness > 0.0
    }

    #[inline]
    pub(crate) fn may_be_cut(&self) -> bool {
        self.cut_policy == CutPolicy::Allowed
    }

    /// Whether it is likely to lie in one plane with something.
    pub(crate) fn is_layer(&self) -> bool {
        self.depth_bias != 0.0 || self.shape.is_flat()
    }

    /// A point of it and its normal, if it is known to be flat.
    pub(crate) fn plane(&self) -> Option<(DVec3, DVec3)> {
        let (a, b) = self.shape.flat_normal()?.any_orthonormal_pair();
        let normal = (self.transform.matrix3 * a).cross(self.transform.matrix3 * b);
        Some((
            self.point(self.shape.triangles()[0][0]),
            normal.try_normalize()?,
        ))
    }

    pub(crate) fn is_sorted_layer(&self) -> bool {
        self.cut_policy == CutPolicy::SortOnly && self.is_layer()
    }

    /// The same with only one of its triangles, from near the middle of the list. `None` if none has area.
    pub(crate) fn reduced_to_a_triangle(&self) -> Option<Self> {
        let count = self.triangle_count();
        let mut candidates = (count / 2..count).chain(0..count / 2);
        let chosen = candidates.find(|&triangle| self.face(triangle, 0).has_area())?;
        let shape = Shape::unindexed(&[self.shape.corners(chosen)]).ok()?;
        Some(Self {
            shape: Arc::new(shape),
            culled: None,
            ..*self
        })
    }

    /// The same part in another frame.
    pub(crate) fn moved(self, frame: &DAffine3) -> Self {
        let stretch = frame.matrix3.abs();
        let is_mirror = frame.matrix3.determinant() < 0.0;
        Self {
            transform: *frame * self.transform,
            layering: Layering {
                thickness: self.layering.thickness
                    * frame.matrix3.determinant().abs().cbrt() as f32,
                ..self.layering
            },
            culled: self.culled.map(|side| side.flipped_if(is_mirror)),
            rounding: DAffine3 {
                matrix3: stretch * self.rounding.matrix3.abs(),
                translation: stretch * self.rounding.translation.abs(),
            },
            ..self
        }
    }

    pub(crate) fn triangle_count(&self) -> usize {
        self.shape.triangles().len()
    }

    #[inline]
    pub(crate) fn point(&self, vertex: u32) -> DVec3 {
        (self.transform).transform_point3(self.shape.positions()[vertex as usize].as_dvec3())
    }

    #[inline]
    pub(crate) fn is_mirrored(&self) -> bool {
        self.transform.matrix3.determinant() < 0.0
    }

    /// `None` too if its transform flattens it.
    pub(crate) fn height_field(&self) -> Option<HeightField> {
        self.shape
            .height_field()
            .copied()
            .filter(|_| self.transform.matrix3.determinant() != 0.0)
    }

    pub(crate) fn bounds(&self) -> (DVec3, DVec3) {
        self.shape.bounds(&self.transform)
    }

    /// The corners of its shape's own box, which turns with it.
    pub(crate) fn corners_of_box(&self) -> [DVec3; 8] {
        let (least, most) = self.shape.bounds(&DAffine3::IDENTITY);
        box_corners(least, most).map(|corner| self.transform.transform_point3(corner))
    }

    /// How far along each axis a point of its box would move if `placement` placed it instead.
    pub(crate) fn farthest_move_to(&self, placement: &DAffine3) -> DVec3 {
        let (least, most) = self.shape.bounds(&DAffine3 {
            matrix3: placement.matrix3 - self.transform.matrix3,
            translation: placement.translation - self.transform.translation,
        });
        least.abs().max(most.abs())
    }

    /// A bound on the tolerances of its triangles.
    pub(crate) fn tolerance(&self) -> f64 {
        self.shape.tolerance(&self.rounding)
    }

    /// One of its triangles, which is the `index`th of all parts together.
    #[inline]
    pub(crate) fn face(&self, triangle: usize, index: u32) -> Face {
        let [a, b, c] = self.shape.corners(triangle);
        let place = |corner: glam::Vec3| self.transform.transform_point3(corner.as_dvec3());
        let face = Face::new(index, [place(a), place(b), place(c)]);
        let magnitudes = a.abs().max(b.abs()).max(c.abs()).as_dvec3();
        Face {
            tolerance: predicates::tolerance_along(face.plane.normal, &self.rounding, magnitudes),
            depth_bias: self.depth_bias,
            layering: self.layering,
            mirrored: self.is_mirrored() != self.shape.is_reversed([a, b, c]),
            may_be_cut: self.may_be_cut(),
            ..face
        }
    }
}

pub(crate) fn triangles_in(parts: &[Part]) -> usize {
    parts.iter().map(Part::triangle_count).sum()
}

/// The faces of all parts in turn.
pub(crate) fn faces_of(parts: &[Part]) -> Vec<Face> {
    block_on(faces_in_steps(
        parts,
        &Budget::unlimited(Parallelism::Serial),
    ))
}

pub(crate) async fn faces_in_steps(parts: &[Part], budget: &Budget) -> Vec<Face> {
    let mut faces = Vec::with_capacity(triangles_in(parts));
    let mut at_checkpoint = 0;
    for part in parts {
        let add = |triangles: Range<usize>| {
            let own = triangles.zip(faces.len() as u32..);
            faces.extend(own.map(|(triangle, index)| part.face(triangle, index)));
        };
        budget.in_steps(part.triangle_count(), add).await;
        if faces.len() > at_checkpoint + 1024 {
            at_checkpoint = faces.len();
            budget.checkpoint().await;
        }
    }
    faces
}

pub(crate) fn bounds_of(parts: &[Part]) -> (DVec3, DVec3) {
    box_around(
        parts
            .iter()
            .flat_map(|part| <[DVec3; 2]>::from(part.bounds())),
    )
}
