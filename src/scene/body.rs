//! What a scene is made of.

use std::{
    hash::{BuildHasher, Hash},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use glam::{Affine3A, DAffine3, DVec3, Vec3};
use rustc_hash::FxBuildHasher;

use crate::{
    Error,
    geometry::{box_around, predicates},
    sorter::check_indexed,
};

/// Equal stamps mean equal content.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Stamp(u64);

impl Stamp {
    pub(super) fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// The same for equal content, whenever it is made.
    pub(super) fn of(content: impl Hash) -> Self {
        Self(FxBuildHasher.hash_one(content))
    }
}

/// A checked triangle list in mesh space. Instances of a mesh share one.
#[derive(Debug)]
pub(crate) struct Shape {
    stamp: Stamp,
    /// Equal for all poses of one mesh. Cuts made for one of them cover the others too.
    pub(super) topology: Stamp,
    positions: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
    centre: DVec3,
    half_size: DVec3,
}

impl Shape {
    pub(crate) fn new(positions: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Result<Self, Error> {
        check_indexed(&positions, &triangles)?;
        let used = triangles
            .as_flattened()
            .iter()
            .map(|&index| positions[index as usize].as_dvec3());
        let (least, most) = if triangles.is_empty() {
            Default::default()
        } else {
            box_around(used)
        };
        Ok(Self {
            stamp: Stamp::fresh(),
            topology: Stamp::of((positions.len(), triangles.as_flattened())),
            positions,
            triangles,
            centre: least.midpoint(most),
            half_size: (most - least) / 2.0,
        })
    }

    pub(crate) fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub(crate) fn positions(&self) -> &[Vec3] {
        &self.positions
    }

    pub(crate) fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// A box around the shape, as `transform` places it.
    pub(super) fn bounds(&self, transform: &DAffine3) -> (DVec3, DVec3) {
        let centre = transform.transform_point3(self.centre);
        let half_size = transform.matrix3.abs() * self.half_size;
        (centre - half_size, centre + half_size)
    }

    /// The tolerance for ties at the shape's farthest point, as `transform` places it.
    pub(super) fn tolerance(&self, transform: &DAffine3) -> f64 {
        tolerance_at(transform, self.centre.abs() + self.half_size)
    }
}

/// The terms of a transform are rounded one by one, so their sizes count even where they cancel.
pub(super) fn tolerance_at(transform: &DAffine3, magnitudes: DVec3) -> f64 {
    predicates::tolerance(
        (transform.matrix3.abs() * magnitudes + transform.translation.abs()).max_element(),
    )
}

/// Ties between bodies fall in ascending order of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BodyId(pub u64);

#[derive(Debug, Clone)]
pub(crate) struct Body {
    pub shape: Arc<Shape>,
    /// Finite, but perhaps singular or mirrored.
    pub transform: Affine3A,
    pub depth_bias: f32,
    /// Only its front faces or only its back faces are drawn.
    pub one_sided: bool,
}

impl PartialEq for Body {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.shape, &other.shape)
            && (self.transform, self.depth_bias, self.one_sided)
                == (other.transform, other.depth_bias, other.one_sided)
    }
}

impl Body {
    pub(super) fn placement(&self) -> DAffine3 {
        self.transform.as_daffine3()
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.shape.triangles.len()
    }
}
